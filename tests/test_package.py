"""The rules that keep the packages apart."""

import ast
import inspect
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import onesided

ROOT = Path(onesided.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in sorted(ROOT.rglob("*.py"))
}
STAGES = {"base", "estimate", "data", "distributions", "indices", "drm", "model", "uncertainty", "inequality"}
STAGES |= {"influence"}
ONE_CALL = {*STAGES, "report", "plotting", "monitoring"}
MAY_IMPORT = {
    "base": set(),
    "estimate": {"base"},
    "io": {"base"},
    "data": {"base", "io"},
    "distributions": {"base", "data"},
    "indices": {"base", "estimate", "distributions"},
    "drm": {"base", "data", "estimate", "distributions", "indices"},
    "model": {"base", "data", "estimate", "distributions", "indices", "drm"},
    "influence": {"base", "data", "estimate", "distributions", "indices", "drm", "model", "report"},
    "uncertainty": {"base", "data", "estimate", "distributions", "indices", "drm", "model", "influence"},
    "inequality": {"base", "estimate"},
    "report": {"base"},
    "plotting": {*STAGES, "report"},
    "monitoring": {*STAGES, "report", "plotting"},
    "simulation": ONE_CALL,
    "datasets": {*ONE_CALL, "simulation"},
    "cli": {*ONE_CALL, "io", "simulation", "datasets"},
    "__main__": {"cli"},
}
PUBLIC = [
    getattr(module, name)
    for module in (onesided, onesided.simulation, onesided.datasets, onesided.plotting)
    for name in module.__all__
    if callable(getattr(module, name))
]


def layer_of(module):
    return f"{module}.".split(".")[1]


def imports_of(module):
    """Return our modules that `module` imports anywhere, also in functions and under TYPE_CHECKING."""
    found = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                found.add(inner if inner in MODULES else node.module)
    return found & MODULES.keys() - {module}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def private_names(tree):
    """Return the private names that a module defines."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr


def private_uses(tree):
    """Return the line and the name of each private attribute or import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            yield node.lineno, node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.lineno, alias.name) for alias in node.names if is_private(alias.name))


def test_each_layer_imports_only_those_below_it():
    wrong = [
        f"{module} imports {other}"
        for module in MODULES.keys() - {"onesided"}
        for other in imports_of(module)
        if layer_of(other) not in {layer_of(module), *MAY_IMPORT[layer_of(module)]}
    ]
    assert not wrong, "\n".join(wrong)


def test_no_modules_import_each_other_in_a_cycle():
    order = TopologicalSorter({module: imports_of(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)  # a cycle raises an error that lists its modules


def test_objects_are_complete_when_their_constructor_returns():
    tricks = re.compile(r"object\.__new__|vars\(self\)|self\.__dict__")
    assert not [path for path in ROOT.rglob("*.py") if tricks.search(path.read_text("utf-8"))]


def test_packages_seldom_use_each_others_private_names():
    owners = defaultdict(set)
    for module, tree in MODULES.items():
        for name in private_names(tree):
            owners[name].add(layer_of(module))
    uses = [
        f"{module}, line {line}: {name}"
        for module, tree in MODULES.items()
        for line, name in private_uses(tree)
        if owners[name] and layer_of(module) not in owners[name]
    ]
    assert len(uses) <= 10, "\n".join(uses)


def test_public_options_have_real_types():
    functions = [item for item in PUBLIC if not (inspect.isclass(item) and issubclass(item, Exception))]
    functions += [item.fit for item in PUBLIC if hasattr(item, "fit")]
    options = [
        (f"{function.__qualname__}({option.name})", option.annotation)
        for function in functions
        for option in inspect.signature(function).parameters.values()
        if option.name != "self"
    ]
    vague = [
        name for name, kind in options if str(kind) in ("typing.Any", "Any", str(inspect.Parameter.empty))
    ]
    assert len(vague) <= len(options) / 10, f"of {len(options)}: {', '.join(vague)}"


def test_every_public_name_has_an_example():
    assert all(">>>" in item.__doc__ for item in PUBLIC)


def test_no_module_imports_the_extras_with_it():
    extras = "{'matplotlib', 'openpyxl', 'python_calamine', 'dask'}"
    code = f"import sys, {', '.join(MODULES)}; print({extras} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"

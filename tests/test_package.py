import ast
import subprocess
import sys
from pathlib import Path

import onesided

ROOT = Path(onesided.__file__).parent
STAGES = {"base", "estimate", "data", "drm", "uncertainty", "inequality"}
MAY_IMPORT = {
    "base": set(),
    "data": {"base"},
    "drm": {"base", "data"},
    "uncertainty": {"base", "data", "drm", "estimate"},
    "estimate": {"base"},
    "inequality": {"base", "estimate"},
    "report": {"base"},
    "plotting": {*STAGES, "report"},
    "monitoring": {*STAGES, "report", "plotting"},
    "simulation": {*STAGES, "monitoring"},
    "datasets": {*STAGES, "simulation"},
    "cli": {*STAGES, "report", "plotting", "monitoring", "datasets"},
}


def test_imports_run_one_way():
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).with_suffix("").parts[0]
        nodes = [
            node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        names = [f"{node.module}.{alias.name}".split(".") for node in nodes for alias in node.names]
        imported = {name[1] for name in names if name[0] == "onesided"}
        assert layer.startswith("__") or imported <= {layer, *MAY_IMPORT[layer]}, path


def test_every_public_name_has_an_example():
    for module in (onesided, onesided.simulation, onesided.datasets, onesided.plotting):
        public = [getattr(module, name) for name in module.__all__]
        assert all(">>>" in item.__doc__ for item in public if callable(item))


def test_the_extras_are_not_imported_with_the_package():
    code = "import sys, onesided; print({'matplotlib', 'openpyxl', 'dask'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"

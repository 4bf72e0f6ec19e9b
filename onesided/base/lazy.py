"""Let a package's modules be reached as its attributes, without importing them all at the start."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def modules_on_demand(package: str) -> Callable[[str], ModuleType]:
    """Return the ``__getattr__`` of `package`, which imports a module when it is first asked for."""

    def load(name: str) -> ModuleType:
        if not name.isidentifier() or name.startswith("_") or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return load

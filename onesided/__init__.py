"""Has any of several quality indices fallen below its standard?

`MonitoringTest` answers in one call. It joins three stages that also stand alone: `DensityRatioModel`,
`ClusterBootstrap` or `ClusterSandwich`, and `OneSidedTest`.
"""

import lazy_loader as _lazy_loader

from onesided.base.version import VERSION as __version__  # noqa: F401

# The names in __init__.pyi are imported at their first use (Scientific Python's SPEC 1), so that the command
# can answer --help before NumPy is loaded.
__getattr__, _, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    name for name in _names if name not in ("base", "data", "drm", "inequality", "monitoring", "uncertainty")
]


def __dir__() -> list[str]:
    return sorted({*_names, *(name for name in globals() if name.startswith("__"))})

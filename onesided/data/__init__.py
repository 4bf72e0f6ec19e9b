"""From files and frames to one validated sample."""

from onesided.base.lazy import modules_on_demand

__getattr__ = modules_on_demand(__name__)

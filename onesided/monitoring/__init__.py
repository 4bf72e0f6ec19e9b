"""The one-call test and its report."""

from onesided.base.lazy import modules_on_demand

__getattr__ = modules_on_demand(__name__)

"""What every stage shares: estimates, estimator and results bases, summaries and errors."""

from onesided.base.lazy import modules_on_demand

__getattr__ = modules_on_demand(__name__)

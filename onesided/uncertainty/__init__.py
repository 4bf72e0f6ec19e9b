"""The covariance of the indices: resampling, the bootstrap, the sandwich and small-sample calibration."""

from onesided.base.lazy import modules_on_demand

__getattr__ = modules_on_demand(__name__)

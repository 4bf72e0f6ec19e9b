"""The density ratio model: bases, the batched solver, indices and the estimator."""

from onesided.base.lazy import modules_on_demand

__getattr__ = modules_on_demand(__name__)

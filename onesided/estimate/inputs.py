"""Whatever a test is given, as an `Estimate`: rows, an estimate, or a fitted model."""

from typing import Any, Protocol

import pandas as pd

from onesided.base.errors import InputError
from onesided.base.estimator import Results
from onesided.base.types import Numbers, Table
from onesided.estimate.estimate import DerivedEstimate, Estimate
from onesided.estimate.labels import stack_rows
from onesided.estimate.models.adapters import read_model
from onesided.estimate.rows import read_rows


class FittedModel(Protocol):
    """The results of a model from another library."""

    @property
    def params(self) -> Any: ...


Testable = Estimate | FittedModel | Table | Numbers
"""What a test takes: an estimate, a fitted model, or rows."""


def as_estimate(data: Any) -> Estimate:
    """Return `data` as an estimate. Its covariance is checked later, for the part that is tested."""
    if isinstance(data, Estimate):
        return data
    if isinstance(data, Results) and hasattr(data, "quantile"):
        raise InputError(
            "A model's results cannot be tested as they are: the stage that estimates the indices and their "
            "covariance is missing. Put ClusterBootstrap or ClusterSandwich between the model and the test."
        )
    if isinstance(data, Results):
        raise InputError(f"{type(data).__name__} cannot be tested. Pass the estimate that it came from.")
    data = stack_rows(data)
    model = None if isinstance(data, pd.DataFrame | pd.Series) else read_model(data)
    return DerivedEstimate(read_rows(data) if model is None else model)

"""Base classes of estimators and of their results."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from onesided.base.summary import Summary


class Results(ABC):
    """An immutable outcome that shows its summary in a terminal or notebook.

    A subclass is a ``dataclass(frozen=True, eq=False, repr=False)``. Public arrays and pandas objects
    are handed out as copies, so editing one never changes the results.
    """

    @abstractmethod
    def summary(self) -> Summary:
        """Return the summary, which has text, HTML and LaTeX forms."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the main figures as a table."""

    def __getattribute__(self, name: str) -> Any:
        value = object.__getattribute__(self, name)
        if name[0] != "_" and isinstance(value, np.ndarray | pd.Series | pd.DataFrame | dict):
            return value.copy()
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"Results cannot be changed; fit again to get another {name!r}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"Results cannot be changed, so {name!r} cannot be deleted.")

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class Estimator(BaseEstimator):
    """A scikit-learn estimator whose `fit` returns results and keeps them as ``results_``."""

    results_: Any

    def summary(self) -> Summary:
        """Return the summary of the last fit."""
        if not hasattr(self, "results_"):
            raise NotFittedError(f"This {type(self).__name__} has no results yet; call fit first.")
        return self.results_.summary()

    def _forget(self) -> None:
        """Drop the last results, so that a fit that fails cannot leave them to be read as its own."""
        if hasattr(self, "results_"):
            del self.results_

"""Base classes of estimators and of their results."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from onesided.base.summary import Summary

_EDITABLE = (np.ndarray, pd.Series, pd.DataFrame, dict)
Stage = TypeVar("Stage", bound="Estimator")


def make_summary(title: str, **parts: Any) -> Summary:
    """Return a `Summary` of these parts that is also one of statsmodels, which is loaded only now."""
    from onesided.base import statsmodels_summary

    return statsmodels_summary.Summary(title, **parts)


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
        if name[0] != "_" and isinstance(value, _EDITABLE):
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

    def set_output(self: Stage, *, transform: str | None = None) -> Stage:
        """Accept a pipeline's request for a kind of table. The stages pass on results, so nothing changes.

        Parameters
        ----------
        transform : str, optional
            The library whose frames the pipeline's other steps return.

        Returns
        -------
        Estimator
            This estimator.
        """
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import TransformerTags  # came with this hook, in scikit-learn 1.6

        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        if hasattr(self, "transform"):  # it fits afresh, and returns results in place of an array
            tags.transformer_tags = TransformerTags(preserves_dtype=[])
            tags.requires_fit = False
        return tags

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        """scikit-learn would read the constructor's signature anew in each `get_params` and `clone`."""
        return super()._get_param_names()

    def _forget(self) -> None:
        """Drop the last results, so that a fit that fails cannot leave them to be read as its own."""
        if hasattr(self, "results_"):
            del self.results_


def options_of(estimator: BaseEstimator) -> dict[str, Any]:
    """Return an estimator's options, safe from later changes to the user's lists and frames."""
    return {name: _snapshot(option) for name, option in estimator.get_params(deep=False).items()}


def _snapshot(option: Any) -> Any:
    """Copy containers at every depth, but not functions or generators, which may hold anything."""
    if isinstance(option, Mapping):
        return {key: _snapshot(value) for key, value in option.items()}
    if type(option) in (list, tuple, set):
        return type(option)(map(_snapshot, option))
    return option.copy() if isinstance(option, _EDITABLE) else option

"""The indices of every group, with what is known of their sampling error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Floats
from onesided.base.choices import CONTRASTS
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_flag
from onesided.base.terms import Term
from onesided.data.sample import Sample
from onesided.drm.covariance import stratum_means
from onesided.drm.estimation import Estimation, plan_estimation
from onesided.drm.facts import by_response, describe_fits
from onesided.drm.fit import Fit
from onesided.drm.indices import Index, parse_indices
from onesided.drm.results import DensityRatioResults, sample_of
from onesided.estimate import Scale
from onesided.uncertainty.contrasts import Contrast
from onesided.uncertainty.scales import scale_of

_CLUSTERS = 10_000  # in a block of influences


@dataclass(frozen=True, eq=False)
class Column:
    """One `index` with its `fit`. A quantile may be `tied` in place, or `smoothed` over a window of ranks."""

    fit: Fit
    index: Index
    tied: bool
    smoothed: bool


@dataclass(frozen=True, eq=False)
class Levels:
    """The indices of each response, laid end to end: P in all, for K groups."""

    sample: Sample
    estimations: tuple[Estimation, ...]

    @cached_property
    def values(self) -> Floats:
        """The estimates (K, P)."""
        return np.hstack([each.estimator.values() for each in self.estimations])

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """What each of the P indices is."""
        return tuple(
            Column(each.fit, *column)
            for each in self.estimations
            for column in zip(each.indices, each.tied, each.estimator.smoothed, strict=True)
        )

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The names of the P indices."""
        return tuple(column.index.term for column in self.columns)

    @cached_property
    def labels(self) -> pd.Index:
        """Their short names, as the labels of a table."""
        return pd.Index([term.name for term in self.terms], name="index")

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        """The ordinary sizes of the P indices."""
        pairs = zip(self.columns, self.values[0], strict=True)
        return tuple(scale_of(column.index, column.fit.data.values, level) for column, level in pairs)

    def influences(self) -> Iterator[Floats]:
        """Yield each cluster's influence on each index, centred in its stratum, in blocks (c, K, P)."""
        strata = self.sample.strata
        tables = [each.estimator.influences() for each in self.estimations]
        means = np.concatenate([stratum_means(table, strata) for table in tables], axis=2)
        stratum = np.repeat(np.arange(len(means)), np.diff(strata))
        for low in range(0, len(stratum), _CLUSTERS):
            rows = slice(low, low + _CLUSTERS)
            yield np.concatenate([table[rows] for table in tables], axis=2) - means[stratum[rows]]

    def facts(self) -> dict[str, Any]:
        """Return the lines of a summary on the data, the basis, and what "auto" made of it."""
        facts = describe_fits(self.sample, [each.fit for each in self.estimations])
        used = {each.fit.data.name: each.describe() for each in self.estimations if each.fit.automatic}
        return facts | ({"Estimates": by_response(used, len(self.estimations))} if used else {})


def estimate_levels(sample: Sample, fits: Sequence[Fit], indices: Any) -> Levels:
    """Compute the `indices` of every group."""
    parsed = parse_indices(indices, [fit.data.name for fit in fits])
    size = (len(sample.labels) - 1) * sum(map(len, parsed))
    limits.check_limit(size, limits.COMPONENTS, "groups times indices", "Test fewer at a time.")
    levels = Levels(sample, tuple(plan_estimation(sample, *pair) for pair in zip(fits, parsed, strict=True)))
    for group, column in np.argwhere(~np.isfinite(levels.values))[:1]:
        raise InputError(f"{levels.terms[column].name} is missing or infinite in {sample.describe(group)}.")
    return levels


def check_stage(model: Any, kind: Any, small_sample: Any) -> Contrast:
    """Check the options that the bootstrap and the sandwich share, and return the contrast."""
    if not isinstance(model, DensityRatioResults):
        raise InputError(
            f"This stage takes what DensityRatioModel(...).fit returns, not a {type(model).__name__}."
        )
    check_flag(Option("small_sample"), small_sample)
    sample = sample_of(model)
    contrast = Contrast(
        kind, np.arange(check_choice(Option("contrast"), kind, CONTRASTS) != "level", len(sample.labels))
    )
    if not len(contrast.groups):
        raise InputError(
            f"There is only one group ({sample.describe(0)}), so nothing to compare it with. Name a column "
            "with several in ",
            Option("group", ...),
            ", or test against fixed values with ",
            Option("contrast", "level"),
            " and ",
            Option("value", ...),
        )
    return contrast

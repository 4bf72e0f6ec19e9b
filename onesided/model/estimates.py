"""From a basis to the model of each response, and from those to the indices of every group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits, tuning
from onesided.base.arrays import Floats
from onesided.base.errors import GroupError, InputError
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.data.sample import Response, Sample
from onesided.distributions.by_group import Groups
from onesided.distributions.rounding import at_baselines_step, unrounded
from onesided.distributions.variance import stratum_means, within_strata
from onesided.drm.basis import make_basis
from onesided.drm.fit import maximise_likelihood
from onesided.estimate import Scale
from onesided.indices import Index, parse_indices, rearranged
from onesided.model.estimators import Empirical, IndexEstimator, ModelBased, Smoothed
from onesided.model.undetermined import not_determined, with_indices

_CLUSTERS = 10_000  # in a block of influences
_WHY_UNPOOLED = {
    "too-coarse": "there are too few distinct values",
    "basis-not-finite": "the values are too large",
    "no-maximum": "the groups do not overlap enough",
}


def choose_estimator(
    sample: Sample, data: Response, spec: Any, rounded: Groups | None = None
) -> IndexEstimator:
    """Fit the basis `spec` to one response, and return its estimator, with no indices yet."""
    groups, name = Groups(data, sample.strata, rounded), spec if isinstance(spec, str) else ""
    if name == "empirical":
        return Empirical(groups, spec, None)
    try:
        basis = make_basis(spec, data)
        fit = maximise_likelihood(sample, data, basis) if data.n_groups > 1 else None
    except InputError as error:
        if name != "auto" or error.code not in _WHY_UNPOOLED:
            raise
        return Smoothed(groups, spec, None, _WHY_UNPOOLED[error.code])
    if name == "auto":
        return Smoothed(groups, spec, fit)
    return Empirical(groups, spec, None) if fit is None else ModelBased(groups, spec, fit)


def estimators_for(
    sample: Sample, estimator: IndexEstimator, indices: Sequence[Index], unround: bool, contrast: str = ""
) -> list[IndexEstimator]:
    """Return an estimator for each run of one response's `indices`.

    With `unround`, a quantile whose rounding steps reach a standard error is that of the unrounded values.
    For a test of some `contrast`, groups that are compared are then first brought to the baseline's step, and
    a quantile may lie among the censored values.
    """
    is_tested = unround and bool(contrast)
    restepped = at_baselines_step(estimator.groups.data) if is_tested and contrast != "level" else None
    chosen = [estimator] * len(indices)
    if restepped is not None:
        at_that_step = choose_estimator(sample, restepped, estimator.basis)
        chosen = [at_that_step if index.feels_rounding else estimator for index in indices]

    @cache
    def before_rounding(one: IndexEstimator) -> IndexEstimator:
        data = unrounded(one.groups.data)
        return one if data is None else choose_estimator(sample, data, one.basis, one.groups)

    for k, index in enumerate(indices if unround else ()):
        if any(index.is_tied(one, tuning.TIED_ERRORS / 2) for one in chosen[k].groups.empirical):
            chosen[k] = before_rounding(chosen[k])
    runs = groupby(zip(chosen, indices, strict=True), key=lambda pair: pair[0])
    found = [replace(one, indices=[index for _, index in run]) for one, run in runs]
    for one in found:
        may_be_bounded = is_tested and not isinstance(one, ModelBased)
        with_indices(sample, one, [index for index in one.indices if index.smooth or not may_be_bounded])
    return found


@dataclass(frozen=True, eq=False)
class Column:
    """One `index` with its `estimator`. A quantile may be `tied` in place, or be `smoothed`."""

    estimator: IndexEstimator
    index: Index
    tied: bool
    smoothed: bool

    @property
    def groups(self) -> Groups:
        """The values of its response."""
        return self.estimator.groups

    @property
    def model_based(self) -> bool:
        """Whether it is an index of the fitted CDF, as it is when the user names a basis."""
        return isinstance(self.estimator, ModelBased)


@dataclass(frozen=True, eq=False)
class IndexEstimates:
    """The indices of each response, laid end to end: P in all, for K groups."""

    sample: Sample
    estimators: tuple[IndexEstimator, ...]

    @cached_property
    def values(self) -> Floats:
        """The estimates (K, P)."""
        return self.in_order(np.hstack([estimator.values() for estimator in self.estimators]))

    def in_order(self, values: Floats) -> Floats:
        """Return rows of estimates (R, P) in which no quantile of a response lies below a lower one."""
        values = values.copy()
        for data in self.sample.responses:
            places = self.columns_of(data.name)
            values[:, places] = rearranged([self.columns[k].index for k in places], values[:, places])
        return values

    def columns_of(self, response: Any) -> list[int]:
        """Return the positions of one response's indices."""
        return [k for k, column in enumerate(self.columns) if column.groups.data.name == response]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """What each of the P indices is."""
        return tuple(
            Column(estimator, *column)
            for estimator in self.estimators
            for column in zip(estimator.indices, estimator.tied, estimator.smoothed, strict=True)
        )

    @cached_property
    def beyond(self) -> Floats:
        """The side (K, P) of its value on which a quantile among censored values lies: 1 above, -1 below.

        That value is then the farthest bound, and no estimate. All other indices have 0.
        """
        sides = np.zeros(self.values.shape)
        for number, column in enumerate(self.columns):
            lacking = [not column.index.is_determined(part) for part in column.estimator.determined]
            sides[lacking, number] = -1 if column.groups.data.left else 1
        return sides

    def why_undetermined(self, number: int, groups: Sequence[int]) -> GroupError:
        """Return the error for the index of this `number`, which lies `beyond` its values in the `groups`."""
        column = self.columns[number]
        return not_determined(self.sample, column.estimator, column.index, groups, is_bounded=True)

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
        return tuple(column.index.scale(column.groups.data.values, baseline) for column, baseline in pairs)

    @property
    def explained(self) -> Floats | None:
        """The part (C, K, P) of the clusters' influences that reweighting to one mix takes away, if any."""
        if self.sample.unadjusted is None:
            return None
        return np.concatenate([estimator.explained() for estimator in self.estimators], axis=2)

    def influences(self) -> Iterator[Floats]:
        """Yield each cluster's influence on each index, centred in its stratum, in blocks (c, K, P)."""
        strata = self.sample.strata
        tables = [estimator.influences() for estimator in self.estimators]
        if (explained := self.explained) is not None:
            tables = [np.concatenate(tables, axis=2) - explained]
        if (finer := self.sample.sampling_strata) is not None:
            tables = [within_strata(table, strata, finer) for table in tables]
        means = np.concatenate([stratum_means(table, strata) for table in tables], axis=2)
        means *= finer is None  # else they are centred already
        stratum = np.repeat(np.arange(len(means)), np.diff(strata))
        for low in range(0, len(stratum), _CLUSTERS):
            rows = slice(low, low + _CLUSTERS)
            yield np.concatenate([table[rows] for table in tables], axis=2) - means[stratum[rows]]

    def facts(self) -> dict[str, Any]:
        """Return the lines of a summary on the data, the basis, and what "auto" made of it."""
        facts, count = model_facts(self.sample, self.estimators), len(self.sample.responses)
        ranked = sorted(self.estimators, key=lambda one: one.smoothed.any())  # the last says most
        if used := {one.groups.data.name: text for one in ranked if (text := one.describe())}:
            facts["Estimates"] = _by_response(used, count)
        ranked = sorted(self.estimators, key=lambda one: len(_rounding(one.groups)))
        if steps := {one.groups.data.name: text for one in ranked if (text := _rounding(one.groups))}:
            facts["Rounding"] = _by_response(steps, count)
        return facts


def estimate_indices(
    sample: Sample, estimators: Sequence[IndexEstimator], indices: Any, unround: bool, contrast: str = ""
) -> IndexEstimates:
    """Compute the `indices` of every group, with the estimator of each response."""
    parsed = parse_indices(indices, [data.name for data in sample.responses])
    size = (len(sample.labels) - 1) * sum(map(len, parsed))
    limits.check_limit(size, limits.COMPONENTS, "groups times indices", "Test fewer at a time.")
    pairs = zip(estimators, parsed, strict=True)
    estimates = IndexEstimates(
        sample, tuple(one for pair in pairs for one in estimators_for(sample, *pair, unround, contrast))
    )
    for group, column in np.argwhere(~np.isfinite(estimates.values))[:1]:
        raise GroupError(
            f"{estimates.terms[column].name} is missing or infinite in {sample.describe(group)}.",
            group=sample.labels[group],
        )
    return estimates


def model_facts(sample: Sample, estimators: Sequence[IndexEstimator]) -> dict[str, Any]:
    """Return the lines of a summary on the data and the basis."""
    bases = {one.groups.data.name: one.label for one in estimators}
    return sample.facts() | {"Basis": _by_response(bases, len(sample.responses))}


def _rounding(groups: Groups) -> str:
    """Say what was done about the rounding of these values, if anything."""
    parts = []
    if groups.data.at_other_step:
        parts.append("the groups have other steps, so all indices but means are taken at the baseline's")
    elif groups.rounded is not None:
        parts.append(f"steps of {groups.rounding_steps.max():.3g}")
    if groups.rounded is not None:
        parts.append("quantiles are those of the values before rounding")
    return "; ".join(parts)


def _by_response(texts: Mapping[Any, str], responses: int) -> str:
    """Join what is said of each response, or say it once if it holds for all `responses`."""
    if len(texts) == responses and len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return "; ".join(f"{format_label(name)}: {text}" for name, text in texts.items())

"""Indices that depend on where censored values lie: their refusal, with what can be tested instead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from onesided.base.errors import GroupError
from onesided.base.messages import Option, Part
from onesided.data.sample import Sample
from onesided.distributions.empirical import Determined
from onesided.indices import Index
from onesided.indices.base import ROUNDING
from onesided.model.estimators import IndexEstimator


def with_indices(sample: Sample, estimator: IndexEstimator, indices: Sequence[Index]) -> IndexEstimator:
    """Return the estimator of `indices`, or refuse one that depends on where censored values lie."""
    for index in indices:
        if lacking := [k for k, part in enumerate(estimator.determined) if not index.is_determined(part)]:
            raise not_determined(sample, estimator, index, lacking)
    return replace(estimator, indices=indices)


def not_determined(
    sample: Sample, estimator: IndexEstimator, index: Index, groups: Sequence[int], is_bounded: bool = False
) -> GroupError:
    """Return the error for an index that the data do not determine in these `groups`, naming the worst.

    A quantile `is_bounded` where a test can use that it lies beyond the censored values.
    """
    parts = estimator.determined
    worst = min(groups, key=lambda group: parts[group].probabilities[1] - parts[group].probabilities[0])
    where = "below their detection limits" if estimator.groups.data.left else "above their loads"
    return GroupError(
        f"The data do not determine {index.term.phrase} in {sample.describe(worst)}: it depends on "
        f"values that are censored, and so known only to lie {where}. ",
        *_way_out(estimator),
        *(_as_a_bound(estimator, parts[worst]) if is_bounded else ()),
        group=sample.labels[worst],
        code="not-determined",
    )


def _as_a_bound(estimator: IndexEstimator, part: Determined) -> list[Part]:
    """Say against which fixed standards a quantile among the censored values can still be tested."""
    is_left = estimator.groups.data.left
    bound = part.values[0] if is_left else part.values[1]
    standards = f"{'at least' if is_left else 'at most'} {bound:.10g}"
    return [" With ", Option("contrast", "level"), f" it can be tested against a standard of {standards}."]


def _way_out(estimator: IndexEstimator) -> list[Part]:
    if estimator.groups.data.left:
        return _way_out_on_the_left(estimator)
    highest = min(part.probabilities[1] for part in estimator.determined)
    value = min(part.values[1] for part in estimator.determined)
    shown = np.floor((highest + ROUNDING) * 1000) / 1000  # rounded down, so that it is accepted
    parts: list[Part] = [f"The highest quantile level that they determine in every group is {shown:g}."]
    if not shown:
        parts = ["Some group has next to no failures, so the data give no estimate of any quantile."]
    elif highest > 1 - ROUNDING:
        parts = ["They determine quantiles, shares and the mean of a lower tail."]
    parts += [" With ", Option("indices", ...), " choose ", "lower quantiles, or " if shown else ""]
    parts.append(
        f"the share below or above a value{f' of at most {value:.10g}' if np.isfinite(value) else ''}."
    )
    if (
        min(empirical.determined.probabilities[1] for empirical in estimator.groups.empirical)
        > highest + 0.01
    ):
        parts += [" A named basis stops at the lowest load; ", Option("basis", "auto"), " reaches further."]
    return parts


def _way_out_on_the_left(estimator: IndexEstimator) -> list[Part]:
    lowest = max(part.probabilities[0] for part in estimator.determined)
    value = max(part.values[0] for part in estimator.determined)
    shown = (np.floor((lowest + 2 * ROUNDING) * 1000) + 1) / 1000  # rounded up, so that it is accepted
    parts: list[Part] = [f"The lowest quantile level that they determine in every group is {shown:g}."]
    if shown >= 1:
        parts = ["Some group has next to no detected values, so the data give no estimate of any quantile."]
    elif lowest < ROUNDING:
        parts = ["They determine quantiles, shares and the mean of an upper tail."]
    parts += [" With ", Option("indices", ...), " choose ", "higher quantiles, or " if shown < 1 else ""]
    least = f" of at least {value:.10g}" if np.isfinite(value) else ""
    parts.append(f"the share below or above a value{least}.")
    if max(one.determined.probabilities[0] for one in estimator.groups.empirical) < lowest - 0.01:
        parts += [" A named basis stops at the highest limit; ", Option("basis", "auto"), " reaches further."]
    return parts

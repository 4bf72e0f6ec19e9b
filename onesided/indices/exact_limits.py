"""Exact limits for an index that rests on a count: a share, a mostly constant value, or a coarse quantile.

A resample of a group with no events has none either, so its standard error is zero however small the group
is. The error has to be taken where the hypothesis puts the count. So the count is moved to its binomial
limits (Clopper and Pearson 1934), and the index is computed there. Clusters enter through an effective sample
size (Korn and Graubard 1998). Limits are found at each normal score of `SCORES`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.distributions.by_group import Groups
from onesided.distributions.empirical import Distribution

SCORES = np.r_[np.linspace(0, 6, 61), np.geomspace(6, 36, 16)[1:]]
_TAILS = special.ndtr(-SCORES)
UNBOUNDED = 1e100  # stands for infinity, which could not be interpolated
_PASS = 1_000_000  # masses held at a time


class Binomial(NamedTuple):
    """An index that is a constant plus `slope` times a share, with each group's `shares` and `trials` (K,).

    The count `is_exact`ly binomial if the values are independent and weigh the same.
    """

    shares: Floats
    trials: Floats
    slope: float
    is_exact: bool


class ExactLimits(NamedTuple):
    """The `half_widths` (K, 2, Z): how far each group's index may lie below and above its estimate.

    `least_errors` (K,) stand in for a standard error of zero; they are too small to decide any test. A
    share, or a rate, also has its `binomial`.
    """

    half_widths: Floats
    least_errors: Floats
    binomial: Binomial | None = None


def binomial_limits(share: float, size: float) -> Floats:
    """Return the lower and upper limits (2, Z) of a `share` of `size` trials, which need not be whole."""
    events, others = share * size, (1 - share) * size
    lower = special.betaincinv(events, others + 1, _TAILS) if events > 0 else np.zeros(len(SCORES))
    upper = 1 - special.betaincinv(others, events + 1, _TAILS) if others > 0 else np.ones(len(SCORES))
    return np.stack([np.nan_to_num(lower, nan=0.0), np.nan_to_num(upper, nan=1.0)])


def share_limits(groups: Groups, is_event: Callable[[Floats], Bools], threshold: float) -> ExactLimits:
    """Return the limits of the share of events, which only the values at risk at the `threshold` can tell."""
    events = [is_event(distribution.values) for distribution in groups.empirical]
    shares = np.array([one.masses @ marked for one, marked in zip(groups.empirical, events, strict=True)])
    shares = shares.clip(max=1)
    at_risk = np.concatenate([one.share_at_risk(np.array([threshold])) for one in groups.empirical])
    trials = _trials(groups, events) * at_risk
    limits = np.array([binomial_limits(*group) for group in zip(shares, trials, strict=True)])
    half_widths = np.abs(limits - shares[:, None, None])
    return ExactLimits(
        half_widths, _half_an_event(half_widths), Binomial(shares, trials, 1, _is_simple(groups))
    )


def mostly_constant_limits(
    groups: Groups, index: Callable[[Floats, Floats], Floats], power: int, middle: float
) -> ExactLimits | None:
    """Return the limits of an `index` if half of the values that decide it are one, as a spending of zero is.

    `middle` is the probability at the middle of those values. All other values are events, and the index is
    computed with their share at its limits. An event moves it by a `power` of its distance from the rest.
    """
    if groups.data.censored is not None or (usual := _usual_value(groups, middle)) is None:
        return None
    support, everywhere = np.unique(groups.data.values, return_counts=True)
    if len(support) == 1:  # pass or fail, and every piece did the same
        support, everywhere = np.array([0.0, 1.0]), np.ones(2, dtype=int)
    is_event, amounts = support != usual, np.abs(support - usual) ** power
    prior = tuning.BORROWED_EVENTS * everywhere * is_event / (everywhere @ is_event)
    events = [distribution.values != usual for distribution in groups.empirical]
    half_widths, all_trials = [], _trials(groups, events)
    for distribution, marked, trials in zip(groups.empirical, events, all_trials, strict=True):
        counts = distribution.masses[marked] * distribution.effective_size
        seen = np.bincount(np.searchsorted(support, distribution.values[marked]), counts, len(support))
        further = (seen + prior) / (seen + prior).sum()  # the distribution of events beyond those seen
        size = trials * (further @ amounts) ** 2 / (further @ amounts**2)  # Kish's rule for unequal amounts
        share = _share(distribution, marked)
        shares = np.r_[share, binomial_limits(share, size).ravel()]
        weights = np.column_stack([1 - shares, np.minimum(shares, share), np.maximum(shares - share, 0)])
        parts = np.stack([~is_event, seen / (seen.sum() or 1), further])
        batches = np.array_split(weights, min(1 + len(weights) * len(support) // _PASS, len(weights)))
        with np.errstate(all="ignore"):  # a user's function may have no value without events
            found = np.concatenate([index(support, batch @ parts) for batch in batches])
        changes = np.nan_to_num(found[1:] - found[0], nan=0, posinf=0, neginf=0).reshape(2, -1)
        outward = np.stack([-changes.min(axis=0), changes.max(axis=0)])
        half_widths.append(np.maximum.accumulate(outward.clip(0), axis=1))
    table = np.array(half_widths)
    errors, binomial = _half_an_event(table), None
    if slope := _slope_in_share(index, support, is_event):
        rates = np.array([_share(*group) for group in zip(groups.empirical, events, strict=True)])
        binomial = Binomial(rates, all_trials, slope, _is_simple(groups))
    # Half an event does not move a tail that lies wholly at the usual value, so take the least step.
    least = np.abs(support - usual)[is_event].min() / groups.data.effective_sizes
    return ExactLimits(table, np.where(errors > 0, errors, least), binomial)


def quantile_limits(
    groups: Groups, probability: float, estimates: Floats, counted: Sequence[bool], hidden: Sequence[bool]
) -> ExactLimits:
    """Return the limits of a quantile around its `estimates` (K,), by the sign test in the `counted` groups.

    The others have normal limits, with the standard error sqrt(p (1 - p) d / n) / f for the design effect d.

    Where the quantile is `hidden` among the censored values, it has no limit on their side. The ranks then
    cannot show how the values cluster, so the few that were measured count as rare events. Nor can another
    group show it, whose failures may be scattered where this one's would fill whole clusters.
    """
    data, half_widths = groups.data, []
    sizes = np.array([one.effective_size / one.design_effect for one in groups.empirical])
    if any(hidden):
        measured = [
            np.ones(one.n_rows, bool) if one.censored is None else ~one.censored for one in groups.empirical
        ]
        sizes = np.where(hidden, np.minimum(sizes, _trials(groups, measured, pooled=False)), sizes)
    for group, (one, estimate) in enumerate(zip(groups.empirical, estimates, strict=True)):
        if counted[group]:
            limits = _sign_test_limits(one, probability, sizes[group])
            if hidden[group]:
                limits[int(not data.left)] = -UNBOUNDED if data.left else UNBOUNDED
            half_widths.append((limits - estimate) * [[-1], [1]])
        else:
            share_variance = probability * (1 - probability) * one.design_effect / one.effective_size
            half_widths.append(np.tile(np.sqrt(share_variance) * one.sparsity(probability) * SCORES, (2, 1)))
    step = 1.0 if data.constant else np.ptp(data.values) / np.count_nonzero(np.diff(data.values))
    return ExactLimits(np.clip(half_widths, 0, None), step / data.effective_sizes)


def _half_an_event(half_widths: Floats) -> Floats:
    """Return about what half an event changes in each group (K,), from the limits at a score of 0."""
    return 0.7 * half_widths[:, :, 0].max(axis=1)


def _slope_in_share(index: Callable[[Floats, Floats], Floats], support: Floats, is_event: Bools) -> float:
    """Return the slope of an index that is linear in the share of one of two values, as a mean is; else 0."""
    if len(support) != 2:
        return 0.0
    shares = np.linspace(0, 1, 5)[:, None]
    with np.errstate(all="ignore"):  # a user's function may have no value without events
        steps = np.diff(index(support, np.where(is_event, shares, 1 - shares)))
    return float(steps.sum()) if np.allclose(steps, steps[0], rtol=1e-9, atol=0) else 0.0


def _is_simple(groups: Groups) -> bool:
    """Say whether the values are independent and weigh the same."""
    data = groups.data
    return data.sampling_weights is None and bool((data.typical_sizes <= 1).all())


def _share(distribution: Distribution, marked: Bools) -> float:
    return min(float(distribution.weights[marked].sum()) / distribution.total_weight, 1.0)


def _trials(groups: Groups, events: Sequence[Bools], pooled: bool = True) -> Floats:
    """Return how many independent trials (K,) each group is worth, as far as its `events` go.

    The design effect is the group's own, or that of all groups if larger. A group with few events cannot show
    how they cluster, and when no group has any, nothing does. So the common correlation starts from a prior
    of events that fill their clusters, which real events soon outweigh. Unless the groups are `pooled`, each
    has only that prior and its own events.
    """
    data = groups.data
    if _is_simple(groups):
        return data.effective_sizes
    companions = np.maximum(data.typical_sizes - 1, 0)
    measured, binomial = np.zeros((2, len(events)))
    for group, (distribution, marked) in enumerate(zip(groups.empirical, events, strict=True)):
        share, count, size = (
            _share(distribution, marked),
            data.cluster_counts[group],
            data.effective_sizes[group],
        )
        residuals = np.bincount(distribution.clusters, (marked - share) * distribution.weights)
        measured[group] = (
            residuals @ residuals * (size / distribution.total_weight) ** 2 * count / (count - 1)
        )
        binomial[group] = size * share * (1 - share)
    # The variance of a count is binomial (1 + correlation companions).
    excess, if_filled = measured - binomial, binomial * companions
    evidence, typical = binomial, companions
    if pooled:
        excess, if_filled, evidence, typical = (
            excess.sum(),
            if_filled.sum(),
            binomial.sum(),
            companions.mean(),
        )
    prior = tuning.PRIOR_CLUSTERED_EVENTS * typical * np.exp(-evidence / tuning.PRIOR_FADES_AFTER)
    correlation = (np.maximum(excess, 0) + prior) / np.maximum(if_filled + prior, 1e-300)
    effects = np.maximum(measured / np.maximum(binomial, 1e-300), 1 + np.minimum(correlation, 1) * companions)
    if data.sampling_weights is None:  # at worst a cluster counts once, unless its events weigh the most
        effects = np.minimum(effects, 1 + companions)
    return data.effective_sizes / effects


def _usual_value(groups: Groups, middle: float) -> float | None:
    """Return the most frequent value that fills the probabilities on one side of `middle` in some group."""
    best, most = None, 1
    for values in (distribution.values for distribution in groups.empirical):
        for value in values[[int(np.ceil(middle * len(values))) - 1, int(middle * len(values))]]:
            count = np.searchsorted(values, value, side="right") - np.searchsorted(values, value)
            if count >= min(middle, 1 - middle) * len(values) and count > most:
                best, most = float(value), int(count)
    return best


def _sign_test_limits(distribution: Distribution, probability: float, trials: float) -> Floats:
    """Return a quantile's limits (2, Z) from binomial tests of the share at or below each value.

    The group is worth so many `trials`. A limit that its values cannot set is `UNBOUNDED`.
    """
    last = np.flatnonzero(np.r_[np.diff(distribution.values) > 0, True])
    at_risk = distribution.share_at_risk(distribution.values[last])
    size, cdf = at_risk * trials, distribution.cdf[last].clip(0, 1)
    up_to, before = size * cdf, size * np.r_[0, cdf[:-1]]
    # Were the quantile above a value, less than p would lie up to it; were it below, p would lie before it.
    if_above = special.betainc(np.maximum(up_to, 1e-300), size - up_to + 1, probability)
    if_below = special.betainc(np.maximum(size - before, 1e-300), before + 1, 1 - probability)
    tails = np.r_[_TAILS[1:], _TAILS[-1]]  # the next score's, so that reading between scores errs safely
    points = np.r_[-UNBOUNDED, distribution.values[last], UNBOUNDED]
    lower = points[np.searchsorted(np.maximum.accumulate(if_below), tails, side="right")]
    upper = points[1 + np.searchsorted(-np.maximum.accumulate(if_above[::-1])[::-1], -tails)]
    return np.stack([lower, upper])

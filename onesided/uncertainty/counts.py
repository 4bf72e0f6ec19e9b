"""Exact limits for an index that rests on a count: a share, a mostly constant value, or a tied quantile.

A resample of a group with no events has none either, so its standard error is zero however small the group
is. The error has to be taken where the hypothesis puts the count. So the count is moved to its binomial
limits (Clopper and Pearson 1934), and the index is computed there. Clusters enter through an effective sample
size (Korn and Graubard 1998). A limit is its reach from the estimate, at each normal score of `SCORES`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base.arrays import Bools, Floats
from onesided.drm.fit import Fit
from onesided.drm.indices import Index, evaluate
from onesided.drm.own import OwnSample

SCORES = np.r_[np.linspace(0, 6, 61), np.geomspace(6, 36, 16)[1:]]
_TAILS = special.ndtr(-SCORES)
_BORROWED = 4  # events' worth of the other groups' amounts, in what a group's unseen events are taken to be
_UNSEEN_CLUSTERING = 0.5  # events' worth of belief that events fill whole clusters
_OUTWEIGHED_BY = 5  # real events, which divide that belief by e
_PASS = 1_000_000  # masses held at a time


class Reaches(NamedTuple):
    """How far each group's index may lie below and above its estimate, (K, 2, Z).

    `least_errors` (K,) stand in for a standard error of zero; they are too small to decide any test.
    """

    reaches: Floats
    least_errors: Floats


def count_reaches(fit: Fit, index: Index, estimates: Floats, tied: bool) -> Reaches | None:
    """Return the exact limits of an index with these `estimates` (K,), or None if it rests on no count."""
    if index.kind == "quantile":
        return _tied_quantile(fit, index.argument, estimates) if tied else None
    if index.kind == "below":
        reaches = _share_below(fit, index.argument)
    elif (usual := _usual_value(fit)) is not None:
        reaches = _mostly_constant(fit, index, usual)
    else:
        return None
    return Reaches(reaches, 0.7 * reaches[:, :, 0].max(axis=1))  # about half an event


def binomial_limits(share: float, size: float) -> Floats:
    """Return the lower and upper limits (2, Z) of a `share` of `size` trials, which need not be whole."""
    events, others = share * size, (1 - share) * size
    lower = special.betaincinv(events, others + 1, _TAILS) if events > 0 else np.zeros(len(SCORES))
    upper = 1 - special.betaincinv(others, events + 1, _TAILS) if others > 0 else np.ones(len(SCORES))
    return np.stack([np.nan_to_num(lower, nan=0.0), np.nan_to_num(upper, nan=1.0)])


def event_effects(fit: Fit, events: list[Bools]) -> Floats:
    """Return the design effect (K,) of each group's `events`: its own, or that of all groups if larger.

    A group with few events cannot show how they cluster, and when no group has any, nothing does. So the
    common correlation starts from half an event that fills its cluster, and real events soon outweigh that.
    """
    companions = fit.data.typical_sizes - 1
    if not companions.any():
        return np.ones(len(events))
    measured, binomial = np.zeros((2, len(events)))
    for group, (own, marked) in enumerate(zip(fit.own, events, strict=True)):
        share, count = marked.mean(), fit.data.cluster_counts[group]
        residuals = np.bincount(own.clusters, marked - share)
        measured[group] = residuals @ residuals * count / (count - 1)
        binomial[group] = own.size * share * (1 - share)
    # The variance of a count is binomial (1 + correlation companions).
    unseen = _UNSEEN_CLUSTERING * companions.mean() * np.exp(-binomial.sum() / _OUTWEIGHED_BY)
    correlation = (max((measured - binomial).sum(), 0) + unseen) / (binomial @ companions + unseen)
    own_effects = measured / np.maximum(binomial, 1e-300)
    return np.minimum(np.maximum(own_effects, 1 + correlation * companions), 1 + companions)


def _share_below(fit: Fit, threshold: float) -> Floats:
    events = [own.values < threshold for own in fit.own]
    reaches = []
    for own, marked, effect in zip(fit.own, events, event_effects(fit, events), strict=True):
        share = min(float(own.masses @ marked), 1.0)
        reaches.append(np.abs(binomial_limits(share, own.size / effect) - share))
    return np.array(reaches)


def _usual_value(fit: Fit) -> float | None:
    """Return a value that half of some group has, such as a spending of zero; all others are events."""
    best, most = None, 1
    for own in fit.own:
        for value in own.values[[(own.size - 1) // 2, own.size // 2]]:
            count = np.searchsorted(own.values, value, side="right") - np.searchsorted(own.values, value)
            if 2 * count >= own.size and count > most:
                best, most = float(value), int(count)
    return best


def _mostly_constant(fit: Fit, index: Index, usual: float) -> Floats:
    """Compute the index with the share of events at its limits."""
    support, everywhere = np.unique(fit.data.values, return_counts=True)
    if len(support) == 1:  # pass or fail, and every piece did the same
        support, everywhere = np.array([0.0, 1.0]), np.ones(2, dtype=int)
    is_event = support != usual
    amounts = np.abs(support - usual) ** (2 if index.kind == "std" else 1)
    borrowed = _BORROWED * everywhere * is_event / (everywhere @ is_event)
    events = [own.values != usual for own in fit.own]
    reaches = []
    for own, marked, effect in zip(fit.own, events, event_effects(fit, events), strict=True):
        seen = np.bincount(np.searchsorted(support, own.values[marked]), minlength=len(support))
        unseen = (seen + borrowed) / (seen + borrowed).sum()
        # Unequal amounts count as fewer events, by Kish's rule.
        size = own.size / effect * (unseen @ amounts) ** 2 / (unseen @ amounts**2)
        share = float(marked.mean())
        shares = np.r_[share, binomial_limits(share, size).ravel()]
        weights = np.column_stack([1 - shares, np.minimum(shares, share), np.maximum(shares - share, 0)])
        parts = np.stack([~is_event, seen / max(seen.sum(), 1), unseen])
        batches = np.array_split(weights, min(1 + len(weights) * len(support) // _PASS, len(weights)))
        with np.errstate(all="ignore"):  # a user's function may have no value without events
            found = np.concatenate([evaluate([index], support, batch @ parts)[0][:, 0] for batch in batches])
        changes = np.nan_to_num(found[1:] - found[0], nan=0, posinf=0, neginf=0).reshape(2, -1)
        outward = np.stack([-changes.min(axis=0), changes.max(axis=0)])
        reaches.append(np.maximum.accumulate(outward.clip(0), axis=1))
    return np.array(reaches)


def _tied_quantile(fit: Fit, level: float, estimates: Floats) -> Reaches:
    values = fit.data.values
    step = (values[-1] - values[0]) / np.count_nonzero(np.diff(values)) if not fit.data.constant else 1.0
    ends = values[0] - step, values[-1] + step
    reaches = [
        (_quantile_limits(own, level, effect, ends) - estimate) * [[-1], [1]]
        for own, effect, estimate in zip(fit.own, fit.design_effects, estimates, strict=True)
    ]
    return Reaches(np.clip(reaches, 0, None), step / fit.data.sizes)


def _quantile_limits(own: OwnSample, level: float, effect: float, ends: tuple[float, float]) -> Floats:
    """Return a quantile's limits (2, Z) from binomial tests of the share at or below each value.

    A limit that the group's values cannot set is the one of `ends` on that side.
    """
    last = np.flatnonzero(np.r_[np.diff(own.values) > 0, True])
    size = own.size / effect
    up_to = size * np.cumsum(own.masses)[last].clip(0, 1)
    before = np.r_[0, up_to[:-1]]
    # Were the quantile above a value, less than `level` would lie up to it; were it below, `level` before it.
    if_above = special.betainc(np.maximum(up_to, 1e-300), size - up_to + 1, level)
    if_below = special.betainc(np.maximum(size - before, 1e-300), before + 1, 1 - level)
    tails = np.r_[_TAILS[1:], _TAILS[-1]]  # the next score's, so that reading between scores errs safely
    points = np.r_[ends[0], own.values[last], ends[1]]
    lower = points[np.searchsorted(if_below, tails, side="right")]
    upper = points[1 + np.searchsorted(-if_above, -tails)]
    return np.stack([lower, upper])

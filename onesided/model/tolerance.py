"""One-sided tolerance limits: confidence limits on a quantile, from each group's own values.

Of n independent values, the i-th smallest lies below the p quantile with the chance I_p(i, n + 1 - i), the
incomplete beta function, whatever their distribution. The classical limit is the last value for which that
reaches the confidence. Ours inverts the same test, with effective sample sizes in place of n, and
interpolates between the two values at which the chance crosses the confidence.

An upper limit is the lower limit of the negated values.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import InputError, SmallSampleWarning, warn
from onesided.base.messages import Option
from onesided.base.options import check_fraction
from onesided.base.summary import format_label, format_percent
from onesided.data.sample import Response, Sample
from onesided.distributions.empirical import Distribution, distribution_of
from onesided.distributions.icc import anova_correlation, fisher_precision
from onesided.distributions.rounding import unrounded, wrong_step_notes

COLUMNS = ("estimate", "limit", "classical")
_TERMS = 20  # of Mehler's series
_CORRELATIONS = np.linspace(0, 1, 101)
_POWERS = _CORRELATIONS[:, None] ** np.arange(1, _TERMS + 2)
_EFFECTS = np.linspace(-7, 7, 561)  # a cluster's standard normal effect, for sums that stand for integrals


class Limits(NamedTuple):
    """One group's quantile and its limits. If `limit` is NaN, `reason` says why."""

    estimate: float
    limit: float
    classical: float
    reason: str = ""


@dataclass(frozen=True)
class _Sizes:
    """The numbers of independent values that are worth as much as a group, near one quantile.

    With `by_variance` values, the share below the quantile has the same variance. With `by_absence`, there is
    the same chance that none lies below it. That sets the step from one rank to the next. Both take a
    cautious correlation. `at_best` is `by_absence` for a hopeful one: below it, a group is clearly too small.
    """

    by_variance: float
    by_absence: float
    at_best: float

    def confidence(self, probability: float, below: Floats | float, factor: Floats | float) -> Floats:
        """Return the chance that a value with the share `below` under it lies below the quantile.

        Both sizes are multiplied by `factor`. If they are n, this is I_p(i, n + 1 - i).
        """
        size, steps = self.by_variance * factor + 1, self.by_absence * factor
        position = np.clip((below * steps + 1) / (steps + 1), 0, 1 - 1e-12)
        chance = special.betainc(position * size, (1 - position) * size, probability)
        # For the smallest value the chance is known: it is that of any value below the quantile.
        return np.where(np.less_equal(below, 0), -np.expm1(steps * np.log1p(-probability)), chance)


def check_request(level: float, confidence: float) -> tuple[float, float]:
    """Return the quantile's level and the confidence as numbers, or refuse them."""
    level, confidence = (
        check_fraction(Option("level"), level),
        check_fraction(Option("confidence"), confidence),
    )
    if confidence < 0.5:
        raise InputError(
            Option("confidence", confidence),
            " would give a limit that is wrong more often than not. Give the chance that the limit holds, "
            "such as 0.75 or 0.95.",
        )
    return level, confidence


def warned_limits(sample: Sample, data: Response, level: float, confidence: float) -> list[tuple[float, ...]]:
    """Return the `COLUMNS` of each group, with a warning for each that has no limit or a doubtful one."""
    wrong_step_notes(data)
    rows: list[tuple[float, ...]] = []
    for group in range(data.n_groups):
        found = group_limits(sample, data, group, level, confidence)
        if found.reason:
            text = f"There is no limit on {format_label(data.name)} in {sample.describe(group)}. "
            warn(text, found.reason, code="no-limit", category=SmallSampleWarning)
        rows.append((found.estimate, found.limit, found.classical))
    return rows


def group_limits(sample: Sample, data: Response, group: int, level: float, confidence: float) -> Limits:
    """Return the lower limit of a quantile up to the median, or the upper limit of a higher one."""
    own = data.take(np.flatnonzero(data.group == group))
    own = replace(own, group=np.zeros_like(own.group), n_groups=1)
    sign, probability = (1, level) if level <= 0.5 else (-1, 1 - level)
    measured = (unrounded(own) if (np.diff(own.values) == 0).any() else None) or own
    recorded, spread = _facing(own, sign), _facing(measured, sign)
    sizes = _effective_sizes(_distribution(recorded), probability)
    limit, count = _lower_limit(spread, sizes, probability, confidence), len(np.unique(own.cluster))
    unit = None if sample.cluster_name is None else f"clusters ({format_label(sample.cluster_name)})"
    reason = _why_no_limit(recorded, sizes, probability, confidence, unit) if np.isnan(limit) else ""
    if unit and not reason and count < tuning.FEWEST_CLUSTERS:
        text = (
            f"The limit on {format_label(data.name)} in {sample.describe(group)} rests on only {count} "
            f"{unit}, too few to show how they vary. It may hold less often than stated."
        )
        warn(text, code="small-sample", category=SmallSampleWarning)
    whole = _distribution(measured)
    low, high = whole.determined.probabilities
    estimate = whole.quantiles(np.array([level]))[0] if low < level <= high + 1e-9 else np.nan
    return Limits(float(estimate), sign * limit, sign * _classical(recorded, probability, confidence), reason)


def _facing(data: Response, sign: int) -> Response:
    """Return the response itself, or with a `sign` of -1 its negative."""
    if sign > 0:
        return data
    turned = data.take(np.arange(len(data.values))[::-1])
    return replace(turned, values=-turned.values, left=not data.left)


def _distribution(data: Response) -> Distribution:
    return distribution_of(data.points, data.weights, data.cluster, 1.0, data.censored, data.left)


def _may_be_lower(data: Response) -> Bools:
    """Mark the values that are only upper bounds, and so can be no lower limit."""
    return (
        data.censored if data.left and data.censored is not None else np.zeros(len(data.values), dtype=bool)
    )


def _classical(data: Response, probability: float, confidence: float) -> float:
    """Return the r-th smallest value, for the largest r with P(Binomial(n, p) >= r) >= confidence."""
    ranks = np.arange(1, len(data.values) + 1)
    rank = np.count_nonzero(special.betainc(ranks, ranks[::-1], probability) >= confidence)
    return float(data.values[rank - 1]) if rank and not _may_be_lower(data)[rank - 1 :].any() else np.nan


def _lower_limit(data: Response, sizes: _Sizes, probability: float, confidence: float) -> float:
    """Go up the values for as long as each lies below the quantile with enough confidence."""
    distribution, usable = _distribution(data), ~_may_be_lower(data)
    below, at_risk = distribution.cdf - distribution.masses, distribution.share_at_risk(distribution.values)
    values, chances = data.values[usable], sizes.confidence(probability, below, at_risk)[usable]
    held = int(np.argmin(np.r_[chances >= confidence, False]))
    if not held:
        hoped = -np.expm1(sizes.at_best * at_risk[0] * np.log1p(-probability))
        return float(values[0]) if usable[0] and hoped >= confidence else np.nan
    low, high = values[held - 1], values[min(held, len(values) - 1)]
    # A quantile may lie exactly at a tied value, such as a count, so no limit may pass one by interpolation.
    if low == high or np.count_nonzero(values == low) > 1 or np.count_nonzero(values == high) > 1:
        return float(low)
    return float(low + (high - low) * (chances[held - 1] - confidence) / (chances[held - 1] - chances[held]))


def _why_no_limit(
    data: Response, sizes: _Sizes, probability: float, confidence: float, unit: str | None
) -> str:
    """Say how many values would do, if they came in clusters like these and with like weights."""
    enough = np.log1p(-confidence) / np.log1p(-probability)  # independent values, for the smallest to serve
    if sizes.at_best >= enough:
        return "It would lie among the censored values, which are known only as bounds."
    rows, clusters, factor = len(data.values), len(np.unique(data.cluster)), enough / sizes.by_absence
    text = f"{format_percent(confidence)} confidence needs "
    if unit is None:
        return f"{text}{int(np.ceil(factor * rows)):,} values, and there are {rows:,}."
    needed = int(np.ceil(factor * clusters))
    return (
        f"{text}about {needed:,} {unit} like these, with {round(needed * rows / clusters):,} values. "
        f"There are {clusters:,}, with {rows:,}."
    )


def _effective_sizes(distribution: Distribution, probability: float) -> _Sizes:
    """Return the sizes that normal cluster effects would give, or less if the values vary more than that.

    The few values in a tail cannot show how they cluster: a sample that lacks the worst clusters has both a
    high quantile and a low measured variance. So the working model learns from half of all the ranks.
    """
    size, weights = distribution.effective_size, distribution.weights
    if np.ptp(weights):  # Kish's size is too high if the tail has the large weights
        size = min(size, _measured_size(distribution, np.arange(len(weights)), probability))
    if len(distribution.members) == distribution.n_rows:
        return _Sizes(size, size, size)
    totals, point = np.bincount(distribution.clusters, weights), special.ndtri(probability)
    typical = totals @ totals / (weights @ weights)  # the size of a value's cluster, on average
    correlations = _latent_correlations(distribution)
    # Two values of a cluster both lie below the quantile with the chance p - 2 T, for Owen's T.
    apart = 2 * special.owens_t(point, np.sqrt((1 - correlations[1]) / (1 + correlations[1])))
    effect = 1 + (typical - 1) * (1 - apart / (probability * (1 - probability)))
    by_variance = min(size / effect, _measured_size(distribution, distribution.clusters, probability))
    # Given its cluster's effect, each value lies above the quantile independently.
    shared = correlations[:, None]
    above = special.ndtr((np.sqrt(shared) * _EFFECTS - point) / np.sqrt(np.maximum(1 - shared, 1e-12)))
    none = np.maximum(np.average(above**typical, weights=_density(_EFFECTS), axis=1), 1e-300)
    absence = np.where(correlations < 1, np.log(none) / np.log1p(-probability), 1)
    at_best, by_absence = size / typical * absence.clip(1, typical)
    return _Sizes(min(by_variance, by_absence), by_absence, at_best)


def _measured_size(distribution: Distribution, units: Ints, probability: float) -> float:
    """Return F (1 - F) over the variance of F, the share up to the quantile, for independent `units` (n,)."""
    point = distribution.quantiles(np.array([probability]))
    marked = distribution.values <= point
    if marked.all():  # the quantile lies past a proof load, or at the top of a scale
        marked = distribution.values < point
    share, count = distribution.masses @ marked, np.count_nonzero(np.bincount(units))
    sums = np.bincount(units, distribution.influences(marked[None].astype(float))[0])
    variance = sums @ sums * count / (count - 1) * (len(units) - 1) / len(units)
    # What censoring adds to the variance is counted later, through the share at risk.
    variance *= distribution.share_at_risk(point)[0]
    return float(share * (1 - share) / variance) if variance > 1e-12 * share > 0 else np.inf


def _latent_correlations(distribution: Distribution) -> Floats:
    """Return a low and a high intraclass correlation (2,) for normal values that would rank as the data do.

    It is measured on normal scores that are capped at the median, since the other tail may cluster in its own
    way. The cap, ties and censoring weaken that correlation, and Mehler's series undoes this. Where only k
    scores differ from the rest, it is at least 1 / (k + 1): if every piece survives, a cluster counts once.
    """
    scores = np.minimum(_normal_scores(distribution), 0)
    order = np.argsort(scores, kind="stable")
    measured = anova_correlation(scores[order], distribution.clusters[order])
    if np.isnan(measured):
        return np.ones(2)
    count = len(distribution.members)
    size = len(scores) / count
    # Fisher's z is half the logarithm of the ratio of the mean squares between and within clusters.
    margin = tuning.ICC_MARGIN_IN_LIMITS / np.sqrt(fisher_precision(np.array(size), np.array(count)))
    ratios = max(1 + (size - 1) * measured, 0) / max(1 - measured, 1e-12) * np.exp([-2 * margin, 2 * margin])
    latent = np.interp(
        (ratios - 1) / (ratios + size - 1), _POWERS @ _mehler_series(scores[order]), _CORRELATIONS
    )
    return np.maximum(latent, 1 / (1 + len(scores) - np.unique(scores, return_counts=True)[1].max()))


def _normal_scores(distribution: Distribution) -> Floats:
    """Return the mean of a standard normal over the probabilities at which each value (n,) may lie."""
    values, cdf = distribution.values, np.r_[0, distribution.cdf].clip(0, 1)
    low, high = cdf[np.searchsorted(values, values)], cdf[np.searchsorted(values, values, side="right")]
    if distribution.censored is not None:
        lower_tail_is_known = distribution.determined.tails[0]
        (high if lower_tail_is_known else low)[distribution.censored] = float(lower_tail_is_known)
    return (_density(special.ndtri(low)) - _density(special.ndtri(high))) / np.maximum(high - low, 1e-300)


def _mehler_series(scores: Floats) -> Floats:
    """Return a_k such that sum a_k r^k is the correlation of sorted `scores` whose normal values have r.

    The scores are a step function of a normal value. Its k-th Hermite coefficient is the sum over the steps
    of height phi(z) He_(k-1)(z) / sqrt(k!), and a_k is the square of that over the variance.
    """
    steps = np.flatnonzero(np.diff(scores))
    points, heights = special.ndtri((steps + 1) / len(scores)), np.diff(scores)[steps]
    series, term = np.zeros(_TERMS + 1), _density(points)
    earlier = np.zeros_like(term)
    for k in range(1, _TERMS + 1):  # term is phi He_(k-1) / sqrt((k - 1)!)
        series[k - 1] = (heights @ term) ** 2 / k
        earlier, term = term, (points * term - np.sqrt(k - 1) * earlier) / np.sqrt(k)
    series /= scores.var()
    series[-1] = max(1 - series.sum(), 0)  # all later terms
    return series


def _density(points: Floats) -> Floats:
    return np.exp(-(points**2) / 2) / np.sqrt(2 * np.pi)

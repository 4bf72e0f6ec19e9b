"""The quantile: the smallest value at which the CDF reaches a probability p."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.distributions.by_group import Groups
from onesided.distributions.empirical import Determined, Distribution
from onesided.distributions.functionals import normal_density, positions_reaching, quantile_positions
from onesided.estimate import Scale
from onesided.indices.base import NUMBER, ROUNDING, Index
from onesided.indices.exact_limits import ExactLimits, quantile_limits
from onesided.indices.grouped import GroupedQuantile, grouped_quantile
from onesided.indices.l_estimator import LEstimator, l_estimator_for


class Quantile(Index):
    """inf {y : G(y) >= p}, where p is the `argument`."""

    usage = "a quantile level between 0 and 1 (0.05 or 'p5' for the 5th percentile), 'median'"
    smooth = False
    location = True
    glossary = {"percentile": "5% of values lie below the 5th percentile, and half lie below the median."}

    @classmethod
    def parse(cls, item: Any) -> "Quantile | None":
        text = item if isinstance(item, str) else ""
        if text == "median":
            return cls(0.5, text, text)
        if (match := re.fullmatch(r"p(\d{1,2}(?:\.\d+)?)", text)) and float(match[1]) > 0:
            p = float(f"{match[1]}e-2")  # read as a decimal, so that p99.9 is exactly 0.999
            return cls(p, text, _percentile(p))
        number = float(match[1]) if (match := re.fullmatch(f"q?{NUMBER}", text)) else item
        if isinstance(number, Real) and 0 < float(number) < 1:
            return cls(float(number), f"q{number:.10g}", _percentile(float(number)))
        return None

    @property
    def aliases(self) -> list[Hashable]:
        p = self.argument
        return [p, str(p), f"q{p:.10g}", f"p{100 * p:.8g}", *["median"] * (p == 0.5)]

    @property
    def headings(self) -> list[str]:
        p, percent = self.argument, f"{100 * self.argument:.8g}"
        words = [self.words, f"{percent}%", f"{percent} %", f"p{percent:0>2}", f"{percent}th percentile"]
        return words + [f"q{p:.2f}", f"{p:.2f}"] * percent.isdecimal()

    def value(self, values: Floats, masses: Floats) -> Floats:
        return self.values_of([self], values, masses)[0][..., 0]

    @classmethod
    def values_of(cls, indices: Sequence[Index], values: Floats, masses: Floats) -> tuple[Floats, Floats]:
        positions, slack = quantile_positions(masses, np.array([index.argument for index in indices]))
        return values[positions], slack.min(axis=-1)

    def influence(self, distribution: Distribution) -> Floats:
        """Return -1{y <= q} / f(q). The value q itself counts in part, so that exactly p lies below."""
        values, masses = distribution.values, distribution.masses
        if not self.is_determined(distribution.determined):  # there is no density among the censored values
            return np.zeros(len(values))
        (quantile,) = distribution.quantiles(np.array([self.argument]))
        below, at = (values < quantile).astype(float), values == quantile
        below[at] = (self.argument - masses @ below) / masses[at].sum()
        return -below * distribution.sparsity(self.argument)

    def score(self, pooled: Distribution, size: float) -> Floats:
        """Return a ramp in the pooled ranks, from 0 to 1 / f over the probabilities of the L-estimator.

        It is centred on p, so that groups with the same quantile but other densities have the same mean
        score. Tied values share their ranks' mean score, as if they were spread over their step.
        """
        p, (lowest, highest) = self.argument, pooled.determined.probabilities
        low, high = self._window(pooled, size)
        half = max(min((high - low) / 2, p - lowest, highest - p), ROUNDING)
        cdf = np.concatenate([[0], pooled.cdf])
        before, after = (
            cdf[np.searchsorted(pooled.values, pooled.values, side)] for side in ("left", "right")
        )
        start, end = ((ranks - p + half).clip(0, 2 * half) for ranks in (before, after))
        # A tie's ranks lie below the ramp, on it or above it, where the mean score is 0, halfway or 1.
        on_ramp, above = (
            (end - start) * (start + end) / (4 * half),
            (after - np.maximum(before, p + half)).clip(0),
        )
        ramp = np.divide(on_ramp + above, after - before, out=start / (2 * half), where=after > before)
        return ramp * (pooled.sparsity(p) or np.ptp(pooled.values))

    def subset_estimator(self, pooled: Distribution, size: float) -> GroupedQuantile:
        return grouped_quantile(pooled, self.argument, *self._window(pooled, size), size)

    def _window(self, pooled: Distribution, size: float) -> tuple[float, float]:
        """Return the probabilities between which the L-estimator of `size` values averages.

        Where there is none, they reach one value to either side of p, as far as the data determine.
        """
        p, (lowest, highest) = self.argument, pooled.determined.probabilities
        if (smoothing := l_estimator_for(p, round(size), lowest, highest)) is not None:
            return smoothing.low, smoothing.high
        half = max(min(1 / size, p - lowest, highest - p), 0)
        return p - half, p + half

    @classmethod
    def in_order(cls, indices: Sequence[Index], estimates: Floats) -> Floats:
        """Sort them, which is the monotone rearrangement. Each has its own smoothing, so they could cross."""
        ranks = np.argsort(np.argsort([index.argument for index in indices]))
        return np.sort(estimates, axis=1)[:, ranks]

    def stepwise_influence(self, distribution: Distribution) -> tuple[Floats, Floats, float]:
        """Take the density of a normal distribution, as a local estimate would share the error."""
        p = self.argument
        return (
            np.array([p]),
            np.array([p - 1, p]),
            distribution.scale / float(normal_density(special.ndtri(p))),
        )

    @property
    def tail_probability(self) -> float:
        return min(self.argument, 1 - self.argument)

    def exact_limits(self, groups: Groups, estimates: Floats, tied: bool) -> ExactLimits | None:
        """In a group it rests on a count if it is tied, or if some pieces were censored short of it.

        The few that are left at risk may then show no failure near it, and no resample of them would.
        """
        counted = [
            (tied and self.is_tied(one)) or not self.is_determined(one.uncensored) for one in groups.empirical
        ]
        hidden = [not self.is_determined(one.determined) for one in groups.empirical]
        return quantile_limits(groups, self.argument, estimates, counted, hidden) if any(counted) else None

    def l_estimator(self, distribution: Distribution) -> LEstimator | None:
        return l_estimator_for(
            self.argument, distribution.effective_size, *distribution.determined.probabilities
        )

    def is_tied(self, distribution: Distribution, errors: float = tuning.TIED_ERRORS) -> bool:
        """An L-estimator would then estimate something between the steps, which is not the quantile."""
        if not distribution.has_ties:
            return False
        p, values, censored = self.argument, distribution.values, distribution.censored
        error = np.sqrt(p * (1 - p) * distribution.design_effect / distribution.effective_size)
        lowest, highest = distribution.determined.probabilities
        near = np.clip(p + np.array([-1, 1]) * tuning.TIED_ERRORS * error, lowest + 1e-12, highest)
        first, last = positions_reaching(distribution.cdf, near)
        exact, points = values if censored is None else values[~censored], values[first : last + 1]
        repeats = np.searchsorted(exact, points, side="right") - np.searchsorted(exact, points) - 1
        return bool(repeats.max() / len(values) > min(errors * error, tuning.TIED_SHARE))

    def distance_to_step(self, distribution: Distribution, estimate: float) -> tuple[float, float]:
        first, last = (np.searchsorted(distribution.values, estimate, side) for side in ("left", "right"))
        if last - first <= 2:
            return 0.0, 0.0
        p, below, up_to = self.argument, distribution.masses[:first].sum(), distribution.masses[:last].sum()
        error = np.sqrt(p * (1 - p) / distribution.effective_size)
        return (p - below) / error if below else np.inf, (
            up_to - p
        ) / error if up_to < 1 - ROUNDING else np.inf

    def finer_index(self, estimate: float) -> str:
        return f"{'above' if self.argument > 0.5 else 'below'}({estimate:.10g})"

    def remainder_variance(self, distribution: Distribution, error: float) -> float:
        """Return the variance of Bahadur's remainder, from the values between the estimate and the truth.

        It is slight, but remains when the influences of two groups on the same clusters cancel.
        """
        return np.sqrt(2 / np.pi) * error * distribution.sparsity(self.argument) / distribution.effective_size

    def is_determined(self, part: Determined) -> bool:
        lowest, highest = part.probabilities
        return (not lowest or self.argument > lowest + ROUNDING) and self.argument <= highest + ROUNDING

    def scale(self, values: Floats, baseline: float) -> Scale:
        return replace(super().scale(values, baseline), is_upper=self.argument > 0.5)


def _percentile(p: float) -> str:
    number = f"{100 * p:.8g}"
    teen = number[-2:-1] == "1"
    suffix = "th" if teen or "." in number else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
    return "median" if p == 0.5 else f"{number}{suffix} percentile"

"""The mean, the standard deviation and the mean of a tail."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from onesided.base.arrays import Floats
from onesided.distributions.by_group import Groups
from onesided.distributions.empirical import Determined, Distribution
from onesided.distributions.functionals import mean_and_std
from onesided.estimate import Scale
from onesided.indices.base import NUMBER, ROUNDING, Index, robust_std
from onesided.indices.exact_limits import ExactLimits, mostly_constant_limits


class Mean(Index):
    """The mean. That of zeros and ones is a rate."""

    usage = "'mean'"
    feels_rounding = False
    linear = True
    location = True

    @classmethod
    def parse(cls, item: Any) -> "Mean | None":
        return cls(None, "mean", "mean") if item == "mean" else None

    def value(self, values: Floats, masses: Floats) -> Floats:
        return mean_and_std(values, masses)[0]

    def influence(self, distribution: Distribution) -> Floats:
        return distribution.values - self.value(distribution.values, distribution.masses)

    def scale(self, values: Floats, baseline: float) -> Scale:
        if values[0] >= 0 and values[-1] <= 1 and not (values % 1).any():
            return Scale(robust_std(values), 0.0, 1.0, is_share=True, possible=(0, 1))
        return super().scale(values, baseline)


class StandardDeviation(Index):
    """The standard deviation of the distribution, whose divisor is n."""

    usage = "'std'"
    needs_direction = True
    power = 2

    @classmethod
    def parse(cls, item: Any) -> "StandardDeviation | None":
        return cls(None, "std", "standard deviation") if item == "std" else None

    def value(self, values: Floats, masses: Floats) -> Floats:
        return mean_and_std(values, masses)[1]

    def influence(self, distribution: Distribution) -> Floats:
        mean, std = mean_and_std(distribution.values, distribution.masses)
        return (distribution.values - mean) ** 2 / (2 * std or 1)

    def scale(self, values: Floats, baseline: float) -> Scale:
        return Scale(robust_std(values), 0.0, float(values[-1] - values[0]), possible=(0, np.inf))


class TailMean(Index):
    """The mean of the quantile function from 0 to p, or from p to 1 if p > 0.5: the expected shortfall."""

    usage = "'tail_mean(0.05)' for the mean of the lowest 5%"
    location = True
    glossary = {
        "tail mean": "The mean of the lowest or the highest values, which shows how bad the worst are."
    }

    @classmethod
    def parse(cls, item: Any) -> "TailMean | None":
        match = re.fullmatch(rf"tail_mean\(\s*{NUMBER}\s*\)", item) if isinstance(item, str) else None
        if not match or not 0 < (p := float(match[1])) < 1:
            return None
        tail = f"highest {100 * (1 - p):.8g}%" if p > 0.5 else f"lowest {100 * p:.8g}%"
        return cls(p, f"tail_mean({p:.10g})", f"mean of the {tail}")

    @property
    def _upper(self) -> bool:
        return self.argument > 0.5

    @property
    def tail_probability(self) -> float:
        return min(self.argument, 1 - self.argument)

    def value(self, values: Floats, masses: Floats) -> Floats:
        if self._upper:
            values, masses = values[::-1], masses[..., ::-1]
        cumulative = masses.cumsum(axis=-1)
        tail = self.tail_probability * cumulative[..., -1:]
        inside = np.clip(tail - (cumulative - masses), 0, masses)  # the value at the quantile counts in part
        return inside @ values / tail[..., 0]

    def influence(self, distribution: Distribution) -> Floats:
        """Return the distance beyond the quantile q over the tail's share: (y - q) 1{y < q} / p, if lower."""
        beyond = distribution.values - distribution.quantiles(np.array([self.argument]))
        return (beyond.clip(min=0) if self._upper else beyond.clip(max=0)) / self.tail_probability

    def exact_limits(self, groups: Groups, estimates: Floats, tied: bool) -> ExactLimits | None:
        """Its tail is mostly constant if half of it lies at one value, such as zero or a cap."""
        middle = self.tail_probability / 2
        return mostly_constant_limits(groups, self.value, self.power, 1 - middle if self._upper else middle)

    def is_determined(self, part: Determined) -> bool:
        lowest, highest = part.probabilities
        return part.tails[self._upper] and lowest - ROUNDING <= self.argument <= highest + ROUNDING

    def scale(self, values: Floats, baseline: float) -> Scale:
        return replace(super().scale(values, baseline), is_upper=self._upper)

"""The share of the values that lie strictly below or strictly above a threshold."""

import re
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.distributions.by_group import Groups
from onesided.distributions.empirical import Determined, Distribution
from onesided.estimate import Scale
from onesided.indices.base import NUMBER, Index, as_steps
from onesided.indices.exact_limits import ExactLimits, share_limits


class Share(Index):
    """The probability of an event: that a value lies on one `side` of the threshold, the `argument`."""

    side: ClassVar[str]
    linear = True
    in_units = False
    needs_direction = True

    @abstractmethod
    def events(self, values: Floats) -> Bools:
        """Mark the values that count."""

    @classmethod
    def parse(cls, item: Any) -> "Share | None":
        if not isinstance(item, str) or not (match := re.fullmatch(rf"{cls.side}\(\s*{NUMBER}\s*\)", item)):
            return None
        threshold = float(match[1])
        return cls(threshold, f"{cls.side}({threshold:.10g})", f"share {cls.side} {threshold:.10g}")

    def phrase(self, column: str) -> str:
        return f"the share of {column} {self.side} {self.argument:.10g}"

    def value(self, values: Floats, masses: Floats) -> Floats:
        return masses[..., self.events(values)].sum(axis=-1) / masses.sum(axis=-1)

    def influence(self, distribution: Distribution) -> Floats:
        return self.events(distribution.values).astype(float)

    def stepwise_influence(self, distribution: Distribution) -> tuple[Floats, Floats, float]:
        curve = self.influence(distribution)
        return *as_steps(curve, distribution.masses, curve != curve[0]), 1.0

    def tail_shares(self, estimates: Floats) -> Floats:
        return np.minimum(estimates, 1 - estimates)

    def exact_limits(self, groups: Groups, estimates: Floats, tied: bool) -> ExactLimits:
        return share_limits(groups, self.events, self.argument)

    def is_determined(self, part: Determined) -> bool:
        return bool(part.values[0] < self.argument < part.values[1])

    def scale(self, values: Floats, baseline: float) -> Scale:
        return Scale(float(np.sqrt(abs(baseline * (1 - baseline)))), 0.0, 1.0, is_share=True, possible=(0, 1))

    def caution(self, values: Floats) -> str:
        first, last = self.events(values[[0, -1]])
        if first != last:
            return ""
        return (
            f"In every group {self.term.phrase} is {int(first)}, as the values lie between {values[0]:g} and "
            f"{values[-1]:g}. Check that the threshold is in their unit."
        )


class Below(Share):
    """P(Y < x)."""

    side = "below"
    why_constant = "no values, or all, lie below that threshold"
    usage = "'below(30)' for the share below 30"

    def events(self, values: Floats) -> Bools:
        return values < self.argument


class Above(Share):
    """P(Y > x)."""

    side = "above"
    why_constant = "no values, or all, lie above that threshold"
    usage = "'above(30)' for the share above it"

    def events(self, values: Floats) -> Bools:
        return values > self.argument

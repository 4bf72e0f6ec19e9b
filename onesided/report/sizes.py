"""The size of a change, in its units and in percent, with no more digits than its error allows."""

import math
from dataclasses import dataclass

from onesided.base.summary import Rounded, format_number
from onesided.report.record import Comparison, Reading, Record, Stratum

# A percentage needs a base this many standard errors above zero, or the base's own error would swamp it.
_CLEAR_OF_ZERO = 4


def rounded(value: float, error: float, *apart_from: float, signed: bool = False) -> Rounded:
    """Round to the leading digit of a third of the standard error, so that the last digit is in doubt.

    Up to three digits are added where the figure would else seem to equal or pass a mark in `apart_from`.
    """
    if math.isinf(value):
        return Rounded(value, "no limit")
    if math.isnan(value) or not 0 < error < math.inf:
        return Rounded(value, format_number(value))
    places = -math.floor(math.log10(error / 3))
    if abs(value) >= 1:  # a huge error must not round a level away
        places = max(places, -math.floor(math.log10(abs(value))))
    for _ in range(3):
        if any(value != mark and (round(value, places) - mark) * (value - mark) <= 0 for mark in apart_from):
            places += 1
    short = round(value, places) + 0.0
    plain = places <= 8 and abs(short) < 1e12
    sign = "+" if signed and short > 0 else ""
    return Rounded(value, sign + (f"{short:.{max(places, 0)}f}" if plain else f"{short:.6g}"))


def beyond(figure: Rounded, side: int) -> Rounded:
    """Write a figure that is only a bound on one `side` as such, as in "> 30"; any other stays as it is."""
    return (
        Rounded(figure, f"{'>' if side > 0 else '<'} {figure}") if side and not math.isnan(figure) else figure
    )


@dataclass(frozen=True)
class Scale:
    """Turns a figure on the contrast's scale into a gap from the `base`, whose own figure is `origin`.

    The base is the baseline's level, or a fixed standard. A step of 1 in the figure is `units` of the index
    and `percent` of the base. A base at, near or below zero has no percent, and neither has a constraint.
    """

    base: float
    origin: float
    units: float
    percent: float | None

    def in_units(self, figure: float) -> float:
        """Return the gap in the units of the index."""
        return (figure - self.origin) * self.units

    def in_percent(self, figure: float) -> float:
        """Return the gap in percent of the base, or NaN."""
        return (figure - self.origin) * (self.percent or math.nan)


def scale_of(record: Record, stratum: Stratum, comparison: Comparison, k: int) -> Scale:
    """Return the scale of the standard at position `k`, as this comparison saw it."""
    reading = comparison.readings[k]
    if record.unchanged is None:
        value = stratum.standards[k].value
        clear = not record.constrained and value > reading.std_err
        return Scale(value, value, 1, 100 / value if clear else None)
    base, level = stratum.groups[0].levels[k], comparison.group.levels[k]
    if record.contrast == "ratio":  # under a horizon, each look has its own fit of the baseline
        base = level / reading.estimate if record.horizon and reading.estimate else base
        return Scale(base, 1, base, 100)
    base = level - reading.estimate if record.horizon else base
    error = stratum.baseline_errors[k] if stratum.baseline_errors else reading.std_err
    return Scale(base, 0, 1, 100 / base if base > _CLEAR_OF_ZERO * error else None)


def percent(scale: Scale, reading: Reading, figure: float, *apart_from: float) -> Rounded:
    """Return a figure of a reading in percent, with its sign. It is blank where that means nothing."""
    error, marks = reading.std_err * (scale.percent or math.nan), map(scale.in_percent, apart_from)
    number = rounded(scale.in_percent(figure), error, *marks, signed=True)
    return Rounded(number, f"{number}%") if math.isfinite(number) else number

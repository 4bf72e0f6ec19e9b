"""Whether a row's numbers are a statistic of other rows, and how easily a true piece would agree as well."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite, pi, sqrt

import numpy as np

from onesided.base.arrays import Floats

_ORDER_STATISTICS = ("minimum", "maximum", "median", "5th percentile", "95th percentile")
_UNITS = 10.0 ** -np.arange(13)


@dataclass(frozen=True)
class Agreement:
    """A row's numbers equal this `statistic`. Those of a true piece would do so with about this `chance`."""

    statistic: str
    chance: float


def last_place(values: Floats) -> Floats:
    """Return the unit of each value's last decimal: 0.01 for 42.13, and 1 for 7200."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.asarray(values)[..., None] / _UNITS
        whole = np.abs(scaled - np.rint(scaled)) <= 1e-13 * np.abs(scaled)
    whole[..., -1] = True
    return _UNITS[whole.argmax(axis=-1)]


class Measurements:
    """One column's `values`, and a `sample` of those that are surely pieces."""

    def __init__(self, values: Floats, sample: Floats) -> None:
        self.values = values
        self.sample = np.sort(sample[np.isfinite(sample)])
        self.places = np.sort(last_place(self.sample))
        self.step = float(self.places[len(self.places) // 2]) if len(self.places) else 1.0

    def share_near(self, value: float, width: float) -> float:
        """Return the share of other pieces within half of `width` from `value`."""
        low, high = np.searchsorted(self.sample, [value - 0.501 * width, value + 0.501 * width])
        return max(high - low - 1, 0) / max(len(self.sample), 1)

    def dwarfs_all(self, value: float) -> bool:
        """Tell whether `value` is more than twice that of any other piece."""
        return bool(np.count_nonzero(self.sample >= value / 2) <= (value in self.sample))

    def is_finer(self, place: float) -> bool:
        """Tell whether hardly any piece has as many decimals."""
        return bool(np.searchsorted(self.places, place, side="right") <= 1 + len(self.places) // 100)


class Span:
    """The statistics of some pieces in one column. Their `values` are sorted in place."""

    def __init__(self, column: Measurements, values: Floats) -> None:
        self.column = column
        values.sort()  # NaN goes last
        self.values = values = values[: np.searchsorted(values, np.inf)]
        self.statistics: list[tuple[str, float, float]] = []  # name, value, and the slack for rounding
        if (count := len(values)) < 2 or max(-values[0], values[-1]) > 1e100:
            return
        self.mean = mean = float(values.sum()) / count
        centred = values - mean
        self.deviation = deviation = sqrt(float(centred @ centred) / (count - 1))
        # The statistics may stem from unrounded values. Rounding errors have a deviation of step / sqrt(12),
        # so three deviations of their mean are about step / sqrt(count).
        slack, half = column.step / sqrt(count), column.step / 2
        self.statistics = [
            ("mean", mean, slack),
            ("sum", mean * count, slack * count),
            ("count", count, 0),
            ("standard deviation", deviation, slack),
            ("standard deviation", deviation * sqrt(1 - 1 / count), slack),
            ("standard error", deviation / sqrt(count), slack / sqrt(count)),
            ("variance", deviation**2, 2 * deviation * slack),
            ("range", values[-1] - values[0], 0),
            ("minimum", values[0], 0),
            ("maximum", values[-1], 0),
            ("median", self._quantile(0.5), half if count % 2 == 0 else 0),
            ("5th percentile", self._quantile(0.05), half),
            ("95th percentile", self._quantile(0.95), half),
        ]
        if mean > 0:
            name = "coefficient of variation"
            self.statistics += [(name, unit * deviation / mean, unit * slack / mean) for unit in (1, 100)]

    def _quantile(self, level: float) -> float:
        below, part = divmod(level * (len(self.values) - 1), 1)
        return float((1 - part) * self.values[int(below)] + part * self.values[int(below) + 1])

    def agreements(self, row: int) -> Iterator[Agreement]:
        """Yield the statistics that the column's value in `row` equals, up to its own rounding."""
        value = float(self.column.values[row])
        near = [entry for entry in self.statistics if abs(value - entry[1]) <= 0.501 + entry[2]]
        if not near or not isfinite(value):
            return
        place = float(last_place(np.array(value)))
        for name, exact, slack in near:
            miss = abs(value - exact)
            if miss <= 0.501 * place + slack + 1e-12 * abs(exact):
                yield Agreement(name, self._chance(name, value, miss, place))

    def _chance(self, name: str, value: float, miss: float, place: float) -> float:
        """Return the chance that one more piece comes as close to the statistic."""
        values, column = self.values, self.column
        width = max(2 * miss, min(place, column.step), 1e-12 * abs(value))
        # The Cauchy density has tails heavy enough for any measurements. Coarse or skewed ones pile up in
        # places, which the shares of equal values show.
        scale = max(self.deviation, column.step)
        chance = width / (pi * scale * (1 + ((value - self.mean) / scale) ** 2))
        ties = int(np.searchsorted(values, value, side="right") - np.searchsorted(values, value))
        chance = max(chance, column.share_near(value, width), (ties - 1) / (len(values) - 1))
        if place < column.step and column.is_finer(place):
            return chance / 50
        if name in _ORDER_STATISTICS:  # a piece may well repeat the value of another, as a retest does
            return max(chance, ties / len(values), 0.05)
        if name == "sum" and miss < place and len(values) >= 5 and values[0] > 0 and column.dwarfs_all(value):
            return min(chance, 1e-8)
        return chance


def best_agreement(spans: list[Span], row: int) -> Agreement | None:
    """Return the statistic that fits `row` best, from the same pieces in each column."""
    chances: dict[str, list[float]] = {}
    for span in spans:
        least: dict[str, float] = {}
        for found in span.agreements(row):
            least[found.statistic] = min(found.chance, least.get(found.statistic, 1))
        for name, chance in least.items():
            chances.setdefault(name, []).append(chance)
    if not chances:
        return None
    # Columns may be copies or multiples of each other, so further ones add little to the best one's
    # evidence. Each column that disagrees was one more try.
    filled = sum(isfinite(span.column.values[row]) for span in spans)
    joint = {
        name: min(found) * (1 + filled - len(found)) * np.prod(np.maximum(sorted(found)[1:], 0.3))
        for name, found in chances.items()
    }
    name = min(joint, key=joint.__getitem__)
    return Agreement(name, float(joint[name])) if joint[name] <= 0.5 else None

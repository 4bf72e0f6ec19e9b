"""An index that a user gives as a function of sorted values and their weights."""

from typing import Any

import numpy as np

from onesided.base.arrays import Floats, Ints
from onesided.base.errors import InputError
from onesided.distributions.empirical import Distribution
from onesided.distributions.functionals import narrow_bins
from onesided.estimate import Scale
from onesided.indices.base import Index


class Function(Index):
    """The function is the `argument`. Nothing is known of its unit, nor of whether it is smooth."""

    usage = ""
    in_units = False
    may_raise = (Exception,)

    @classmethod
    def parse(cls, item: Any) -> "Function | None":
        if not callable(item):
            return None
        name = getattr(item, "__name__", "")
        name = name if name.isidentifier() else "index"
        return cls(item, name, name)

    def value(self, values: Floats, masses: Floats) -> Floats:
        result = np.empty(masses.shape[:-1])
        for where in np.ndindex(result.shape):
            result[where] = self._call(values, masses[where])
        return result

    def influence(self, distribution: Distribution) -> Floats:
        """Differentiate the function, which may be smooth or may move in steps as a quantile does.

        Slight changes to narrow bins give the fine shape. Changes of about a standard error to wide bins,
        which see across steps, give each wide bin's average.
        """
        masses, narrow = distribution.masses, narrow_bins(distribution.masses)
        count = int(np.clip(2 * np.sqrt(distribution.effective_size), 8, 160))
        middles = np.cumsum(np.bincount(narrow, masses)) - np.bincount(narrow, masses) / 2
        wide = (np.arcsin(np.sqrt(middles.clip(0, 1 - 1e-12))) * 2 / np.pi * count).astype(np.intp)[narrow]
        up, down = self._slopes(distribution, narrow, 1e-4), self._slopes(distribution, narrow, -1e-4)
        fine = np.where(np.abs(up) < np.abs(down), up, down)  # a step on one side only is no slope
        fine -= (np.bincount(wide, masses * fine) / np.maximum(np.bincount(wide, masses), 1e-300))[wide]
        return fine + (self._slopes(distribution, wide, 0.9) + self._slopes(distribution, wide, -0.9)) / 2

    def scale(self, values: Floats, baseline: float) -> Scale:
        return Scale()

    def _slopes(self, distribution: Distribution, bins: Ints, step: float) -> Floats:
        """Mix in each bin, at `step` times its own share; return the slope at each value."""
        values, masses = distribution.values, distribution.masses
        shares, centre = np.bincount(bins, masses), self._call(values, masses)
        found = np.zeros(len(shares))
        for number in np.flatnonzero(shares):
            mixed = masses * (1 + step * ((bins == number) - shares[number]))
            found[number] = (self._call(values, mixed) - centre) / (step * shares[number])
        if not np.isfinite(found).all():
            raise InputError(f"The index function {self.term.name} has no value on slightly changed weights.")
        return found[bins]

    def _call(self, values: Floats, masses: Floats) -> float:
        """Hand the function the values that have mass, in rising order, and weights that add up to 1."""
        present = masses > 0
        if not present.any() or not np.isfinite(masses).all():
            return np.nan
        try:
            result = self.argument(values[present], masses[present] / masses.sum())
        except TypeError as error:
            raise InputError(
                f"The index function {self.term.name} must take two arrays, the sorted values and their "
                f"weights, and use both ({error})."
            ) from error
        if np.ndim(result) or np.asarray(result).dtype.kind not in "iuf":
            raise InputError(f"The index function {self.term.name} must return one number, not {result!r}.")
        return float(result)

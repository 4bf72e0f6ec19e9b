"""Parts of an estimate that cannot be tested, or only with a warning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Note


@dataclass(frozen=True, eq=False)
class Caveat:
    """Something that is wrong with every combination of parameters that changes along some `directions`.

    Attributes
    ----------
    directions : array of shape (k, p)
        Orthonormal rows, in the coordinates ``params * lengths``.
    lengths : array of shape (p,)
        They put the parameters in comparable units, so that rounding can be told from a true part.
    text : str
        What is wrong and what to do. The affected statements take the place of ``{}``.
    code : str
    fatal : bool
        Whether it is an error, and not a warning.
    """

    directions: Floats
    lengths: Floats
    text: str
    code: str
    fatal: bool = False

    def touches(self, matrix: Floats) -> Bools:
        """Mark the rows of `matrix` (m, p) that it concerns."""
        scaled = matrix / self.lengths
        return np.linalg.norm(scaled @ self.directions.T, axis=1) > 1e-7 * np.linalg.norm(scaled, axis=1)


def caveat_on(positions: Iterable[int], size: int, text: str, code: str, fatal: bool = False) -> list[Caveat]:
    """Return a caveat on some of `size` parameters, in a list that is empty if there are no `positions`."""
    chosen = list(positions)
    return [Caveat(np.eye(size)[chosen], np.ones(size), text, code, fatal)] if chosen else []


def check_caveats(caveats: Sequence[Caveat], matrix: Floats, names: Sequence[str]) -> list[Note]:
    """Raise or warn for the rows of `matrix` (m, p), called `names`, that a caveat concerns."""
    notes = []
    for caveat in sorted(caveats, key=lambda caveat: not caveat.fatal):
        if (touched := caveat.touches(matrix)).any():
            text = caveat.text.replace("{}", listing(np.array(names)[touched]), 1)
            if caveat.fatal:
                raise InputError(text, code=caveat.code)
            notes.append(warn(text, code=caveat.code))
    return notes

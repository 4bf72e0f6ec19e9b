"""The permutation test: the rank of the observed statistic among its values when clusters change groups.

With B permutations, of which k are at least as extreme as the groups as they are, p = (k + 1) / (B + 1). If
the clusters are exchangeable, P(p <= alpha) <= alpha. The statistic is the chosen method's, on the z ratios
that the estimate's `Permutations` supply.

References
----------
J. Besag and P. Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78, 301-304.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.estimate.quantities import Permuted
from onesided.inequality.mlr import Tails
from onesided.inequality.null.methods import MARGINAL, pvalues
from onesided.inequality.null.projection import project

_TIE = 1e-9  # relative: statistics that differ by rounding alone are equal


class Rank(NamedTuple):
    """The permutation `pvalue`, and the number of other permutations that were as extreme as the data."""

    pvalue: float
    exceedances: int


def rank(ratios: Permuted, rows: Ints, method: str) -> Rank:
    """Rank the statistic of `method` on the components `rows`.

    The first permutations are always drawn. If fewer than h of them are as extreme as the data, and a report
    of many comparisons allows more, drawing goes on until h are. Then p is h over the number of draws (Besag
    and Clifford 1991).
    """
    enough = tuning.EXCEEDANCES
    observed, corr = ratios.observed[rows], ratios.corr[np.ix_(rows, rows)]
    drawn = exceedances = 0
    for number in count():
        is_extreme = _as_extreme(ratios.batch(number)[:, rows], observed, corr, method)
        places = np.flatnonzero(is_extreme)
        if drawn >= ratios.n_first and exceedances + len(places) >= enough:
            draws_needed = drawn + 1 + int(places[enough - exceedances - 1])
            return Rank(enough / draws_needed, enough)
        drawn += len(is_extreme)
        exceedances += len(places)
        if drawn == ratios.n_most or (drawn == ratios.n_first and exceedances >= enough):
            break
    return Rank((exceedances + 1) / (drawn + 1), exceedances)


def _as_extreme(permuted: Floats, observed: Floats, corr: Floats, method: str) -> Bools:
    """Mark the `permuted` z ratios (B, m) whose p-value by the method is as small as the `observed` ones'."""
    z = np.vstack([observed, permuted])
    if method in MARGINAL:
        statistics = z.max(axis=1)
    elif method in ("mlr", "lrt"):
        statistics = _distances(z, corr)  # at one correlation, both p-values fall as T rises
    else:  # heavy tails keep the p-values of huge ratios apart
        statistics = -pvalues(z, corr, Tails(30.0, "scale"), method)
    return statistics[1:] >= statistics[0] - _TIE * abs(statistics[0])


def _distances(z: Floats, corr: Floats) -> Floats:
    """Return T for the first row of `z` (B, m), and for the others a number on the same side of it as theirs.

    T is at least the largest positive z^2, and at most the squared distance to the point min(z, 0). Only the
    rows whose bounds overlap those of the first need a projection.
    """
    beyond = np.maximum(z, 0)
    lower = beyond.max(axis=1) ** 2
    upper = (beyond @ np.linalg.inv(corr) * beyond).sum(axis=1)
    in_doubt = (upper >= lower[0] * (1 - 2 * _TIE)) & (lower <= upper[0])
    in_doubt[0] = True
    upper[in_doubt] = project(z[in_doubt], corr).statistic
    return upper

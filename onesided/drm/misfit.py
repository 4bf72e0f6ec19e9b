"""Does a named basis bias the indices in use? The groups' own values, which need no basis, can tell."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from onesided.base.arrays import Bools, Floats, Ints
from onesided.drm.covariance import centre
from onesided.drm.fit import Fit
from onesided.drm.functionals import positions_reaching
from onesided.drm.gaps import gap_influences
from onesided.drm.indices import Index
from onesided.drm.influence import influence_curve

_PROBES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # levels at which a misfit elsewhere would show
_CHANCE = 0.02  # that a right basis fails either of the two checks, over all groups and indices
_MATTERS = 0.25  # standard errors: a bias of this size turns a level of 5% into 8%


def biased_indices(fit: Fit, indices: Sequence[Index], strata: Ints) -> Bools:
    """Mark the indices (K, P) whose gap to the own values is large enough to matter, and is not chance.

    A gap is not put down to chance if it is significant itself, or if the model clearly fails elsewhere.
    """
    count = len(indices)
    pvalues, matters = [], []
    for group, own in enumerate(fit.own):
        curves = _curves(fit, group, indices)
        gaps = np.abs(curves @ fit.masses_of(group) - curves[:, own.positions] @ own.masses)
        real = gaps > 1e-6 * np.ptp(curves, axis=1)  # a term of the basis has no gap, but for rounding
        on_gaps, on_own = gap_influences(fit, group, curves)
        errors = np.linalg.norm(centre(on_gaps, strata), axis=0)
        ratios = np.where(real, gaps, 0) / np.maximum(errors, 1e-300)
        pvalues.append(2 * special.stdtr(fit.data.cluster_counts[group] - 1, -ratios))
        matters.append((real & (gaps > _MATTERS * np.linalg.norm(on_own, axis=0)))[:count])
    tested, probed = np.hsplit(np.array(pvalues), [count])
    mirrored = 2 if len(fit.own) == 2 else 1  # one group's gap is then the other's, with the sign turned
    fails_here = tested * tested.size / mirrored < _CHANCE
    fails_elsewhere = probed.min() * probed.size / mirrored < _CHANCE
    return np.array(matters) & (fails_here | fails_elsewhere)


def _curves(fit: Fit, group: int, indices: Sequence[Index]) -> Floats:
    """Return the influence curve (N,) of each index and then of each probe, up to a factor."""
    values, masses = fit.data.values, fit.masses_of(group)
    levels = [index.argument if index.kind == "quantile" else 0.5 for index in indices]
    positions = positions_reaching(masses.cumsum(), np.append(levels, _PROBES * fit.highest_level(group)))
    curves = (values <= values[positions, None]).astype(float)  # a quantile's gap is the CDF's gap there
    for row, index in enumerate(indices):
        if index.kind != "quantile":
            curves[row] = influence_curve(index, values, masses, fit.data.sizes[group])
    return curves

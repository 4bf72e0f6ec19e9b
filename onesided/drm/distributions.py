"""Each group's whole distribution, as a fitted model describes it."""

from collections.abc import Iterator

import numpy as np

from onesided.base.arrays import Floats
from onesided.drm.fit import Fit


def group_masses(fit: Fit) -> Iterator[Floats]:
    """Yield each group's masses (N,) on the pooled values.

    A named basis gives the model's. "auto" mixes those with the group's own, as far as keeps the distribution
    function within one standard error of the own one everywhere, so that a misfit cannot distort it.
    """
    for group, own in enumerate(fit.own):
        if fit.trusted:
            yield fit.masses_of(group)
            continue
        masses = np.zeros(len(fit.data.values))
        masses[own.positions] = own.masses
        if fit.pooled and fit.data.censored is None:
            pooled = fit.masses_of(group)
            ends = np.flatnonzero(np.diff(fit.data.values))
            shares, gaps = np.cumsum(masses)[ends], np.cumsum(pooled - masses)[ends]
            variances = (shares * (1 - shares) * fit.design_effects[group] + 1 / own.size) / own.size
            weight = 1 / max(1.0, float((np.abs(gaps) / np.sqrt(variances)).max()))
            masses += weight * (pooled - masses)
        yield masses

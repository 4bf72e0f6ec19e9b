"""The gap between what the pooled model says of a group and what its own values say.

If the basis is right, a gap is sampling error of the own values, and closing it sharpens the estimate. If the
basis is wrong, the gap is the model's bias. So a gap is both the gain from pooling and the test of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats
from onesided.drm.fit import Fit
from onesided.drm.influence import model_influences

# Closing the share w of a gap brings the share 2 w - w^2 of the gain, but only the share w of a bias.
_MOST_CLOSED = 0.5
# With `_TRUSTED`, this holds the mean bias from any misfit below 0.14 standard errors of the estimate.
_MOST_MOVED = 0.14
_TRUSTED = 2.0  # standard errors of a gap: the scale on which trust in the model fades


def gap_influences(fit: Fit, group: int, curves: Floats) -> tuple[Floats, Floats]:
    """Return the clusters' influences (C, L) on the gaps in means of `curves` (L, N), and on own means.

    `curves` is overwritten.
    """
    own = fit.own[group]
    on_own = fit.data.by_cluster(own.influences(curves[:, own.positions]), own.clusters)
    return model_influences(fit, group, curves) - on_own, on_own


def errors_and_freedom(influences: Floats) -> tuple[Floats, Floats]:
    """Return the standard errors (K, P) from own `influences` (C, K, P), and the part of each that is free.

    The free part of a variance is 1 - r^2, for the highest correlation r with another group on the same
    clusters. Where two groups err together, most of their own errors cancel from their difference already,
    and a gap taken to first order is too rough a guide to what is left.
    """
    by_index = influences.transpose(2, 0, 1)
    products = by_index.transpose(0, 2, 1) @ by_index
    errors = np.sqrt(np.einsum("pkk->pk", products))
    squares = (products / np.maximum(errors[:, :, None] * errors[:, None], 1e-300)) ** 2
    return errors.T, 1 - (squares * (1 - np.eye(squares.shape[1]))).max(axis=2).T


@dataclass(frozen=True, eq=False)
class Pull:
    """How far the model moves estimates (K, P) from those of the own values.

    `gaps` are the model's estimates less the own ones, `influences` (C, K, P) are the clusters' on those
    gaps, and `own_errors` are the own estimates' standard errors. A gap d with standard error s is closed by

        w d exp(-z^2 / 8), where z = d / s and w = freedom min(1/2, 0.14 own error / s).

    That is never more than 0.17 standard errors of the estimate, and it fades to nothing as the gap becomes
    too large for chance. No change of shape can therefore do much harm, at any sample size.
    """

    gaps: Floats
    influences: Floats
    own_errors: Floats
    freedom: Floats

    @cached_property
    def errors(self) -> Floats:
        """The standard errors of the gaps; infinite for an index that the model does not move."""
        errors = np.sqrt(np.einsum("ckp,ckp->kp", self.influences, self.influences))
        return np.where(errors > 0, errors, np.inf)

    @cached_property
    def weights(self) -> Floats:
        """The share w of a small gap that is closed."""
        return self.freedom * np.minimum(_MOST_CLOSED, _MOST_MOVED * self.own_errors / self.errors)

    def moves(self, gaps: Floats) -> Floats:
        """Return the moves (..., K, P) for these `gaps`."""
        return self.weights * gaps * np.exp(-((gaps / self.errors / _TRUSTED) ** 2) / 2)

    def resampled(self, counts: Floats) -> Floats:
        """Return the moves (B, K, P) in replicates with these `counts` (B, C) of clusters.

        Each replicate decides afresh how far to trust the model. Its gaps are taken to first order, which
        needs no refit; the error of that is a small part of a move that is itself small.
        """
        return self.moves(self.gaps + np.tensordot(counts - 1, self.influences, 1))

    def slopes(self) -> Floats:
        """Return the slope (K, P) of `moves`, averaged over the normal error of the gaps as replicates do."""
        width = _TRUSTED**2 + 1
        squares = (self.gaps / self.errors) ** 2 / width
        return self.weights * (_TRUSTED**2 / width) ** 1.5 * (1 - squares) * np.exp(-squares / 2)

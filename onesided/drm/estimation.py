"""How the indices of one response are estimated: by the pooled model, or from each group's own values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.summary import format_label
from onesided.data.sample import Sample
from onesided.drm.censoring import check_determined
from onesided.drm.fit import Fit
from onesided.drm.indices import Index, evaluate
from onesided.drm.influence import index_influences
from onesided.drm.own_indices import OwnIndices, own_indices, tied_indices
from onesided.drm.refit import Refitter

_CLEAR_MISFIT = 4  # standard errors of a gap, at which the model has an eighth of its usual say


@dataclass(frozen=True, eq=False)
class ModelIndices:
    """The P `indices` of K groups, from the masses of the pooled model. This is the published estimate."""

    fit: Fit
    indices: Sequence[Index]

    @property
    def smoothed(self) -> Bools:
        """Which indices (P,) are means of windows: none."""
        return np.zeros(len(self.indices), dtype=bool)

    def values(self) -> Floats:
        """Return the indices (K, P)."""
        return evaluate(self.indices, self.fit.data.values, self.fit.shares(slice(None)))[0]

    def influences(self) -> Floats:
        """Return each cluster's influence on each index, (C, K, P)."""
        return index_influences(self.fit, self.indices)

    def resampler(self) -> Refitter:
        """Return what computes the replicates."""
        return Refitter(self.fit, self.indices)


@dataclass(frozen=True, eq=False)
class Estimation:
    """The `indices` of one `fit`, their `estimator`, and which of them (P,) are quantiles `tied` in place."""

    fit: Fit
    indices: Sequence[Index]
    estimator: ModelIndices | OwnIndices
    tied: Bools

    def describe(self) -> str:
        """Say in a line how far the groups were pooled."""
        if isinstance(self.estimator, ModelIndices):
            return "from the pooled model"
        pull = self.estimator.pull
        if pull is None:
            reason = f", since {self.fit.unpooled}" if self.fit.unpooled else ""
            return f"from each group's own values, with no pooling{reason}"
        most = (np.abs(pull.moves(pull.gaps)) / np.maximum(pull.own_errors, 1e-300)).max()
        text = f"from each group's own values, which pooling moved by at most {most:.2f} standard errors"
        if (np.abs(pull.gaps) > _CLEAR_MISFIT * pull.errors).any():
            name = format_label(self.fit.data.name)
            text += f". The model fits {name} poorly in places and has little say there, so that does no harm"
        return text


def plan_estimation(sample: Sample, fit: Fit, indices: Sequence[Index]) -> Estimation:
    """Return how the `indices` are estimated, if the data determine them."""
    check_determined(sample, fit, indices)
    tied = tied_indices(fit, indices)
    estimator = ModelIndices(fit, indices) if fit.trusted else own_indices(fit, indices, tied, sample.strata)
    return Estimation(fit, indices, estimator, tied)

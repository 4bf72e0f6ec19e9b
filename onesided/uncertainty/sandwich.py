"""The covariance of the indices from influence functions."""

from dataclasses import replace

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Floats
from onesided.base.errors import warn
from onesided.base.estimator import Estimator
from onesided.base.messages import Option
from onesided.base.parallel import one_thread
from onesided.base.types import (
    Indices,
)
from onesided.drm.influence import model_based_spread, quantile_remainders
from onesided.drm.results import DensityRatioResults, model_facts
from onesided.uncertainty.calibration import calibrate
from onesided.uncertainty.doubts import (
    NEVER,
    coarse_notes,
    frozen,
    grip_of_ties,
    ratio_notes,
    refuse_coarse,
    small_sample_notes,
)
from onesided.uncertainty.levels import Levels, prepare
from onesided.uncertainty.results import Evidence, IndexResults


class ClusterSandwich(Estimator):
    """Estimate indices and their covariance without resampling: the way for very large samples.

    Parameters
    ----------
    indices, contrast, small_sample
        As in `ClusterBootstrap`.

    Examples
    --------
    >>> from onesided import DensityRatioModel, datasets
    >>> model = DensityRatioModel("mor", "year", "lot").fit(datasets.simulated_lumber())
    >>> ClusterSandwich(contrast="level").fit(model)[2012].conf_int().shape
    (2, 2)
    """

    def __init__(
        self, indices: Indices = (0.05, 0.5), contrast: str = "difference", small_sample: bool = True
    ) -> None:
        self.indices = indices
        self.contrast = contrast
        self.small_sample = small_sample

    def fit(self, model: DensityRatioResults, y: object = None) -> IndexResults:
        """Analyse the results of a `DensityRatioModel`; keep and return the estimate. `y` is ignored."""
        self._forget()
        self.results_ = self.transform(model)
        return self.results_

    fit_transform = fit

    def transform(self, model: DensityRatioResults) -> IndexResults:
        """Analyse the given model results afresh and return the estimate, without keeping it."""
        with one_thread():
            levels, contrast = prepare(model, self.indices, self.contrast, self.small_sample)
            cells = levels.sample.nobs if model.cov_type == "nonrobust" else int(levels.sample.strata[-1])
            what = "clusters times groups times indices"
            limits.check_limit(cells * levels.values.size, limits.CELLS, what, "Test fewer at a time.")
            notes = list(model.notes)
            if model.cov_type == "nonrobust" and levels.sample.cluster_name is not None:
                sample = levels.sample.as_rows()
                fits = tuple(
                    replace(fit, data=data) for fit, data in zip(levels.fits, sample.responses, strict=True)
                )
                levels = replace(levels, sample=sample, fits=fits)
                notes.append(
                    warn(
                        Option("cov_type", "nonrobust"),
                        " ignores the clusters, so false alarms may be frequent.",
                        code="clusters-ignored",
                    )
                )
            if model.cov_type == "nonrobust" and len(levels.fits) == 1 and levels.fits[0].pooled:
                spread = model_based_spread(levels.fits[0], levels.indices[0])
            else:  # the model says nothing of how several responses go together
                spread = levels.influences()
            notes += ratio_notes(levels, contrast, spread, levels.values[0], self.small_sample)
            grip = grip_of_ties(levels)
            held = grip.min(axis=2) > NEVER
            refuse_coarse(levels, contrast, held[contrast.groups] & (held[0] | (contrast.kind == "level")))
            errors = np.linalg.norm(contrast.carry(levels.values, spread), axis=0)
            least = _least_variances(levels, spread)
            errors = np.maximum(errors, np.sqrt(contrast.gross(levels.values, least, 2)))
            refuse_coarse(levels, contrast, frozen(levels, contrast, errors))
            notes += coarse_notes(levels, grip)
            calibration = calibrate(levels, spread, resampled=False) if self.small_sample else None
            notes += small_sample_notes(levels, calibration)
        facts = model_facts(model) | {"Covariance": "sandwich, from influence functions"}
        return IndexResults(Evidence(levels, spread, None, calibration, facts, tuple(notes), least), contrast)


def _least_variances(levels: Levels, spread: Floats) -> Floats:
    """Return the variances (K, P) of quantiles that remain where groups share their clusters."""
    least = np.zeros(levels.values.shape)
    if len(levels.sample.strata) <= len(least):
        errors = np.linalg.norm(spread, axis=0)
        for column, (fit, index) in enumerate(levels.pairs):
            if index.kind == "quantile":
                least[:, column] = quantile_remainders(fit, index, errors[:, column])
    return least

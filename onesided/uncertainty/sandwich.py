"""The covariance of the indices from influence functions."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import warn
from onesided.base.estimator import Estimator
from onesided.base.messages import Option
from onesided.base.parallel import counting_steps, one_thread, step_done
from onesided.base.types import Indices
from onesided.drm.influence import model_based_spread, quantile_remainders
from onesided.drm.results import DensityRatioResults, fits_of, sample_of
from onesided.uncertainty.evidence import weigh
from onesided.uncertainty.levels import Levels, check_stage, estimate_levels
from onesided.uncertainty.results import IndexResults

_BLOCK = 2_000_000  # influences that are folded into the covariance at a time


@with_shared_options
class ClusterSandwich(Estimator):
    """Estimate indices and their covariance without resampling: the way for very large samples.

    Parameters
    ----------
    {indices} {contrast} {small_sample} {progress}

    Attributes
    ----------
    results_ : IndexResults
        The estimate of the last `fit`.

    Examples
    --------
    >>> from onesided import DensityRatioModel, datasets
    >>> model = DensityRatioModel("mor", "year", "lot").fit(datasets.simulated_lumber())
    >>> ClusterSandwich(contrast="level").fit(model)[2012].conf_int().shape
    (2, 2)
    """

    def __init__(
        self,
        indices: Indices = (0.05, 0.5),
        contrast: str = "difference",
        small_sample: bool = True,
        *,
        progress: bool | None = None,
    ) -> None:
        self.indices = indices
        self.contrast = contrast
        self.small_sample = small_sample
        self.progress = progress

    @with_shared_options
    def fit(self, model: DensityRatioResults, y: object = None) -> IndexResults:
        """Estimate the indices of a fitted model, with their covariance.

        Parameters
        ----------
        {model.results} {y}

        Returns
        -------
        IndexResults
            The estimate, which is also kept as ``results_``.
        """
        self._forget()
        self.results_ = self.transform(model)
        return self.results_

    fit_transform = fit

    @with_shared_options
    def transform(self, model: DensityRatioResults) -> IndexResults:
        """Analyse the given model results afresh and return the estimate, without keeping it.

        Parameters
        ----------
        {model.results}

        Returns
        -------
        IndexResults
            The estimate, for the next stage of a pipeline.
        """
        with one_thread(), counting_steps(self.progress):
            contrast = check_stage(model, self.contrast, self.small_sample)
            sample, fits, notes = sample_of(model), fits_of(model), list(model.notes)
            independent = model.cov_type == "nonrobust"
            if independent and sample.cluster_name is not None:
                sample = sample.as_rows()
                fits = tuple(
                    replace(fit, data=data) for fit, data in zip(fits, sample.responses, strict=True)
                )
                ignored = " ignores the clusters, so false alarms may be frequent."
                notes.append(warn(Option("cov_type", "nonrobust"), ignored, code="clusters-ignored"))
            levels = estimate_levels(sample, fits, self.indices)
            spread = _spread(levels, independent)
            evidence = weigh(
                levels,
                contrast,
                spread,
                small_sample=self.small_sample,
                facts={"Covariance": "sandwich, from influence functions"},
                notes=notes,
                least_variances=_least_variances(levels, spread),
            )
        return IndexResults(evidence, contrast)


def _spread(levels: Levels, independent: bool) -> Floats:
    """Return rows (R, K, P) whose cross products are the covariance of the levels."""
    cells = int(levels.sample.strata[-1]) * levels.values.size
    limits.check_limit(cells, limits.CELLS, "clusters times groups times indices", "Test fewer at a time.")
    first, *others = levels.estimations
    blocks: Iterable[Floats]
    if independent and first.fit.trusted and not others:  # it says nothing of how responses go together
        blocks = np.array_split(model_based_spread(first.fit, first.indices), cells // _BLOCK + 1)
    else:
        blocks = levels.influences()
    # The triangle of a QR decomposition has the same cross products in far fewer rows.
    triangle = np.zeros((0, levels.values.size))
    for block in blocks:
        rows = np.vstack([triangle, block.reshape(-1, levels.values.size)])
        triangle = np.asarray(np.linalg.qr(rows, mode="r"))
        step_done()
    return triangle.reshape(-1, *levels.values.shape)


def _least_variances(levels: Levels, spread: Floats) -> Floats:
    """Return the variances (K, P) of plain quantiles that remain where groups share their clusters."""
    least = np.zeros(levels.values.shape)
    if len(levels.sample.strata) <= len(least):
        errors = np.linalg.norm(spread, axis=0)
        for number, column in enumerate(levels.columns):
            if column.index.kind == "quantile" and not column.smoothed:
                least[:, number] = quantile_remainders(column.fit, column.index, errors[:, number])
    return least

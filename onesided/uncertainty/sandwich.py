"""The cluster sandwich: the covariance of the indices as the cross products of the clusters' influences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from onesided.base import limits, tuning
from onesided.base.arrays import Floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import warn
from onesided.base.messages import Option
from onesided.base.parallel import counting_steps, step_done
from onesided.base.types import Indices
from onesided.distributions.by_group import Groups
from onesided.estimate.contrasts import Contrast
from onesided.model.estimates import IndexEstimates, estimate_indices
from onesided.model.estimators import IndexEstimator, ModelBased
from onesided.model.results import DensityRatioResults, estimators_of, sample_of
from onesided.uncertainty.results import IndexResults
from onesided.uncertainty.sampling_distribution import SamplingDistribution, checked
from onesided.uncertainty.stage import CovarianceStage

_BLOCK = 2_000_000  # influences that are folded into the covariance at a time


@with_shared_options
class ClusterSandwich(CovarianceStage[IndexResults]):
    """Estimate indices and their covariance without resampling: the way for very large samples.

    Parameters
    ----------
    {indices} {contrast} {small_sample} {progress} {between_groups}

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
        between_groups: bool = False,
    ) -> None:
        self.indices = indices
        self.contrast = contrast
        self.small_sample = small_sample
        self.progress = progress
        self.between_groups = between_groups

    def _estimate(self, model: DensityRatioResults, contrast: Contrast) -> IndexResults:
        sample, estimators, notes = sample_of(model), estimators_of(model), model.notes
        independent = model.cov_type == "nonrobust"
        if independent and sample.cluster_name is not None:
            sample = sample.as_rows()
            pairs = zip(estimators, sample.responses, strict=True)
            estimators = tuple(_on(estimator, Groups(data, sample.strata)) for estimator, data in pairs)
            ignored = " ignores the clusters, so false alarms may be frequent."
            notes += (warn(Option("cov_type", "nonrobust"), ignored, code="clusters-ignored"),)
        with counting_steps(self.progress):
            estimates = estimate_indices(sample, estimators, self.indices, self.small_sample, contrast.kind)
            root, facts = _root(estimates, independent), {"Covariance": "sandwich, from influence functions"}
            found = SamplingDistribution(
                estimates, root, _least_variances(estimates, root), None, facts, notes
            )
            draws = (0, 0) if sample.nobs <= tuning.SANDWICH_PERMUTES_UP_TO else None  # with a fixed seed
            return IndexResults(
                checked(found, contrast, self.small_sample, draws, self.between_groups), contrast
            )


def _on(estimator: IndexEstimator, groups: Groups) -> IndexEstimator:
    """Return the same fit, on the same values in other clusters."""
    return replace(estimator, groups=groups, fit=estimator.fit and replace(estimator.fit, data=groups.data))


def _root(estimates: IndexEstimates, independent: bool) -> Floats:
    """Return rows (R, K, P) whose cross products are the covariance of the estimates."""
    cells = int(estimates.sample.strata[-1]) * estimates.values.size
    limits.check_limit(cells, limits.CELLS, "clusters times groups times indices", "Test fewer at a time.")
    first, *others = estimates.estimators
    blocks: Iterable[Floats]
    # The model's own covariance knows no design, and does not link responses.
    if independent and isinstance(first, ModelBased) and not others and estimates.sample.is_simple:
        blocks = np.array_split(first.independent_root(), cells // _BLOCK + 1)
    else:
        blocks = estimates.influences()
    # The triangle of a QR decomposition has the same cross products in far fewer rows.
    triangle = np.zeros((0, estimates.values.size))
    for block in blocks:
        rows = np.vstack([triangle, block.reshape(-1, estimates.values.size)])
        triangle = np.asarray(np.linalg.qr(rows, mode="r"))
        step_done()
    # Only exact limits speak of a quantile among the censored values.
    return triangle.reshape(-1, *estimates.values.shape) * (estimates.beyond == 0)


def _least_variances(estimates: IndexEstimates, root: Floats) -> Floats:
    """Return the variances (K, P) that the influences miss, which matter where groups share clusters."""
    least = np.zeros(estimates.values.shape)
    if len(estimates.sample.strata) <= len(least):
        errors = np.linalg.norm(root, axis=0)
        for group, number in np.ndindex(least.shape):
            if not (column := estimates.columns[number]).smoothed and not estimates.beyond[group, number]:
                distribution = column.estimator.distribution(group)
                least[group, number] = column.index.remainder_variance(distribution, errors[group, number])
    return least

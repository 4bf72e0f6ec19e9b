"""The cluster bootstrap of Chen, Li, Liu and Zidek, which gives the covariance V of the test.

For b = 1, ..., B: within each group, draw as many clusters as it has, with replacement (`draw_counts`);
refit, and compute the indices theta*_b (the estimator's `resampler`). Then, with their mean m,

    V = sum_b (theta*_b - m)(theta*_b - m)' / (B - 1)    (`SamplingDistribution.covariance`).

A replicate is only a vector of counts, which weigh the same sorted values. Sampling strata have their own
draws (`draw_stratified_counts`). Where the groups are held at one mix, a replicate is reweighted to first
order: it loses the part of its move that the covariates explain.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, warn
from onesided.base.messages import Note, Option
from onesided.base.options import check_count, resolve_seed
from onesided.base.parallel import counting_steps, run_tasks
from onesided.base.types import Indices, RandomState
from onesided.data.sample import SamplingStrata
from onesided.distributions.variance import stratum_scales
from onesided.estimate.contrasts import Contrast
from onesided.model.estimates import IndexEstimates, estimate_indices
from onesided.model.estimators import Resampler
from onesided.model.results import DensityRatioResults, estimators_of, sample_of
from onesided.uncertainty.results import BootstrapResults
from onesided.uncertainty.sampling_distribution import (
    Replicates,
    SamplingDistribution,
    checked,
    scaled_deviations,
)
from onesided.uncertainty.stage import CovarianceStage


def draw_counts(strata: Ints, size: int, rng: np.random.Generator) -> Floats:
    """Return how often each cluster is drawn in `size` replicates, (B, C).

    Each stratum, bounded by `strata` (S + 1,), gets as many draws as it has clusters. A stratum is one group,
    or several that share clusters.
    """
    total = int(strata[-1])
    bounds = zip(strata[:-1], strata[1:], strict=True)
    draws = np.hstack([rng.integers(low, high, (size, high - low)) for low, high in bounds])
    draws += total * np.arange(size)[:, None]
    return np.bincount(draws.ravel(), minlength=size * total).reshape(size, total).astype(float)


def draw_stratified_counts(
    strata: Ints, finer: SamplingStrata, size: int, rng: np.random.Generator
) -> Floats:
    """Return the weights (B, C) of the clusters, by the rescaling bootstrap of Rao and Wu (1988).

    A sampling stratum of n clusters gets n - 1 draws, and one that is drawn m times has the weight
    1 + s sqrt((n - 1) / n) (m n / (n - 1) - 1), for the s of `stratum_scales`. A lone cluster has a positive
    weight with the mean 1 and the variance 1 (Mammen's two points). So the variance of a total is that of
    the sandwich.
    """
    total, sizes = int(strata[-1]), finer.sizes
    draws = np.hstack(
        [
            rng.integers(n, size=(size, (sizes == n).sum() * (n - 1)))
            + finer.bounds[:-1][sizes == n].repeat(n - 1)
            for n in np.unique(sizes)
        ]
    )
    draws += total * np.arange(size)[:, None]
    drawn = np.bincount(draws.ravel(), minlength=size * total).reshape(size, total)
    n, scales = sizes.repeat(sizes), stratum_scales(strata, finer).repeat(sizes)
    rescaled = scales * np.sqrt((n - 1) / n)
    counts = drawn * (rescaled * n / np.maximum(n - 1, 1)) + (1 - rescaled)
    is_high = rng.random((size, np.count_nonzero(n == 1))) < 0.5 - 0.1 * np.sqrt(5)
    counts[:, n == 1] = 1.5 + np.sqrt(5) * (is_high - 0.5)
    return counts


@with_shared_options
class ClusterBootstrap(CovarianceStage[BootstrapResults]):
    """Estimate indices and their covariance by resampling whole clusters.

    Parameters
    ----------
    {indices} {contrast} {n_boot} {small_sample} {random_state} {n_jobs} {progress} {between_groups}

    Attributes
    ----------
    results_ : BootstrapResults
        The estimate of the last `fit`.

    References
    ----------
    J. Chen, P. Li, Y. Liu and J. V. Zidek (2016). Monitoring test under nonparametric random effects model.
    arXiv:1610.05809.

    Examples
    --------
    >>> from onesided import DensityRatioModel, datasets
    >>> model = DensityRatioModel("mor", "year", "lot").fit(datasets.simulated_lumber())
    >>> boot = ClusterBootstrap(indices=[0.05, "mean"], random_state=0).fit(model)
    >>> boot[2012].replicates.shape
    (999, 2)
    """

    def __init__(
        self,
        indices: Indices = (0.05, 0.5),
        contrast: str = "difference",
        n_boot: int = 999,
        small_sample: bool = True,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        *,
        between_groups: bool = False,
    ) -> None:
        self.indices = indices
        self.contrast = contrast
        self.n_boot = n_boot
        self.small_sample = small_sample
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.between_groups = between_groups

    def _estimate(self, model: DensityRatioResults, contrast: Contrast) -> BootstrapResults:
        n_boot = check_count(Option("n_boot"), self.n_boot, 20, limits.REPLICATES)
        with counting_steps(self.progress):
            estimates = estimate_indices(
                sample_of(model),
                estimators_of(model),
                self.indices,
                self.small_sample,
                contrast.kind,
            )
        what, cells = "replicates times groups times indices", n_boot * estimates.values.size
        limits.check_limit(cells, limits.CELLS // 4, what, "Lower ", Option("n_boot"), ".")
        seed = resolve_seed(self.random_state)
        draws, unbounded = self._resample(estimates, n_boot, seed)
        draws = np.where(estimates.beyond != 0, estimates.values, draws)  # only exact limits speak of those
        usable = np.asarray(np.isfinite(draws).all(axis=(1, 2)))
        notes, draws = (*model.notes, *_replicate_notes(usable, unbounded)), draws[usable]
        found = SamplingDistribution(
            estimates,
            root=scaled_deviations(draws),
            least_variances=np.zeros(estimates.values.shape),
            replicates=Replicates(draws, seed, n_boot - len(draws)),
            facts={
                "Replicates": f"{len(draws)} of {n_boot}" if len(draws) < n_boot else f"{n_boot}",
                "Seed": seed,
            },
            notes=notes,
        )
        return BootstrapResults(
            checked(found, contrast, self.small_sample, (seed, n_boot), self.between_groups), contrast
        )

    def _resample(self, estimates: IndexEstimates, n_boot: int, seed: int) -> tuple[Floats, Bools]:
        """Return the indices (B, K, P) of each replicate, and which replicates have no finite maximum."""
        sample, resamplers = estimates.sample, [estimator.resampler() for estimator in estimates.estimators]
        # The batches bound the memory, and depend on the data alone.
        most = int(
            np.clip(min(4_000_000 // sample.nobs, 8_000_000 // (4 * len(sample.labels)) ** 2), 4, 1000)
        )
        sizes = [min(most, n_boot - low) for low in range(0, n_boot, most)]
        design = sample.strata, sample.sampling_strata, estimates.explained
        tasks = [(resamplers, *design, size, (seed, number)) for number, size in enumerate(sizes)]
        batches = run_tasks(
            _batch, tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="replicates"
        )
        draws, unbounded = zip(*batches, strict=True)
        return np.concatenate(draws), np.concatenate(unbounded)


def _batch(
    resamplers: Sequence[Resampler],
    strata: Ints,
    finer: SamplingStrata | None,
    explained: Floats | None,
    size: int,
    seed: tuple[int, int],
) -> tuple[Floats, Bools]:
    rng = np.random.default_rng(seed)
    counts = (
        draw_counts(strata, size, rng) if finer is None else draw_stratified_counts(strata, finer, size, rng)
    )
    draws, unbounded = zip(*(resample(counts) for resample in resamplers), strict=True)
    indices = np.concatenate(draws, axis=2)
    if explained is not None:
        indices -= np.tensordot(counts - 1, explained, 1)
    return indices, np.any(unbounded, axis=0)


def _replicate_notes(usable: Bools, unbounded: Bools) -> list[Note]:
    notes, total, failed = [], len(usable), int((~usable).sum())
    if failed:
        problem = (
            f"{failed} of {total} replicates failed (the fit did not converge, a group drew no cluster, or "
            "an index had no value)"
        )
        if failed > total / 4:
            raise InputError(
                f"{problem}: too many for the rest to be trusted. If the groups hardly overlap, use ",
                Option("basis", "empirical"),
                ". Otherwise leave out groups with very few clusters, or set ",
                Option("nested", True),
                " if cluster labels restart in each group.",
            )
        notes.append(warn(f"{problem}. They are left out of the covariance.", code="failed-replicates"))
    if separated := int((unbounded & usable).sum()):
        note = (
            f"In {separated} of {total} replicates the groups did not overlap, so the coefficients had no "
            "finite maximum. Their indices have a limit, which was used."
        )
        notes.append(
            warn(f"{note} Consider ", Option("basis", "empirical"), ".", code="no-overlap")
            if separated > total / 20
            else Note(note, code="no-overlap")
        )
    return notes

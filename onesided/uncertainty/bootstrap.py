"""The cluster bootstrap."""

from collections.abc import Sequence

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, warn
from onesided.base.estimator import Estimator
from onesided.base.messages import Note, Option
from onesided.base.options import check_count, resolve_seed
from onesided.base.parallel import counting_steps, one_thread, run_tasks
from onesided.base.types import Indices, RandomState
from onesided.drm.own_indices import OwnIndices
from onesided.drm.refit import Refitter
from onesided.drm.results import DensityRatioResults, fits_of, sample_of
from onesided.uncertainty.evidence import Replicates, scaled_deviations, weigh
from onesided.uncertainty.levels import Levels, check_stage, estimate_levels
from onesided.uncertainty.resampling import batch_sizes, draw_counts
from onesided.uncertainty.results import BootstrapResults


@with_shared_options
class ClusterBootstrap(Estimator):
    """Estimate indices and their covariance by resampling whole clusters.

    Parameters
    ----------
    {indices} {contrast} {n_boot} {small_sample} {random_state} {n_jobs} {progress}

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
    ) -> None:
        self.indices = indices
        self.contrast = contrast
        self.n_boot = n_boot
        self.small_sample = small_sample
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    @with_shared_options
    def fit(self, model: DensityRatioResults, y: object = None) -> BootstrapResults:
        """Estimate the indices of a fitted model, with their covariance.

        Parameters
        ----------
        {model.results} {y}

        Returns
        -------
        BootstrapResults
            The estimate, which is also kept as ``results_``.
        """
        self._forget()
        self.results_ = self.transform(model)
        return self.results_

    fit_transform = fit

    @with_shared_options
    def transform(self, model: DensityRatioResults) -> BootstrapResults:
        """Resample the given model results afresh and return the estimate, without keeping it.

        Parameters
        ----------
        {model.results}

        Returns
        -------
        BootstrapResults
            The estimate, for the next stage of a pipeline.
        """
        n_boot = check_count(Option("n_boot"), self.n_boot, 20, limits.REPLICATES)
        with one_thread():
            contrast = check_stage(model, self.contrast, self.small_sample)
            with counting_steps(self.progress):
                levels = estimate_levels(sample_of(model), fits_of(model), self.indices)
            cells = n_boot * levels.values.size
            limits.check_limit(
                cells,
                limits.CELLS // 4,
                "replicates times groups times indices",
                "Lower ",
                Option("n_boot"),
                ".",
            )
            seed = resolve_seed(self.random_state)
            draws, unbounded = self._resample(levels, n_boot, seed)
            usable = np.asarray(np.isfinite(draws).all(axis=(1, 2)))
            notes = [*model.notes, *_replicate_notes(usable, unbounded)]
            draws = draws[usable]
            count = f"{len(draws)} of {n_boot}" if len(draws) < n_boot else f"{n_boot}"
            evidence = weigh(
                levels,
                contrast,
                scaled_deviations(draws),
                small_sample=self.small_sample,
                facts={"Replicates": count, "Seed": seed},
                notes=notes,
                replicates=Replicates(draws, seed, n_boot - len(draws)),
            )
        return BootstrapResults(evidence, contrast)

    def _resample(self, levels: Levels, n_boot: int, seed: int) -> tuple[Floats, Bools]:
        """Return the indices (B, K, P) of each replicate, and which replicates have no finite maximum."""
        sample = levels.sample
        refitters = [each.estimator.resampler() for each in levels.estimations]
        sizes = batch_sizes(n_boot, sample.nobs, len(sample.labels))
        tasks = [(refitters, sample.strata, size, (seed, number)) for number, size in enumerate(sizes)]
        batches = run_tasks(
            _batch, tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="replicates"
        )
        draws, unbounded = zip(*batches, strict=True)
        return np.concatenate(draws), np.concatenate(unbounded)


def _batch(
    refitters: Sequence[Refitter | OwnIndices], strata: Ints, size: int, seed: tuple[int, int]
) -> tuple[Floats, Bools]:
    counts = draw_counts(strata, size, np.random.default_rng(seed))
    draws, unbounded = zip(*(refit(counts) for refit in refitters), strict=True)
    return np.concatenate(draws, axis=2), np.any(unbounded, axis=0)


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

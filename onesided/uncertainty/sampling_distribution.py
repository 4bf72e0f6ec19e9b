"""The sampling distribution of all groups' indices, checked and calibrated. Any contrast is made from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.base.messages import Note
from onesided.estimate.contrasts import Contrast
from onesided.estimate.quantities import Correction
from onesided.model.estimates import IndexEstimates
from onesided.uncertainty import diagnostics
from onesided.uncertainty.between_groups import Heterogeneity, disagreement_notes, heterogeneity, required
from onesided.uncertainty.permutation.ratios import Budget, ClusterPermutations
from onesided.uncertainty.small_sample.calibration import Calibration, calibrate
from onesided.uncertainty.small_sample.joint_limits import JointLimits, WithinExactLimits
from onesided.uncertainty.small_sample.t_ratios import CalibratedRatios


@dataclass(frozen=True, eq=False)
class Replicates:
    """The bootstrap's `draws` (B, K, P), made with `seed`, less `n_failed` that were of no use."""

    draws: Floats
    seed: int
    n_failed: int


@dataclass(frozen=True, eq=False)
class SamplingDistribution:
    """What all contrasts of one analysis share.

    The cross products of `root` (R, K, P) are the covariance of the `estimates`, and no contrast can cancel
    the `least_variances` (K, P). The published procedure has no `calibration`, no `exact` limits and no
    `budget` of permutations. `between` is the variation between groups, if that is to be allowed for.
    """

    estimates: IndexEstimates
    root: Floats
    least_variances: Floats
    replicates: Replicates | None
    facts: dict[str, Any]
    notes: tuple[Note | str, ...] = ()
    calibration: Calibration | None = None
    exact: JointLimits | None = None
    budget: Budget | None = None
    between: Heterogeneity | None = None

    @property
    def counted(self) -> Bools:
        """Which indices (P,) rest on a count, and have exact limits."""
        return np.zeros(len(self.estimates.columns), dtype=bool) if self.exact is None else self.exact.counted

    def permutations(self, contrast: Contrast) -> ClusterPermutations | None:
        """Return what permutes the clusters of a contrast, where they can be."""
        if self.why_not_permuted(contrast) or self.budget is None:
            return None
        return ClusterPermutations(self.estimates, contrast, self.counted, self.budget)

    def why_not_permuted(self, contrast: Contrast) -> str:
        """Say why the clusters of a contrast are not permuted, if they are not."""
        if self.calibration is None:
            return "the corrections for small samples are turned off"
        if self.between is not None:
            return "the groups are allowed to vary among themselves"
        if contrast.kind == "level":
            return "a fixed standard has no clusters to exchange"
        if self.estimates.sample.unadjusted is not None:
            return "the groups are reweighted to one mix"
        if self.estimates.beyond[[contrast.base, *contrast.groups]].any():
            return "a quantile lies among the censored values"
        if self.budget is None:
            return "the sandwich does not permute so large a sample"
        return ""

    def covariance(self, contrast: Contrast) -> Floats:
        """Return the covariance V of a contrast, before any calibration. This is the article's V."""
        if self.replicates is None:
            changes = contrast.carry(self.estimates.values, self.root)
        else:
            changes = scaled_deviations(contrast.apply(self.replicates.draws))
        cov = changes.T @ changes
        if self.least_variances.any():
            least = contrast.gross(self.estimates.values, self.least_variances, 2)
            np.fill_diagonal(cov, np.maximum(cov.diagonal(), least))
        return cov

    def corrected(self, contrast: Contrast) -> tuple[Floats, float | None, Correction | None]:
        """Return a contrast's calibrated covariance, its degrees of freedom, and the correction for tests."""
        cov, values = self.covariance(contrast), self.estimates.values
        if self.calibration is None and self.between is None:
            return cov, None, None
        loadings = contrast.loadings(values)
        between = 0.0 if self.between is None else self.between.covariance(loadings)
        if self.calibration is None:
            assert self.between is not None
            return cov + between, self.between.joint_df(loadings, cov.diagonal(), np.inf), None
        scale = self.calibration.scale(loadings)
        correction: Correction = CalibratedRatios(
            self.calibration, loadings, self._denominator(contrast) * scale
        )
        if self.exact is not None:
            # A quantile that moves in steps follows no other index along a straight line, although influences
            # or a few replicates may suggest so.
            kept = np.where(self.exact.tied, tuning.TIED_CORRELATION, 1.0)
            factors = np.maximum(np.outer(kept, kept), np.eye(len(kept)))
            cov = cov * np.tile(factors, (contrast.rows, contrast.rows))
            correction = WithinExactLimits(correction, self.exact, loadings, contrast.tilts(values))
        return cov * np.outer(scale, scale) + between, self.calibration.df(loadings), correction

    def _denominator(self, contrast: Contrast) -> Floats:
        """Return a ratio's denominator's relative error (2, G P): its part along the ratio's, and all."""
        values = self.estimates.values
        if contrast.kind != "ratio":
            return np.zeros((2, contrast.rows * values.shape[1]))
        changes = contrast.carry(values, self.root)
        relative = np.tile(self.root[:, contrast.base] / values[contrast.base], contrast.rows)
        along = -(changes * relative).sum(axis=0) / np.maximum(np.linalg.norm(changes, axis=0), 1e-300)
        return np.stack([along, np.linalg.norm(relative, axis=0)])


def scaled_deviations(draws: Floats) -> Floats:
    """Return rows whose cross products are the covariance of `draws` (B, ...), with the divisor B - 1."""
    return (draws - draws.mean(axis=0)) / np.sqrt(len(draws) - 1)


def checked(
    found: SamplingDistribution,
    contrast: Contrast,
    small_sample: bool,
    draws: tuple[int, int] | None,
    between_groups: bool,
) -> SamplingDistribution:
    """Refuse data that support no test of `contrast`; else add the small-sample corrections and the notes.

    `draws` has the seed and the number of permutations, or is None if there are to be none.
    """
    estimates, resampled = found.estimates, found.replicates is not None
    lowest, compared = estimates.values[0], contrast.kind != "level"
    if found.replicates is not None:
        lowest = np.minimum(found.replicates.draws[:, 0].min(axis=0), lowest)
    diagnostics.refuse_undetermined(estimates, contrast, between_groups)
    notes = [*found.notes, *diagnostics.ratio_notes(estimates, contrast, found.root, lowest, small_sample)]
    if between_groups:
        found = replace(found, between=required(heterogeneity(estimates), estimates, contrast.kind))
    elif compared:
        notes += disagreement_notes(heterogeneity(estimates), estimates)
    if small_sample:
        found = _with_exact_limits(found)
    if not resampled:
        diagnostics.refuse_immobile(estimates, contrast, small_sample)
    errors = np.sqrt(found.covariance(contrast).diagonal())
    diagnostics.refuse_constant(estimates, contrast, diagnostics.is_constant(estimates, contrast, errors))
    if small_sample:
        measured = np.sqrt(np.maximum((found.root**2).sum(axis=0), found.least_variances))
        compared_shares = np.zeros_like(found.counted)
        if compared and found.exact is not None:
            compared_shares = found.exact.is_share
        calibration = calibrate(estimates, measured, found.counted, compared_shares, resampled)
        found = replace(found, calibration=replace(calibration, between=found.between))
        if draws is not None:
            seed, count = draws
            found = replace(found, budget=Budget(seed, max(count, tuning.PERMUTATIONS), contrast.rows))
        notes += diagnostics.skewness_notes(estimates, contrast, calibration, found.permutations(contrast))
    notes += diagnostics.tie_notes(estimates, small_sample)
    notes += diagnostics.rounding_notes(estimates, contrast, small_sample)
    notes += diagnostics.undetermined_notes(estimates)
    notes += diagnostics.threshold_notes(estimates)
    notes += diagnostics.small_sample_notes(estimates, found.calibration, found.counted, resampled=resampled)
    notes += diagnostics.misfit_notes(estimates)
    facts = estimates.facts() | found.facts
    if found.between is not None:
        spreads = zip(estimates.terms, np.sqrt(found.between.tau.diagonal()), strict=True)
        listed = ", ".join(f"{spread:.2g} in {term.phrase}" for term, spread in spreads)
        facts["Between groups"] = f"the baseline's groups vary with a standard deviation of {listed}"
    return replace(found, facts=facts, notes=tuple(notes))


def _with_exact_limits(found: SamplingDistribution) -> SamplingDistribution:
    columns, least = found.estimates.columns, found.least_variances.copy()
    limits = [
        column.index.exact_limits(column.groups, estimates, column.tied)
        for column, estimates in zip(columns, found.estimates.values.T, strict=True)
    ]
    if all(one is None for one in limits):
        return found
    for number, (column, one) in enumerate(zip(columns, limits, strict=True)):
        # A named basis rests on a density, so a quantile that never moves is refused there.
        if one is not None and not (column.tied and column.model_based):
            least[:, number] = np.maximum(least[:, number], one.least_errors**2)
    tied = np.array([column.tied for column in columns])
    exact = JointLimits.gather(limits, found.root, tied, found.between, found.estimates.beyond != 0)
    return replace(found, least_variances=least, exact=exact)

"""The three corrections for few clusters: the variance, its degrees of freedom, and skewness.

docs/methods.md gives the reasons. Each correction is found for every index of every group, and then
carried to any linear combination of them through its `loadings` (D, K, P).

References
----------
Bell and McCaffrey (2002), Bias reduction in standard errors for linear regression with multi-stage samples.
Hall (1992), On the removal of skewness by transformation.
Krishnamoorthy and Yu (2004), Modified Nel and Van der Merwe test for the multivariate Behrens-Fisher problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.distributions.by_group import Groups
from onesided.distributions.functionals import sparsity_bandwidth
from onesided.indices.l_estimator import relative_bandwidth
from onesided.model.estimates import Column, IndexEstimates
from onesided.uncertainty.between_groups import Heterogeneity
from onesided.uncertainty.small_sample.designs import design_moments
from onesided.uncertainty.small_sample.skewness import robust_skewness
from onesided.uncertainty.small_sample.working_model import error_moments, log_chances_of_one_side


@dataclass(frozen=True, eq=False)
class Calibration:
    """Corrections for each of P indices in K groups.

    `measured` (K, P) are the standard errors from the data, and `modelled` ones lean on the working model as
    far as their skewness asks.

    The variance is multiplied by `inflation`. It has a relative `shortfall` on the side opposite to the sign
    of `skewness`, of which the part `either_side` is added on both. `hall` is the a of t + a t^2. `sharing`
    (K, K) is how far two groups have the same clusters, from 0 to 1. `noise` (K, K) is half the relative
    covariance of the groups' estimated variances, so its diagonal is the reciprocal of their degrees of
    freedom. `least_log_pvalues` (2, K, P) are the most that a group's values can say against a fixed value.
    """

    measured: Floats
    modelled: Floats
    inflation: Floats
    shortfall: Floats
    either_side: float
    skewness: Floats
    robust_skewness: Floats
    hall: Floats
    sharing: Floats
    noise: Floats
    least_log_pvalues: Floats
    between: Heterogeneity | None = None

    def scale(self, loadings: Floats) -> Floats:
        """Return the factor (D,) on each standard error."""
        parts = _unit(loadings * self.measured)
        factors = self.inflation * (1 + self.either_side * self._shortfalls(parts))
        return np.sqrt((parts**2 * factors).sum(axis=(1, 2)))

    def side_scales(self, loadings: Floats) -> Floats:
        """Return the further factors (2, D) on the errors of estimates below and above the tested value."""
        parts = _unit(loadings * self.measured)
        added = parts**2 * self._shortfalls(parts)
        # A long lower tail that is missed leaves the estimate too high, and a long upper one too low.
        upper_tail = parts * self.skewness > 0
        return np.sqrt(1 + np.stack([added * upper_tail, added * ~upper_tail]).sum(axis=(2, 3)))

    def net_hall(self, loadings: Floats) -> Floats:
        """Return the Hall coefficients (D,). Skewness adds with the cube of the share in the error."""
        return (_unit(loadings * self.modelled) ** 3 * self.hall).sum(axis=(1, 2))

    def ceilings(self, loadings: Floats) -> Floats:
        """Return the largest t ratios (2, D), below and above, of components that are one index's level."""
        rising, falling = ((sign * loadings >= 0).all(axis=(1, 2)) for sign in (1, -1))
        is_level = (rising | falling) & (np.count_nonzero(loadings.any(axis=1), axis=1) == 1)
        if not is_level.any():
            return np.full((2, len(loadings)), np.inf)
        logs = np.where(loadings != 0, self.least_log_pvalues[:, None], 0).sum(axis=(2, 3))
        tails = np.exp(np.where(rising, logs, logs[::-1]))
        ratios = -special.stdtrit(self.df(loadings), tails.clip(1e-30, 0.5))
        return np.where(is_level & (tails > 1e-30), ratios, np.inf)

    def df(self, loadings: Floats) -> float:
        """Return the degrees of freedom of the joint covariance, with any variation `between` groups."""
        if self.between is None:
            return self._sampling_df(loadings)
        variances = np.square(loadings * self.measured).sum(axis=(1, 2))
        return self.between.joint_df(loadings, variances, self._sampling_df(loadings))

    def _sampling_df(self, loadings: Floats) -> float:
        """Return the degrees of freedom of the sampling covariance, as Krishnamoorthy and Yu do.

        With S_kl the block of groups k and l in a covariance of rank r that is scaled to the identity, they
        are r (r + 1) / sum(noise_kl (tr(S_kl S_lk) + tr(S_kk) tr(S_ll))). For r = 1 that is Welch's rule.
        """
        parts = _unit(loadings * self.measured)
        used = np.flatnonzero(parts.any(axis=(0, 2)))
        _, values, rows = np.linalg.svd(parts[:, used].reshape(len(parts), -1), full_matrices=False)
        rows = rows[values > 1e-8]
        if not len(rows):
            return float(1 / self.noise.max())
        shares = (rows.T @ rows).reshape(len(used), -1, len(used), parts.shape[2])
        traces = np.einsum("kpkp->k", shares)
        noise = self.noise[used[:, None], used] * ((shares**2).sum(axis=(1, 3)) + traces[:, None] * traces)
        return float(len(rows) * (len(rows) + 1) / noise.sum())

    def _shortfalls(self, parts: Floats) -> Floats:
        """Return the `shortfall` (D, K, P) left in combinations whose errors have these `parts`."""
        # An extreme cluster that two groups share cancels from their difference, and its shortfall with it.
        cancelled = 1 - (self.sharing @ parts * parts).sum(axis=(1, 2), keepdims=True)
        return self.shortfall * np.clip(1 - 2 * cancelled, 0, 1)


def calibrate(
    estimates: IndexEstimates, measured: Floats, counted: Bools, compared_shares: Bools, resampled: bool
) -> Calibration:
    """Find the corrections for the `measured` errors (K, P), which are `resampled` or the sandwich's."""
    modelled, inflation, shortfall, skewness, robust, hall = np.zeros((6, *measured.shape))
    sharing, noise = np.zeros((2, len(measured), len(measured)))
    least_log_pvalues = np.full((2, *measured.shape), -np.inf)
    for number, column in enumerate(estimates.columns):
        groups, smooth = column.groups, column.index.smooth
        correlations = groups.correlations.shrunken(tuning.ICC_LEEWAY_IN_CALIBRATION)
        moments = error_moments(groups, column.index, correlations)
        modelled[:, number] = moments.error
        skewness[:, number] = moments.skewness
        # Hall's a is a third of the skewness. A quantile's error follows its own value only half as closely.
        hall[:, number] = moments.skewness / (3 if smooth else 6)
        if smooth and not counted[number]:
            robust[:, number] = found = robust_skewness(column)
            if column.index.linear:
                hall[:, number] = (
                    np.where(np.abs(found) > np.abs(moments.skewness), found, moments.skewness) / 3
                )
        shortfall[:, number] = tuning.SHORTFALL * correlations * np.abs(moments.skewness)
        if estimates.sample.is_simple:
            (kept, together), by_design = _residual_moments(*moments.clusters), np.ones(1)
        else:
            kept, together = design_moments(estimates.sample, groups, moments.effects)
            by_design = kept / (1 - 1 / groups.data.cluster_counts)
        inflation[:, number] = 1 / (_kept_by_resampling(groups, smooth) * by_design if resampled else kept)
        shared = together / np.sqrt(np.outer(together.diagonal(), together.diagonal()))
        if not smooth:
            least_log_pvalues[..., number] = log_chances_of_one_side(groups, column.index, correlations)
            # The working model knows no shape, but a skewed measured error is small just where it misleads.
            trust = 1 / (1 + (moments.skewness / tuning.EQUAL_TRUST_SKEWNESS) ** 2)
            modelled[:, number] = measured[:, number] ** trust * moments.error ** (1 - trust)
            if resampled:  # much of the noise is in the spacings of the values, which is not shared
                together *= (shared + np.eye(len(shared))) / 2
            if not column.tied:
                room = np.maximum(0.5 - together.diagonal(), 0)  # a group keeps two degrees of freedom
                spacing = _spacing_noise(column, moments.effects, resampled) * (
                    estimates.beyond[:, number] == 0
                )
                together += np.diag(np.minimum(spacing, room))
        if compared_shares[number]:
            # A share's variance follows from its value. Only its design effect is estimated, from all groups.
            precisions = 1 / together.diagonal()
            together = np.full_like(together, precisions @ together @ precisions / precisions.sum() ** 2)
        sharing += shared / len(estimates.columns)
        noise += together / len(estimates.columns)
    either_side = tuning.SHORTFALL_ON_BOTH_SIDES["bootstrap" if resampled else "sandwich"]
    return Calibration(
        measured=measured,
        modelled=modelled,
        inflation=inflation,
        shortfall=shortfall,
        either_side=either_side,
        skewness=skewness,
        robust_skewness=robust,
        hall=hall,
        sharing=sharing,
        noise=noise,
        least_log_pvalues=least_log_pvalues,
    )


def _spacing_noise(column: Column, effects: Floats, resampled: bool) -> Floats:
    """Return what the unknown slope of the quantile function adds to each group's 1 / df, (K,).

    The slope is in effect a mean of m spacings of the values. Each is about exponential, so the slope has a
    relative variance of 1 / m, and its square one of 4 / m, which is that of m / 2 degrees of freedom.
    """
    p, sizes = column.index.tail_probability, column.groups.data.effective_sizes
    smoothing = relative_bandwidth(sizes) ** 2 if column.smoothed else 0
    width = (
        np.sqrt(p * (1 - p) * (effects + smoothing) / sizes)
        if resampled
        else sparsity_bandwidth(p, sizes, effects)
    )
    spacings = 2 * np.sqrt(np.pi) * width * sizes  # normal weights of this width are worth so many equal ones
    return tuning.SPACING_NOISE * 2 / spacings


def _kept_by_resampling(groups: Groups, smooth: bool) -> Floats:
    """Return the bootstrap's variance as a share (K,) of the true one.

    Centring takes 1 / n from it, which a quantile's jumps between values give back. A group that has only
    some of its stratum's clusters varies in size between replicates, which adds to it.
    """
    data, counts, strata = groups.data, groups.data.cluster_counts, groups.strata
    some_cluster = np.empty(data.n_groups, dtype=np.intp)
    some_cluster[data.group] = data.cluster
    drawn = np.diff(strata)[np.searchsorted(strata, some_cluster, side="right") - 1]
    return (1 - 1 / counts if smooth else 1) * (1 + 1 / counts - 1 / drawn)


def _residual_moments(sizes: Floats, shares: Floats, repeats: Floats | float = 1) -> tuple[Floats, Floats]:
    """Measure the sum of squared cluster residuals, as Bell and McCaffrey do.

    `sizes` and `shares` (C, K) are each cluster's part of a group's values and of its variance; a row may
    stand for `repeats` (C, 1) like clusters. Returns the part of the variance that the sum keeps (K,), and
    half its relative covariance between groups (K, K). For n clusters of one size these are (n - 1) / n and
    1 / (n - 1).
    """

    def total(left: Floats, right: Floats) -> Floats:
        return (left * repeats).T @ right

    # The residuals' covariance is diag(shares) + sizes rest' + rest sizes'.
    rest = sizes / 2 - shares
    mixed, cross = total(shares, sizes * rest), total(sizes, rest)
    kept = 1 + 2 * cross.diagonal()
    products = total(shares, shares) + 2 * (
        mixed + mixed.T + total(sizes, sizes) * total(rest, rest) + cross * cross.T
    )
    return kept, products / np.outer(kept, kept)


def _unit(parts: Floats) -> Floats:
    """Scale each of D arrays (K, P) to length 1."""
    lengths = np.sqrt((parts**2).sum(axis=(1, 2), keepdims=True))
    return parts / np.where(lengths > 0, lengths, 1)

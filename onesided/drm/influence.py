"""Influence functions: how far each cluster moves an estimate, to first order.

The influences of all clusters add up to zero, and their cross products estimate the covariance.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from onesided.base.arrays import Floats, Ints, spans
from onesided.base.errors import InputError
from onesided.base.parallel import step_done
from onesided.drm.fit import Fit, seen_count
from onesided.drm.functionals import mean_and_std, positions_reaching, sparsity
from onesided.drm.indices import Index, evaluate


def held_out_residuals(fit: Fit, part: float = 1.0) -> Floats:
    """Return each value's residuals (K, N) from a fit without its own cluster, to first order.

    A cluster pulls the fit towards itself, so plain residuals are too small, and tests on them too bold.
    With `part` at 1/2 only half the pull is undone, which makes their variance about right.
    """
    data = fit.data
    moves = part * (fit.scores @ fit.inverse).reshape(data.n_clusters, *fit.beta.shape)
    change = np.zeros(fit.share.shape)
    for row in range(len(fit.beta)):
        change[row + 1] = np.einsum("nd,dn->n", moves[data.cluster, row], fit.basis.q)
    return data.membership - fit.share * (1 - change + (fit.share * change).sum(axis=0))


def through_coefficients(fit: Fit, group: int, weighted: Floats, part: slice = slice(None)) -> Floats:
    """Return the matrix (md, L) that turns a score into the change of sums taken under one group's shares.

    `weighted` (L, N) holds the summands times that group's share, for the values in `part`.
    """
    q, start = fit.basis.q[:, part], part.start or 0
    slopes = np.zeros((*fit.beta.shape, len(weighted)))
    # The share p_g changes with the coefficients of group r at the rate p_g ([r = g] - p_r) q.
    for span in spans(q.shape[1], len(q) * len(weighted)):
        terms = q[:, None, span] * weighted[:, span]
        others = fit.shares(slice(1, None), slice(start + span.start, start + span.stop))
        slopes -= (others @ terms.reshape(-1, terms.shape[2]).T).reshape(slopes.shape)
    if group:
        slopes[group - 1] += q @ weighted.T
    step_done()
    return fit.inverse @ slopes.reshape(-1, len(weighted))


def model_influences(fit: Fit, group: int, curves: Floats) -> Floats:
    """Return each cluster's influence (C, L) on the means of `curves` (L, N) under one group's masses.

    `curves` is overwritten, to spare a large sample a second table of that size.
    """
    scores, direct = fit.scores, _direct(curves, fit.masses_of(group))
    return fit.data.by_cluster(direct) + scores @ through_coefficients(fit, group, direct)


def index_influences(fit: Fit, indices: Sequence[Index]) -> Floats:
    """Return each cluster's influence on each index of each group under the pooled model, (C, K, P)."""
    result = np.empty((fit.data.n_clusters, fit.data.n_groups, len(indices)))
    for group in range(fit.data.n_groups):
        result[:, group] = model_influences(fit, group, _curves(fit, group, indices))
    return result


def model_based_spread(fit: Fit, indices: Sequence[Index]) -> Floats:
    """Return rows (N + md, K, P) whose cross products are the model's covariance for independent values."""
    root = np.linalg.inv(np.linalg.cholesky(fit.inverse))
    rows = []
    for group in range(fit.data.n_groups):
        direct = _direct(_curves(fit, group, indices), fit.masses_of(group))
        rows.append(np.vstack([direct.T, root @ through_coefficients(fit, group, direct)]))
    return np.stack(rows, axis=1)


def quantile_remainders(fit: Fit, index: Index, errors: Floats) -> Floats:
    """Return the variance (K,) of a quantile that its influence misses, given its standard `errors` (K,).

    It comes from the values between the estimate and the truth (Bahadur's remainder). It is slight beside the
    quantile's own variance, but remains when the influences of two groups on the same clusters cancel.
    """
    data = fit.data
    groups = zip(map(fit.masses_of, range(data.n_groups)), data.sizes, fit.design_effects, strict=True)
    slopes = np.array(
        [sparsity(data.values, masses, index.argument, size, effect) for masses, size, effect in groups]
    )
    return np.sqrt(2 / np.pi) * errors * slopes / data.sizes


def _direct(curves: Floats, masses: Floats) -> Floats:
    """Return each value's influence (L, N) on the means of `curves`, with the coefficients held fixed.

    It takes the place of `curves`.
    """
    curves -= (curves @ masses)[:, None]
    curves *= masses
    return curves


def _curves(fit: Fit, group: int, indices: Sequence[Index]) -> Floats:
    """Return the influence curves (P, N) of one group's indices under the pooled model."""
    values, masses = fit.data.values, fit.masses_of(group)
    size, effect = fit.data.sizes[group], fit.design_effects[group]
    seen = np.where(np.arange(len(values)) < seen_count(fit.data), masses, 0)
    curves = []
    for index in indices:
        slope = sparsity(values, seen, index.argument, size, effect) if index.kind == "quantile" else None
        curves.append(influence_curve(index, values, masses, size, slope))
    return np.stack(curves)


def influence_curve(
    index: Index, values: Floats, masses: Floats, size: float, slope: float | None = None
) -> Floats:
    """Return the effect (N,) on `index` of added mass at each value, up to a constant.

    `masses` add up to 1, and the group has `size` values. A quantile needs its function's `slope`.
    """
    if index.kind == "quantile":
        quantile = values[positions_reaching(masses.cumsum(), np.array([index.argument]))[0]]
        # The quantile's own value counts in part, so that exactly the stated share lies below.
        below, at = (values < quantile).astype(float), values == quantile
        below[at] = (index.argument - masses @ below) / masses[at].sum()
        assert slope is not None
        return -below * slope
    if index.kind == "below":
        return (values < index.argument).astype(float)
    if index.kind == "function":
        return _numerical_curve(index, values, masses, size)
    mean, std = mean_and_std(values, masses)
    return values - mean if index.kind == "mean" else (values - mean) ** 2 / (2 * std or 1)


def _numerical_curve(index: Index, values: Floats, masses: Floats, size: float) -> Floats:
    """Differentiate a user's function, which may be smooth or may move in steps as a quantile does.

    Slight changes to narrow bins give the fine shape. Changes of about a standard error to wide bins, which
    see across steps, give each wide bin's average.
    """

    centre = evaluate([index], values, masses)[0][0]

    def slopes(bins: Ints, step: float) -> Floats:
        """Mix in each bin, at `step` times its own share; return the slope at each value."""
        shares = np.bincount(bins, masses)
        found = np.zeros(len(shares))
        for number in np.flatnonzero(shares):
            mixed = masses * (1 + step * ((bins == number) - shares[number]))
            found[number] = (evaluate([index], values, mixed)[0][0] - centre) / (step * shares[number])
        if not np.isfinite(found).all():
            raise InputError(
                f"The index function {index.term.name} has no value on slightly changed weights."
            )
        return found[bins]

    narrow = narrow_bins(masses)
    count = int(np.clip(2 * np.sqrt(size), 8, 160))
    middles = np.cumsum(np.bincount(narrow, masses)) - np.bincount(narrow, masses) / 2
    wide = (np.arcsin(np.sqrt(middles.clip(0, 1 - 1e-12))) * 2 / np.pi * count).astype(np.intp)[narrow]
    up, down = slopes(narrow, 1e-4), slopes(narrow, -1e-4)
    fine = np.where(np.abs(up) < np.abs(down), up, down)  # a step on one side only is no slope
    fine -= (np.bincount(wide, masses * fine) / np.maximum(np.bincount(wide, masses), 1e-300))[wide]
    return fine + (slopes(wide, 0.9) + slopes(wide, -0.9)) / 2


def narrow_bins(masses: Floats) -> Ints:
    """Number the values (N,) by bins of equal width in normal scores, which resolve the tails."""
    return np.digitize(np.cumsum(masses) - masses / 2, special.ndtr(np.linspace(-4, 4, 81)))

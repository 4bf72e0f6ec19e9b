"""Reweighting each group to one fixed mix of covariates: raking, or entropy balancing.

A value's sampling weight d becomes w = d exp(lambda' x), where x are its terms less their targets: an
indicator for each label, and a number with its square. Each group's lambda minimises log sum w, so that its
weighted means of x are zero. For one column of labels that is post-stratification.

The targets count as fixed, also where they are the baseline's. A chance excess of some x in the sample is
then weighted away, so each influence loses the part that a regression on x explains (Deville and Särndal).

A population's mean says nothing of its variance. So the baseline is tilted to the mean alone, and the other
groups also to the variance that it then has. That target is an estimate, and its error is added back.

References
----------
J.-C. Deville and C.-E. Särndal (1992). Calibration estimators in survey sampling. Journal of the American
Statistical Association 87, 376-382.
"""

from dataclasses import replace

import numpy as np

from onesided.base import limits, tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.errors import GroupError, listing, warn
from onesided.base.messages import Note, Option
from onesided.base.summary import format_label
from onesided.data.sample import Response, Sample, normalised
from onesided.data.sampling_design import Covariate
from onesided.distributions.by_group import Groups

_BALANCED = 1e-10  # standard deviations, within which a term's mean meets its target
_MOST_STEPS = 50


def reweighted(sample: Sample) -> Sample:
    """Return the sample with every group at the same mix of its covariates, if it has any."""
    if not sample.design.covariates:
        return sample
    decided = [_as_labels_if_coded(sample, one) for one in sample.design.covariates]
    design = replace(sample.design, covariates=tuple(one for one, _ in decided))
    sample = replace(sample, design=design)
    results = [_reweight(sample, data) for data in sample.responses]
    notes = [note for _, some in (*decided, *results) for note in some]
    return replace(
        sample,
        responses=tuple(data for data, _ in results),
        notes=(*sample.notes, *dict.fromkeys(notes)),
        unadjusted=sample,
    )


def explained_part(groups: Groups, influences: Floats) -> Floats:
    """Return the clusters' sums (C, P) of what each group's terms explain of the `influences` (P, N)."""
    data = groups.data
    assert data.balanced is not None
    fitted = np.zeros(influences.shape)
    for rows, total in zip(groups.positions, data.total_weights, strict=True):
        terms = data.balanced[rows]  # orthonormal, so the slopes are plain sums
        fitted[:, rows] = (influences[:, rows] @ terms) @ terms.T * (data.weights[rows] / total)
    if data.target_slopes is not None and data.target_errors is not None:
        fitted -= (influences @ data.target_slopes) @ data.target_errors.T
    return data.by_cluster(fitted)


def tilt(masses: Floats, terms: Floats) -> Floats | None:
    """Return the tilted masses (n,) under which the `terms` (n, J) have the mean 0, or None if none exist.

    Newton's method minimises log sum(masses exp(terms lambda)), and halves a step until it descends.
    """
    for _ in range(_MOST_STEPS):
        means = masses @ terms
        if np.abs(means).max(initial=0) < _BALANCED:
            return masses
        centred = terms - means
        moves = -terms @ np.linalg.lstsq((centred.T * masses) @ centred, means, rcond=1e-12)[0]
        moves /= max(1.0, np.abs(moves).max() / 30)  # lest exp overflow
        while masses @ np.expm1(moves) > 1e-15:
            moves /= 2
        masses = masses * np.exp(moves)
        masses /= masses.sum()
    return None


def _as_labels_if_coded(sample: Sample, covariate: Covariate) -> tuple[Covariate, list[Note]]:
    """Take a few whole numbers as labels where every group has them all, which balances their moments too."""
    if covariate.numbers is None or covariate.target is not None:
        return covariate, []
    data = sample.responses[0]
    present, codes = np.unique(covariate.column.codes[data.row], return_inverse=True)
    if not 2 < len(present) <= tuning.FEW_CODES or (covariate.numbers[present] % 1).any():
        return covariate, []
    if len(np.unique(codes * data.n_groups + data.group)) == len(present) * data.n_groups:
        return replace(covariate, numbers=None), []
    text = (
        f"The covariate {covariate.column.name!r} has only {len(present)} values, and some group lacks one. "
        "It was taken as a measurement, whose mean and variance are held fixed. If its numbers are codes, "
        "that does not hold their mix: write them as text, or give their shares in "
    )
    return covariate, [warn(text, Option("population"), ".", code="covariate-codes")]


def _reweight(sample: Sample, data: Response) -> tuple[Response, list[Note]]:
    data, notes = _within_the_mix(sample, data)
    blocks = [(one, _terms(sample, data, one)) for one in sample.design.covariates]
    terms = np.hstack([block for _, block in blocks])
    # The second term of a number is its square, of which a population's mean gives no target.
    is_estimated = np.concatenate(
        [(np.arange(block.shape[1]) == 1) & isinstance(one.target, float) for one, block in blocks]
    )
    baseline = np.flatnonzero(data.group == 0)
    if is_estimated.any():
        masses = tilt(data.weights[baseline] / data.total_weights[0], terms[baseline][:, ~is_estimated])
        if masses is not None:  # else `balance` fails too, and says so
            terms[:, is_estimated] -= masses @ terms[baseline][:, is_estimated]
    held = balance(data, terms)
    if isinstance(held, Response):
        return _with_estimated_targets(held, terms, is_estimated) if is_estimated.any() else held, notes
    group, overlaps = held
    if overlaps:
        raise _unbalanced(sample, group, "it has too few clusters to measure the error that is then left")
    raise _unbalanced(sample, group, f"it hardly overlaps with that mix{_farthest(sample, data, group)}")


def _with_estimated_targets(data: Response, terms: Floats, is_estimated: Bools) -> Response:
    """Add what carries the errors of the targets that were estimated, of those of the `terms` (N, J).

    An index moves with a target by its slope in the regression of its influences on the terms. The target is
    a mean of the baseline, whose influences are its term's residuals on the terms with known targets.
    """
    slopes, errors = np.zeros((2, len(terms), np.count_nonzero(is_estimated)))
    masses = data.weights / data.total_weights[data.group]
    for group in range(data.n_groups):
        rows = np.flatnonzero(data.group == group)
        cov = (terms[rows].T * masses[rows]) @ terms[rows]
        slopes[rows] = terms[rows] @ np.linalg.pinv(cov, 1e-9, hermitian=True)[:, is_estimated]
    rows = np.flatnonzero(data.group == 0)
    known, estimated, roots = (
        terms[rows][:, ~is_estimated],
        terms[rows][:, is_estimated],
        np.sqrt(masses[rows, None]),
    )
    residuals = estimated - known @ np.linalg.lstsq(known * roots, estimated * roots, rcond=1e-9)[0]
    errors[rows] = residuals * masses[rows, None]
    return replace(data, target_slopes=slopes, target_errors=errors)


def balance(data: Response, terms: Floats) -> Response | tuple[int, bool]:
    """Reweight each group so that its `terms` (N, J) have the mean 0.

    If a group cannot be, return its number and whether it overlaps, so that it only lacks clusters.
    """
    weights, balanced = np.empty(len(terms)), np.zeros(terms.shape)
    for group in range(data.n_groups):
        rows = np.flatnonzero(data.group == group)
        masses = tilt(data.weights[rows] / data.total_weights[group], terms[rows])
        if masses is None or 1 / (masses @ masses) < tuning.LEAST_OVERLAP * data.effective_sizes[group]:
            return group, False
        weights[rows] = np.maximum(masses, 1e-12 / len(rows))  # every value keeps its place in the order
        variances, axes = np.linalg.eigh((terms[rows].T * masses) @ terms[rows])
        balanced[rows] = terms[rows] @ (axes / np.sqrt(np.where(variances > 1e-9, variances, np.inf)))
        if _left_to_clusters(masses, balanced[rows], data.cluster[rows]) < tuning.LEAST_OVERLAP:
            return group, True
    weights_in_groups = normalised(weights, data.group)
    return replace(
        data, sampling_weights=weights_in_groups, balanced=balanced, target_slopes=None, target_errors=None
    )


def _within_the_mix(sample: Sample, data: Response) -> tuple[Response, list[Note]]:
    """Leave out the values with a label that the baseline lacks, since its share in that mix is zero."""
    notes = []
    for one in sample.design.covariates:
        codes = one.column.codes[data.row]
        if one.numbers is not None or one.target is not None:
            continue
        if (new := ~np.isin(codes, codes[data.group == 0])).any():
            labels = listing(map(format_label, one.column.labels[np.unique(codes[new])]))
            for group in np.flatnonzero(np.bincount(data.group[~new], minlength=data.n_groups) == 0)[:1]:
                raise _unbalanced(sample, group, f"it has none of that mix's labels of {one.column.name!r}")
            text = (
                f"There is no {format_label(one.column.name)} {labels} in {sample.describe(0)}, whose mix is "
                f"held, so those {np.count_nonzero(new)} values of {data.name!r} in "
                f"{listing(map(sample.describe, np.unique(data.group[new])))} are left out. The verdict says "
                "nothing about them."
            )
            notes.append(warn(text, code="outside-the-mix"))
            data = data.take(np.flatnonzero(~new))
    return data, notes


def _terms(sample: Sample, data: Response, covariate: Covariate) -> Floats:
    """Return a covariate's terms (N, J) less their targets, on a scale of about 1."""
    column, codes = covariate.column, covariate.column.codes[data.row]
    baseline = data.weights * (data.group == 0) / data.total_weights[0]
    if covariate.numbers is not None:
        numbers = covariate.numbers[codes]
        mean = baseline @ numbers
        scale = numbers.std() or 1.0
        centred = (numbers - (mean if covariate.target is None else covariate.target)) / scale
        if len(np.unique(codes)) <= 2:  # the mean settles the variance
            return centred[:, None]
        return np.column_stack([centred, centred**2 - baseline @ ((numbers - mean) / scale) ** 2])
    given = covariate.target
    shares = given if isinstance(given, np.ndarray) else np.bincount(codes, baseline, len(column.labels))
    wanted = np.flatnonzero(shares)
    for group in range(data.n_groups):
        if len(lacking := np.setdiff1d(wanted, codes[data.group == group])):
            labels = listing(map(format_label, column.labels[lacking]))
            raise _unbalanced(sample, group, f"it has no {format_label(column.name)} {labels}")
    what, way_out = f"rows times labels of {column.name!r}", "Merge some of its labels."
    limits.check_limit(len(wanted) * max(len(codes), len(wanted) ** 2), limits.CELLS, what, way_out)
    return (codes[:, None] == wanted) - shares[wanted]


def _left_to_clusters(masses: Floats, balanced: Floats, clusters: Ints) -> float:
    """Return the part of the variance of cluster effects that shows in the residuals on the terms."""
    clusters = np.unique(clusters, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(clusters, masses * term) for term in (1, *balanced.T)])
    products, shares = sums.T @ sums, sums[:, 0]
    # The residuals are (diag(shares) - sums sums') times the effects.
    return float(1 + (np.square(products).sum() - 2 * shares @ np.square(sums).sum(axis=1)) / products[0, 0])


def _farthest(sample: Sample, data: Response, group: int) -> str:
    """Describe the covariate of numbers whose mean in a group lies the farthest from its target."""
    found = [(0.0, "")]
    for one in sample.design.covariates:
        if one.numbers is not None:
            numbers = one.numbers[one.column.codes[data.row]]
            means = np.bincount(data.group, numbers * data.weights) / data.total_weights
            target, own = float(means[0] if one.target is None else one.target), numbers[data.group == group]
            text = (
                f" (its {format_label(one.column.name)} runs from {own.min():.4g} to {own.max():.4g} with a "
                f"mean of {means[group]:.4g}, and the mean to be held is {target:.4g})"
            )
            found.append((abs(means[group] - target) / (numbers.std() or 1.0), text))
    return max(found)[1]


def _unbalanced(sample: Sample, group: int, reason: str) -> GroupError:
    names = listing(repr(one.column.name) for one in sample.design.covariates)
    return GroupError(
        f"The mix of {names} cannot be held in {sample.describe(group)}: {reason}. Sample what it lacks, "
        "merge rare labels, or choose a mix that every group covers with ",
        Option("population", ...),
        group=sample.labels[group],
        code="no-common-mix",
    )

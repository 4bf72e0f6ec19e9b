"""Checks of an estimate's parts, and the matching of their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.errors import InputError, listing
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.estimate.quantities import Quantities


def plain_terms(labels: pd.Index | None, size: int) -> tuple[Term, ...]:
    """Name components by their labels, or x1, x2, ... when they have none."""
    if labels is None:
        return tuple(Term(f"x{k + 1}", f"x{k + 1}") for k in range(size))
    if not labels.is_unique:
        raise InputError(
            f"The label {labels[labels.duplicated()][0]!r} occurs twice. Make the labels unique."
        )
    return tuple(Term(format_label(label), format_label(label), (label,)) for label in labels)


def check_covariance(cov: Floats, names: Sequence[str]) -> Floats:
    """Return `cov` made exactly symmetric, if it is a covariance of full rank in whatever units."""
    size = len(names)
    if cov.shape != (size, size):
        raise InputError(f"The covariance must be {size} by {size} to match the estimates, not {cov.shape}.")
    if not np.isfinite(cov).all():
        raise InputError("The covariance has missing or infinite entries. Check the fit that produced it.")
    variances = np.diag(cov)
    if (variances <= 0).any():
        flat = listing(name for name, variance in zip(names, variances, strict=True) if variance <= 0)
        raise InputError(f"The covariance is not positive definite: {flat} has no variance. Leave it out.")
    corr = cov / np.outer(np.sqrt(variances), np.sqrt(variances))
    if np.abs(corr - corr.T).max() > 1e-6:
        raise InputError(
            "The covariance is not symmetric. Give the whole matrix, and check for a typing error."
        )
    values, vectors = np.linalg.eigh(corr)
    if values[0] < 1e-12:
        tied = listing(name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 1e-3)
        raise InputError(
            f"The covariance is not positive definite: a combination of {tied} has no positive variance. "
            "Leave out an index that the others determine, or check the matrix."
        )
    return (cov + cov.T) / 2


def align(params: Any, cov: Any) -> tuple[pd.Index | None, Any]:
    """Find the labels, and put a labelled covariance in their order."""
    labels = params.index if isinstance(params, pd.Series) else None
    if not isinstance(cov, pd.DataFrame):
        return labels, cov
    axes = [None if axis.equals(pd.RangeIndex(len(axis))) else axis for axis in cov.axes]
    named = next((axis for axis in axes if axis is not None), None)
    if named is None:
        return labels, cov
    if labels is None or (labels.equals(pd.RangeIndex(len(labels))) and set(labels) != set(named)):
        if np.size(params) != len(named):
            return None, cov
        labels = named
    for number, axis in enumerate(axes):
        if axis is not None and not axis.equals(labels):
            if not axis.is_unique or set(axis) != set(labels):
                raise InputError(
                    f"The covariance is labelled {listing(axis)}, but the estimates {listing(labels)}. "
                    "Use the same labels, or plain arrays."
                )
            cov = cov.take(axis.get_indexer(labels), axis=number)
        elif axis is None and len(named) == len(labels) == cov.shape[number] and set(named) == set(labels):
            cov = cov.take(named.get_indexer(labels), axis=number)
    return labels, cov


def check_estimable(estimate: Quantities, matrix: Floats, names: list[str]) -> None:
    """Refuse rows of `matrix` that a collinear design leaves open: a fit reports arbitrary values there."""
    design = estimate.design
    if not isinstance(design, np.ndarray) or design.ndim != 2 or design.shape[1] != matrix.shape[1]:
        return
    lengths = np.linalg.norm(design, axis=0)
    lengths[lengths == 0] = 1
    _, values, vectors = np.linalg.svd(np.linalg.qr(design / lengths, mode="r"))
    free = vectors[np.count_nonzero(values > 1e-13 * values[0]) :]
    scaled = matrix / lengths
    is_open = np.linalg.norm(scaled @ free.T, axis=1) > 1e-7 * np.linalg.norm(scaled, axis=1)
    if is_open.any():
        raise InputError(
            f"The model's columns are collinear, so the data do not determine "
            f"{listing(np.array(names)[is_open])}. Remove the redundant columns and refit."
        )

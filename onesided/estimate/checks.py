"""Checks of an estimate's parts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.errors import InputError, listing
from onesided.base.summary import format_label
from onesided.base.terms import INTERCEPTS, Term


def plain_terms(labels: pd.Index | None, size: int) -> tuple[Term, ...]:
    """Name components by their labels, or x1, x2, ... when they have none."""
    if labels is None:
        return tuple(Term(f"x{k + 1}", f"x{k + 1}") for k in range(size))
    if not labels.is_unique:
        raise InputError(
            f"The label {labels[labels.duplicated()][0]!r} occurs twice. Make the labels unique."
        )
    names = [format_label(label) for label in labels]
    return tuple(
        Term(name, name, (label,), role="intercept" if name in INTERCEPTS else "effect")
        for name, label in zip(names, labels, strict=True)
    )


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

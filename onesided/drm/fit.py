"""The fit of one response to the whole sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.data.sample import Response, Sample
from onesided.drm import solver
from onesided.drm.basis import Basis, make_basis
from onesided.drm.knots import place_knots


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients `beta` (m, d) on the orthonormal basis, and each group's probability `share` (K, N).

    Without pooling (the empirical basis, or a single group) a value's share is all in its own group.
    """

    data: Response
    basis: Basis
    beta: Floats
    share: Floats

    @property
    def pooled(self) -> bool:
        """Whether the groups borrow from each other."""
        return bool(self.basis.terms)

    @property
    def masses(self) -> Floats:
        """Each group's fitted distribution on the pooled values, (K, N)."""
        return self.share / self.share.sum(axis=1, keepdims=True)

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the information, (md, md)."""
        hessian = solver.derivatives(self.beta[None], self.basis.q, np.ones((1, self.share.shape[1])))[2]
        return np.linalg.inv(hessian[0])

    @cached_property
    def likelihood_ratio(self) -> float:
        """Twice the log of the empirical likelihood ratio against "all groups alike"."""
        own = self.share[self.data.group, np.arange(self.share.shape[1])]
        return max(0.0, 2 * float(np.log(own * len(own) / self.data.sizes[self.data.group]).sum()))


def fit_response(sample: Sample, data: Response, spec: Any) -> Fit:
    """Fit the basis `spec` to one response of `sample`."""
    basis = make_basis(spec, data.values, data.name)
    if data.n_groups == 1:
        basis = make_basis("empirical", data.values, data.name)
    if not basis.terms:
        return Fit(data, basis, np.zeros((data.n_groups - 1, 0)), data.membership.astype(float))
    solution = solve(data, basis)
    share = solver.probabilities(solution.beta, basis.q)[0][:, 0]
    if solution.unbounded[0] or not solution.converged[0]:
        overlap = (share * (1 - share)).sum(axis=1)
        alone = sample.describe(len(overlap) - 1 - int(overlap[::-1].round(6).argmin()))
        raise InputError(
            f"The model has no maximum: the values of {data.name!r} in some groups, most of all {alone}, "
            "do not overlap enough with the rest. Use ",
            Option("basis", "empirical"),
            ", which does not pool the groups, and check for a wrong unit or a wild value.",
        )
    return Fit(data, basis, solution.beta[0], share)


def group_sums(data: Response, q: Floats) -> Floats:
    """Return the sums of the basis over each non-baseline group, (m, d)."""
    return np.stack([np.bincount(data.group, row)[1:] for row in q], axis=1, dtype=float)


def solve(data: Response, basis: Basis) -> solver.Solution:
    """Maximise from "all groups alike"; a large sample first gets close on knots."""
    q = basis.q
    targets = group_sums(data, q)[None]
    start: Floats = np.zeros(targets.shape)
    start[0, :, 0] = np.log(data.sizes[1:] / data.sizes[0])
    knots = place_knots(data.values, basis, 128) if len(data.values) > 20_000 else None
    if knots is not None:
        weights = np.bincount(knots.nearest.ravel(), knots.weights.ravel())[None].astype(float)
        # Stopping short leaves full steps to take, which show whether the maximum is finite.
        rough = solver.maximise(knots.q, weights, targets, start, tolerance=1e-2, max_steps=15)
        if rough.converged[0] and not rough.unbounded[0]:
            start = rough.beta * (1 - 1e-4)
    return solver.maximise(q, np.ones((1, q.shape[1])), targets, start)

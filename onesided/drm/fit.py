"""The fit of one response to the whole sample."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Floats, spans
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.parallel import step_done
from onesided.data.sample import Response, Sample
from onesided.drm import solver
from onesided.drm.basis import Basis, make_basis, no_basis
from onesided.drm.clustering import Correlations, score_correlations
from onesided.drm.knots import place_knots
from onesided.drm.own import OwnSample, split_groups

_KEPT_SHARES = 5_000_000  # groups times values
_REASONS = {
    "too-coarse": "there are too few distinct values",
    "basis-not-finite": "the values are too large",
    "no-maximum": "the groups do not overlap enough",
}


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients `beta` (m, d) on the orthonormal basis, and the distributions that they give.

    Without pooling (the empirical basis, or a single group) a value's share is all in its own group. An
    `automatic` fit is only an aid to the groups' own values; `unpooled` says why it could not be made.
    """

    data: Response
    basis: Basis
    beta: Floats
    automatic: bool = False
    unpooled: str = ""

    @property
    def pooled(self) -> bool:
        """Whether the groups borrow from each other."""
        return bool(self.basis.terms)

    @property
    def trusted(self) -> bool:
        """Whether the indices are the pooled model's, as they are when the user names its basis."""
        return self.pooled and not self.automatic

    @cached_property
    def share(self) -> Floats:
        """Each group's probability at each value under the pooled model, (K, N)."""
        share = np.empty((self.data.n_groups, len(self.data.values)))
        for part in spans(share.shape[1], len(share)):
            share[:, part] = solver.probabilities(self.beta[None], self.basis.q[:, part])[0][:, 0]
        return share

    def shares(self, groups: int | slice, part: slice = slice(None)) -> Floats:
        """Return ``share[groups, part]``. A large sample computes it afresh, and never holds the table."""
        if self.data.n_groups * len(self.data.values) <= _KEPT_SHARES:
            return self.share[groups, part]
        logs = np.pad(self.beta, ((1, 0), (0, 0)))[groups] @ self.basis.q[:, part]
        logs -= self._log_totals[part]
        return np.exp(np.minimum(logs, 0, out=logs), out=logs)

    @cached_property
    def _log_totals(self) -> Floats:
        """The log (N,) of what the groups' odds against the baseline add up to at each value."""
        q, parts = self.basis.q, spans(len(self.data.values), self.data.n_groups)
        return np.concatenate([solver.probabilities(self.beta[None], q[:, part])[1][0] for part in parts])

    def share_of(self, group: int) -> Floats:
        """Return one group's probability (N,) at each value, with or without pooling."""
        return self.shares(group) if self.pooled else (self.data.group == group).astype(float)

    def masses_of(self, group: int) -> Floats:
        """Return one group's masses (N,), with or without pooling."""
        share = self.share_of(group)
        return share / share.sum()

    @cached_property
    def own(self) -> tuple[OwnSample, ...]:
        """Each group's own values."""
        return split_groups(self.data)

    @cached_property
    def correlations(self) -> Correlations:
        """The groups' intraclass correlations of normal scores."""
        return score_correlations(self.data)

    @cached_property
    def design_effects(self) -> Floats:
        """How many of each group's values (K,) it takes to tell as much as one independent value."""
        return 1 + self.correlations.steadied(2) * (self.data.typical_sizes - 1)

    @property
    def lowest_load(self) -> float:
        """The lowest censored value. The pooled model knows nothing of the shapes above it."""
        seen = seen_count(self.data)
        return float(self.data.values[seen]) if seen < len(self.data.values) else np.inf

    def highest_level(self, group: int) -> float:
        """Return the share of a group that the pooled model puts below `lowest_load`."""
        if self.data.censored is None:
            return 1.0
        return float(self.masses_of(group)[: seen_count(self.data)].sum())

    @cached_property
    def scores(self) -> Floats:
        """Each cluster's score, (C, md)."""
        return self.score_sums((self.data.group == k) - self.shares(k) for k in range(1, self.data.n_groups))

    def score_sums(self, residuals: Iterable[Floats]) -> Floats:
        """Return each cluster's score (C, md), given the residuals (N,) of each group but the baseline."""
        count = self.data.n_clusters
        limits.check_limit(
            count * self.beta.size, limits.CELLS, "clusters times coefficients", "Fit fewer groups."
        )
        sums = np.empty((count, *self.beta.shape))
        for row, residual in enumerate(residuals):
            sums[:, row] = self.data.by_cluster(residual * term for term in self.basis.q)
            step_done()
        return sums.reshape(count, -1)

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the information, (md, md)."""
        hessian = solver.derivatives(self.beta[None], self.basis.q, np.ones((1, len(self.data.values))))[2]
        return np.linalg.inv(hessian[0])

    @cached_property
    def likelihood_ratio(self) -> float:
        """Twice the log of the empirical likelihood ratio against "all groups alike"."""
        own = self.share[self.data.group, np.arange(self.share.shape[1])]
        return max(0.0, 2 * float(np.log(own * len(own) / self.data.sizes[self.data.group]).sum()))


def seen_count(data: Response) -> int:
    """Return how many values come before the first censored one."""
    return len(data.values) if data.censored is None else int(data.censored.argmax())


def fit_response(sample: Sample, data: Response, spec: Any) -> Fit:
    """Fit the basis `spec` to one response of `sample`. "auto" goes without pooling where there is no fit."""
    automatic = isinstance(spec, str) and spec == "auto"
    try:
        basis = make_basis(spec, data.values, data.name, seen_count(data))
        if basis.terms and data.n_groups > 1:
            return replace(_pooled(sample, data, basis), automatic=automatic)
        reason = ""
    except InputError as error:
        if not automatic or error.code not in _REASONS:
            raise
        reason = _REASONS[error.code]
    basis = no_basis("auto" if automatic else "empirical")
    return Fit(data, basis, np.zeros((data.n_groups - 1, 0)), automatic, reason)


def _pooled(sample: Sample, data: Response, basis: Basis) -> Fit:
    solution = solve(data, basis)
    fit = Fit(data, basis, solution.beta[0])
    if solution.unbounded[0] or not solution.converged[0]:
        overlap = (fit.share * (1 - fit.share)).sum(axis=1)
        alone = sample.describe(len(overlap) - 1 - int(overlap[::-1].round(6).argmin()))
        raise InputError(
            f"The model has no maximum: the values of {data.name!r} in some groups, most of all {alone}, "
            "do not overlap enough with the rest. Use ",
            Option("basis", "empirical"),
            ", which does not pool the groups, and check for a wrong unit or a wild value.",
            code="no-maximum",
        )
    return fit


def group_sums(data: Response, q: Floats) -> Floats:
    """Return the sums of the basis over each non-baseline group, (m, d)."""
    return np.stack([np.bincount(data.group, row)[1:] for row in q], axis=1, dtype=float)


def solve(data: Response, basis: Basis) -> solver.Solution:
    """Maximise from "all groups alike"; a large sample first gets close on knots."""
    q = basis.q
    targets = group_sums(data, q)[None]
    start: Floats = np.zeros(targets.shape)
    start[0, :, 0] = np.log(data.sizes[1:] / data.sizes[0])
    knots = place_knots(data.values, basis, 128) if len(data.values) * data.n_groups > 40_000 else None
    if knots is not None:
        # Stopping short leaves full steps to take, which show whether the maximum is finite.
        rough = solver.maximise(knots.q, knots.totals()[None], targets, start, tolerance=1e-2, max_steps=15)
        if rough.converged[0] and not rough.unbounded[0]:
            start = rough.beta * (1 - 1e-4)
    return solver.maximise(q, np.ones((1, q.shape[1])), targets, start)

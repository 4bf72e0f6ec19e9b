"""The maximum of the dual likelihood for one response, and the masses that it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Floats, spans
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.data.sample import Response, Sample
from onesided.drm import solver
from onesided.drm.basis import Basis
from onesided.drm.knots import place_knots
from onesided.drm.likelihood import dual_log_likelihood

_KEPT_PROBABILITIES = 5_000_000  # groups times values


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted model, as the multinomial logit of the group on the orthonormal basis.

    `logit` (m, d) holds the logit's coefficients, whose intercepts are those of `beta` plus
    log(rho_r / rho_0).
    """

    data: Response
    basis: Basis
    logit: Floats

    @property
    def beta(self) -> Floats:
        """The coefficients (m, d) of the density ratios, on the orthonormal basis."""
        beta = self.logit.copy()
        beta[:, 0] -= np.log(self.data.total_weights[1:] / self.data.total_weights[0])
        return beta

    @cached_property
    def log_likelihood(self) -> float:
        """The dual log likelihood l(beta) at its maximum, which is at least l(0) = 0."""
        return max(0.0, dual_log_likelihood(self.beta, self.basis.q, self.data.group, self.data.weights))

    @property
    def likelihood_ratio(self) -> float:
        """2 l(beta), which tests "all groups alike"."""
        return 2 * self.log_likelihood

    def log_density_ratios(self, points: Floats) -> Floats:
        """Return beta_r' q(y) (K, X) at any `points`. The baseline's are 0, and NaN where q has no value."""
        with_baseline = np.pad(self.beta, ((1, 0), (0, 0)))
        return with_baseline @ self.basis.at(points, self.data)

    def masses(self, group: int) -> Floats:
        """Return one group's row (N,) of `likelihood.fitted_masses`."""
        masses = self.probabilities(group) * self.data.weights
        masses /= masses.sum()
        return masses

    def probabilities(self, groups: int | slice = slice(None), part: slice = slice(None)) -> Floats:
        """Return the logit's probability of the `groups` at a `part` of the values, from a table (K, N).

        A large sample computes it afresh, and never holds the table.
        """
        if self.data.n_groups * len(self.data.values) <= _KEPT_PROBABILITIES:
            return self._probabilities[groups, part]
        logs = np.pad(self.logit, ((1, 0), (0, 0)))[groups] @ self.basis.q[:, part]
        logs -= self._log_totals[part]
        return np.exp(np.minimum(logs, 0, out=logs), out=logs)

    @cached_property
    def _probabilities(self) -> Floats:
        table = np.empty((self.data.n_groups, len(self.data.values)))
        for part in spans(table.shape[1], len(table)):
            table[:, part] = solver.probabilities(self.logit[None], self.basis.q[:, part])[0][:, 0]
        return table

    @cached_property
    def _log_totals(self) -> Floats:
        """The log (N,) of what the groups' odds against the baseline add up to at each value."""
        q, parts = self.basis.q, spans(len(self.data.values), self.data.n_groups)
        return np.concatenate([solver.probabilities(self.logit[None], q[:, part])[1][0] for part in parts])

    @cached_property
    def scores(self) -> Floats:
        """Each cluster's score, (C, md)."""
        groups = range(1, self.data.n_groups)
        return self.score_sums((self.data.group == k) - self.probabilities(k) for k in groups)

    def score_sums(self, residuals: Iterable[Floats]) -> Floats:
        """Return each cluster's score (C, md), given the residuals (N,) of each group but the baseline."""
        count = self.data.n_clusters
        limits.check_limit(
            count * self.logit.size, limits.CELLS, "clusters times coefficients", "Fit fewer groups."
        )
        sums = np.empty((count, *self.logit.shape))
        for row, residual in enumerate(residuals):
            weighted = residual * self.data.weights
            sums[:, row] = self.data.by_cluster(weighted * term for term in self.basis.q)
        return sums.reshape(count, -1)

    @cached_property
    def inverse_information(self) -> Floats:
        """The inverse of the information, (md, md)."""
        return np.linalg.inv(
            solver.derivatives(self.logit[None], self.basis.q, self.data.weights[None])[2][0]
        )


def maximise_likelihood(sample: Sample, data: Response, basis: Basis) -> Fit:
    """Fit one response, starting from "all groups alike". A large one first gets close on knots."""
    targets = group_sums(data, basis.q)[None]
    start: Floats = np.zeros(targets.shape)
    start[0, :, 0] = np.log(data.total_weights[1:] / data.total_weights[0])
    knots = place_knots(data.values, basis, 128) if len(data.values) * data.n_groups > 40_000 else None
    if knots is not None:
        # Stopping short leaves full steps to take, which show whether the maximum is finite.
        totals = knots.totals(data.weights)[None]
        rough = solver.maximise(knots.q, totals, targets, start, tolerance=1e-2, max_steps=15)
        if rough.converged[0] and not rough.unbounded[0]:
            start = rough.beta * (1 - 1e-4)
    solution = solver.maximise(basis.q, data.weights[None], targets, start)
    fit = Fit(data, basis, solution.beta[0])
    if solution.unbounded[0] or not solution.converged[0]:
        overlap = (fit.probabilities() * (1 - fit.probabilities())).sum(axis=1)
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
    """Return the weighted sums of the basis over each non-baseline group, (m, d)."""
    return np.stack([np.bincount(data.group, row * data.weights)[1:] for row in q], axis=1, dtype=float)

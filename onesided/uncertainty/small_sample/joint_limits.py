"""The limits of counts as a correction: no contrast may claim more than they allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.estimate.quantities import Correction
from onesided.indices.exact_limits import SCORES, UNBOUNDED, Binomial, ExactLimits
from onesided.uncertainty.between_groups import Heterogeneity
from onesided.uncertainty.small_sample.score_test import score_ratio

# Squared scores add, so of a total score (row), one part (column) leaves this much to the others.
_LEFT = np.sqrt(np.maximum(SCORES[:, None] ** 2 - SCORES**2, 0))
_AFFORDED = SCORES[:, None] >= SCORES
_ROUNDING = 1e-9  # so that a limit which falls on the tested value counts as reaching it


@dataclass(frozen=True, eq=False)
class JointLimits:
    """The `half_widths` (K, P, 2, Z) of all indices, below and above. Those `counted` (P,) are exact.

    Among those, `tied` (P,) marks the quantiles that move in steps, and a share has an entry in `binomials`.
    `cov` (K P, K P) is the measured covariance of the estimates. The groups may also vary `between` them.
    `hidden` (K, P) marks the quantiles that lie among censored values, and have limits but no estimate.
    """

    half_widths: Floats
    counted: Bools
    tied: Bools
    binomials: tuple[Binomial | None, ...]
    cov: Floats
    between: Heterogeneity | None
    hidden: Bools

    @classmethod
    def gather(
        cls,
        found: list[ExactLimits | None],
        root: Floats,
        tied: Bools,
        between: Heterogeneity | None,
        hidden: Bools,
    ) -> "JointLimits":
        """Join the limits `found` for P indices. One that has none takes its error times the score."""
        errors = np.linalg.norm(root, axis=0)
        half_widths = np.tile(errors[..., None, None] * SCORES, (1, 1, 2, 1))
        for column, part in enumerate(found):
            if part is not None:
                half_widths[:, column] = part.half_widths
        flat = (root * ~tied).reshape(len(root), -1)  # a step that is possible does not partly cancel
        cov = flat.T @ flat
        np.fill_diagonal(cov, errors.ravel() ** 2)
        counted = np.array([part is not None for part in found])
        binomials = tuple(None if part is None else part.binomial for part in found)
        return cls(half_widths, counted, tied, binomials, cov, between, hidden)

    @cached_property
    def is_share(self) -> Bools:
        """Which indices (P,) are shares."""
        return np.array([one is not None for one in self.binomials])

    @cached_property
    def is_scored(self) -> Bools:
        """Which shares (P,) are compared by the score test. A count of independent values stays exact."""
        return np.array([one is not None and not one.is_exact for one in self.binomials])

    def score(self, loadings: Floats, distance: float) -> float:
        """Return the normal score of the combination with these `loadings` (K, P) lying `distance` higher."""
        if self.takes_score_test(loadings):
            return min(self._score_test(loadings, distance), float(SCORES[-1]))
        half_widths, distance = self.half_width(loadings), distance * (1 - _ROUNDING)
        first = int(np.searchsorted(half_widths, distance))
        around = slice(max(first - 1, 0), first + 1)
        return float(np.interp(distance, half_widths[around], SCORES[around]))

    def takes_score_test(self, loadings: Floats) -> bool:
        """Say whether these loadings combine several such shares, for which exact limits are too cautious."""
        return bool(np.count_nonzero(loadings) > 1 and not loadings[:, ~self.is_scored].any())

    def half_width(self, loadings: Floats) -> Floats:
        """Return how far (Z,) the combination with these `loadings` (K, P) may lie above its estimate.

        That is the most that its parts can add up to while their squared scores add up to the total's, as in
        a profile likelihood. For normal errors it is the root of the sum of their squares.
        """
        total, offset = None, 0.0
        for group, column in np.argwhere(loadings):
            loading = loadings[group, column]
            part = abs(loading) * self.half_widths[group, column, int(loading > 0)]
            if not self.tied[column]:
                # At a score of 0 a count's limit lies about half an event out. Those allowances for
                # discreteness do not add up: the coarsest count needs its own, and it covers the others.
                part, offset = part - part[0], max(offset, part[0])
            if total is None:
                total = part
            else:
                total = np.where(_AFFORDED, part + np.interp(_LEFT, SCORES, total), 0).max(axis=1)
        if total is None:
            return np.zeros(len(SCORES))
        # This is (total + offset)^2, with the sampling variance scaled for shared clusters.
        squares = self._overlap(loadings) * total**2 + 2 * total * offset + offset**2
        squares += self._between_variance(loadings) * SCORES**2
        return np.maximum.accumulate(np.sqrt(squares.clip(0)))

    def _score_test(self, loadings: Floats, distance: float) -> float:
        parts = []
        for group, column in np.argwhere(loadings):
            binomial = self.binomials[column]
            assert binomial is not None
            parts.append(
                (binomial.shares[group], binomial.trials[group], loadings[group, column] * binomial.slope)
            )
        shares, trials, on_shares = np.transpose(parts)
        return score_ratio(
            shares, trials, on_shares, distance, self._overlap(loadings), self._between_variance(loadings)
        )

    def _overlap(self, loadings: Floats) -> float:
        """Return a combination's measured variance, over what it would be if its parts were independent."""
        flat = loadings.ravel()
        if_independent = flat**2 @ self.cov.diagonal()
        return max(float(flat @ self.cov @ flat / if_independent), 0.0) if if_independent > 0 else 1.0

    def _between_variance(self, loadings: Floats) -> float:
        return 0.0 if self.between is None else float(self.between.covariance(loadings[None])[0, 0])


@dataclass(frozen=True, eq=False)
class WithinExactLimits:
    """A `Correction` of D components that is the more cautious of `usual` and the `limits` of their counts.

    A component of shares alone takes just the limits. They allow for all of its error, while the usual t
    ratio has the variance at the estimate, which after a rise in a rare event is far too large.

    `loadings` (D, K, P) are the components' slopes. A ratio r is tested as later - r baseline, so its
    loadings change with the tested value: by `tilts` (D, K, P) for each unit that it lies above the estimate.
    """

    usual: Correction
    limits: JointLimits
    loadings: Floats
    tilts: Floats

    def deviation(self, params: Floats, se: Floats, value: Floats) -> Floats:
        """Return the corrected params - value."""
        deviations = np.array(self.usual.deviation(params, se, value))
        distances = value - params
        for place in np.argwhere(self._counted & (distances != 0)):
            where, component = tuple(place), place[-1]
            side, distance = np.sign(distances[where]), abs(distances[where])
            most = se[component] * self._score(component, side, distance)
            if self._limits_alone[component] or abs(deviations[where]) > most:
                deviations[where] = -side * most
        return deviations

    def limit(self, params: Floats, se: Floats, errors: Floats | float) -> Floats:
        """Return the values from which the corrected deviation is `errors` standard errors."""
        found = np.array(self.usual.limit(params, se, errors))
        scores = np.broadcast_to(errors, params.shape)
        for component in np.flatnonzero(self._counted & (scores != 0)).tolist():
            side = -np.sign(scores[component])
            distance = self._distance(component, side, abs(scores[component]), se[component])
            limit = params[component] + side * distance
            if self._limits_alone[component] or side * limit > side * found[component]:
                found[component] = limit
        return found

    def combine(self, matrix: Floats, se: Floats) -> tuple["WithinExactLimits", float | None]:
        """Return the correction of ``matrix @ params``, and its degrees of freedom."""
        usual, df = self.usual.combine(matrix, se)
        shares = (matrix * se) ** 2  # each component takes its share of the variance of any move
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        loadings, tilts = np.tensordot(matrix, self.loadings, 1), np.tensordot(shares, self.tilts, 1)
        return WithinExactLimits(usual, self.limits, loadings, tilts), df

    @cached_property
    def _counted(self) -> Bools:
        """Which components (D,) have some index that rests on a count."""
        return np.asarray(self.loadings[:, :, self.limits.counted].any(axis=(1, 2)))

    @cached_property
    def _limits_alone(self) -> Bools:
        """Which components (D,) have no other index than shares, and quantiles that have no estimate."""
        return self._counted & ~self.loadings[:, ~(self.limits.is_share | self.limits.hidden)].any(axis=1)

    def _loadings_at(self, component: int, side: float, distance: float) -> Floats:
        """Return the loadings (K, P) towards one `side`, with the tested value at this `distance` on it."""
        return side * self.loadings[component] + distance * self.tilts[component]

    def _score(self, component: int, side: float, distance: float) -> float:
        """Return the least score at which the limit on one `side` reaches so far."""
        return self.limits.score(self._loadings_at(component, side, distance), distance)

    def _distance(self, component: int, side: float, score: float, se: float) -> float:
        """Invert `_score`. A ratio has no limit if its baseline may be zero."""
        if self.limits.takes_score_test(self.loadings[component]):
            return self._distance_by_search(component, side, min(score, float(SCORES[-2])), se)
        distance = 0.0
        for _ in range(200):  # a ratio's limit is a fixed point
            previous = distance
            half_widths = self.limits.half_width(self._loadings_at(component, side, distance))
            distance = float(np.interp(score, SCORES, half_widths))
            if distance > np.sqrt(UNBOUNDED):
                break
            if not self.tilts[component].any() or abs(distance - previous) <= _ROUNDING * distance:
                return distance
        return np.inf

    def _distance_by_search(self, component: int, side: float, score: float, se: float) -> float:
        """Double a distance until its score is high enough, and then find the root in between."""
        from scipy import optimize

        def excess(distance: float) -> float:
            return (self._score(component, side, distance) if distance else 0.0) - score

        near, far = 0.0, score * se
        while excess(far) < 0:
            near, far = far, 2 * far
            if far > 1e9 * se:
                return np.inf
        return float(optimize.brentq(excess, near, far, xtol=_ROUNDING * se))

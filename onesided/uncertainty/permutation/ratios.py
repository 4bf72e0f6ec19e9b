"""The z ratios of any hypothesis about a contrast, as observed and under permutations."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats, Ints
from onesided.distributions.grids import coarsest_grid
from onesided.estimate.contrasts import NULL_VALUES, Contrast
from onesided.model.estimates import IndexEstimates
from onesided.uncertainty.permutation.exchangeable import why_not_exchangeable
from onesided.uncertainty.permutation.margins import Margin, margin_of
from onesided.uncertainty.permutation.pool import Pool, pool_of
from onesided.uncertainty.permutation.scheme import Draws, Scheme, scheme_of
from onesided.uncertainty.permutation.statistic import Difference


@dataclass(frozen=True)
class Budget:
    """A test draws `least` permutations from `seed`, and more where it is one of many `comparisons`."""

    seed: int
    least: int
    comparisons: int

    @property
    def most(self) -> int:
        """The largest number that a test draws."""
        return max(self.least, tuning.PERMUTATIONS_FOR_EACH_COMPARISON * self.comparisons - 1)


@dataclass(frozen=True, eq=False)
class Term:
    """One index's `difference` between a later `arm` and the baseline, with its `loading` in a z ratio.

    The `margin` was taken out of its response. `inexact` says why its cells are not exchangeable, if they
    are not.
    """

    difference: Difference
    arm: int
    loading: float
    margin: Margin
    inexact: str


@dataclass(frozen=True, eq=False)
class ClusterPermutations:
    """The `Permutations` of a `contrast` of the `estimates`, whose `counted` (P,) indices rest on a count."""

    estimates: IndexEstimates
    contrast: Contrast
    counted: Bools
    budget: Budget

    @property
    def clustered(self) -> bool:
        """Whether clusters were named. If not, each row is its own."""
        return self.estimates.sample.cluster_name is not None

    def ratios(self, matrix: Floats, values: Floats) -> "PermutedRatios":
        """Return the z ratios of ``matrix @ params - values``, for a `matrix` (m, G P)."""
        loadings = matrix.reshape(len(matrix), self.contrast.rows, -1)
        involved = np.flatnonzero(loadings.any(axis=(0, 2)))
        groups = self.contrast.groups
        later_arms = [groups] if self.contrast.averaged else groups[involved, None]
        scheme = scheme_of(self.estimates.sample, [[self.contrast.base], *later_arms])
        builder = _TermBuilder(self, scheme)
        rows = tuple(map(builder.terms, loadings[:, involved], values.tolist()))
        return PermutedRatios(rows, Draws(scheme, self.budget.seed, self.budget.most), self.budget.least)


@dataclass(frozen=True, eq=False)
class _TermBuilder:
    """Makes the terms of one hypothesis. Those with the same response and margin share their pool."""

    source: ClusterPermutations
    scheme: Scheme
    _pools: dict[tuple[object, Margin, bool, bool], Pool] = field(default_factory=dict)
    _differences: dict[tuple[int, Margin], tuple[Difference, str]] = field(default_factory=dict)

    def terms(self, loadings: Floats, value: float) -> tuple[Term, ...]:
        """Return the terms of a z ratio with these `loadings` (A - 1, P), or none if no margin fits it."""
        changes = self._changes_at_boundary(loadings, value)
        terms = []
        for later, number in np.argwhere(loadings).tolist():
            # The other arms take this one's margin, unless they have their own in this ratio.
            by_arm = np.where(loadings[:, number], changes[:, number], changes[later, number])
            if (margin := self._margin(number, by_arm)) is None:
                return ()
            if (number, margin) not in self._differences:
                self._differences[number, margin] = self._difference(number, margin)
            difference, inexact = self._differences[number, margin]
            loading = loadings[later, number]
            if self.source.contrast.kind == "ratio":  # to first order, a ratio is 1 + difference / level
                pooled = difference.pool.distribution
                loading /= abs(float(difference.index.value(pooled.values, pooled.masses))) or 1.0
            terms.append(Term(difference, later + 1, loading, margin, inexact))
        return tuple(terms)

    def _changes_at_boundary(self, loadings: Floats, value: float) -> Floats:
        """Return the least changes (A - 1, P) of the indices that give a combination the tested `value`."""
        no_change = NULL_VALUES[self.source.contrast.kind]
        assert no_change is not None
        excess = value - no_change * loadings.sum()
        if abs(excess) <= 1e-12 * no_change * np.abs(loadings).sum():  # rounding in the sum of the ratios
            excess = 0.0
        return loadings * excess / np.square(loadings).sum()

    def _margin(self, number: int, changes: Floats) -> Margin | None:
        column, contrast = self.source.estimates.columns[number], self.source.contrast
        moves_in_steps = self.source.counted[number] and (column.index.smooth or column.tied)
        if moves_in_steps and changes.any():
            return None  # events are not shifted or scaled: they become more or fewer
        baseline = column.groups.empirical[contrast.base]
        return margin_of(column.index, baseline, changes, relative=contrast.kind == "ratio")

    def _difference(self, number: int, margin: Margin) -> tuple[Difference, str]:
        """Return the statistic of one index, and why its cells are not exchangeable, if they are not."""
        column = self.source.estimates.columns[number]
        spread, recorded = column.groups.data, (column.groups.rounded or column.groups).data
        cells = self.scheme.cells[recorded.row]
        arms = np.where(cells < 0, -1, self.scheme.arm[cells])
        by_arm = [recorded.values[arms == arm] for arm in range(arms.max() + 1)]
        other_steps = recorded.at_other_step or (recorded.step != 0 and coarsest_grid(by_arm) is not None)
        # Ties are part of the pooled values, unless a margin would break them in one arm. Then a quantile
        # takes the values as its estimate does, spread over their steps.
        is_spread = spread is not recorded and not margin.is_zero
        if (key := (recorded.name, margin, is_spread, recorded.at_other_step)) not in self._pools:
            data = spread if is_spread else recorded
            self._pools[key] = pool_of(data, self.scheme.cells[data.row], self.scheme, margin)
        pool = self._pools[key]
        if column.index.is_determined(pool.distribution.uncensored):
            pool = pool.censored_at_one_point  # so that it cannot matter which arm was censored
        inexact = why_not_exchangeable(pool)
        if other_steps:
            inexact = inexact or "the groups were rounded to different steps"
        if is_spread:
            inexact = inexact or "rounded values do not move by just the margin"
        if margin.estimated:
            inexact = inexact or "the shift or scale that gives the margin is estimated"
        return Difference(pool, column.index), inexact


@dataclass(frozen=True, eq=False)
class PermutedRatios:
    """The `Permuted` z ratios of m components. Each is a sum of the terms in its entry of `rows`."""

    rows: tuple[tuple[Term, ...], ...]
    draws: Draws
    least: int
    _batches: list[Floats] = field(default_factory=list)  # the tests of single indices use them again

    @property
    def available(self) -> Bools:
        """Which components (m,) have a statistic."""
        return np.array([bool(terms) for terms in self.rows])

    @property
    def n_first(self) -> int:
        """The number of permutations that every test draws."""
        return min(self.least, self.draws.count)

    @property
    def n_most(self) -> int:
        """The largest number that a test draws."""
        return self.draws.count

    @property
    def is_complete(self) -> bool:
        """Whether those, with the observed one, are all that there are."""
        return self.draws.count == self.draws.scheme.total - 1

    def premise(self, rows: Ints) -> str:
        """Name the change that was taken out of the later groups for the components `rows`."""
        moves = {term.margin.move for row in rows for term in self.rows[row]} - {""}
        return f"the values only {' or '.join(sorted(moves))} by the margin" if moves else "nothing changed"

    def inexact(self, rows: Ints) -> str:
        """Say why the cells of the components `rows` are not exchangeable; empty if they are."""
        terms = [term for row in rows for term in self.rows[row]]
        reasons = [term.inexact for term in terms if term.inexact]
        margins = {(term.difference.pool.data.name, term.margin) for term in terms}
        if len(margins) > len({response for response, _ in margins}):
            reasons.append("no one shift or change of scale gives all the margins")
        return reasons[0] if reasons else ""

    @property
    def observed(self) -> Floats:
        """The z ratios (m,) of the groups as they are."""
        return self._with_observed(0)[0]

    def batch(self, number: int) -> Floats:
        """Return the z ratios (b, m) in a batch of permutations. The batches are taken in their order."""
        return self._with_observed(number)[1:]

    def _with_observed(self, number: int) -> Floats:
        """Return a batch of z ratios (1 + b, m). The observed ones lead it, where they cost least."""
        if number == len(self._batches):
            start = sum(len(batch) - 1 for batch in self._batches)
            end = self.n_first if start < self.n_first else min(2 * start, self.n_most)
            arms = np.vstack([self.draws.scheme.arm, self.draws.batch(start, end)], dtype=np.int8)
            self._batches.append(self._ratios(self._members(arms)))
        return self._batches[number]

    @cached_property
    def corr(self) -> Floats:
        """The correlation (m, m) of the ratios, from the pooled values."""
        terms = [term for row in self.rows for term in row]
        row_of_term = np.repeat(np.arange(len(self.rows)), [len(row) for row in self.rows])
        loadings = np.zeros((len(self.rows), len(terms)))
        loadings[row_of_term, np.arange(len(terms))] = [term.loading for term in terms]
        corr = _correlation(loadings @ self._pooled_covariance(terms) @ loadings.T)
        # One more cell's worth of independence keeps the matrix regular with any number of cells.
        n_cells = len(self.draws.scheme.arm)
        return (n_cells * corr + np.eye(len(corr))) / (n_cells + 1)

    def _pooled_covariance(self, terms: list[Term] | tuple[Term, ...]) -> Floats:
        """Return the covariance (T, T) of the terms' differences under free exchange, up to a factor."""
        differences = [term.difference for term in terms]
        totals = np.array([one.totals / one.pool.cell_weights.sum() for one in differences])
        arms = np.array([term.arm for term in terms])
        arm_sizes = self.draws.scheme.arm_sizes
        from_baseline = 1 / arm_sizes[0]
        from_later_arm = (arms[:, None] == arms) / arm_sizes[arms]
        return totals @ totals.T * (from_baseline + from_later_arm)

    def _members(self, arms: Ints) -> list[Floats]:
        """Turn the arms (B, U) of the cells into a table (B, U) of zeros and ones for each arm."""
        return [(arms == arm).astype(float) for arm in range(len(self.draws.scheme.arm_sizes))]

    def _ratios(self, arms: list[Floats]) -> Floats:
        """Return the z ratios (B, m). A permutation that leaves an arm without a value has the ratio 0."""
        differences = {term.difference for row in self.rows for term in row}
        ratios = np.zeros((len(arms[0]), len(self.rows)))
        with np.errstate(all="ignore"):
            studentised = {difference: difference.studentise(arms) for difference in differences}
            for row in np.flatnonzero(self.available):
                changes, errors = [], []
                for term in self.rows[row]:
                    change, error = studentised[term.difference]
                    changes.append(term.loading * change[:, term.arm - 1])
                    errors.append(term.loading * error[:, term.arm - 1])
                corr = _correlation(self._pooled_covariance(self.rows[row]))
                variance = (corr @ errors * errors).sum(axis=0)
                ratios[:, row] = sum(changes) / np.sqrt(variance)
        return np.nan_to_num(ratios).clip(-1e100, 1e100)


def _correlation(cov: Floats) -> Floats:
    """Scale a covariance to a unit diagonal. What has no variance is uncorrelated with the rest."""
    errors = np.sqrt(np.maximum(cov.diagonal(), 1e-300))
    corr = cov / errors[:, None] / errors
    np.fill_diagonal(corr, 1)
    return corr

"""A hypothesis with its analytic test and its decision. Each figure is computed when it is first read."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.messages import Note
from onesided.estimate.quantities import Harm
from onesided.inequality.decision import Decision, all_of, decide
from onesided.inequality.diagnostics import check_pvalue
from onesided.inequality.geometry import Geometry, locate
from onesided.inequality.hypothesis import Hypothesis, signs
from onesided.inequality.mlr import MAX_PLAIN, mlr_pvalue
from onesided.inequality.null import closure
from onesided.inequality.null.methods import combine_marginal, pvalues
from onesided.inequality.null.mixture import invert


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """The test of a `hypothesis` on m quantities. `alpha` sets the critical value and the bounds alone."""

    hypothesis: Hypothesis
    alpha: float

    def __post_init__(self) -> None:
        _ = self.hypothesis.standardized  # refuses a standard that the estimate cannot be compared with

    @property
    @abstractmethod
    def statistic(self) -> float:
        """The statistic of the analytic test."""

    @property
    @abstractmethod
    def critical_value(self) -> float | None:
        """The statistic above which the analytic test rejects."""

    @property
    @abstractmethod
    def analytic_pvalue(self) -> float:
        """The p-value of the analytic test, which takes no permutations. The decision's is no smaller."""

    @property
    @abstractmethod
    def decision(self) -> Decision:
        """The analytic p-value with its permutation check."""

    @property
    @abstractmethod
    def index_pvalues(self) -> Floats:
        """A checked p-value (m,) for each quantity."""

    @property
    @abstractmethod
    def bounds(self) -> Floats:
        """The worst (m,) that each quantity may be."""

    @property
    def opposite_bounds(self) -> Floats:
        """The best (m,) that each quantity may be; NaN where the question does not ask for that."""
        return np.full(len(self.hypothesis.values), np.nan)

    @property
    def pvalue_notes(self) -> list[Note]:
        """What is doubtful about the analytic p-value."""
        return []

    def harm(self, named: Bools) -> Harm:
        """Return the harm that an alarm has found: to the quantities that it `named`, else to the worst."""
        hypothesis, tested = self.hypothesis, self.hypothesis.tested
        harm, sign = hypothesis.harm(), signs(hypothesis.directions)
        worst_first = np.argsort(-sign * (tested.params - hypothesis.values) / tested.se, kind="stable")
        blamed = worst_first[named[worst_first]] if named.any() else worst_first[:1]
        is_found = sign * tested.params - harm.origins > self._least_harm * tested.se
        return replace(harm, at_fault=tuple(blamed[is_found[blamed]].tolist()))

    @property
    def _least_harm(self) -> float:
        """The standard errors by which an estimate must be worse, for an alarm to have found harm there."""
        return 0.0


@dataclass(frozen=True, eq=False)
class HarmProblem(Problem):
    """Does any quantity lie beyond its standard? The null hypothesis is that none does."""

    method: str

    @cached_property
    def geometry(self) -> Geometry:
        """The projection of the estimate on the null hypothesis."""
        return locate(self.hypothesis)

    @property
    def statistic(self) -> float:
        """T, the squared distance from the estimate to the null hypothesis."""
        return self.geometry.statistic * self.hypothesis.statistic_unit

    @cached_property
    def critical_value(self) -> float | None:
        """The T at which the analytic p-value is alpha. None for the methods that T alone does not decide."""
        if self.method not in ("mlr", "lrt"):
            return None
        tail = partial(self.geometry.tail, method=self.method)
        return invert(tail, self.alpha) * self.hypothesis.statistic_unit

    @cached_property
    def analytic_pvalue(self) -> float:
        hypothesis, method = self.hypothesis, self.method
        z, corr = hypothesis.standardized
        if hypothesis.simple and method == "mlr" and len(z) <= MAX_PLAIN:
            return mlr_pvalue(z, corr, hypothesis.tails)
        if hypothesis.simple:
            return float(pvalues(z, corr, hypothesis.tails, method))
        if method == "uit":
            return float(combine_marginal(hypothesis.tails.one_sided(z.max()), len(z), method))
        statistic = self.geometry.statistic
        return self.geometry.tail(statistic, method) if statistic > 0 else 1.0

    @cached_property
    def decision(self) -> Decision:
        every_row = np.arange(len(self.hypothesis.values))
        return decide(self.hypothesis, every_row, self.method, self.analytic_pvalue)

    @cached_property
    def index_pvalues(self) -> Floats:
        """The p-values of closed testing, or of Holm's method under dependent constraints."""
        hypothesis, joint = self.hypothesis, np.asarray(self.decision.pvalue)
        z, corr = hypothesis.standardized
        if joint == 1:
            return np.ones(len(z))
        if hypothesis.simple:
            return closure.index_pvalues(z, corr, hypothesis.tails, self.method, joint, self._checked)
        single = np.array([one.pvalue for one in _each_by_itself(hypothesis)])
        return closure.step_down(single, "uit", joint)

    @cached_property
    def bounds(self) -> Floats:
        return self.hypothesis.moved(self._bonferroni_ratio)

    @cached_property
    def opposite_bounds(self) -> Floats:
        return self.hypothesis.moved(-self._bonferroni_ratio)

    @cached_property
    def pvalue_notes(self) -> list[Note]:
        return check_pvalue(self.geometry, self.method, self.analytic_pvalue, self.alpha)

    @property
    def _bonferroni_ratio(self) -> Floats:
        """The t ratio at which each of m bounds fails with the chance alpha / m, so all hold together."""
        return self.hypothesis.tails.critical_ratio(self.alpha / len(self.hypothesis.values))

    def _checked(self, analytic_pvalue: float, rows: Ints) -> float:
        return decide(self.hypothesis, rows, self.method, analytic_pvalue).pvalue


@dataclass(frozen=True, eq=False)
class MarginProblem(Problem):
    """Is every quantity on the good side of its margin? This is Berger's intersection-union test.

    Each quantity has its own one-sided test, and all of them must reject.
    """

    @property
    def statistic(self) -> float:
        """The least t ratio on the good side."""
        return -float(self.hypothesis.standardized[0].max())

    @property
    def critical_value(self) -> float:
        return float(self.hypothesis.tails.critical_ratio(self.alpha))

    @property
    def analytic_pvalue(self) -> float:
        return float(self.hypothesis.tails.one_sided(self.statistic))

    @cached_property
    def decision(self) -> Decision:
        return all_of(self._decisions)

    @property
    def index_pvalues(self) -> Floats:
        """The p-value of each quantity by itself."""
        return np.array([one.pvalue for one in self._decisions])

    @cached_property
    def bounds(self) -> Floats:
        return self.hypothesis.moved(self.critical_value)

    @property
    def _least_harm(self) -> float:
        """That a margin is not shown is no sign of harm, so the harm must be significant by itself."""
        return self.critical_value

    @cached_property
    def _decisions(self) -> list[Decision]:
        mirrored = self.hypothesis.mirrored()  # each test looks for its quantity on the good side
        return _each_by_itself(mirrored)


def _each_by_itself(hypothesis: Hypothesis) -> list[Decision]:
    """Return the one-sided t test of each quantity, with its check."""
    analytic = hypothesis.tails.one_sided(hypothesis.standardized[0])
    return [decide(hypothesis, np.array([row]), "uit", float(one)) for row, one in enumerate(analytic)]

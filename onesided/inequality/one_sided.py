"""The test of whether any index lies beyond its standard, and its results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.choices import METHOD_TITLES, METHODS
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.limits import check_joint_size
from onesided.base.messages import Note, Option
from onesided.base.options import LESS, check_choice, check_fraction, mark_default
from onesided.base.summary import format_percent
from onesided.base.types import ConstraintsLike, Directions, Standards
from onesided.estimate import DerivedEstimate, Estimate, quantities_of
from onesided.inequality.base import Layout, ProjectionResults
from onesided.inequality.constraints import read_constraints
from onesided.inequality.decided import DecidedResults, DecidedTest
from onesided.inequality.diagnostics import check_direction, check_standards
from onesided.inequality.direction import Direction
from onesided.inequality.findings import findings, harm, harm_in_words
from onesided.inequality.geometry import Geometry, conditioned
from onesided.inequality.hypothesis import Hypothesis, from_constraints, from_values, joined
from onesided.inequality.problems import HarmProblem


@dataclass(frozen=True, eq=False, repr=False)
class OneSidedResults(DecidedResults, ProjectionResults):
    """The outcome of a `OneSidedTest`.

    `statistic` is T, the squared distance in standard errors from the estimate to the null hypothesis.

    `params`, `bse` and `restricted_params` have an entry for each parameter. `value`, `alternative`,
    `index_pvalues` and the bounds have one for each index, which under `constraints` means each inequality
    that the others do not imply; an equality counts as two.

    With several groups, `by_group`, `alarms`, `summary()`, `summary_frame()`, `conf_int()` and `plot()` are
    about each group. The p-values, `reject`, the statistic, the bounds and `to_frame()` are those of one
    test of all groups together, which can disagree with them in a close case.

    Attributes
    ----------
    alpha : float
        The level of the test.
    notes : tuple of str
        What was assumed, dropped or doubtful.
    estimate : Estimate
        The estimates and the covariance that were tested.

    Examples
    --------
    >>> from onesided import Estimate
    >>> from onesided.inequality import OneSidedTest
    >>> results = OneSidedTest().fit(Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]]))
    >>> results.reject, results.bounds.round(2)
    (False, array([-0.34, -0.47]))
    """

    _problem: HarmProblem

    @property
    def method(self) -> str:
        """The method that gave the p-value."""
        return self._problem.method

    @property
    def alternative(self) -> Any:
        """The direction of harm for each index: "less" or "greater"."""
        return self._hypothesis.tested.labelled(self._hypothesis.directions)

    @property
    def weights(self) -> Floats:
        """The chance that 0, 1, 2, ... constraints bind when every index is at its standard."""
        return self._geometry.weights.values

    @property
    def index_pvalues(self) -> Any:
        """A p-value for each index. They hold the familywise error, and none is below `pvalue`."""
        return self._hypothesis.tested.labelled(self._problem.index_pvalues)

    @property
    def pvalues(self) -> Any:
        """The same as `index_pvalues`, under statsmodels' name. They are one-sided."""
        return self.index_pvalues

    @property
    def bounds(self) -> Any:
        """The worst that each index may be: lower bounds for "less", upper bounds for "greater".

        All hold together with confidence 1 - `alpha`, and say how large a fall remains possible.
        """
        return self._hypothesis.tested.labelled(self._problem.bounds)

    @property
    def opposite_bounds(self) -> Any:
        """The best that each index may be, also all together: one past its standard points to a fall."""
        return self._hypothesis.tested.labelled(self._problem.opposite_bounds)

    def to_frame(self) -> pd.DataFrame:
        """Return each index's estimate, standard error, standard, direction, bounds and adjusted p-value."""
        return self._frame(
            alternative=self._hypothesis.directions,
            bound=self._problem.bounds,
            opposite_bound=self._problem.opposite_bounds,
            pvalue=self._problem.index_pvalues,
        )

    @property
    def _geometry(self) -> Geometry:
        return self._problem.geometry

    def _hypotheses(self) -> dict[str, str]:
        return {"Null hypothesis": joined(self._hypothesis.statements())}

    def _layout(self) -> Layout:
        legend = (
            f'The bounds "at worst" hold together with {format_percent(1 - self.alpha)} confidence, and so '
            'do those "at best". The p-value of an index allows for testing the others too.'
        )
        method = f"{self.method} ({METHOD_TITLES[self.method]})"
        return Layout("One-sided test", method, ("standard", "at worst", "at best", "p-value"), legend)

    def _sentences(self) -> list[str]:
        hypothesis = self._hypothesis
        found = f"{harm(hypothesis)} detected ({self._pvalue_and_alpha()})."
        verdict = found[0].upper() + found[1:] if self.reject else f"No {found} This does not rule it out."
        verdict = f"{verdict} {harm_in_words(hypothesis, self.reject)}".rstrip()
        return [verdict, *self._withheld_sentences(), *findings(self._problem)]


@with_shared_options
class OneSidedTest(DecidedTest[OneSidedResults]):
    """Test whether any of several indices has fallen below its standard.

    The null hypothesis is that every index meets its standard, so a small p-value shows that some index does
    not. To show that all of them do, use `NonInferiorityTest`.

    After a bootstrap of several groups, the results' `by_group` has the verdict on each.

    Parameters
    ----------
    {method} {alternative}
    value : float, list or dict, optional
        The standards: one for all indices, a list in their order, or a dict by name. The default is the
        estimate's `null_value`, which is 0 for rows and differences, and 1 for ratios.
    {alpha} {constraints}
    maintained : str, array-like or tuple, optional
        Equalities that are taken as true under both hypotheses, and so not tested. It needs `constraints`.
    {worse}

    Attributes
    ----------
    results_ : OneSidedResults
        The results of the last `fit`.

    References
    ----------
    G. Zhu and J. Chen (2017). Multi-parameter one-sided monitoring test. arXiv:1703.04799. This is mlr, and
    describes lrt and pw.

    M. D. Perlman (1969). One-sided testing problems in multivariate analysis. Annals of Mathematical
    Statistics 40, 549-567.

    Examples
    --------
    >>> from onesided import Estimate
    >>> change = Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]])
    >>> round(OneSidedTest().fit(change).pvalue, 5)
    0.05388
    >>> round(OneSidedTest(constraints="x1 >= 0").fit(change).pvalue, 5)
    0.03256
    """

    _results_class = OneSidedResults

    def __init__(
        self,
        method: str = "mlr",
        alternative: Directions = LESS,
        value: Standards | None = None,
        alpha: float = 0.05,
        constraints: ConstraintsLike | None = None,
        maintained: ConstraintsLike | None = None,
        *,
        worse: Directions | None = None,
    ) -> None:
        self.method = method
        self.alternative = mark_default(alternative)
        self.value = value
        self.alpha = alpha
        self.constraints = constraints
        self.maintained = maintained
        self.worse = worse

    def _direction(self) -> Direction:
        return Direction(self.worse, self.alternative)

    def _tested(self, given: Estimate) -> Estimate:
        if self.maintained is None:
            return given
        if self.constraints is None:
            raise InputError(
                Option("maintained"),
                " needs ",
                Option("constraints"),
                ", which state the part that is tested.",
            )
        return DerivedEstimate(conditioned(quantities_of(given), self.maintained))

    def _pose(self, estimate: Estimate) -> HarmProblem:
        return harm_problems(self, estimate, [self.method])[0]

    def _check_options(self, hypotheses: Sequence[Hypothesis]) -> list[Note]:
        notes = check_standards(hypotheses[0])
        if self.constraints is None and not self._direction().stated:
            notes += check_direction(hypotheses)
        return notes


def harm_problems(test: OneSidedTest, estimate: Estimate, methods: Sequence[str]) -> list[HarmProblem]:
    """Pose the test's hypothesis on an estimate for each of the `methods`, which share its permutations."""
    methods = [check_choice(Option("method"), method, METHODS) for method in methods]
    alpha = check_fraction(Option("alpha"), test.alpha)
    quantities, direction = quantities_of(estimate), test._direction()
    if test.constraints is None:
        for method in methods:
            check_joint_size(len(quantities.terms), method)
        hypothesis = from_values(quantities, test.value, direction)
    else:
        direction.refuse_with_constraints(test.value)
        hypothesis = from_constraints(quantities, read_constraints(test.constraints, quantities))
        for method in methods:
            _check_method(hypothesis, method)
    return [HarmProblem(hypothesis, alpha, method) for method in methods]


def _check_method(hypothesis: Hypothesis, method: str) -> None:
    check_joint_size(len(hypothesis.values) - hypothesis.equalities, method)
    if not hypothesis.simple and method not in ("mlr", "lrt", "uit"):
        raise InputError(
            Option("method", method),
            " takes linearly independent inequalities only, with no equality or two-sided "
            "bound. Use 'mlr', 'lrt' or 'uit' for these constraints.",
        )

"""The test of "all equal" against "ordered as stated"."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, collect_warnings, issue
from onesided.base.limits import check_joint_size
from onesided.base.messages import Option
from onesided.base.options import check_fraction
from onesided.base.summary import pvalue_words
from onesided.base.types import ConstraintsLike
from onesided.estimate import Estimate, Quantities, quantities_of
from onesided.inequality.base import InequalityTest, Layout, ProjectionResults, call_of
from onesided.inequality.constraints import Constraints, read_constraints, read_equalities
from onesided.inequality.geometry import Geometry, locate
from onesided.inequality.hypothesis import Hypothesis, from_constraints, joined
from onesided.inequality.mlr import Tails
from onesided.inequality.null.chi_bar import Weights
from onesided.inequality.null.mixture import invert

_STEPS = {"increasing": 1.0, "decreasing": -1.0}


@dataclass(frozen=True, eq=False, repr=False)
class OrderedResults(ProjectionResults):
    """The outcome of an `OrderedTest`.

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
    >>> OrderedTest("increasing").fit(Estimate([1.0, 4.0, 3.0], np.eye(3))).restricted_params.round(6)
    array([1. , 3.5, 3.5])
    """

    _order: Geometry
    _null: Hypothesis
    _gain: float
    _word: str

    @property
    def statistic(self) -> float:
        """D: how much nearer the estimate is to the order than to equality, in squared standard errors."""
        return self._gain * self._hypothesis.statistic_unit

    @cached_property
    def pvalue(self) -> float:
        """The p-value. A small one speaks against equality, and for the order."""
        return _tail(self._gain, self._order, self._null) if self._gain else 1.0

    @property
    def _geometry(self) -> Geometry:
        return self._order

    @cached_property
    def critical_value(self) -> float:
        """The statistic above which the test rejects, at the observed distance from the order."""
        found = invert(lambda d: _tail(d, self._geometry, self._null), self.alpha)
        return found * self._hypothesis.statistic_unit

    @property
    def weights(self) -> Floats:
        """The chance under equality that the statistic has 0, 1, 2, ... degrees of freedom."""
        return _weights(self._geometry, self._null).values

    @property
    def pvalues(self) -> Any:
        """The one-sided p-value of each step by itself, against equality and for the order."""
        hypothesis = self._hypothesis
        return hypothesis.tested.labelled(hypothesis.tails.one_sided(-hypothesis.standardized[0]))

    def to_frame(self) -> pd.DataFrame:
        """Return each constraint's left-hand side with its standard error, and its right-hand side."""
        return self._frame()

    def _layout(self) -> Layout:
        return Layout("Test of equality against an order", "likelihood ratio", ("if equal",))

    def _sentences(self) -> list[str]:
        if self.reject:
            verdict = [
                f"Equality is rejected in favour of the stated order ({self._pvalue_and_alpha()}). "
                "The test assumes the order, and does not show that every step of it holds."
            ]
        else:
            verdict = [
                f"Equality is not rejected ({self._pvalue_and_alpha()}). This is no proof of equality."
            ]
        geometry = self._geometry
        if geometry.statistic > 0 and (against := geometry.tail(geometry.statistic, "mlr")) <= self.alpha:
            verdict.append(f"The data contradict the order itself ({pvalue_words(against)}).")
        return verdict

    def _hypotheses(self) -> dict[str, str]:
        null, order = joined(self._null.statements()), joined(self._hypothesis.statements())
        if self._word and self._hypothesis.source.comparison is not None:
            null = "each index is the same in all groups"
            order = f"each index is {self._word} over the groups, the baseline included"
        return {"Null hypothesis": null, "Alternative": order}


@with_shared_options
class OrderedTest(InequalityTest[OrderedResults]):
    """Test "all equal" against "ordered as stated".

    Parameters
    ----------
    constraints : str, array-like or tuple, optional
        The order, which `fit` needs. Write it as for `OneSidedTest`, or give "increasing" or "decreasing".
        After a bootstrap or sandwich those words order each index over all groups, the baseline included;
        otherwise they order the parameters in turn, less a model's nuisance parameters. Under the null
        hypothesis every constraint holds with equality. An equality among them is assumed under both.
    {alpha}
    equalities : str, array-like or tuple, optional
        Further equalities of the null hypothesis, which the alternative leaves free.

    Attributes
    ----------
    results_ : OrderedResults
        The results of the last `fit`.

    References
    ----------
    M. J. Silvapulle and P. K. Sen (2005). Constrained Statistical Inference, chapter 3. Wiley.

    Examples
    --------
    >>> from onesided import Estimate
    >>> means = Estimate(pd.Series({"low": 1.0, "mid": 4.0, "high": 5.0}), np.eye(3))
    >>> round(OrderedTest("low <= mid <= high").fit(means).pvalue, 4)
    0.0038
    """

    def __init__(
        self,
        constraints: ConstraintsLike | None = None,
        alpha: float = 0.05,
        equalities: ConstraintsLike | None = None,
    ) -> None:
        self.constraints = constraints
        self.alpha = alpha
        self.equalities = equalities

    def _test(self, given: Estimate) -> OrderedResults:
        alpha = check_fraction(Option("alpha"), self.alpha)
        estimate = quantities_of(given)
        stated = _read_order(self.constraints, estimate)
        order = from_constraints(estimate, stated)
        if not order.rank or not order.cone:
            raise InputError(
                "An order needs at least one inequality, and all of them must be able to hold with equality "
                "at once, which a two-sided bound cannot. OneSidedTest takes such constraints."
            )
        check_joint_size(len(order.values) - order.equalities)
        binding = order.as_equalities()
        if self.equalities is not None:
            binding += read_equalities(self.equalities, estimate, Option("equalities"))
        with collect_warnings() as caught:  # those about the order have been given
            null, geometry = from_constraints(estimate, binding), locate(order)
        given_codes = {note.code for note in order.notes}
        further = [issue(warning) for warning in caught if warning.note.code not in given_codes]
        # D is the squared distance to equality less that to the order.
        gain = locate(null).statistic - geometry.statistic
        gain = gain if gain > 1e-9 * geometry.statistic else 0.0  # or rounding alone
        is_word = isinstance(self.constraints, str) and self.constraints in _STEPS and self.equalities is None
        word = str(self.constraints) if is_word else ""
        notes = (*estimate.notes, *order.notes, *further)
        call = call_of(self, given)
        return OrderedResults(alpha, notes, given, order, geometry, null, gain, word, _call=call)


def _read_order(given: Any, estimate: Quantities) -> Constraints:
    if given is None:
        raise InputError(
            "State the order: ", Option("constraints", "a <= b <= c"), ", 'increasing' or 'decreasing'."
        )
    if isinstance(given, str) and given in _STEPS:
        if estimate.comparison is not None:
            return read_constraints(_steps_between_groups(estimate, _STEPS[given]), estimate)
        roles = np.array([term.role for term in estimate.terms])
        if np.count_nonzero(roles == "effect") < 2 or "intercept" in roles:
            raise InputError(
                Option("constraints", given),
                " orders all the effects, so it needs two or more, in one equation with no intercept. "
                "Write the order out, as in 'a <= b <= c'.",
            )
        given = _STEPS[given] * np.diff(np.eye(len(roles))[roles == "effect"], axis=0)
    return read_constraints(given, estimate)


def _steps_between_groups(estimate: Quantities, sign: float) -> tuple[Floats, Floats]:
    """Return (R, b) such that R params >= b orders each index over all groups, baseline included."""
    comparison, count = estimate.comparison, estimate.repeats
    assert comparison is not None
    # A row for each group, on the groups' parameters and a constant. A contrast is fixed in its baseline.
    rows = np.eye(count, count + 1)
    if comparison.kind != "level":
        rows = np.vstack([np.r_[np.zeros(count), float(comparison.kind == "ratio")], rows])
    if len(rows) < 2:
        raise InputError("An order needs two or more groups. Give the estimate of them all.")
    if comparison.earlier is None and len(rows) > 2:
        raise InputError(
            "The groups' labels are text, so their order is not known. Make the column an ordered "
            "pandas.Categorical, or write the order out in ",
            Option("constraints"),
            f", with names such as `{estimate.names[0]}`.",
        )
    steps = sign * np.diff(np.insert(rows[1:], comparison.earlier or 0, rows[0], axis=0), axis=0)
    indices = len(estimate.params) // count
    return np.kron(steps[:, :-1], np.eye(indices)), -np.repeat(steps[:, -1], indices)


def _weights(geometry: Geometry, null: Hypothesis) -> Weights:
    """The statistic has the dimensions of the null hypothesis less those of the constraints that bind."""
    order, binding = geometry.hypothesis, geometry.weights
    free = Weights(binding.values[::-1][: order.rank + 1], binding.variants[:, ::-1][:, : order.rank + 1])
    return free.shifted(null.equalities - order.equalities - order.rank)


def _tail(gain: float, geometry: Geometry, null: Hypothesis) -> float:
    tails = null.tails
    if tails.df is not None and tails.kind == "wishart":
        # Given the part that binds, the rest is a ratio of chi-squares on what the whole test leaves over.
        left = tails.df + 1 - null.equalities
        tails, gain = Tails(left, "scale"), gain * left / (tails.df + geometry.statistic)
    return float(tails.mixture(gain, _weights(geometry, null).values))

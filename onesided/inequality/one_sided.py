"""The test of whether any index lies beyond its standard."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, warn
from onesided.base.estimator import Estimator
from onesided.base.messages import Note, Option
from onesided.base.options import LESS, Unstated, check_choice, check_fraction
from onesided.base.types import ConstraintsLike, Directions, Standards
from onesided.estimate import DerivedEstimate, Testable, as_estimate, quantities_of
from onesided.inequality.constraints.conditioning import conditioned
from onesided.inequality.constraints.geometry import Geometry, locate
from onesided.inequality.constraints.hypothesis import Hypothesis, from_constraints, from_values, refuse_both
from onesided.inequality.constraints.linear import read_constraints
from onesided.inequality.constraints.standards import statistic_unit
from onesided.inequality.null import methods
from onesided.inequality.null.weights import MAX_INTEGRATED, batch_weights
from onesided.inequality.one_sided_results import OneSidedResults
from onesided.inequality.results import hypothesis_of
from onesided.inequality.slips import direction_slips, standard_slips


@with_shared_options
class OneSidedTest(Estimator):
    """Test whether any of several indices has fallen below its standard.

    The null hypothesis is that every index meets its standard, so a small p-value shows that some index does
    not. To show that all of them do, use `NonInferiorityTest`.

    Parameters
    ----------
    {method} {alternative}
    value : float, list or dict, optional
        The standards: one for all indices, a list in their order, or a dict by name. The default is the
        estimate's `null_value`, which is 0 for rows and differences, and 1 for ratios.
    {alpha} {constraints}
    maintained : str, array-like or tuple, optional
        Equalities that are taken as true under both hypotheses, and so not tested. It needs `constraints`.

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

    def __init__(
        self,
        method: str = "mlr",
        alternative: Directions = LESS,
        value: Standards | None = None,
        alpha: float = 0.05,
        constraints: ConstraintsLike | None = None,
        maintained: ConstraintsLike | None = None,
    ) -> None:
        self.method = method
        self.alternative = alternative
        self.value = value
        self.alpha = alpha
        self.constraints = constraints
        self.maintained = maintained

    @with_shared_options
    def fit(self, data: Testable, y: object = None) -> OneSidedResults:
        """Run the test, and return the results.

        Parameters
        ----------
        {data.testable} {y}

        Returns
        -------
        OneSidedResults
            The p-value with the figures behind it, which are also kept as ``results_``.
        """
        self._forget()
        (self.results_,) = fit_each(self, [data])
        return self.results_


def fit_each(test: OneSidedTest, inputs: Sequence[Testable]) -> tuple[OneSidedResults, ...]:
    """Test each of one run's estimates, and warn of slips once for them all. Each result has those notes."""
    found = [run_test(test, data) for data in inputs]
    slips = find_slips(test, [hypothesis_of(results) for results in found])
    return tuple(replace(results, notes=(*slips, *results.notes)) if slips else results for results in found)


def find_slips(test: OneSidedTest, hypotheses: Sequence[Hypothesis]) -> list[Note]:
    """Warn of options that are probably not what was meant, given the hypotheses of all groups in a run."""
    notes = standard_slips(hypotheses[0]) if hypotheses else []
    if test.constraints is None and isinstance(test.alternative, Unstated):
        notes += direction_slips(hypotheses)
    return notes


def run_test(test: OneSidedTest, data: Testable) -> OneSidedResults:
    """Return the results of `test`, without looking for slips and without keeping them."""
    method = check_choice(Option("method"), test.method, methods.METHODS)
    alpha = check_fraction(Option("alpha"), test.alpha)
    given = as_estimate(data)
    if test.maintained is not None:
        if test.constraints is None:
            raise InputError(
                Option("maintained"),
                " needs ",
                Option("constraints"),
                ", which state the part that is tested.",
            )
        given = DerivedEstimate(conditioned(quantities_of(given), test.maintained))
    estimate = quantities_of(given)
    if test.constraints is None:
        methods.check_size(len(estimate.terms), method)
        hypothesis = from_values(estimate, test.value, test.alternative)
    else:
        refuse_both(test.value, test.alternative, LESS)
        hypothesis = from_constraints(estimate, read_constraints(test.constraints, estimate))
        _check_method(hypothesis, method)
    geometry = locate(hypothesis)
    pvalue = _pvalue(geometry, method)
    notes = (*estimate.notes, *hypothesis.notes, *_caveats(geometry, method, pvalue, alpha))
    statistic = geometry.statistic * statistic_unit(estimate)
    return OneSidedResults(statistic, pvalue, alpha, notes, given, hypothesis, method, geometry)


def _check_method(hypothesis: Hypothesis, method: str) -> None:
    methods.check_size(len(hypothesis.values) - hypothesis.equalities, method)
    if not hypothesis.simple and method not in ("mlr", "lrt", "uit"):
        raise InputError(
            Option("method", method),
            " takes linearly independent inequalities only, with no equality or two-sided "
            "bound. Use 'mlr', 'lrt' or 'uit' for these constraints.",
        )


def _pvalue(geometry: Geometry, method: str) -> float:
    hypothesis = geometry.hypothesis
    z, corr = hypothesis.standardized()
    if hypothesis.simple and method == "mlr":  # as `methods.pvalues`, from the projection that is at hand
        statistic = geometry.statistic
        return float(hypothesis.tails.mixture(statistic, batch_weights(corr))) if z.max() > 0 else 1.0
    if hypothesis.simple:
        return float(methods.pvalues(z, corr, hypothesis.tails, method))
    if method == "uit":
        return float(methods.combine_marginal(hypothesis.tails.one_sided(z.max()), len(z), method))
    return geometry.tail(geometry.statistic, method) if geometry.statistic > 0 else 1.0


def _caveats(geometry: Geometry, method: str, pvalue: float, alpha: float) -> list[Note]:
    """Say where the p-value is only a bound, or may be too small."""
    hypothesis, lowest, notes = geometry.hypothesis, geometry.corr.min(initial=1.0), []
    if method == "sidak" and lowest < 0:
        notes.append(
            Note(
                "Some indices are negatively correlated, where sidak can pass its level slightly.",
                code="negative-correlation",
            )
        )
    if method == "pw" and lowest < -0.7:
        notes.append(
            Note(
                "Some indices have a strong negative correlation, where pw can pass its level.",
                code="negative-correlation",
            )
        )
    if not hypothesis.cone and method != "uit":
        text = (
            "The constraints cannot all bind at once, so the p-value is an upper bound over their corners."
            if geometry.searched
            else "The constraints have too many corners to examine, so the p-value is a cautious upper bound."
        )
        notes.append(Note(text, code="upper-bound"))
    elif method == "mlr" and geometry.statistic > 0 and hypothesis.rank > 3:
        error = np.abs(hypothesis.tails.mixture(geometry.statistic, geometry.weights.variants) - pvalue).max()
        if error > 1e-4 * pvalue:
            text = f"The weights are found numerically, so the p-value may be off by about {error:.1g}."
            close = abs(pvalue - alpha) < error
            notes.append(
                warn(f"{text} That could change the verdict.", code="numerical-weights")
                if close
                else Note(text, code="numerical-weights")
            )
    elif method == "adaptive" and geometry.statistic > 0 and hypothesis.rank > MAX_INTEGRATED:
        notes.append(
            Note(
                "The weights may have been found by sampling, so the p-value may be off by a few percent.",
                code="numerical-weights",
            )
        )
    return notes

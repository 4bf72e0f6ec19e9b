"""The results of the one-sided test."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from onesided.base.arrays import Floats
from onesided.base.choices import METHOD_TITLES
from onesided.base.estimator import make_summary
from onesided.base.summary import Summary, format_percent, format_pvalue
from onesided.inequality.constraints.geometry import Geometry
from onesided.inequality.constraints.hypothesis import joined
from onesided.inequality.constraints.standards import statistic_unit
from onesided.inequality.figures import IndexFigures
from onesided.inequality.findings import findings, harm, harm_in_words
from onesided.inequality.null.distribution import invert
from onesided.inequality.results import InequalityResults


@dataclass(frozen=True, eq=False, repr=False)
class OneSidedResults(InequalityResults):
    """The outcome of a `OneSidedTest`.

    `params`, `bse` and `restricted_params` have an entry for each parameter. `value`, `alternative`,
    `index_pvalues` and the bounds have one for each index, which under `constraints` means each inequality
    that the others do not imply; an equality counts as two.

    Attributes
    ----------
    statistic : float
        T, the squared distance in standard errors from the estimate to the null hypothesis, for any method.
    pvalue : float
        The p-value of all indices together, which alone gives the verdict.
    alpha : float
        The level of the test.
    notes : tuple of str
        What was assumed, dropped or doubtful.
    estimate : Estimate
        The estimates and the covariance that were tested.
    method : str
        The method that gave the p-value.

    Examples
    --------
    >>> from onesided import Estimate
    >>> from onesided.inequality import OneSidedTest
    >>> results = OneSidedTest().fit(Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]]))
    >>> results.reject, results.bounds.round(2)
    (False, array([-0.34, -0.47]))
    """

    method: str
    _geometry: Geometry

    @property
    def alternative(self) -> Any:
        """The direction of harm for each index: "less" or "greater"."""
        return self._hypothesis.tested.labelled(self._hypothesis.directions)

    @cached_property
    def critical_value(self) -> float | None:
        """The statistic above which mlr or lrt rejects. None for the methods that T alone does not decide."""
        if self.method not in ("mlr", "lrt"):
            return None
        found = invert(lambda t: self._geometry.tail(t, self.method), self.alpha)
        return found * statistic_unit(self._hypothesis.source)

    @property
    def restricted_params(self) -> Any:
        """The parameters that meet the null hypothesis and are nearest to the estimate."""
        return self._hypothesis.source.labelled(self._hypothesis.restricted(self._geometry.nearest))

    @property
    def weights(self) -> Floats:
        """The chance that 0, 1, 2, ... constraints bind when every index is at its standard."""
        return self._geometry.weights.values

    @property
    def weights_error(self) -> float:
        """An estimate of the largest numerical error in a weight."""
        return self._geometry.weights.error

    @property
    def index_pvalues(self) -> Any:
        """A p-value for each index. They hold the familywise error, and none is below `pvalue`."""
        return self._hypothesis.tested.labelled(self._figures.pvalues)

    @property
    def bounds(self) -> Any:
        """The worst that each index may be: lower bounds for "less", upper bounds for "greater".

        All hold together with confidence 1 - `alpha`, and say how large a fall remains possible.
        """
        return self._hypothesis.tested.labelled(self._figures.bounds)

    @property
    def opposite_bounds(self) -> Any:
        """The best that each index may be, also all together: one past its standard points to a fall."""
        return self._hypothesis.tested.labelled(self._figures.opposite_bounds)

    @cached_property
    def _figures(self) -> IndexFigures:
        return IndexFigures(self._hypothesis, self.method, self.pvalue, self.alpha)

    def to_frame(self) -> pd.DataFrame:
        """Return each index's estimate, standard error, standard, direction, bounds and adjusted p-value."""
        return self._frame(
            alternative=self._hypothesis.directions,
            bound=self._figures.bounds,
            opposite_bound=self._figures.opposite_bounds,
            pvalue=self._figures.pvalues,
        )

    def summary(self) -> Summary:
        """Return the verdict, the hypothesis and a table of the indices."""
        hypothesis = self._hypothesis
        found = f"{harm(hypothesis)} detected ({self._evidence()})."
        verdict = found[0].upper() + found[1:] if self.reject else f"No {found} This does not rule it out."
        verdict = f"{verdict} {harm_in_words(hypothesis, self.reject)}".rstrip()
        table = self.to_frame().drop(columns="alternative")
        table["pvalue"] = table["pvalue"].map(format_pvalue)
        table.columns = pd.Index(["estimate", "std err", "standard", "at worst", "at best", "p-value"])
        facts = self._facts(
            {"Null hypothesis": joined(hypothesis.statements())},
            f"{self.method} ({METHOD_TITLES[self.method]})",
            self.critical_value,
        )
        reading = (
            f'The bounds "at worst" hold together with {format_percent(1 - self.alpha)} confidence, and so '
            'do those "at best". The p-values in the table allow for testing all of its rows.'
        )
        return make_summary(
            "One-sided test",
            verdict=[verdict, *findings(self._figures)],
            facts=facts,
            tables={"": table},
            notes=[reading, *self.notes],
        )


def figures_of(results: OneSidedResults) -> IndexFigures:
    """Return each index's p-value and bounds as plain arrays, which must not be changed."""
    return results._figures

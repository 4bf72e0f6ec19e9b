"""What the three tests share, and what their results share."""

from __future__ import annotations

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import UNUSED

from onesided.base.arrays import Bools
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, collect_warnings
from onesided.base.estimator import Estimator, Results, make_summary, no_data, options_of
from onesided.base.summary import Summary, format_number, format_percent, format_pvalue, pvalue_words
from onesided.estimate import DerivedEstimate, Estimate, Testable, as_estimate, quantities_of
from onesided.estimate.estimate import COEFFICIENT_COLUMNS
from onesided.estimate.quantities import Harm
from onesided.inequality.figures import plot_test
from onesided.inequality.geometry import Geometry
from onesided.inequality.hypothesis import Hypothesis


class Layout(NamedTuple):
    """A summary's `title`, the name of its `method`, and the last `headings` of its table with a `legend`."""

    title: str
    method: str
    headings: tuple[str, ...]
    legend: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class InequalityResults(Results):
    """A statistic and its p-value, with the estimate and the hypothesis that they came from."""

    alpha: float
    notes: tuple[str, ...]
    estimate: Estimate
    _hypothesis: Hypothesis
    _call: tuple[InequalityTest[Any], Estimate] = field(kw_only=True)

    @property
    @abstractmethod
    def statistic(self) -> float:
        """The statistic of the test."""

    @property
    @abstractmethod
    def pvalue(self) -> float:
        """The p-value that gives the verdict."""

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self.pvalue <= self.alpha

    @property
    @abstractmethod
    def critical_value(self) -> float | None:
        """The statistic above which the test rejects."""

    @property
    def params(self) -> Any:
        """The unrestricted estimates."""
        return self.estimate.params

    @property
    def bse(self) -> Any:
        """The standard errors of `params`."""
        return self.estimate.bse

    def cov_params(self) -> Any:
        """Return the covariance of `params`."""
        return self.estimate.cov_params()

    @property
    def nobs(self) -> int | None:
        """The number of observations, where it is known."""
        return self.estimate.nobs

    @property
    def value(self) -> Any:
        """The standard of each index, or the right-hand side of each constraint."""
        return self._hypothesis.tested.labelled(self._hypothesis.values)

    @property
    def tvalues(self) -> Any:
        """Each tested quantity minus its `value`, in standard errors."""
        tested = self._hypothesis.tested
        return tested.labelled(tested.shown((tested.params - self._hypothesis.values) / tested.se))

    @property
    @abstractmethod
    def pvalues(self) -> Any:
        """The one-sided p-value of each tested quantity."""

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return a two-sided interval for each tested quantity by itself. It plays no part in the verdict.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame or array
            The lower and the upper limit, with a row for each entry of `value`.
        """
        return DerivedEstimate(self._hypothesis.tested).conf_int(alpha)

    @with_shared_options
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each tested quantity with its standard error, `tvalues`, `pvalues` and `conf_int`.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "estimate", "std_err", "tvalue", "pvalue", "lower" and "upper".
        """
        tested = self._hypothesis.tested
        estimates, errors = tested.shown(tested.params), tested.shown(tested.se)
        table = np.column_stack([estimates, errors, self.tvalues, self.pvalues, self.conf_int(alpha)])
        return pd.DataFrame(table, tested.row_labels, COEFFICIENT_COLUMNS)

    @with_shared_options
    def summary(self, alpha: float | None = None) -> Summary:
        """Return the verdict in words, the hypothesis and a table of what was tested.

        Parameters
        ----------
        {alpha.summary}

        Returns
        -------
        Summary
            It has text, HTML, LaTeX and CSV forms.
        """
        if alpha is None or alpha == self.alpha:
            return self._summarize()
        test, estimate = self._call
        with collect_warnings():  # they were given at the fit, and the notes repeat them
            return copy(test).set_params(alpha=alpha).fit(estimate).summary()

    @with_shared_options
    def plot(self, ax: Any = None) -> Any:
        """Draw the estimates with their bounds and standards.

        Parameters
        ----------
        {ax.indices}

        Returns
        -------
        Axes or array of Axes
            The panels that were drawn on.
        """
        return plot_test(self.to_frame(), self._hypothesis.tested, self._at_fault, self.alpha, ax)

    def get_influence(self) -> Any:
        """Return each cluster's mean and its effect on each index, if the estimate came from a table.

        Returns
        -------
        InfluenceResults
            It has ``summary()``, ``summary_frame()`` and ``plot()``.
        """
        if (clusters := quantities_of(self._call[1]).clusters) is None:
            raise InputError(
                "This estimate does not know its clusters. Influence needs what ClusterBootstrap or "
                "ClusterSandwich returns, or a MonitoringTest.",
                code="no-table",
            )
        return clusters.influence(self._harm)

    @property
    def _harm(self) -> Harm:
        """What is tested, and what any alarm is put down to."""
        return self._hypothesis.harm()

    @property
    def _at_fault(self) -> Bools:
        """The tested quantities (m,) that need action."""
        return np.zeros(len(self._hypothesis.values), dtype=bool)

    def _frame(self, **columns: Any) -> pd.DataFrame:
        """Tabulate the tested quantities, followed by `columns`."""
        tested = self._hypothesis.tested
        shared = {
            "estimate": tested.shown(tested.params),
            "std_err": tested.shown(tested.se),
            "value": self._hypothesis.values,
        }
        return pd.DataFrame(
            {name: np.array(column) for name, column in (shared | columns).items()}, tested.row_labels
        )

    def _pvalue_and_alpha(self) -> str:
        return f"{pvalue_words(self.pvalue)}, level {format_percent(self.alpha)}"

    @abstractmethod
    def _layout(self) -> Layout:
        """Return the fixed words of a summary."""

    @abstractmethod
    def _sentences(self) -> list[str]:
        """Word the verdict."""

    @abstractmethod
    def _hypotheses(self) -> dict[str, str]:
        """Word what is tested, under the headings of a summary."""

    def _decision_facts(self) -> dict[str, str]:
        """Word how the p-value came about."""
        return {"p-value": format_pvalue(self.pvalue)}

    def _summarize(self) -> Summary:
        """Return the summary at the test's own level. Its table has the figures of `to_frame`."""
        layout, tails, critical_value = self._layout(), self._hypothesis.tails, self.critical_value
        reference = "the covariance is taken as known"
        if tails.df is not None:
            what = "covariance" if tails.kind == "wishart" else "scale"
            reference = f"the {what} is estimated on {round(float(tails.df), 1):.12g} degrees of freedom"
        facts = {
            "Estimate of": self._hypothesis.source.subject,
            **self._hypotheses(),
            "Method": f"{layout.method}; {reference}",
            "Observations": self.nobs,
            "Statistic": format_number(self.statistic),
            "Critical value": None if critical_value is None else format_number(critical_value),
            **self._decision_facts(),
        }
        clusters = quantities_of(self._call[1]).clusters
        return make_summary(
            layout.title,
            verdict=self._sentences(),
            findings=[] if clusters is None else clusters.paragraphs(self._harm),
            facts={name: fact for name, fact in facts.items() if fact},
            tables={"": headed(self.to_frame(), layout)},
            notes=[note for note in (layout.legend, *self.notes) if note],
        )


class ProjectionResults(InequalityResults):
    """The results of a test that projects the estimate on its constraints."""

    @property
    @abstractmethod
    def _geometry(self) -> Geometry:
        """That projection."""

    @property
    def restricted_params(self) -> Any:
        """The parameters that meet the standards or constraints and are nearest to the estimate."""
        return self._hypothesis.source.labelled(self._hypothesis.restricted(self._geometry.nearest))

    @property
    def weights_error(self) -> float:
        """An estimate of the largest numerical error in a weight."""
        return self._geometry.weights.error


Outcome = TypeVar("Outcome", bound=InequalityResults)


class InequalityTest(Estimator, Generic[Outcome]):
    """A test on an estimate. A subclass stores its options, and runs the test in `_test`."""

    __metadata_request__fit: ClassVar = {"data": UNUSED}

    @with_shared_options
    def fit(self, data: Testable | None = None, y: object = None) -> Outcome:
        """Run the test, and return the results.

        Parameters
        ----------
        {data.testable} {y}

        Returns
        -------
        OneSidedResults, NonInferiorityResults or OrderedResults
            The p-value with the figures behind it, which are also kept as ``results_``. Where the groups
            of an estimate can be tested only one by one, they are `GroupResults`.
        """
        self._forget()
        if data is None:
            raise no_data(self, "estimate")
        if len(shape := getattr(y, "shape", None) or _shape_of_list(y)) == 2 and np.shape(data) * 2 == shape:
            raise InputError("Give estimates with their covariance, as in fit(Estimate(params, cov)).")
        self.results_ = self._test(as_estimate(data))
        return self.results_

    def _test(self, given: Estimate) -> Any:
        raise NotImplementedError


def headed(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Turn what `to_frame` returns into the table of a summary."""
    table = table.drop(columns="alternative", errors="ignore")
    if "pvalue" in table:
        table["pvalue"] = table["pvalue"].map(format_pvalue)
    return table.set_axis(["estimate", "std err", *layout.headings], axis=1)


def _shape_of_list(given: object) -> tuple[int, ...]:
    return np.array(given, dtype=object).shape if isinstance(given, list | tuple) else ()


def call_of(test: InequalityTest[Any], estimate: Estimate) -> tuple[InequalityTest[Any], Estimate]:
    """Return what repeats a test: a copy of it that later changes cannot reach, and its input."""
    twin = copy(test)
    twin._forget()
    for name, option in options_of(test).items():
        setattr(twin, name, option)
    return twin, estimate


def hypothesis_of(results: InequalityResults) -> Hypothesis:
    """Return what was tested: the quantities, with their standards and directions of harm."""
    return results._hypothesis

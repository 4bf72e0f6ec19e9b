"""What the results of the three tests share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.estimator import Results
from onesided.base.summary import format_number, format_percent, format_pvalue, pvalue_words
from onesided.estimate import Estimate
from onesided.inequality.constraints.hypothesis import Hypothesis


@dataclass(frozen=True, eq=False, repr=False)
class InequalityResults(Results):
    """A statistic and its p-value, with the estimate and the hypothesis that they came from."""

    statistic: float
    pvalue: float
    alpha: float
    notes: tuple[str, ...]
    estimate: Estimate
    _hypothesis: Hypothesis

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self.pvalue <= self.alpha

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

    def _frame(self, **columns: Any) -> pd.DataFrame:
        """Tabulate the tested quantities, followed by `columns`."""
        tested = self._hypothesis.tested
        shared = {"estimate": tested.params, "std_err": tested.se, "value": self._hypothesis.values}
        return pd.DataFrame(
            {name: np.array(column) for name, column in (shared | columns).items()}, tested.row_labels
        )

    def _evidence(self) -> str:
        return f"{pvalue_words(self.pvalue)}, level {format_percent(self.alpha)}"

    def _facts(self, hypotheses: dict[str, str], method: str, critical_value: float | None) -> dict[str, Any]:
        tails = self._hypothesis.tails
        reference = "the covariance is taken as known"
        if tails.df is not None:
            part = "covariance" if tails.kind == "wishart" else "scale"
            reference = f"the {part} is estimated on {round(float(tails.df), 1):.12g} degrees of freedom"
        facts = {
            "Estimate of": self._hypothesis.source.subject,
            **hypotheses,
            "Method": f"{method}; {reference}",
            "Observations": self.nobs,
            "Statistic": format_number(self.statistic),
            "Critical value": None if critical_value is None else format_number(critical_value),
            "p-value": format_pvalue(self.pvalue),
        }
        return {name: fact for name, fact in facts.items() if fact}


def hypothesis_of(results: InequalityResults) -> Hypothesis:
    """Return what was tested: the quantities, with their standards and directions of harm."""
    return results._hypothesis

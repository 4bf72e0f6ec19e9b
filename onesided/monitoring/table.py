"""The figures that every monitoring report has, with a row for each tested group."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.types import Label
from onesided.monitoring.analysis import Analysis
from onesided.monitoring.presenting import Presented
from onesided.monitoring.rows import Row, figures
from onesided.report.spreadsheet import as_frame


@dataclass(frozen=True, eq=False, repr=False)
class GroupTable(Presented):
    """Results with a row for each tested group, labelled by `groups`."""

    _analysis: Analysis
    _rows: tuple[Row, ...]

    __iter__ = None

    @property
    @abstractmethod
    def groups(self) -> pd.Index:
        """The labels of the tested groups."""

    @property
    @abstractmethod
    def untested(self) -> dict[Label, str]:
        """What has no verdict, with the reason."""

    @property
    def alpha(self) -> float:
        """The chance of a false alarm that the report allows."""
        return self._analysis.plan.alpha

    @property
    def adjust(self) -> str | None:
        """The option that says how alarms allow for the number of groups. A horizon takes its place."""
        return self._analysis.plan.adjust

    @property
    def horizon(self) -> int | None:
        """The number of looks that share `alpha`, or None."""
        return self._analysis.plan.horizon

    @property
    def statistics(self) -> pd.Series:
        """The test statistic of each group's own comparison."""
        return self._series([row.results.statistic for row in self._rows], "statistic")

    @property
    def pvalues(self) -> pd.Series:
        """The p-value of each group's own comparison, taken by itself."""
        return self._series([row.results.pvalue for row in self._rows], "pvalue")

    @property
    def adjusted_pvalues(self) -> pd.Series:
        """The p-values that allow for all groups, looks and strata.

        With a horizon they also draw on earlier groups, so one can be smaller than the group's own p-value.
        """
        return self._series([row.adjusted_pvalue for row in self._rows], "adjusted_pvalue")

    @property
    def alarms(self) -> pd.Series:
        """Whether each group needs action.

        That is where the adjusted p-value is at most `alpha`. For non-inferiority it is the reverse: an alarm
        says that the group is *not* shown to meet its margins.
        """
        return self._series([row.alarm for row in self._rows], "alarm")

    @property
    def reject(self) -> bool:
        """Whether there is any alarm.

        For non-inferiority, True means that some group is *not* shown, which includes any that is untested.
        """
        unproven = self._analysis.plan.question == "non-inferiority" and bool(self.untested)
        return unproven or any(row.alarm for row in self._rows)

    @property
    def shown(self) -> pd.Series:
        """Whether each group is shown to meet all its margins. It exists for non-inferiority alone."""
        if self._analysis.plan.question != "non-inferiority":
            raise AbsentError(
                "To find no harm is not to show that there is none. For that, fit with ",
                Option("question", "non-inferiority"),
                ".",
            )
        return self._series([row.significant for row in self._rows], "shown")

    @property
    def since(self) -> pd.Series:
        """For each alarm, the group with which the harm most likely began; None where there is no alarm.

        Only a horizon lets evidence add up over groups. Without one, this is the group itself.
        """
        return self._series([row.since if row.alarm else None for row in self._rows], "since", object)

    @property
    def index_alarms(self) -> pd.DataFrame:
        """The indices that each alarm is put down to. An alarm may rest on several together and name none."""
        return self._frame([row.named for row in self._rows])

    @property
    def index_pvalues(self) -> pd.DataFrame:
        """A p-value for each group (rows) and index, which holds the familywise error within the group."""
        return self._frame([figures(row.results).pvalues for row in self._rows])

    @property
    def bounds(self) -> pd.DataFrame:
        """The worst that each index may be.

        A group's bounds hold together with confidence 1 - `alpha`, or for non-inferiority each by itself.
        """
        return self._frame([figures(row.results).bounds for row in self._rows])

    @property
    def opposite_bounds(self) -> pd.DataFrame:
        """The best that each index may be, with the same confidence. Non-inferiority leaves them NaN."""
        return self._frame([figures(row.results).opposite_bounds for row in self._rows])

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each tested group: the joint test, then each index's figures."""
        return as_frame(self.to_record()).set_axis(self.groups)

    @cached_property
    def _index_names(self) -> pd.Index:
        return self._rows[0].results.value.index

    def _series(self, values: list[Any], name: str, dtype: type | None = None) -> pd.Series:
        return pd.Series(values, self.groups, dtype, name)

    def _frame(self, rows: list[Any]) -> pd.DataFrame:
        return pd.DataFrame(np.array(rows), self.groups, self._index_names.copy())


class AbsentError(InputError, AttributeError):
    """A result that only other options give. Tools that list attributes pass over it."""

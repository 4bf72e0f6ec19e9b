"""How a test shows its verdicts on the groups of an estimate that covers several."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, listing
from onesided.base.estimator import Results, make_summary
from onesided.base.messages import Note
from onesided.base.summary import (
    Summary,
    Urgent,
    as_frame,
    both_pvalues,
    format_label,
    format_percent,
    format_pvalue,
)
from onesided.estimate import Estimate, GroupedEstimate, quantities_of
from onesided.estimate.quantities import Clusters, Harm
from onesided.inequality.base import headed
from onesided.inequality.figures import plot_groups
from onesided.inequality.verdicts import AtOnce, GroupVerdicts, guarantee_line, judge


@dataclass(frozen=True, eq=False)
class EachGroup:
    """The results of the `tested` groups of an `estimate`, and why the others that are `due` have none."""

    estimate: GroupedEstimate
    due: tuple[Hashable, ...]
    tested: Mapping[Hashable, Any]
    untested: Mapping[Hashable, InputError]

    @cached_property
    def verdicts(self) -> GroupVerdicts:
        """The verdicts, by Holm's method."""
        problems = {label: [results._problem] for label, results in self.tested.items()}
        return judge(
            {label: problems.get(label) or self.untested[label] for label in self.due}, AtOnce("holm")
        )

    @property
    def alpha(self) -> float:
        """The level that covers all verdicts."""
        return self._first.alpha

    def by_group(self) -> pd.DataFrame:
        """Return each group's statistic and p-value, Holm's adjusted p-value, and the alarm."""
        return self.verdicts.to_frame(self._index(list(self.verdicts.alarms)))

    def pick(self, group: Any) -> Any:
        """Return the results of the group that a user names."""
        label = self.estimate[group].groups[0]
        if label in self.untested:
            raise InputError(self._no_verdict(label).body)
        return self.tested[label]

    def stacked(self, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """Put a table of each tested group below the other."""
        return pd.concat(frames, keys=list(self.tested), names=[self.estimate.groups.name, "index"])

    def indices(self) -> pd.DataFrame:
        """Return the figures of each index in each group."""
        return self.stacked([results.to_frame() for results in self.tested.values()])

    def summary(self, notes: Sequence[str]) -> Summary:
        """Return the verdict on each group, the figures behind it, and the `notes`."""
        layout = self._first._layout()
        facts = {
            "Estimate of": quantities_of(self.estimate).subject,
            **self._hypotheses(),
            "Method": layout.method,
            "Guarantee": guarantee_line(self.verdicts.tested),
            "Observations": self.estimate.nobs,
        }
        legend = f"Within each group: {layout.legend[0].lower()}{layout.legend[1:]}"
        notes = [note for note in notes if getattr(note, "code", "") != "empty-groups"]
        return make_summary(
            layout.title,
            verdict=self._sentences(),
            findings=self.clusters.paragraphs(self.harm()),
            facts={name: fact for name, fact in facts.items() if fact},
            tables={"Group by group": self._table(), "Index by index": headed(self.indices(), layout)},
            notes=[legend, *map(self._no_verdict, self.untested), *notes],
        )

    def plot(self, ax: Any) -> Any:
        """Draw a panel for each index, with the groups along it."""
        frames = [results.to_frame() for results in self.tested.values()]
        return plot_groups(frames, self.verdicts, self._index(list(self.tested)), ax)

    @property
    def clusters(self) -> Clusters:
        """The clusters behind the estimate."""
        clusters = quantities_of(self.estimate).clusters
        assert clusters is not None
        return clusters

    def harm(self) -> Harm:
        """Return the standards of the latest group with an alarm, or else of the latest of all.

        Where the groups have no order, take the one that lies the farthest beyond a standard.
        """
        verdicts, comparison = self.verdicts.tested, quantities_of(self.estimate).comparison
        candidates = [label for label, verdict in verdicts.items() if verdict.alarm] or list(verdicts)
        if comparison is not None and comparison.earlier is None:
            candidates.sort(key=lambda label: verdicts[label].problem.hypothesis.standardized[0].max())
        lead = candidates[-1]
        return replace(verdicts[lead].harm(), group=self.estimate.groups.tolist().index(lead))

    @property
    def _first(self) -> Any:
        return next(iter(self.tested.values()))

    def _index(self, labels: list[Hashable]) -> pd.Index:
        groups = self.estimate.groups
        if labels == groups.tolist():
            return groups.copy()
        return pd.Index(labels, name=groups.name, tupleize_cols=False)

    def _named(self, labels: Sequence[Hashable]) -> str:
        return f"{format_label(self.estimate.groups.name)} {listing(map(format_label, labels))}"

    def _no_verdict(self, label: Hashable) -> Note:
        lead = f"There is no verdict on {self._named([label])}. "
        return Note(lead, self.untested[label].message, code="untested-group", severity="warning")

    def _hypotheses(self) -> dict[str, str]:
        """Word what is tested, once if it is the same in each group."""
        each = [results._hypotheses() for results in self.tested.values()]
        (heading, claim), *others = each[0].items()
        if all(one == each[0] for one in each):
            return {heading: f"{claim}, in each {format_label(self.estimate.groups.name)}", **dict(others)}
        claims = [
            f"in {self._named([label])}, {one[heading]}" for label, one in zip(self.tested, each, strict=True)
        ]
        return {heading: "; ".join(claims)}

    def _sentences(self) -> list[str]:
        """Name the groups with an alarm, those without, and those with no verdict."""
        verdicts, parts = self.verdicts, []
        if self.untested:
            parts.append(f"INCOMPLETE: There is no verdict on {self._named(list(self.untested))}.")
        words = ("NOT SHOWN for", "Shown for") if verdicts.needs_proof else ("ALARM for", "No alarm for")
        for word, alarm in zip(words, (True, False), strict=True):
            if labels := [label for label, one in verdicts.tested.items() if one.alarm == alarm]:
                parts.append(f"{word} {self._named(labels)}.")
        parts.append(f"The level of {format_percent(self.alpha)} covers all these verdicts (Holm's method).")
        if not verdicts.needs_proof and not all(verdicts.alarms.values()):
            parts.append("The lack of an alarm does not rule harm out.")
        sentences = [" ".join(parts)]
        if withheld := [label for label, one in verdicts.tested.items() if one.withheld]:
            what = "a pass" if verdicts.needs_proof else "an alarm"
            sentences.append(
                f"The permutation check withheld {what} for {self._named(withheld)} that the analytic test "
                "alone would give. The statistics and the bounds are the analytic test's."
            )
        return sentences

    def _table(self) -> pd.DataFrame:
        verdicts = self.verdicts
        bad, good = ("NOT SHOWN", "shown") if verdicts.needs_proof else ("ALARM", "no alarm")
        rows: dict[Hashable, dict[str, Any]] = {
            label: {"verdict": Urgent("NOT TESTED")} for label in self.due
        }
        for label, verdict in verdicts.tested.items():
            decision = verdict.problem.decision
            rows[label] = {"statistic": verdict.problem.statistic}
            rows[label] |= both_pvalues(
                decision.analytic_pvalue, decision.permutation_pvalue, decision.pvalue
            )
            rows[label]["p-value"] = format_pvalue(decision.pvalue)
            rows[label]["adjusted"] = format_pvalue(verdict.adjusted_pvalue)
            rows[label]["verdict"] = Urgent(bad) if verdict.alarm else good
        return as_frame(list(rows.values()), self._index(list(rows)))


@dataclass(frozen=True, eq=False, repr=False)
class GroupResults(Results):
    """The outcome of a test whose groups can be tested one by one, but not all in one statistic.

    Attributes
    ----------
    estimate : Estimate
        The estimates and the covariance that were tested.
    notes : tuple of str
        What was assumed, dropped or doubtful.
    """

    estimate: Estimate
    notes: tuple[str, ...]
    _groups: EachGroup

    @property
    def by_group(self) -> pd.DataFrame:
        """Each group's `statistic`, `pvalue`, `adjusted_pvalue` and `alarm`."""
        return self._groups.by_group()

    @property
    def alarms(self) -> pd.Series:
        """Whether each group needs action: harm is detected, or non-inferiority is not shown."""
        return self.by_group["alarm"]

    @property
    def alpha(self) -> float:
        """The level of the test."""
        return self._groups.alpha

    @property
    def pvalue(self) -> float:
        """The p-value of all groups: the least adjusted one, or for non-inferiority the largest plain one."""
        table = self.by_group
        if self._groups.verdicts.needs_proof:
            return float(table["pvalue"].fillna(1.0).max())
        return float(table["adjusted_pvalue"].min())

    @property
    def reject(self) -> bool:
        """Whether `pvalue` is at most `alpha`."""
        return self.pvalue <= self.alpha

    def __getitem__(self, group: Any) -> Any:
        """Return the test of one group by itself."""
        return self._groups.pick(group)

    __iter__ = None

    def to_frame(self) -> pd.DataFrame:
        """Return the figures of each index in each group."""
        return self._groups.indices()

    def summary(self) -> Summary:
        """Return the verdict on each group."""
        return self._groups.summary(self.notes)

    def get_influence(self) -> Any:
        """Return each cluster's mean and its effect on each index.

        Returns
        -------
        InfluenceResults
            It has ``summary()``, ``summary_frame()`` and ``plot()``.
        """
        return self._groups.clusters.influence(self._groups.harm())

    @with_shared_options
    def plot(self, ax: Any = None) -> Any:
        """Draw each index by group, with its bounds, its standard and the alarms.

        Parameters
        ----------
        {ax.indices}

        Returns
        -------
        Axes or array of Axes
            The panels that were drawn on.
        """
        return self._groups.plot(ax)

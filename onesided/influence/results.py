"""What ``get_influence`` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import drawing
from onesided.base.estimator import Results, make_summary
from onesided.base.messages import Note
from onesided.base.parallel import one_thread
from onesided.base.summary import Summary
from onesided.data.coding import plain_labels
from onesided.influence.figure import Panel, draw_panels, new_figure
from onesided.influence.review import Review
from onesided.report.cluster_text import nouns
from onesided.report.clusters import ClusterFindings, Words

_MOST_ROWS = 10  # of the summary's table, unless more lie far out
_MOST_OUTLYING_ROWS = 40


@dataclass(frozen=True, eq=False)
class Part:
    """The clusters of one stratum, which has a `label` and a `name` unless it is the whole table.

    `place` is its position in the table. `groups` has the position of each of its groups, with the review
    that the group's rows come from.
    """

    place: int
    label: tuple[Hashable, ...]
    name: str
    groups: Sequence[tuple[int, Review]]
    findings: ClusterFindings
    words: Words


@dataclass(frozen=True, eq=False, repr=False)
class InfluenceResults(Results):
    """Each cluster's part in the estimates: what ``get_influence()`` returns.

    It is a description, which changes no verdict. A cluster that lies far out is still part of the population
    that was sampled, and so is no reason to test again without it.

    Examples
    --------
    >>> from onesided import MonitoringTest, datasets
    >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
    >>> report.get_influence().summary_frame().columns.tolist()
    ['nobs', 'mean', 'outlying', 'q0.05_change', 'q0.5_change']
    """

    _parts: Sequence[Part]
    _by: tuple[Hashable, ...]
    _paragraphs: Sequence[str]

    @property
    def notes(self) -> tuple[str, ...]:
        """How the figures are to be read."""
        one = self._nouns[0]
        texts = {
            "changes": f"A change is the group's estimate without the {one}, less the one with it.",
            "outlying": f"A {one} is outlying if its mean, scaled for its size, lies more than three "
            "interquartile ranges beyond the quartile of the others, on the harmful side. That is no test.",
        }
        if any(means.bounds.any() for part in self._parts for means in part.findings.means):
            texts["censored-means"] = (
                "A mean takes each censored value at its bound. A change is missing where the quantile lies "
                "among the censored values."
            )
        if n_approximate := sum(count for _, count in self._tables):
            texts["first-order"] = (
                f"The sample is so large that the changes of the {n_approximate} least influential "
                f"{self._nouns[1]} are taken to first order."
            )
        return tuple(Note(text, code=code) for code, text in texts.items())

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each cluster of each group, and with `by` of each stratum.

        Returns
        -------
        DataFrame
            "nobs" is the number of the cluster's rows, "mean" their weighted mean, and "outlying" whether it
            lies far out on the harmful side. Each index has a column "<name>_change": the group's estimate
            without the cluster, less the one with it. With several responses, "mean" is that of the first,
            "outlying" is about any, and each has its own "<response>:mean" and "<response>:outlying".
        """
        return self._frame.copy()

    def summary(self) -> Summary:
        """Return the findings in words, and the rows of the outlying and the most influential clusters."""
        frame, (one, several) = self._frame, self._nouns
        changes = frame.filter(like="_change").abs().fillna(0).to_numpy()
        relative_changes = (changes / np.maximum(changes.max(axis=0), 1e-300)).max(axis=1)
        is_outlying = frame["outlying"].to_numpy()
        count = int(np.clip(is_outlying.sum(), _MOST_ROWS, _MOST_OUTLYING_ROWS))
        rows = np.lexsort([-relative_changes, ~is_outlying])[:count]
        which = "outlying or most influential" if is_outlying.any() else "most influential"
        paragraphs = list(self._paragraphs) or ([] if is_outlying.any() else [f"No {one} lies far out."])
        return make_summary(
            f"Influence of the {several}",
            verdict=paragraphs,
            tables={f"The {len(rows)} {which} of {len(frame)}": frame.iloc[rows]},
            notes=self.notes,
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw each group's cluster means in order, with the outlying ones labelled.

        Where the same clusters return in later groups, a line follows each from group to group.

        Parameters
        ----------
        ax : Axes or list of Axes, optional
            One for each response, and with `by` for each of the twelve worst strata. By default there is a
            new figure.

        Returns
        -------
        Axes or array of Axes
            The panels that were drawn on.
        """
        parts = self._parts[: drawing.MOST_STRATA]
        panels = [
            Panel(part.findings, response, part.words, part.name)
            for part in parts
            for response in dict.fromkeys(means.response for means in part.findings.means)
        ]
        if ax is None:
            axes = new_figure(panels)
        else:
            way_out = (
                "Or draw one stratum, as in report.by[label].get_influence().plot()." if self._by else ""
            )
            axes = drawing.panels(ax, len(panels), 0, way_out)
            drawing.add_legend(axes[-1], draw_panels(axes, panels, drawing.WIDTH))
        if ax is None and len(parts) < len(self._parts):
            axes[-1].figure.suptitle(f"The {len(parts)} worst of {len(self._parts)} strata")
        return drawing.drawn(axes)

    @property
    def _nouns(self) -> tuple[str, str]:
        name = self._parts[0].words.cluster
        return nouns(name) if name else ("row", "rows")

    @cached_property
    def _groups(self) -> list[tuple[Part, int, Review]]:
        """Every group of every stratum, in the order of the table."""
        parts = sorted(self._parts, key=lambda part: part.place)
        return [(part, group, review) for part in parts for group, review in part.groups]

    @cached_property
    def _tables(self) -> list[tuple[pd.DataFrame, int]]:
        with one_thread():
            return [review.table(group) for _, group, review in self._groups]

    @cached_property
    def _frame(self) -> pd.DataFrame:
        tables = [table for table, _ in self._tables]
        keys = [(*part.label, review.sample.labels.tolist()[group]) for part, group, review in self._groups]
        lengths = list(map(len, tables))
        levels = [_as_index(labels).repeat(lengths) for labels in zip(*keys, strict=True)]
        levels.append(_as_index([label for table in tables for label in table.index.tolist()]))
        # Coded in the order in which they appear, the labels count as sorted, so looking one up is quick.
        codes, distinct = zip(*(level.factorize() for level in levels), strict=True)
        sample = self._groups[0][2].sample
        names = [*self._by, sample.labels.name, "row" if sample.cluster_name is None else sample.cluster_name]
        return pd.concat(tables).set_axis(pd.MultiIndex(distinct, codes, names=names))


def _as_index(labels: Sequence[Hashable]) -> pd.Index:
    return plain_labels(pd.Index(list(labels), dtype=object, tupleize_cols=False))

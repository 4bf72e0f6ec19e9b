"""The forms that every kind of monitoring report offers, all made from its record."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.estimator import Results, make_summary
from onesided.base.summary import Summary
from onesided.plotting.chart import plot_chart
from onesided.plotting.embedding import inline_chart, page_figures
from onesided.report.document import as_json, options_of
from onesided.report.naming import with_display
from onesided.report.page import render_page
from onesided.report.record import Record
from onesided.report.saving import save_text
from onesided.report.spreadsheet import as_csv
from onesided.report.text import summarize


class Presented(Results):
    """Results that show themselves as text, chart, page, CSV and JSON."""

    @abstractmethod
    def to_record(self) -> Record:
        """Return the plain values that all those forms are made from. Their layout is internal."""

    def summary(self, alpha: float | None = None) -> Summary:
        """Return the verdict in words, with the figures behind it.

        Parameters
        ----------
        alpha : float, optional
            It can only repeat the test's own level, which is chosen before the alarms are seen.

        Returns
        -------
        Summary
            It has text, HTML, LaTeX and CSV forms.
        """
        self._check_level(alpha)
        return summarize(self.to_record(), make=make_summary)

    def summary_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return the table of `to_frame`, under statsmodels' name for it.

        Parameters
        ----------
        alpha : float, optional
            As for `summary`, it can only repeat the test's own level.

        Returns
        -------
        DataFrame
            A row for each tested group.
        """
        self._check_level(alpha)
        return self.to_frame()

    def _check_level(self, alpha: float | None) -> None:
        if alpha not in (None, self.to_record().alpha):
            raise InputError(
                f"The level decides the alarms, so fit again with MonitoringTest(alpha={alpha})."
            )

    def _repr_html_(self) -> str:
        return self.summary().as_html(figure=inline_chart(self.to_record()))

    @with_shared_options
    def plot(self, ax: Any = None) -> Any:
        """Draw the monitoring chart, as `onesided.plotting.monitoring_chart` does.

        Parameters
        ----------
        {ax.chart}

        Returns
        -------
        Axes or array of Axes
            The panels that were drawn on.

        Examples
        --------
        >>> from onesided import MonitoringTest, datasets
        >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
        >>> len(report.plot())  # a panel for each index
        2
        """
        return plot_chart(self.to_record(), ax)

    @with_shared_options
    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str | None = None,
        units: str | Mapping[Hashable, str] | None = None,
        display_names: Mapping[Hashable, str] | None = None,
        data_name: str | None = None,
    ) -> str | None:
        """Make one self-contained page of the verdict, chart, tables, warnings, terms, method and options.

        On paper it leaves out the strata with no alarm, but for their overview, and the fit and the options.
        A `title`, `units` or `display_names` given here takes the place of the test's own.

        Parameters
        ----------
        {path} {title} {units} {display_names}
        data_name : str, optional
            What the page calls the data, such as the name of their file.

        Returns
        -------
        str or None
            The page, if no `path` is given. Without matplotlib it says that the figures are missing.

        Examples
        --------
        >>> from onesided import MonitoringTest, datasets
        >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
        >>> report.to_html().splitlines()[0]
        '<!DOCTYPE html>'
        """
        given = {"title": title, "units": units, "display_names": display_names}
        record = with_display(self.to_record(), given)
        record = replace(record, display=replace(record.display, data=data_name))
        options = {name: repr(value) for name, value in options_of(record).items() if value is not None}
        figures = page_figures(record, getattr(self, "model", None) if not record.by else None)
        return _deliver(render_page(record, figures, options), path)

    @with_shared_options
    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the command's CSV: `to_frame`, after the columns of the strata and the column "group".

        A label that a spreadsheet would run as a formula, such as ``=1+1``, gets an apostrophe in front.

        Parameters
        ----------
        {path}

        Returns
        -------
        str or None
            The text, if no `path` is given.

        Examples
        --------
        >>> from onesided import MonitoringTest, datasets
        >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
        >>> report.to_csv().split(",")[:5]
        ['group', 'statistic', 'pvalue', 'adjusted_pvalue', 'alarm']
        """
        return _deliver(as_csv(self.to_record()), path)

    @with_shared_options
    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the command's JSON: the verdict, every group's figures, the notes, the options and the seed.

        Parameters
        ----------
        {path}

        Returns
        -------
        str or None
            The text, if no `path` is given.

        Examples
        --------
        >>> import json
        >>> from onesided import MonitoringTest, datasets
        >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
        >>> json.loads(report.to_json())["status"]
        'alarm'
        """
        return _deliver(as_json(self.to_record()), path)


def _deliver(text: str, path: str | os.PathLike[str] | None) -> str | None:
    if path is None:
        return text
    save_text(path, text)
    return None

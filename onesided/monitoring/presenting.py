"""The forms that every kind of monitoring report offers, all made from its record."""

import os
from abc import abstractmethod
from typing import Any

from onesided.base.estimator import Results
from onesided.base.summary import Summary
from onesided.plotting.chart import plot_chart
from onesided.plotting.embedding import page_figures
from onesided.report.document import options_of
from onesided.report.page import render_page
from onesided.report.record import Record
from onesided.report.saving import save_text
from onesided.report.spreadsheet import as_csv
from onesided.report.wording import summarize


class Presented(Results):
    """Results that show themselves as text, chart, page and CSV."""

    @abstractmethod
    def to_record(self) -> Record:
        """Return the plain values that all those forms are made from. Their layout is internal."""

    def summary(self) -> Summary:
        """Return the verdict in words, with the figures behind it."""
        return summarize(self.to_record())

    def plot(self, ax: Any = None) -> Any:
        """Draw the monitoring chart and return its Axes, as `onesided.plotting.monitoring_chart` does.

        Examples
        --------
        >>> from onesided import MonitoringTest, datasets
        >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
        >>> len(report.plot())  # a panel for each index
        2
        """
        return plot_chart(self.to_record(), ax)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Make one self-contained page of the verdict, warnings, figures, tables, options, seed and version.

        Parameters
        ----------
        path : str or path, optional
            Where to save it. A file that is there is replaced only once the new one is complete.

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
        record = self.to_record()
        options = {name: repr(value) for name, value in options_of(record).items()}
        return _deliver(
            render_page(record, page_figures(record, getattr(self, "model", None)), options), path
        )

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write `to_frame` as CSV whose first column is "group".

        A label that a spreadsheet would run as a formula, such as ``=1+1``, gets an apostrophe in front.

        Parameters
        ----------
        path : str or path, optional
            Where to save it, as UTF-8. A file that is there is replaced only once the new one is complete.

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


def _deliver(text: str, path: str | os.PathLike[str] | None) -> str | None:
    if path is None:
        return text
    save_text(path, text)
    return None

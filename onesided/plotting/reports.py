"""The public face of the figures that the monitoring report draws."""

from __future__ import annotations

from typing import Any

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.estimator import results_of
from onesided.model.figures import draw_cdfs, draw_densities, plot_responses
from onesided.model.results import DensityRatioResults
from onesided.plotting.chart import plot_chart
from onesided.plotting.inputs import stage_of
from onesided.report.record import Recorded


@with_shared_options
def monitoring_chart(report: Recorded, ax: Any = None) -> Any:
    """Draw each index by group, with its bounds, the baseline or standard, and the alarms.

    A thick bar reaches the worst that an index may be, and a thin one the best. A group with an alarm is
    shaded, and the indices at fault are filled. With a horizon the chart has room for the looks that are
    left. With strata it has a row of panels for each of the twelve worst.

    Parameters
    ----------
    report : MonitoringResults or StrataResults
        What `MonitoringTest.fit` returned.
    {ax.chart}

    Returns
    -------
    Axes or array of Axes
        The panels that were drawn on.

    Examples
    --------
    >>> from onesided import MonitoringTest, datasets
    >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
    >>> top, bottom = monitoring_chart(report)
    >>> [label.get_text() for label in bottom.get_xticklabels()]
    ['2011', '2012', '2013']
    """
    if not isinstance(report := results_of(report), Recorded):
        raise InputError(f"The chart takes what MonitoringTest.fit returns, not a {type(report).__name__}.")
    return plot_chart(report.to_record(), ax)


@with_shared_options
def fitted_cdfs(model: DensityRatioResults | Recorded, ax: Any = None, *, groups: Any = None) -> Any:
    """Draw fitted against empirical CDFs, on a normal probability scale that spreads out the tails.

    Parameters
    ----------
    {model.drawn} {ax.responses} {groups.drawn}

    Returns
    -------
    Axes or array of Axes
        The panel of each response.

    Examples
    --------
    >>> from onesided import DensityRatioModel, datasets
    >>> model = DensityRatioModel("mor", "year", "lot").fit(datasets.simulated_lumber())
    >>> fitted_cdfs(model, groups=[2010, 2013]).get_xlabel()
    'mor'
    """
    return plot_responses(draw_cdfs, _model(model), groups, ax)


@with_shared_options
def fitted_densities(model: DensityRatioResults | Recorded, ax: Any = None, *, groups: Any = None) -> Any:
    """Draw the fitted densities, as the model's `pdf` gives them.

    Parameters
    ----------
    {model.drawn} {ax.responses} {groups.drawn}

    Returns
    -------
    Axes or array of Axes
        The panel of each response.

    Examples
    --------
    >>> from onesided import DensityRatioModel, datasets
    >>> model = DensityRatioModel("mor", "year", "lot").fit(datasets.simulated_lumber())
    >>> len(fitted_densities(model).lines)
    4
    """
    return plot_responses(draw_densities, _model(model), groups, ax)


def _model(results: Any) -> DensityRatioResults:
    model = stage_of(results, "model")
    if not isinstance(model, DensityRatioResults):
        raise InputError(
            "This figure takes what DensityRatioModel.fit or MonitoringTest.fit returns, not a "
            f"{type(results).__name__}."
        )
    return model

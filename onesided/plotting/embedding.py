"""The figures of the HTML page and of a notebook's display, as SVG."""

import io
import threading
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from onesided.base import drawing
from onesided.base.parallel import progress_bar
from onesided.influence.figure import Panel, new_figure
from onesided.model.figures import draw_cdfs
from onesided.model.results import DensityRatioResults
from onesided.plotting.chart import new_chart
from onesided.plotting.small import small_charts
from onesided.report.cluster_text import nouns, words_of
from onesided.report.clusters import ClusterFindings
from onesided.report.naming import Naming
from onesided.report.page import Figures, Picture, address_of
from onesided.report.ranking import leading_group, worst_first
from onesided.report.record import Record, Stratum

_WIDTHS = (drawing.WIDTH, drawing.PHONE_WIDTH)
_STYLE_LOCK = threading.Lock()  # the style and the filters of warnings belong to the whole process
_CDFS = (
    "The model's fit to {}. Markers that stray far from their line speak against a basis that was named; the "
    "default's verdict does not rest on this fit. The last few markers in each tail always scatter."
)


def page_figures(record: Record, model: DensityRatioResults | None) -> Figures:
    """Return the charts and the fit of each response of `model`, or the reason why they are missing."""
    strata = [stratum for stratum in worst_first(record) if stratum.untested is None][: drawing.MOST_STRATA]
    try:
        charts, clusters, progress = {}, {}, record.options.get("progress")
        with _plain_style(), progress_bar(len(strata), unit="charts", progress=progress) as advance:
            for stratum in strata:
                charts[stratum.label] = _chart(record, stratum)
                if (found := stratum.clusters) is not None and (stratum.alarm or found.far_out):
                    clusters[stratum.label] = _clusters(record, stratum, found)
                advance(1)
            figures = Figures(charts, clusters=clusters)
            if record.by:
                panels, caption = small_charts(record)
                small = [(heading, _svg(ax)) for heading, ax in panels]
                return replace(figures, small=small, small_caption=caption)
            if model is None:
                return figures
            return replace(figures, fits=[_fit(record, model, response) for response in record.responses])
    except drawing.MissingExtraError as error:
        return Figures(missing=str(error))


def inline_chart(record: Record) -> str:
    """Return the chart as an HTML image, or nothing where matplotlib is missing or there are strata."""
    if record.by or not record.tested:
        return ""
    try:
        with _plain_style():
            svg = _svg(new_chart(record, record.strata[0], detached=True)[0])
    except drawing.MissingExtraError:
        return ""
    return f'<img alt="Monitoring chart" style="max-width:100%" src="{address_of(svg)}">'


@contextmanager
def _plain_style() -> Iterator[None]:
    # Text stays text in the SVG, so the reader's browser supplies the letters that matplotlib's font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "onesided"}
    with _STYLE_LOCK, drawing.load("style").context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _chart(record: Record, stratum: Stratum) -> Picture:
    wide, narrow = (_svg(new_chart(record, stratum, width, detached=True)[0]) for width in _WIDTHS)
    caption = "Each point is a group's estimate, and its thick bar reaches the worst that the index may be. "
    if record.question == "harm":
        caption += (
            "The thin bar reaches the best. The bars are for one group at a time; shading marks an alarm."
        )
        if any(one.carried_over for one in stratum.comparisons):
            caption += " Shading without the word is an alarm that is carried over from earlier groups."
    else:
        caption += "The bars are for one group at a time; shading marks where non-inferiority is not shown."
    return Picture(wide, narrow, "Monitoring chart", caption)


def _clusters(record: Record, stratum: Stratum, findings: ClusterFindings) -> Picture:
    """Draw the clusters' means in each response that an alarm names, or in which some lie far out."""
    words, readings = words_of(record, stratum), leading_group(record, stratum).readings
    named = [
        one.quantity.response
        for one, reading in zip(stratum.standards, readings, strict=True)
        if reading.named
    ]
    wanted = {*named, *(means.response for means in findings.far_out)}
    responses = [response for response in record.responses if response in wanted] or record.responses
    panels = [Panel(findings, response, words) for response in responses]
    wide, narrow = (_svg(new_figure(panels, width, detached=True)[0]) for width in _WIDTHS)
    one, several = nouns(words.cluster)
    order = f"In each {words.group} they" if words.group else "They"
    caption = (
        f"Each point is one {one}. {order} are sorted by their means. A broad change would move all the "
        f"points, and a change in a few {several} would leave the others where they were."
    )
    return Picture(wide, narrow, f"Means of the {several}", caption)


def _fit(record: Record, model: DensityRatioResults, response: Hashable) -> Picture:
    naming, drawn = Naming(record), []
    name = naming.column(response)
    unit = record.display.units.get(response)
    for width in _WIDTHS:
        (ax,) = drawing.new_panels(1, 4.2, width=width, detached=True)
        draw_cdfs(ax, model[response], _telling_groups(record, model), width, naming.reworded)
        drawing.set_labels(ax, x=f"{name} ({unit})" if unit else name, width=width)
        drawn.append(_svg(ax))
    return Picture(drawn[0], drawn[1], "Fitted and empirical distribution functions", _CDFS.format(name))


def _telling_groups(record: Record, model: DensityRatioResults) -> list[int]:
    """Return the model's first group and those with the smallest p-values, as many as a figure can show."""
    pvalues = {one.label: one.pvalue for one in record.strata[0].comparisons}
    ranked = np.argsort([pvalues.get(label, np.inf) for label in model.groups], kind="stable")
    return sorted(list(dict.fromkeys([0, *ranked.tolist()]))[: drawing.STYLES])


def _svg(ax: Any) -> bytes:
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return buffer.getvalue()

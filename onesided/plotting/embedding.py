"""The figures of the HTML page, as SVG."""

import io
import warnings
from typing import Any

import numpy as np

from onesided.base.summary import format_label
from onesided.drm.results import DensityRatioResults
from onesided.plotting import drawing
from onesided.plotting.chart import plot_chart
from onesided.plotting.distributions import draw_cdfs
from onesided.report.page import Figures, Picture
from onesided.report.record import Record, Stratum

_CHART = (
    "Each index by group. The thick bar reaches the worst that the index may be, and the thin one the best. "
    "The bounds are for one group at a time. Shaded groups raised an alarm."
)
_CDFS = (
    "The model's fit to {}. Markers that stray far from their line speak against the model; the last few in "
    "each tail always scatter."
)


def page_figures(record: Record, model: DensityRatioResults | None) -> Figures:
    """Return the chart and the fit of each response of `model`, or the reason why they are missing."""
    try:
        style = drawing.load("style")
    except drawing.MissingExtraError as error:
        return Figures(missing=str(error))
    (stratum,) = record.strata
    # Text stays text in the SVG, so the reader's browser supplies the letters that matplotlib's font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "onesided"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        chart = Picture(_svg(np.ravel(plot_chart(record, detached=True))[0]), "Monitoring chart", _CHART)
        fits = []
        for response in dict.fromkeys(index.response for index in stratum.indices):
            if model is not None:
                (ax,) = drawing.new_panels(1, 4.2, detached=True)
                draw_cdfs(ax, model[response], _telling_groups(stratum))
                caption = _CDFS.format(format_label(response))
                fits.append(Picture(_svg(ax), "Fitted and empirical distribution functions", caption))
    return Figures(chart, tuple(fits))


def _telling_groups(stratum: Stratum) -> list[int]:
    """Return the first group and those with the smallest p-values, as many as one figure can show."""
    untested = len(stratum.groups) - len(stratum.comparisons)
    ranked = untested + np.argsort([one.pvalue for one in stratum.comparisons], kind="stable")
    return sorted(list(dict.fromkeys([0, *ranked.tolist()]))[: drawing.STYLES])


def _svg(ax: Any) -> bytes:
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return buffer.getvalue()

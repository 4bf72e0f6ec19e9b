"""The small charts of the page's overview: one index in every stratum, on one scale."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from onesided.base import drawing
from onesided.base.arrays import Floats
from onesided.report.naming import Naming, opening
from onesided.report.overview import in_order, shown_index
from onesided.report.ranking import overall_status
from onesided.report.record import Record, Stratum
from onesided.report.sizes import scale_of

_SIZE = (2.1, 1.3)  # inches, so that three fit across paper and two across a phone
_LETTERS = 20  # along the x axis


def small_charts(record: Record) -> tuple[list[tuple[str, Any]], str]:
    """Return the heading and the Axes of each tested stratum, and a caption for them all."""
    naming, k = Naming(record), shown_index(record)
    strata = [stratum for stratum in in_order(record) if stratum.untested is None]
    scales = [scale_of(record, stratum, one, k) for stratum in strata for one in stratum.comparisons]
    in_percent = all(scale.percent for scale in scales)
    figures = [_figures(record, stratum, k, in_percent) for stratum in strata]
    finite = np.concatenate([one[np.isfinite(one)] for one in figures])
    if record.unchanged is not None:
        finite = np.append(finite, 0 if in_percent else record.unchanged)
    labels = _all_groups(record, strata)
    panels = []
    for stratum, own in zip(strata, figures, strict=True):
        ax = _draw(stratum, own, labels, k)
        if record.unchanged is not None:
            ax.axhline(0 if in_percent else record.unchanged, color=drawing.GREY, linewidth=0.8, zorder=1)
        if not (own[2] == 0).all() or record.unchanged is None:
            ax.axhline(own[2, -1], color="black", linewidth=1, linestyle=(0, (5, 2)), zorder=1)
        room = 0.12 * np.ptp(finite) or 1
        ax.set_ylim(finite.min() - room, finite.max() + room)
        if in_percent:
            ax.yaxis.set_major_formatter(lambda y, _: f"{y:+g}%" if y else "0")
        status = overall_status(record, stratum)
        panels.append((f"{naming.stratum(stratum)}: {status.upper() if stratum.alarm else status}", ax))
    return panels, _caption(naming, strata[0], k, in_percent)


def _figures(record: Record, stratum: Stratum, k: int, in_percent: bool) -> Floats:
    """Return the estimates, their bounds and the standard (3, groups)."""
    columns = []
    for one in stratum.comparisons:
        figures = one.readings[k].estimate, one.readings[k].bound, stratum.standards[k].value
        convert = scale_of(record, stratum, one, k).in_percent if in_percent else float
        columns.append([convert(figure) for figure in figures])
    return np.array(columns).T


def _all_groups(record: Record, strata: list[Stratum]) -> list[Hashable]:
    """Return the groups of all strata, so that each has the same place in every chart."""
    fullest = sorted(strata, key=lambda stratum: -len(stratum.turns))
    turns = {turn.label: turn for stratum in fullest for turn in stratum.turns}
    if record.horizon is not None:
        return sorted(turns, key=lambda label: turns[label].look or 0)
    labels: list[Any] = list(turns)
    return labels if any(isinstance(label, str) for label in labels) else sorted(labels)


def _draw(stratum: Stratum, figures: Floats, labels: list[Hashable], k: int) -> Any:
    ax = drawing.load("figure").Figure(figsize=_SIZE).add_axes((0.27, 0.2, 0.71, 0.76))
    x = np.array([labels.index(one.label) for one in stratum.comparisons])
    named = [one.readings[k].named and not one.carried_over for one in stratum.comparisons]
    colours, size = np.where(named, drawing.ALARM, drawing.INK), min(1.0, 12 / len(labels))
    drawing.draw_bounds(ax, x, figures[0], figures[1], colours, 1.6 * size, "bound")
    points = np.where([one.readings[k].beyond for one in stratum.comparisons], np.nan, figures[0])
    ax.scatter(x, points, 22 * size, np.where(named, drawing.ALARM, "white"), edgecolors=colours, zorder=3)
    for place in x[[one.alarm for one in stratum.comparisons]]:
        ax.axvspan(place - 0.5, place + 0.5, color=drawing.ALARM_TINT, lw=0, zorder=0)
    ticks = list(range(len(labels))) if len(labels) <= 3 else [0, len(labels) - 1]
    names = [drawing.wrap(labels[tick], _LETTERS // len(ticks), 1) for tick in ticks]
    ax.set_xticks(ticks, names, **drawing.LITERAL)
    if len(labels) > 3:  # the last name would run over the edge
        ax.get_xticklabels()[-1].set_horizontalalignment("right")
    ax.set_xlim(-0.5, len(labels) - 0.5)
    ax.tick_params(labelsize=9, length=2, pad=2)
    ax.locator_params(axis="y", nbins=4)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _caption(naming: Naming, stratum: Stratum, k: int, in_percent: bool) -> str:
    record, quantity = naming.record, stratum.standards[k].quantity
    scale = "ratio to" if record.contrast == "ratio" and not in_percent else f"{record.contrast_word} from"
    if in_percent:
        scale = f"percent above or below the {'standard' if record.contrast == 'level' else 'baseline'}"
    else:
        scale = naming.with_unit(
            "estimate" if record.contrast == "level" else f"{scale} the baseline", quantity
        )
    each = "" if record.group_name is None else f" in each {naming.column(record.group_name)}"
    stated = any(one.standards[k].value != record.unchanged for one in record.tested)
    return (
        f"{opening(naming.phrase(quantity))}{each}: {scale}. A bar reaches the worst that it may be. "
        f"Shading marks {'an alarm' if record.question == 'harm' else 'what is not shown'}."
        + (" The dashed line is the standard." if stated else "")
    )

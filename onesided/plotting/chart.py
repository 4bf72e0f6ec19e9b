"""The monitoring chart."""

from typing import Any

import numpy as np

from onesided.base.summary import format_label, format_number, format_percent
from onesided.plotting import drawing
from onesided.report.record import Reading, Record, Stratum

_BASELINE: dict[str, Any] = {"color": drawing.GREY, "linewidth": 1}
_STANDARD: dict[str, Any] = {"color": "black", "linewidth": 1.2, "linestyle": (0, (5, 2))}
_WIDTHS = {"bound": 3.5, "opposite_bound": 1.0}


def plot_chart(record: Record, ax: Any = None, *, detached: bool = False) -> Any:
    """Draw a panel for each index, or all indices side by side if `ax` is a single Axes."""
    (stratum,) = record.strata
    count, labels = len(stratum.standards), [one.group.label for one in stratum.comparisons]
    if ax is None:
        upright = drawing.stand_upright(labels)
        axes = drawing.new_panels(count, 1.3 + 1.9 * count + upright, detached=detached)
    else:
        single = np.size(np.array(ax, dtype=object)) == 1
        axes = drawing.panels(ax, 1 if single else count, 0, "A single Axes takes all indices side by side.")
    shared = len(axes) < count
    for k in range(count):
        shift = 0.6 * ((k + 0.5) / count - 0.5) if shared else 0.0
        own = axes[0 if shared else k]
        _draw_index(
            own, [one.readings[k] for one in stratum.comparisons], shift, drawing.marker(k if shared else 0)
        )
        _draw_references(own, record, stratum, k, shared)
    for k, own in enumerate(axes):
        _draw_alarms(own, stratum, named=k == 0)
        drawing.set_categories(own, labels)
        stacked = own.figure is axes[-1].figure and own.get_position().x0 == axes[-1].get_position().x0
        own.tick_params(labelbottom=own is axes[-1] or not stacked)
        drawing.set_labels(own, title="" if shared else _title(record, stratum, k), y=_quantity(record))
        own.margins(y=0.18)
    drawing.set_labels(axes[-1], x=format_label(record.group_name or ""))
    if ax is not None:  # the figure is the caller's, so the legend needs room inside the axes
        low, high = axes[-1].get_ylim()
        axes[-1].set_ylim(bottom=low - 0.2 * len(axes) * (high - low))
    placing = {"loc": "lower center", "ncols": 3, "fontsize": "x-small", "handlelength": 2}
    drawing.add_legend(axes[-1], _entries(record, stratum, shared), below=ax is None, **placing)
    return drawing.drawn(axes)


def _draw_index(ax: Any, rows: list[Reading], shift: float, marker: str) -> None:
    x, estimates = np.arange(len(rows)) + shift, np.array([row.estimate for row in rows])
    named = np.array([row.named for row in rows])
    colours, scale = np.where(named, drawing.ALARM, drawing.INK), min(1.0, 6 / np.sqrt(len(rows)))
    for column, width in _WIDTHS.items():
        ends = [getattr(row, column) for row in rows]
        ax.vlines(x, estimates, ends, colors=colours, linewidth=width * scale, gid=column)
    for where, flag in ((~named, False), (named, True)):
        style = _point(marker, flag, scale)
        ax.plot(x[where], estimates[where], **style, zorder=3, gid="named" if flag else "estimate")


def _draw_references(ax: Any, record: Record, stratum: Stratum, k: int, shared: bool) -> None:
    """Draw the baseline, and the standard where it lies elsewhere."""
    baseline, values = record.unchanged, np.full(len(stratum.comparisons), stratum.standards[k].value)
    if baseline is not None and not (shared and k):
        ax.axhline(baseline, **_BASELINE, zorder=1, gid="baseline")
    if baseline is None or (values != baseline).any():
        parts = len(stratum.standards)
        if shared:  # a short line behind each point, so that it is plain whose standard it is
            left = np.arange(len(values)) + 0.6 * (k / parts - 0.5)
            ax.hlines(values, left, left + 0.6 / parts, **_STANDARD, zorder=1, gid="standard")
        else:
            ax.hlines(values[0], -0.5, len(values) - 0.5, **_STANDARD, zorder=1, gid="standard")


def _draw_alarms(ax: Any, stratum: Stratum, named: bool) -> None:
    word = "ALARM" if len(stratum.comparisons) <= 10 else "!"
    for position in np.flatnonzero([one.alarm for one in stratum.comparisons]):
        ax.axvspan(position - 0.45, position + 0.45, color=drawing.ALARM_TINT, lw=0, zorder=0, gid="alarm")
        if named:
            style = {"ha": "center", "va": "top", "fontsize": "small", "fontweight": "bold"}
            ax.text(position, 0.98, word, transform=ax.get_xaxis_transform(), color=drawing.ALARM, **style)


def _point(marker: str, named: bool, scale: float = 1.0) -> dict[str, Any]:
    return {
        "marker": marker,
        "linestyle": "none",
        "markersize": 7.5 * scale,
        "markeredgewidth": 1.4 * scale,
        "color": drawing.ALARM if named else drawing.INK,
        "markerfacecolor": drawing.ALARM if named else "white",
    }


def _title(record: Record, stratum: Stratum, k: int) -> str:
    standard, first = stratum.standards[k], stratum.groups[0]
    title = drawing.sentence(standard.quantity.phrase)
    if record.unchanged is not None:
        title += f" ({format_number(first.levels[k])} in {first.name})"
    return title + (", higher is worse" if standard.harm == "greater" else "")


def _quantity(record: Record) -> str:
    words = {"difference": "change from baseline", "ratio": "ratio to baseline", "level": "fitted value"}
    return words[record.contrast]


def _entries(record: Record, stratum: Stratum, shared: bool) -> list[tuple[Any, str]]:
    swatch = drawing.swatch
    names = [standard.quantity.name for standard in stratum.standards] if shared else ["estimate"]
    entries = [(swatch(**_point(drawing.marker(k), False)), name) for k, name in enumerate(names)]
    confidence, baseline = format_percent(1 - record.alpha), record.unchanged
    for width, words in zip(_WIDTHS.values(), ("at worst", "at best"), strict=True):
        line = swatch(color=drawing.INK, linestyle="none", marker="|", markersize=10, mew=width)
        entries.append((line, f"{words} ({confidence} bound)"))
    if baseline is not None:
        entries.append((swatch(**_BASELINE), f"baseline: {stratum.groups[0].name}"))
    if any(standard.value != baseline for standard in stratum.standards):
        entries.append((swatch(**_STANDARD), "standard"))
    if stratum.alarm:
        entries.append((drawing.tint_swatch(), "alarm of the joint test"))
        entries.append((swatch(**_point("o", True)), f"its indices with p \u2264 {record.alpha:.6g}"))
    return entries

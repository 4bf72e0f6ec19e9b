"""The monitoring chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from onesided.base import drawing
from onesided.base.arrays import Floats
from onesided.base.summary import format_percent
from onesided.report.naming import Naming, counted
from onesided.report.ranking import lasting, leading_group, worst_first, worst_indices
from onesided.report.record import Comparison, Record, Skipped, Stratum
from onesided.report.tables import rounded_level

_BASELINE: dict[str, Any] = {"color": drawing.GREY, "linewidth": 1}
_WINDOW: dict[str, Any] = {"color": drawing.ALARM, "linewidth": 1.8, "linestyle": (0, (1, 1))}
_WIDTHS = {"bound": 3.5, "opposite_bound": 1.0}
_ASIDE: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "color": drawing.GREY}


def plot_chart(record: Record, ax: Any = None) -> Any:
    """Draw a panel for each index, and with strata a row of such panels for each of the worst."""
    if record.by:
        return _plot_strata(record, ax)
    if ax is None:
        return drawing.drawn(new_chart(record, record.strata[0]))
    chart = _Chart(record, record.strata[0])
    count = 1 if np.size(np.array(ax, dtype=object)) == 1 else len(chart.stratum.standards)
    axes = drawing.panels(ax, count, 0, "A single Axes takes all indices side by side.")
    chart.draw(axes)
    low, high = axes[-1].get_ylim()  # the figure is the caller's, so the legend needs room inside the axes
    axes[-1].set_ylim(bottom=low - 0.2 * len(axes) * (high - low))
    placing: dict[str, Any] = {"loc": "lower center", "ncols": 3, "fontsize": "x-small", "handlelength": 2}
    drawing.add_legend(axes[-1], chart.entries(len(axes)), **placing)
    return drawing.drawn(axes)


def new_chart(
    record: Record, stratum: Stratum, width: float = drawing.WIDTH, detached: bool = False
) -> list[Any]:
    """Draw one stratum on a new figure of `width` inches, and return its panels."""
    chart, count = _Chart(record, stratum, width), len(stratum.standards)
    entries = chart.entries(count)
    height = 0.7 + 1.8 * count + 0.2 * drawing.legend_rows(len(entries), width)
    height += 0.7 * drawing.stand_upright(chart.labels, width)
    axes = drawing.new_panels(count, height, width=width, detached=detached)
    chart.draw(axes)
    drawing.add_legend(axes[-1], entries, below=True)
    return axes


def _plot_strata(record: Record, ax: Any) -> Any:
    strata = worst_first(record)[: drawing.MOST_STRATA]
    count, width = max(len(stratum.standards) for stratum in record.strata) or 1, 4.4
    if ax is None:
        height = 0.8 + 2.2 * len(strata)
        axes = drawing.new_panels(len(strata), height, columns=count, width=max(drawing.WIDTH, width * count))
    else:
        axes = drawing.panels(
            ax, len(strata) * count, 0, "Or draw one stratum, as in report.by[label].plot()."
        )
    grid = np.array(axes, dtype=object).reshape(len(strata), count)
    entries: dict[str, Any] = {}
    for stratum, row in zip(strata, grid, strict=True):
        if stratum.untested is None:
            chart = _Chart(record, stratum, width, titled=True)
            chart.draw(list(row))
            entries |= {label: handle for handle, label in chart.entries(count)}
            continue
        drawing.set_labels(row[0], title=f"{Naming(record).stratum(stratum)}: NOT TESTED", width=width)
        for own in row:
            own.set(xticks=[], yticks=[])
            own.text(0.5, 0.5, "no verdict; the report has the reason", transform=own.transAxes, **_ASIDE)
    if ax is None and entries:
        drawing.add_legend(axes[-1], [(handle, label) for label, handle in entries.items()], below=True)
    if ax is None and len(strata) < len(record.strata):
        axes[-1].figure.suptitle(f"The {len(strata)} worst of {len(record.strata)} strata")
    return grid


@dataclass(frozen=True)
class _Chart:
    """The chart of one stratum, for panels of `width` inches. If it is `titled`, each names the stratum."""

    record: Record
    stratum: Stratum
    width: float = drawing.WIDTH
    titled: bool = False

    @property
    def looks_left(self) -> int:
        return (self.record.horizon or 0) - (self.record.looks or 0)

    @property
    def labels(self) -> list[Any]:
        """The groups, and blanks for the looks to come. Those take at most half of a long chart."""
        labels = [turn.label for turn in self.stratum.turns]
        return labels + [""] * min(self.looks_left, max(len(labels), 6))

    @property
    def places(self) -> Floats:
        """Where the tested groups lie along the axis."""
        return np.flatnonzero([isinstance(turn, Comparison) for turn in self.stratum.turns]).astype(float)

    def draw(self, axes: list[Any]) -> None:
        """Draw an index on each of the `axes`, or all side by side on a single one."""
        naming, count = Naming(self.record), len(self.stratum.standards)
        shared = len(axes) < count
        for k in range(count):
            own = axes[0 if shared else k]
            shift = 0.6 * ((k + 0.5) / count - 0.5) if shared else 0.0
            self._draw_index(own, k, shift, drawing.marker(k if shared else 0))
            self._draw_references(own, k, shared)
            self._draw_window(own, k)
        for k, own in enumerate(axes):
            self._draw_turns(own, range(count) if shared else [k])
            drawing.set_categories(own, self.labels, self.width)
            stacked = own.figure is axes[-1].figure and own.get_position().x0 == axes[-1].get_position().x0
            own.tick_params(labelbottom=own is axes[-1] or not stacked)
            title = "" if shared else self._title(k)
            drawing.set_labels(own, title=title, y=self._scale(None if shared else k), width=self.width)
            own.set_ylabel(own.get_ylabel().replace(" from baseline", "\nfrom baseline"), **drawing.LITERAL)
            own.margins(y=0.2)
        if not self.titled:
            drawing.set_labels(axes[-1], x=naming.column(self.record.group_name), width=self.width)

    def _draw_index(self, ax: Any, k: int, shift: float, marker: str) -> None:
        readings, x = [one.readings[k] for one in self.stratum.comparisons], self.places + shift
        estimates = np.array([one.estimate for one in readings])
        carried = np.array([one.carried_over for one in self.stratum.comparisons])
        named = np.array([one.named for one in readings]) & ~carried
        colours = np.where(named, drawing.ALARM, drawing.INK)
        scale = min(1.0, 0.9 * self.width / np.sqrt(len(self.labels)))
        for name, width in _WIDTHS.items():
            ends = [getattr(reading, name) for reading in readings]
            drawing.draw_bounds(ax, x, estimates, ends, colours, width * scale, name)
        is_estimated = np.array([not one.beyond for one in readings])
        for where, flag in ((~named & is_estimated, False), (named & is_estimated, True)):
            style = drawing.point(marker, flag, scale)
            ax.plot(x[where], estimates[where], **style, zorder=3, gid="named" if flag else "estimate")

    def _draw_references(self, ax: Any, k: int, shared: bool) -> None:
        """Draw the baseline, and the standard where it lies elsewhere."""
        baseline, value = self.record.unchanged, self.stratum.standards[k].value
        if baseline is not None and not (shared and k):
            ax.axhline(baseline, **_BASELINE, zorder=1, gid="baseline")
        if value == baseline:
            return
        if shared:  # a short line behind each point, so that it is plain whose standard it is
            step = 0.6 / len(self.stratum.standards)
            left = self.places - 0.3 + k * step
            ax.hlines(
                np.full(len(left), value), left, left + step, **drawing.STANDARD, zorder=1, gid="standard"
            )
        else:
            ax.hlines(value, -0.5, len(self.labels) - 0.5, **drawing.STANDARD, zorder=1, gid="standard")

    def _draw_window(self, ax: Any, k: int) -> None:
        """Draw the average that the latest alarm rests on, if it took several groups."""
        lead = leading_group(self.record, self.stratum)
        if lead.since is not None and lasting(lead) and lead.readings[k].named:
            first, last = self.labels.index(lead.since.label), self.labels.index(lead.label)
            ax.hlines(lead.window[k].estimate, first - 0.4, last + 0.4, **_WINDOW, zorder=2, gid="window")

    def _draw_turns(self, ax: Any, shown: Sequence[int]) -> None:
        """Mark the alarms, the groups that were not tested, and the looks to come.

        An alarm is written out where the index that drove it is among those `shown`.
        """
        turns, along = self.stratum.turns, ax.get_xaxis_transform()
        word = "ALARM" if self.record.question == "harm" else "NOT SHOWN"
        if len(word) * len(self.labels) > 8.5 * self.width:
            word = "!"
        half = min(0.45, 0.17 * len(self.labels))
        for place, turn in enumerate(turns):
            if isinstance(turn, Skipped):
                ax.text(place, 0.5, "not tested", transform=along, rotation=90, gid="skipped", **_ASIDE)
            elif turn.alarm:
                ax.axvspan(place - half, place + half, color=drawing.ALARM_TINT, lw=0, zorder=0, gid="alarm")
                if worst_indices(self.stratum, turn)[0] in shown and not turn.carried_over:
                    style = {"ha": "center", "va": "top", "fontsize": "small", "fontweight": "bold"}
                    ax.text(place, 0.98, word, transform=along, color=drawing.ALARM, **style)
        if self.looks_left:
            start, end = len(turns) - 0.5, len(self.labels) - 0.5
            ax.axvspan(start, end, color="0.94", lw=0, zorder=0, gid="future")
            tight = self.width * (end - start) / len(self.labels) < 1.2
            text, backed = f"{counted(self.looks_left, 'look')} left", {"color": "0.94", "pad": 1}
            ax.text(
                (start + end) / 2,
                0.5 if tight else 0.93,
                text,
                transform=along,
                rotation=90 * tight,
                bbox=backed,
                **_ASIDE,
            )

    def _title(self, k: int) -> str:
        naming, standard, first = Naming(self.record), self.stratum.standards[k], self.stratum.groups[0]
        if self.titled:
            title = f"{naming.stratum(self.stratum)}: {naming.short(standard.quantity)}"
        else:
            title = drawing.sentence(naming.phrase(standard.quantity))
            if self.record.unchanged is not None:
                level = rounded_level(self.record, self.stratum, first, k)
                level_with_unit = f"{level} {naming.unit(standard.quantity)}".rstrip()
                title += f" ({level_with_unit} in {naming.group(first)})"
        return title + (", higher is worse" if standard.harm == "greater" else "")

    def _scale(self, k: int | None) -> str:
        record, words = self.record, self.record.contrast_word
        if record.contrast == "ratio":
            return "ratio to baseline"
        if k is not None:
            words = Naming(record).with_unit(words, self.stratum.standards[k].quantity)
        return words if record.contrast == "level" else f"{words} from baseline"

    def entries(self, panels: int) -> list[tuple[Any, str]]:
        """Return the legend's handles and labels."""
        record, stratum, naming, swatch = self.record, self.stratum, Naming(self.record), drawing.swatch
        names = [naming.short(standard.quantity) for standard in stratum.standards]
        names = names if panels < len(names) else ["estimate"]
        entries = [(swatch(**drawing.point(drawing.marker(k), False)), name) for k, name in enumerate(names)]
        bounds = ("at worst", "at best") if record.question == "harm" else ("at worst",)
        for width, words in zip(_WIDTHS.values(), bounds, strict=False):
            line = swatch(color=drawing.INK, linestyle="none", marker="|", markersize=10, mew=width)
            entries.append((line, f"{words} ({format_percent(1 - record.alpha)})"))
        if record.unchanged is not None:
            entries.append((swatch(**_BASELINE), "baseline"))
        if any(standard.value != record.unchanged for standard in stratum.standards):
            entries.append((swatch(**drawing.STANDARD), "standard"))
        if stratum.alarm:
            entries.append((drawing.tint_swatch(), "alarm" if record.question == "harm" else "not shown"))
            entries.append((swatch(**drawing.point("o", True)), "index at fault"))
        if lasting(leading_group(record, stratum)):
            entries.append(
                (
                    swatch(**_WINDOW),
                    "average since the harm began" if self.width >= drawing.WIDTH else "average at fault",
                )
            )
        return entries

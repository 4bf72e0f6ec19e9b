"""The figure of a test's results: estimates with their bounds, against their standards.

Each test comes as the frame of its results' ``to_frame()``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import drawing
from onesided.base.arrays import Bools
from onesided.base.summary import format_label, format_percent
from onesided.estimate import Quantities
from onesided.inequality.verdicts import GroupVerdicts

_BOUNDS = {"bound": (3.5, "at worst"), "opposite_bound": (1.0, "at best")}
_SCALES = {"difference": "change", "ratio": "ratio to baseline", "level": "estimate"}


def plot_groups(frames: Sequence[pd.DataFrame], verdicts: GroupVerdicts, labels: pd.Index, ax: Any) -> Any:
    """Draw a panel for each index, with the tested groups along it. Those with an alarm are shaded."""
    each = list(verdicts.tested.values())
    tested, alpha = each[0].problem.hypothesis.tested, each[0].problem.alpha
    alarms = np.array([verdict.alarm for verdict in each])
    at_fault = np.array([verdict.at_fault(verdict.problem) for verdict in each])
    scale = "estimate" if tested.comparison is None else _SCALES[tested.comparison.kind]
    axes = drawing.panels(ax, len(tested.terms), 1.1 + 1.9 * len(tested.terms))
    for k, (own, term) in enumerate(zip(axes, tested.terms, strict=True)):
        _draw(own, pd.concat([frame.iloc[[k]] for frame in frames]), at_fault[:, k], labels.tolist())
        for place in np.flatnonzero(alarms):
            own.axvspan(place - 0.5, place + 0.5, color=drawing.ALARM_TINT, linewidth=0, zorder=0)
        drawing.set_labels(own, title=drawing.sentence(term.phrase), y=scale)
    against = ""
    if tested.comparison is not None and tested.comparison.kind != "level":
        against = f", against {tested.comparison.baseline}"
    drawing.set_labels(axes[-1], x=f"{format_label(labels.name)}{against}")
    entries = _entries(frames[0], at_fault, alpha)
    if alarms.any():
        entries.append((drawing.tint_swatch(), "not shown" if verdicts.needs_proof else "alarm"))
    drawing.add_legend(axes[-1], entries, below=ax is None)
    return drawing.drawn(axes)


def plot_test(frame: pd.DataFrame, tested: Quantities, at_fault: Bools, alpha: float, ax: Any) -> Any:
    """Draw all `tested` quantities side by side."""
    [own] = drawing.panels(ax, 1, 3.6)
    _draw(own, frame, at_fault, tested.names)
    drawing.set_labels(own, title=tested.subject, y="estimate")
    drawing.add_legend(own, _entries(frame, at_fault, alpha), below=ax is None)
    return own


def _draw(ax: Any, frame: pd.DataFrame, at_fault: Bools, labels: Sequence[Any]) -> None:
    places, estimates = np.arange(len(frame), dtype=float), frame["estimate"].to_numpy()
    colours = np.where(at_fault, drawing.ALARM, drawing.INK)
    ax.hlines(frame["value"], places - 0.5, places + 0.5, **drawing.STANDARD)
    for column, (width, _) in _BOUNDS.items():
        if column in frame:
            drawing.draw_bounds(ax, places, estimates, frame[column].to_numpy(), colours, width, column)
    ax.plot(places, estimates, **drawing.point("o", False), gid="estimate")
    ax.plot(places[at_fault], estimates[at_fault], **drawing.point("o", True), gid="named")
    ax.margins(y=0.2)
    drawing.set_categories(ax, labels)


def _entries(frame: pd.DataFrame, at_fault: Bools, alpha: float) -> list[tuple[Any, str]]:
    """Return the legend's handles and labels."""
    bar: dict[str, Any] = {"color": drawing.INK, "linestyle": "none", "marker": "|", "markersize": 10}
    entries = [(drawing.swatch(**drawing.point("o", False)), "estimate")]
    for column, (width, words) in _BOUNDS.items():
        if column in frame:
            entries.append((drawing.swatch(mew=width, **bar), f"{words} ({format_percent(1 - alpha)})"))
    entries.append((drawing.swatch(**drawing.STANDARD), "standard"))
    if at_fault.any():
        entries.append((drawing.swatch(**drawing.point("o", True)), "index at fault"))
    return entries

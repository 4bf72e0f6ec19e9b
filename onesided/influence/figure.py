"""The figure of the clusters: each group's means in order, with the outlying ones labelled."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from onesided.base import drawing
from onesided.base.arrays import Floats, Ints
from onesided.report.cluster_text import nouns
from onesided.report.clusters import ClusterFindings, ClusterMeans, Leaders, Words

_HEIGHT = 2.5  # inches of one panel
_MOST_GROUPS = 12
_MOST_POINTS = 200  # of a group's ordinary clusters, and of its outlying ones; more would hide each other
_MOST_LABELS = 10
_LETTERS = 4  # of a label, for each inch of the figure
_LINE = 0.085  # the height of a label, as a share of the panel's
_SHAPES = {0: "o", 1: "^", -1: "v"}  # a mean that is only a bound points to where the true one lies
_ORDINARY: dict[str, Any] = {
    "facecolors": "white",
    "edgecolors": drawing.INK,
    "linewidths": 0.8,
    "zorder": 3,
    "gid": "cluster",
}
_FAR: dict[str, Any] = {"color": drawing.ALARM, "zorder": 4, "gid": "outlying"}
_MIDDLE: dict[str, Any] = {"color": "black", "linewidth": 1}
_PATH: dict[str, Any] = {"color": "0.8", "linewidth": 0.6, "zorder": 1}
_FAR_PATH: dict[str, Any] = {"color": drawing.ALARM, "linewidth": 1, "zorder": 2}


@dataclass(frozen=True, eq=False)
class _Points:
    """The clusters of `means` that are drawn: their positions `shown` in it, and their places `x`."""

    means: ClusterMeans
    shown: Ints
    x: Floats

    @property
    def y(self) -> Floats:
        return self.means.means[self.shown]

    @property
    def sides(self) -> Ints:
        return self.means.sides[self.shown]

    @property
    def numbers(self) -> Ints:
        return self.means.numbers[self.shown]


@dataclass(frozen=True, eq=False)
class Panel:
    """What one panel shows: the `findings` on one `response`, in the `stratum` of that name, if any."""

    findings: ClusterFindings
    response: Hashable
    words: Words
    stratum: str = ""


def new_figure(panels: Sequence[Panel], width: float = drawing.WIDTH, detached: bool = False) -> list[Any]:
    """Draw the `panels` on a new figure of `width` inches, and return their axes."""
    height = 0.2 * drawing.legend_rows(4, width)
    for panel in panels:
        groups = list(dict.fromkeys(means.group for means in panel.findings.means))[:_MOST_GROUPS]
        height += _HEIGHT + 0.7 * drawing.stand_upright(groups, width)
    axes = drawing.new_panels(len(panels), height, width=width, detached=detached)
    drawing.add_legend(axes[-1], draw_panels(axes, panels, width), below=True)
    return axes


def draw_panels(axes: Sequence[Any], panels: Sequence[Panel], width: float) -> list[tuple[Any, str]]:
    """Draw each panel on its axes, and return the handles and labels of one legend for all."""
    entries = [entry for ax, panel in zip(axes, panels, strict=True) for entry in _draw(ax, panel, width)]
    return list({label: (handle, label) for handle, label in entries}.values())


def _draw(ax: Any, panel: Panel, width: float) -> list[tuple[Any, str]]:
    """Draw one response's clusters. Where most of them return in another group, a line follows each."""
    findings, response, words = panel.findings, panel.response, panel.words
    each = [means for means in findings.means if means.response == response]
    chosen = _choose_groups(each, findings)
    numbers = np.concatenate([means.numbers for means in chosen])
    is_panel = np.mean(np.bincount(numbers)[numbers] > 1) > 0.5
    groups = [_place(means, place, 0.2 if is_panel else 0.7) for place, means in enumerate(chosen)]
    typical_size = np.median(np.concatenate([means.sizes for means in chosen]))
    scale = float(np.clip(width / len(groups) / 1.5, 0.45, 1))
    for place, points in enumerate(groups):
        areas = 18 * scale * np.clip(points.means.sizes[points.shown] / typical_size, 0.25, 4)
        for is_far, bound in product((False, True), _SHAPES):
            chosen_points = ((points.sides != 0) == is_far) & (points.means.bounds[points.shown] == bound)
            if chosen_points.any():
                cells = points.x[chosen_points], points.y[chosen_points], areas[chosen_points] + 8 * is_far
                ax.scatter(*cells, marker=_SHAPES[bound], **(_FAR if is_far else _ORDINARY))
        ax.hlines(points.means.middle, place - 0.4, place + 0.4, **_MIDDLE, zorder=5, gid="middle")
    if is_panel:
        _draw_paths(ax, groups)
    ax.margins(y=0.1)
    length = _label(ax, groups, findings.breadth.leaders if findings.breadth else None, width)
    drawing.set_categories(ax, [means.group for means in chosen], 0.8 + (width - 0.8) * len(groups) / length)
    ax.set_xlim(-0.5, length - 0.5)
    one = nouns(words.cluster)[0] if words.cluster else "row"
    name, unit = words.responses[response]
    left_out = f" ({len(chosen)} of {len(each)} groups)" if len(chosen) < len(each) else ""
    title = f"{panel.stratum}: mean" if panel.stratum else "Mean"
    title += f" {name} of each {words.cluster or one}{left_out}"
    drawing.set_labels(ax, title=title, x=words.group, y=f"mean ({unit})" if unit else "mean", width=width)
    return _entries(one, groups, is_panel)


def _choose_groups(each: Sequence[ClusterMeans], findings: ClusterFindings) -> list[ClusterMeans]:
    """Return as many groups as fit: the first, those that the sentences are about, and the latest."""
    told = [
        *(findings.breadth.groups[::-1] if findings.breadth else ()),
        *(m.group for m in findings.far_out),
    ]
    ranked = [each[0].group, *told, *(means.group for means in reversed(each))]
    chosen = list(dict.fromkeys(ranked))[:_MOST_GROUPS]
    return [means for means in each if means.group in chosen]


def _place(means: ClusterMeans, place: int, room: float) -> _Points:
    """Spread a group's clusters from the lowest mean to the highest, over the `room` around its `place`."""
    order = np.argsort(means.means, kind="stable")
    is_far = means.sides[order] != 0
    ranks = np.union1d(_thinned(np.flatnonzero(~is_far)), _thinned(np.flatnonzero(is_far)))
    return _Points(means, order[ranks], place + room * ((ranks + 0.5) / len(order) - 0.5))


def _thinned(ranks: Ints) -> Ints:
    """Return evenly spaced ones of very many `ranks`, with all those near either end."""
    if len(ranks) <= _MOST_POINTS:
        return ranks
    evenly = np.linspace(0, len(ranks) - 1, _MOST_POINTS).astype(np.intp)
    return np.r_[ranks[:_MOST_LABELS], ranks[evenly], ranks[-_MOST_LABELS:]]


def _draw_paths(ax: Any, groups: Sequence[_Points]) -> None:
    """Join each cluster's points from group to group. One that ever lies far out has a bolder line."""
    paths: dict[int, list[tuple[float, float]]] = {}
    for points in groups:
        for number, x, y in zip(points.numbers.tolist(), points.x.tolist(), points.y.tolist(), strict=True):
            paths.setdefault(number, []).append((x, y))
    far_out = {number for points in groups for number in points.numbers[points.sides != 0].tolist()}
    for number, path in paths.items():
        if len(path) > 1:
            ax.plot(*np.transpose(path), **(_FAR_PATH if number in far_out else _PATH), gid="path")


def _label(ax: Any, groups: Sequence[_Points], leaders: Leaders | None, width: float) -> float:
    """Name the outlying clusters and any `leaders` once each, in their last group, and keep the names apart.

    Return the length of the x axis that leaves room for them.
    """
    found: dict[int, tuple[float, float, str]] = {}
    for points in reversed(groups):
        means, is_named = points.means, points.sides != 0
        if leaders is not None and leaders.group == means.group:
            is_named |= means.labels.take(points.shown).isin(leaders.labels)
        named = np.flatnonzero(is_named)
        farthest_first = named[np.argsort(-np.abs(points.y[named] - means.middle), kind="stable")]
        for k in farthest_first[:_MOST_LABELS]:
            name = drawing.wrap(means.labels[points.shown[k]], int(_LETTERS * width), 1)
            found.setdefault(int(points.numbers[k]), (points.x[k], points.y[k], name))
    labels = sorted(list(found.values())[:_MOST_LABELS], key=lambda label: label[1])
    if not labels:
        return len(groups)
    # A name lies to the right of its point, so the axis is lengthened until the last one fits.
    share = min(0.45, 0.07 * (3 + max(len(name) for _, _, name in labels)) / (width - 0.8))
    last = max(x for x, _, _ in labels)
    length = max(len(groups), (last + 0.5) / (1 - share))
    bottom, top = ax.get_ylim()
    heights = _stacked(
        [x / length for x, _, _ in labels], [(y - bottom) / (top - bottom) for _, y, _ in labels], share
    )
    leader = {"arrowstyle": "-", "color": drawing.GREY, "linewidth": 0.5, "shrinkA": 0, "relpos": (0, 0.5)}
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.4, "alpha": 0.8}
    style = {"va": "center", "fontsize": "small", "bbox": backing, **drawing.LITERAL}
    for (x, y, name), height in zip(labels, heights, strict=True):
        rightmost = max(other for other, _, _ in labels if round(other) == round(x))
        place = rightmost + 0.17 * length / (width - 0.8), bottom + height * (top - bottom)
        ax.annotate(name, (x, y), place, arrowprops=leader, zorder=6, **style)
    return length


def _stacked(x: Sequence[float], y: Sequence[float], label_width: float) -> list[float]:
    """Move the rising heights `y` apart where their labels would overlap. All are shares of the panel."""
    heights, count = list(y), len(y)
    is_near = np.abs(np.subtract.outer(x, x)) < label_width
    for k in range(count):  # push each up from those below it, and then down from the top
        heights[k] = max([heights[k], *(heights[j] + _LINE for j in range(k) if is_near[j, k])])
    for k in reversed(range(count)):
        ceilings = (heights[j] - _LINE for j in range(k + 1, count) if is_near[j, k])
        heights[k] = min(heights[k], 1 - _LINE / 2, *ceilings)
    return heights


def _entries(one: str, groups: Sequence[_Points], is_panel: bool) -> list[tuple[Any, str]]:
    is_sized = any(points.means.sizes.max() >= 2 * points.means.sizes.min() for points in groups)
    entries = [
        (drawing.swatch(**drawing.point("o", False, 0.6)), f"{one} (area: its size)" if is_sized else one),
        (drawing.swatch(**_MIDDLE), f"middle {one}"),
    ]
    if any(points.sides.any() for points in groups):
        entries.append((drawing.swatch(**drawing.point("o", True, 0.6)), "far out"))
    for bound, words in ((1, "at least, for its survivors"), (-1, "at most, for its non-detects")):
        if any((points.means.bounds == bound).any() for points in groups):
            entries.append((drawing.swatch(**drawing.point(_SHAPES[bound], False, 0.6)), words))
    if is_panel:
        entries.append((drawing.swatch(**_PATH | {"linewidth": 1.2}), f"the same {one}"))
    return entries

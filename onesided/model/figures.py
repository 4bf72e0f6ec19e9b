"""Figures of the fitted distributions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from onesided.base import drawing
from onesided.base.arrays import Floats
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.summary import format_label
from onesided.data.labels import find_label
from onesided.data.sample import Response
from onesided.model.descriptions import GroupDescriptions

Panel = Callable[[Any, GroupDescriptions, list[int]], None]
_TICKS = (1e-5, 1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999, 0.99999)


def choose_groups(labels: pd.Index, wanted: Any) -> list[int]:
    """Return the positions of the `wanted` groups; by default the first and as many last as have a style."""
    if wanted is None:
        return [0, *range(1, len(labels))[1 - drawing.STYLES :]]
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if not wanted:
        raise InputError(Option("groups"), " is empty. Name at least one, or leave it out.")
    return list(dict.fromkeys(find_label(one, labels, f"The group {one!r}", labels.name) for one in wanted))


def share_shown(chosen: list[int], labels: pd.Index) -> str:
    """Say in a title that some groups are left out."""
    return f" ({len(chosen)} of {len(labels)} groups)" if len(chosen) < len(labels) else ""


def plot_responses(panel: Panel, model: GroupDescriptions, groups: Any, ax: Any) -> Any:
    """Draw a `panel` for each response."""
    chosen, names = choose_groups(model.groups, groups), [data.name for data in model._sample.responses]
    way_out = f"Or pick one response, as in model[{names[0]!r}]." if len(names) > 1 else ""
    axes = drawing.panels(ax, len(names), 0.6 + 3.6 * len(names), way_out)
    for own, name in zip(axes, names, strict=True):
        panel(own, model[name], chosen)
    return drawing.drawn(axes)


def draw_cdfs(
    ax: Any,
    model: GroupDescriptions,
    chosen: list[int],
    width: float = drawing.WIDTH,
    rename: Callable[[str], str] = str,
) -> None:
    """Draw one response's fitted and empirical CDFs on a normal scale, which spreads the tails."""
    data, entries = model._sample.responses[0], []
    grid = _thinned(data.values, 600)
    fitted = model.cdf(grid).to_numpy()
    all_seen, loads = _loads(data)
    sign = -1 if data.left else 1
    floor = min(0.02, 0.6 / data.n_rows[chosen].max())
    for group in chosen:
        values, weights = data.values[data.group == group], data.weights[data.group == group]
        points = _thinned(values, 45)
        points = points[sign * points < sign * all_seen[group]]
        running = np.cumsum(weights)
        shares = running[np.searchsorted(values, points, side="right") - 1] / running[-1]
        line = drawing.group_line(group) | {"linewidth": 1.4}
        dots = {"marker": drawing.marker(group), "markersize": 4, "fillstyle": "none", "mew": 0.7}
        inside = (fitted[group] > floor / 2) & (fitted[group] < 1 - floor / 2)
        inside &= sign * grid < sign * loads[group]
        ax.plot(grid[inside], fitted[group, inside], **line, gid="fitted")
        ax.plot(points[shares < 1], shares[shares < 1], color=line["color"], ls="", **dots, gid="empirical")
        entries.append((drawing.swatch(**line, **dots), rename(model._sample.describe(group))))
    entries += _mark_loads(ax, loads[chosen], data.left)
    ax.set_yscale("function", functions=(_probit, special.ndtr))
    ticks = [tick for tick in _TICKS if floor <= tick <= 1 - floor]
    ax.set_yticks(ticks, [f"{100 * tick:.6g}" for tick in ticks])
    ax.set_ylim(floor, 1 - floor)
    ax.grid(axis="y", color="0.9")
    title = "Fitted (lines) and empirical (markers) distributions" + share_shown(chosen, model.groups)
    drawing.set_labels(
        ax, title=title, x=format_label(data.name), y="percent at or below (normal scale)", width=width
    )
    drawing.add_legend(ax, entries, below=width < drawing.WIDTH, loc="lower right")


def draw_densities(ax: Any, model: GroupDescriptions, chosen: list[int]) -> None:
    """Draw one response's fitted densities, over the range that holds nearly all of their mass."""
    data = model._sample.responses[0]
    _, loads = _loads(data)
    if data.left:  # the lower quantiles are unknown
        ends = np.array([max(loads[chosen].min(), data.values[0]), data.values[-1]])
    elif np.isfinite(loads).any():
        ends = np.array([data.values[0], min(loads[chosen].max(), data.values[-1])])
    else:
        ends = model.quantile([0.001, 0.999]).to_numpy()[chosen]
    margin = 0.08 * np.ptp(ends)
    grid = np.linspace(ends.min() - margin, ends.max() + margin, 400)
    densities, entries = model.pdf(grid).to_numpy(), []
    for group in chosen:
        style = drawing.group_line(group) | {"linewidth": 1.6}
        known = grid > loads[group] if data.left else grid < loads[group]
        (line,) = ax.plot(grid[known], densities[group, known], **style)
        entries.append((line, model._sample.describe(group)))
    entries += _mark_loads(ax, loads[chosen], data.left)
    ax.set_ylim(bottom=0)
    title = "Fitted densities" + share_shown(chosen, model.groups)
    drawing.set_labels(ax, title=title, x=format_label(data.name), y="density")
    drawing.add_legend(ax, entries)


def _loads(data: Response) -> tuple[Floats, Floats]:
    """Return the lowest and the highest censored value of each group (K,), or infinity where it has none.

    Up to the lowest, every value is seen. The fitted distribution goes on to the highest at most. On the left
    all of this is mirrored.
    """
    sign = -1 if data.left else 1
    lowest, highest = np.full(data.n_groups, np.inf), np.full(data.n_groups, -np.inf)
    if data.censored is not None:
        np.minimum.at(lowest, data.group[data.censored], sign * data.values[data.censored])
        np.maximum.at(highest, data.group[data.censored], sign * data.values[data.censored])
    return sign * lowest, sign * np.maximum(lowest, highest)


def _mark_loads(ax: Any, loads: Floats, left: bool) -> list[tuple[Any, str]]:
    """Draw a line at each load, and return its entry for the legend."""
    style = {"color": drawing.GREY, "linewidth": 0.8, "zorder": 1, "gid": "load"}
    lines = [ax.axvline(load, **style) for load in np.unique(loads[np.isfinite(loads)])]
    return [(line, "detection limit" if left else "proof load") for line in lines[:1]]


def _thinned(values: Floats, most: int) -> Floats:
    """Return distinct ones of the sorted `values`, spread evenly on the normal scale to keep the tails."""
    if len(values) <= most:
        return np.unique(values)
    reach = -special.ndtri(0.5 / len(values))
    ranks = (special.ndtr(np.linspace(-reach, reach, most)) * len(values)).astype(int)
    return np.unique(values[ranks])


def _probit(shares: Floats) -> Floats:
    return special.ndtri(np.clip(shares, 1e-12, 1 - 1e-12))

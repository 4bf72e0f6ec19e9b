"""What all figures share: loading matplotlib, styles that survive grey print, and labels that stay text."""

import textwrap
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.summary import format_label

# Colours of Okabe and Ito's palette. Colour never stands alone: each has its own dashes and marker.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (10, 2)), (0, (4, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX"
STYLES = len(_COLOURS)
INK, GREY, ALARM, ALARM_TINT = "#0072B2", "#595959", "#A83C00", "#FBE0CE"
STANDARD: dict[str, Any] = {"color": "black", "linewidth": 1.2, "linestyle": (0, (5, 2))}
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
WIDTH, PHONE_WIDTH = 6.8, 3.7  # inches; a phone shows the narrow figure at about its true size
MOST_STRATA = 12  # in one figure


class MissingExtraError(ImportError):
    """matplotlib is not installed."""


def load(module: str = "") -> Any:
    """Import matplotlib or one of its modules, or say which extra brings it."""
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise MissingExtraError(
            "Figures need matplotlib. Install it, or onesided with its plot extra: onesided[plot]."
        ) from error
    return import_module(f"matplotlib.{module}" if module else "matplotlib")


def colour(number: int) -> str:
    """Return the colour of a series."""
    return _COLOURS[number % STYLES]


def dashes(number: int) -> Any:
    """Return the line style of a series. Once the colours repeat, they meet other dashes."""
    return _DASHES[(number + number // STYLES) % STYLES]


def marker(number: int) -> str:
    """Return the marker of a series."""
    return _MARKERS[number % len(_MARKERS)]


def group_line(position: int) -> dict[str, Any]:
    """Return the line of the group at a position in the data, whichever others a figure shows.

    Black is kept for the first group, which is the baseline.
    """
    return {"color": colour(position and 1 + (position - 1) % (STYLES - 1)), "linestyle": dashes(position)}


def point(shape: str, at_fault: bool, scale: float = 1.0) -> dict[str, Any]:
    """Return the style of an estimate. It is hollow, unless an alarm is put down to it."""
    return {
        "marker": shape,
        "linestyle": "none",
        "markersize": 7.5 * scale,
        "markeredgewidth": 1.4 * scale,
        "color": ALARM if at_fault else INK,
        "markerfacecolor": ALARM if at_fault else "white",
    }


def draw_bounds(ax: Any, x: Any, estimates: Any, ends: Any, colours: Any, width: float, gid: str) -> None:
    """Draw a bar from each estimate to its bound. Where there is no limit, an arrow runs to the edge."""
    ax.vlines(x, estimates, ends, colors=colours, linewidth=width, gid=gid)
    for k in np.flatnonzero(np.isinf(ends)):
        arrow = {"arrowstyle": "->", "color": colours[k], "linewidth": min(width, 2), "shrinkB": 0}
        edge = {"xy": (x[k], float(ends[k] > 0)), "xycoords": ax.get_xaxis_transform()}
        ax.annotate(
            "", **edge, xytext=(x[k], estimates[k]), textcoords="data", arrowprops=arrow, gid="no-limit"
        )


def new_panels(
    rows: int, height: float, *, columns: int = 1, width: float = WIDTH, detached: bool = False
) -> list[Any]:
    """Return the axes of a new figure, row by row. A `detached` one is unknown to pyplot, and never shown."""
    make = load("figure").Figure if detached else load("pyplot").figure
    figure = make(figsize=(width, height), layout="constrained")
    return [_dress(ax) for ax in figure.subplots(rows, columns, squeeze=False).ravel()]


def panels(ax: Any, count: int, height: float, way_out: str = "") -> list[Any]:
    """Return the `count` axes that the caller gave, or new ones on a figure of `height` inches."""
    if ax is None:
        return new_panels(count, height)
    given = np.ravel(np.array(ax, dtype=object)).tolist()
    if len(given) != count or not all(isinstance(one, load("axes").Axes) for one in given):
        wanted = "one matplotlib Axes" if count == 1 else f"{count} matplotlib Axes, one for each panel"
        raise InputError(Option("ax"), f" must be {wanted}. {way_out}".rstrip())
    return given


def drawn(axes: Sequence[Any]) -> Any:
    """Return one Axes as it is, and several as an array."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def wrap(label: Any, width: int, lines: int = 2) -> str:
    """Break a label into short lines. One that is too long loses its middle, as its end may set it apart."""
    text = " ".join("".join(c if c.isprintable() else " " for c in format_label(label)).split())
    room = width * lines
    while len(parts := textwrap.wrap(_shorten(text, room), width, break_on_hyphens=False)) > lines:
        room -= 1
    return "\n".join(parts)


def sentence(text: str) -> str:
    """Turn a phrase such as "the median of mor" into a heading, and leave a column's own name as it is."""
    return text[4].upper() + text[5:] if text.startswith("the ") else text


def set_labels(ax: Any, *, title: str = "", x: str = "", y: str = "", width: float = WIDTH) -> None:
    """Write the headings that are given, on a panel of `width` inches."""
    if title:
        lines = 2 if width >= WIDTH else 3
        ax.set_title(wrap(title, _letters(width, 13), lines), loc="left", fontsize="medium", **LITERAL)
    if x:
        ax.set_xlabel(wrap(x, _letters(width, 12)), **LITERAL)
    if y:
        ax.set_ylabel(wrap(y, 40), **LITERAL)


def _letters(width: float, per_inch: float = 10.4) -> int:
    """Return how many letters fit along a panel's x axis. The default leaves gaps between labels."""
    return int((width - 0.8) * per_inch)


def stand_upright(labels: Sequence[Any], width: float = WIDTH) -> bool:
    """Tell whether these labels are too many or too long to lie side by side, on two lines each."""
    room = _letters(width) // len(labels)
    wrapped = (
        textwrap.wrap(format_label(label), max(room, 1), break_long_words=False, break_on_hyphens=False)
        for label in labels
    )
    return room < 12 and any(len(lines) > 2 or max(map(len, lines), default=0) > room for lines in wrapped)


def set_categories(ax: Any, labels: Sequence[Any], width: float = WIDTH) -> None:
    """Name the positions 0, 1, ... of the x axis, upright where the names would not fit side by side.

    Where even upright names would overlap, only every so many are written, counted back from the last.
    """
    if stand_upright(labels, width):
        fitting, last = _letters(width, 6.6), max(k for k, label in enumerate(labels) if label != "")
        step, lines = -(-len(labels) // fitting), 2 if 3 * len(labels) <= fitting else 1
        names = [wrap(label, 22, lines) if (last - k) % step == 0 else "" for k, label in enumerate(labels)]
        style = {"rotation": 90, "fontsize": 9}
    else:
        names, style = [wrap(label, _letters(width) // len(labels), 3) for label in labels], {}
    ax.set_xticks(range(len(names)), names, **style, **LITERAL)
    ax.set_xlim(-0.5, len(names) - 0.5)


def legend_rows(entries: int, width: float) -> int:
    """Return the number of rows of a legend below a figure of `width` inches."""
    return -(-entries // _legend_columns(width))


def _legend_columns(width: float) -> int:
    return 3 if width >= WIDTH else 2


def add_legend(ax: Any, entries: Sequence[tuple[Any, str]], *, below: bool = False, **placing: Any) -> None:
    """Explain each handle, inside `ax`, or `below` a figure that is our own."""
    options = {"fontsize": "small", "handlelength": 2.8}
    # The texts are set afterwards, since matplotlib would hide a label that starts with an underscore.
    handles, blanks = [handle for handle, _ in entries], ["x"] * len(entries)
    if below:
        columns = _legend_columns(ax.figure.get_figwidth())
        legend = ax.figure.legend(
            handles, blanks, loc="outside lower center", ncols=columns, frameon=False, **options
        )
    else:
        legend = ax.legend(handles, blanks, framealpha=0.9, edgecolor="0.85", **options | placing)
    letters = 17 if below and ax.figure.get_figwidth() < WIDTH else 30
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.update({"text": wrap(label, letters), **LITERAL})


def swatch(**style: Any) -> Any:
    """Return a line that appears in a legend only."""
    return load("lines").Line2D([], [], **style)


def tint_swatch() -> Any:
    """Return the legend's sample of the shade that marks a rejection."""
    return swatch(color=ALARM_TINT, linewidth=9, solid_capstyle="butt")


def _shorten(text: str, room: int) -> str:
    half = max(1, (room - 1) // 2)
    return text if len(text) <= room else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"


def _dress(ax: Any) -> Any:
    ax.spines[["top", "right"]].set_visible(False)
    return ax

"""The lines and cells of a CSV file that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from onesided.base.summary import format_label

_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def csv_line(labels: Iterable[Any], cells: Iterable[Any] = ()) -> str:
    """Write one line: its `labels` as text, then its `cells`."""
    return ",".join([*map(_text, labels), *map(_cell, cells)]) + "\n"


def _cell(value: Any) -> str:
    """Write a float in full precision, and anything else as text."""
    return repr(float(value)) if isinstance(value, float | np.floating) else _text(value)


def _text(label: Any) -> str:
    """Put an apostrophe before what would run as a formula, and quote what a usual separator would split."""
    text = "" if label is None else format_label(label)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NEGATIVE.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text

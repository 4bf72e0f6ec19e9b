"""The report as CSV that is safe to open in a spreadsheet."""

import re
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.summary import format_label
from onesided.report.record import Record

_FIELDS = ("estimate", "std_err", "bound", "pvalue")
_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def as_frame(record: Record) -> pd.DataFrame:
    """Return a row for each tested group: the joint test, then each quantity's figures."""
    (stratum,) = record.strata
    columns = ["statistic", "pvalue", "adjusted_pvalue", "alarm"]
    columns += [f"{standard.quantity.name}_{field}" for standard in stratum.standards for field in _FIELDS]
    rows = [
        [one.statistic, one.pvalue, one.adjusted_pvalue, one.alarm]
        + [getattr(reading, field) for reading in one.readings for field in _FIELDS]
        for one in stratum.comparisons
    ]
    labels = [one.group.label for one in stratum.comparisons]
    return pd.DataFrame(rows, pd.Index(labels, dtype=object, tupleize_cols=False), columns)


def as_csv(record: Record) -> str:
    """Return `as_frame` with its index as the column "group", and its numbers in full precision."""
    table = as_frame(record)
    rows = [("group", *table.columns), *table.itertuples(name=None)]
    return "".join(",".join([_text(row[0]), *map(_cell, row[1:])]) + "\n" for row in rows)


def _cell(value: Any) -> str:
    return repr(float(value)) if isinstance(value, float | np.floating) else _text(value)


def _text(label: Any) -> str:
    """Put an apostrophe before what would run as a formula, and quote what a usual separator would split."""
    text = format_label(label)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NEGATIVE.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text

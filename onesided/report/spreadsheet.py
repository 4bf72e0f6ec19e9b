"""The report as CSV that is safe to open in a spreadsheet."""

from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from onesided.base.csv import csv_line
from onesided.base.summary import format_label
from onesided.report.ranking import NOT_TESTED, status
from onesided.report.record import Comparison, Record, Skipped, Stratum

Row = dict[str, Any]
_JOINT = ("statistic", "pvalue", "adjusted_pvalue", "alarm")


def as_frame(record: Record) -> pd.DataFrame:
    """Return a row for each tested group, stratum by stratum: the joint test, then each index's figures."""
    rows = [_figures(record, stratum, one) for stratum in record.strata for one in stratum.comparisons]
    return pd.DataFrame(rows, columns=_columns(rows))


def as_csv(record: Record, spell: Callable[[str], str] = str) -> str:
    """Return the rows of `as_frame` in full precision, each after its stratum and its "group".

    Where strata or looks can go untested, those have rows too, with a `status`, a `reason` and no figures.
    """
    labels: list[tuple[Hashable, ...]] = []
    rows: list[Row] = []
    for stratum in record.strata:
        if stratum.untested is not None:
            labels.append((*stratum.label, None))
            rows.append({"status": NOT_TESTED, "reason": spell(stratum.untested)})
            continue
        for turn in stratum.comparisons if record.is_plain else stratum.turns:
            labels.append((*stratum.label, turn.label))
            if isinstance(turn, Skipped):
                rows.append({"status": NOT_TESTED, "reason": spell(turn.reason)})
            else:
                rows.append(_figures(record, stratum, turn) | {"status": status(record, turn.alarm)})
    columns = [name for name in _columns(rows) if name not in ("status", "reason")]
    if record.by or record.horizon is not None or (record.incomplete and not record.is_plain):
        columns += ["status", "reason"]
    strata = [f"by_{name}" if name in ("group", *columns) else name for name in record.by]
    lines = [csv_line([*strata, "group", *columns])]
    lines += [csv_line(label, map(row.get, columns)) for label, row in zip(labels, rows, strict=True)]
    return "".join(lines)


def table_as_csv(table: pd.DataFrame) -> str:
    """Return any table in full precision, after the labels of its rows. A missing figure is left blank."""
    lines = [csv_line([*table.index.names, *table.columns])]
    for labels, cells in zip(table.index, table.itertuples(index=False, name=None), strict=True):
        lines.append(csv_line(labels, [None if pd.isna(cell) else cell for cell in cells]))
    return "".join(lines)


def _columns(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys([*_JOINT, *(name for row in rows for name in row)]))


def _figures(record: Record, stratum: Stratum, comparison: Comparison) -> Row:
    """Which columns there are depends on the options alone, so that new data never change an old row."""
    row = {name: getattr(comparison, name) for name in _JOINT}
    for standard, reading in zip(stratum.standards, comparison.readings, strict=True):
        figures = {
            "estimate": reading.published,
            "std_err": reading.std_err,
            "bound": reading.bound,
            "pvalue": reading.pvalue,
        }
        row |= {f"{standard.quantity.name}_{name}": figure for name, figure in figures.items()}
    if record.question == "non-inferiority":
        row["shown"] = not comparison.alarm
    if record.horizon is not None:
        pairs = zip(stratum.standards, comparison.readings, strict=True)
        row["look"] = comparison.look
        row["since"] = format_label(comparison.since.label) if comparison.alarm and comparison.since else ""
        row["named"] = "; ".join(standard.quantity.name for standard, reading in pairs if reading.named)
    if record.options.get("censored") is not None:
        row["survivors"] = max(comparison.group.survivors.values(), default=0)
    if record.options.get("left_censored") is not None:
        row["non_detects"] = max(comparison.group.non_detects.values(), default=0)
    if comparison.group.effective_size is not None:
        row["effective_size"] = comparison.group.effective_size
    for standard, estimate in zip(stratum.standards, comparison.unadjusted, strict=False):
        row[f"{standard.quantity.name}_unadjusted"] = estimate
    return row

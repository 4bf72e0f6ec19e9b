"""The work of ``onesided limits``: read, find each group's tolerance limit, and write the table."""

import json
from argparse import Namespace

import pandas as pd

from onesided.base.csv import csv_line
from onesided.base.errors import InputError, collect_warnings
from onesided.base.summary import Summary, format_label, format_percent
from onesided.base.types import Label
from onesided.base.version import VERSION
from onesided.cli.flags import Speller
from onesided.cli.keywords import marks_option, rounding_option
from onesided.cli.limit_rows import Row, describe_place, limit_rows
from onesided.cli.reading import data_name, input_paths, read_file
from onesided.cli.streams import check_output, deliver, tell
from onesided.data.columns import Columns, select_columns
from onesided.indices import parse_indices
from onesided.io.marks import SIDES
from onesided.model.tolerance import Limits, check_request
from onesided.report.document import plain

_ESTIMATOR = "plain quantile of the group's own values"
_FIELDS = ("group", "response", "values", "clusters", *Limits._fields, "estimator")


def publish_limits(args: Namespace, spell: Speller) -> None:
    """Deliver the limits that `args` ask for. It is an error if no group has one."""
    path = check_output(args.output, input_paths(args))
    form = args.format or (path.suffix.lower()[1:] if path else "")
    check_request(args.level, args.confidence)
    with collect_warnings() as caught:
        columns = _read(args)
        rows, notes = limit_rows(columns, args)
    doubts = [warning.note for warning in caught]
    said = [spell(note) for note in dict.fromkeys([*doubts, *notes])]
    by = [column.name for column in columns.by]
    rows = [row | {"reason": spell(row["reason"]), "estimator": _ESTIMATOR} for row in rows]
    lacking = [f"No limit for {_name(row, columns)}. {row['reason']}" for row in rows if row["reason"]]
    if len(lacking) == len(rows):
        raise InputError(lacking[0], code="no-limit")
    if form == "csv":
        text = _as_csv(rows, by)
    elif form == "json":
        text = _as_json(rows, by, args, said)
    else:
        text = _as_text(rows, columns, args, [*lacking, *said])
    deliver(text, path, utf8=form == "csv")
    for line in dict.fromkeys([*(spell(note.body) for note in doubts), *lacking]):
        tell(f"warning: {line}")
    if form == "csv":  # it has no room for notes
        for note in dict.fromkeys(note for note in notes if note not in doubts):
            tell(f"note: {spell(note)}")


def _read(args: Namespace) -> Columns:
    marks = {side: marks_option(args, side) for side in SIDES}
    labels = [name for name in (args.group, *(args.by or ())) if name is not None]
    table, options = read_file(args, labels, marks, {})
    for name in ("by", "period", "weights", "sampling_strata"):
        options[name] = getattr(args, name)
    options["rounding"] = rounding_option(args)
    cluster = args.cluster[0] if args.cluster and len(args.cluster) == 1 else args.cluster
    return select_columns(table, None, None, args.response, args.group, cluster, **options)


def _name(row: Row, columns: Columns) -> str:
    return f"{format_label(row['response'])} in {describe_place(columns, row['stratum'], row['group'])}"


def _as_csv(rows: list[Row], by: list[Label]) -> str:
    lines = [csv_line([*(f"by_{name}" if name in _FIELDS else name for name in by), *_FIELDS])]
    for row in rows:
        cells = [None if pd.isna(row[name]) else row[name] for name in _FIELDS[1:]]
        lines.append(csv_line([*row["stratum"], row["group"]], cells))
    return "".join(lines)


def _as_json(rows: list[Row], by: list[Label], args: Namespace, notes: list[str]) -> str:
    groups = [
        row | {"stratum": dict(zip(by, row["stratum"], strict=True)), "reason": row["reason"] or None}
        for row in rows
    ]
    document = {
        "version": VERSION,
        "data": data_name(args),
        "level": args.level,
        "confidence": args.confidence,
        "side": _side(args),
        "groups": groups,
        "notes": notes,
    }
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def _as_text(rows: list[Row], columns: Columns, args: Namespace, notes: list[str]) -> str:
    names = [column.name for column in columns.by] + ([] if columns.group is None else [columns.group.word])
    labels = [(*row["stratum"], row["group"])[: len(names)] + (row["response"],) for row in rows]
    shown = ["values", *(["clusters"] if args.cluster else []), "estimate", "limit", "classical"]
    table = pd.DataFrame(
        [["" if row[name] is None else row[name] for name in shown] for row in rows], columns=shown
    )
    index = pd.MultiIndex.from_tuples(labels, names=[*names, "response"])
    words, side = parse_indices(args.level, ["y"])[0][0].words, _side(args)
    meaning = (
        f"With {format_percent(args.confidence)} confidence, a group's {words} is "
        f"{'at least' if side == 'lower' else 'at most'} its limit. The classical limit is the order "
        "statistic that takes the values as independent and equally weighted."
    )
    which = (
        f"The estimate is the {_ESTIMATOR}. A report of 'onesided monitor' averages the values ranked near "
        "that one and lets the groups borrow from each other, so its estimate can differ."
    )
    summary = Summary(
        f"{side.capitalize()} tolerance limits on the {words}",
        verdict=[meaning, which],
        tables={"": table.set_axis(index if names else index.get_level_values(0))},
        notes=notes,
    )
    return f"Data: {data_name(args)}\n\n{summary.as_text()}\n"


def _side(args: Namespace) -> str:
    return "lower" if args.level <= 0.5 else "upper"

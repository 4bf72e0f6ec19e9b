"""The work of ``onesided limits``: read, find each group's tolerance limit, and write the table."""

import json
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.csv import csv_cell, csv_text
from onesided.base.errors import GroupError, InputError, collect_warnings
from onesided.base.messages import Note
from onesided.base.summary import Summary, format_label, format_percent
from onesided.base.types import Label
from onesided.base.version import VERSION
from onesided.cli.flags import Speller
from onesided.cli.keywords import marks_option
from onesided.cli.reading import data_name, input_paths, read_file
from onesided.cli.streams import check_output, deliver, tell
from onesided.data.build import build_sample
from onesided.data.columns import Columns, select_columns
from onesided.data.diagnostics import diagnose_labels
from onesided.data.missing import account_for_labels
from onesided.data.sample import describe_group
from onesided.data.subsets import split_strata
from onesided.indices import parse_indices
from onesided.io.marks import SIDES
from onesided.model.tolerance import Limits, check_request, group_limits
from onesided.report.document import plain

Row = dict[str, Any]
_FIELDS = ("group", "response", "values", "clusters", *Limits._fields)


def publish_limits(args: Namespace, spell: Speller) -> None:
    """Deliver the limits that `args` ask for. It is an error if no group has one."""
    path = check_output(args.output, input_paths(args))
    form = args.format or (path.suffix.lower()[1:] if path else "")
    check_request(args.level, args.confidence)
    notes: list[Note] = []
    with collect_warnings() as caught:
        columns = _read(args)
        rows = [row for part in _parts(columns, args) for row in _rows(*part, args, notes)]
    doubts = [warning.note for warning in caught]
    said = [spell(note) for note in dict.fromkeys([*doubts, *notes])]
    by = [column.name for column in columns.by]
    rows = [row | {"reason": spell(row["reason"])} for row in rows]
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
    cluster = args.cluster[0] if args.cluster and len(args.cluster) == 1 else args.cluster
    return select_columns(table, None, None, args.response, args.group, cluster, **options)


def _parts(columns: Columns, args: Namespace) -> Iterator[tuple[tuple[Label, ...], Label, Columns]]:
    """Yield the stratum, the group and the rows of each sample, so that one's fault stops no other."""
    if columns.group is not None:
        diagnose_labels(columns.group)
        account_for_labels(columns, [columns.group], args.missing)
    for stratum, rows in split_strata(columns, args.missing)[0].items():
        if rows.group is None:
            yield stratum, "all", rows
            continue
        labels = rows.group.labels.tolist()
        for code in np.flatnonzero(rows.group.counts()):
            yield stratum, labels[code], rows.take(rows.group.codes == code)


def _rows(
    stratum: tuple[Label, ...], group: Label, columns: Columns, args: Namespace, notes: list[Note]
) -> Iterator[Row]:
    """Yield a row for each response of one sample, and add to the `notes`."""
    place = {"stratum": stratum, "group": group}
    try:
        sample = build_sample(columns, nested=bool(args.nested), missing=args.missing, ordered=False)
    except InputError as error:
        if not isinstance(error, GroupError) and error.code != "no-rows":
            raise
        found = Limits(np.nan, np.nan, np.nan, error.message)._asdict()
        for response in columns.responses:
            yield place | {"response": response.name, "values": None, "clusters": None} | found
        return
    notes += [note for note in sample.notes if isinstance(note, Note)]
    for data in sample.responses:
        clusters = None if sample.cluster_name is None else int(data.cluster_counts[0])
        found = group_limits(sample, data, 0, args.level, args.confidence)._asdict()
        yield place | {"response": data.name, "values": len(data.values), "clusters": clusters} | found


def _name(row: Row, columns: Columns) -> str:
    words = [
        describe_group(column.name, label) for column, label in zip(columns.by, row["stratum"], strict=True)
    ]
    if columns.group is not None:
        words.append(describe_group(columns.group.word, row["group"]))
    return f"{format_label(row['response'])} in {', '.join(words) or 'the sample'}"


def _as_csv(rows: list[Row], by: list[Label]) -> str:
    lines = [[*map(csv_text, [*(f"by_{name}" if name in _FIELDS else name for name in by), *_FIELDS])]]
    for row in rows:
        cells = [None if pd.isna(row[name]) else row[name] for name in _FIELDS[1:]]
        lines.append([*map(csv_text, [*row["stratum"], row["group"]]), *map(csv_cell, cells)])
    return "".join(",".join(line) + "\n" for line in lines)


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
    summary = Summary(
        f"{side.capitalize()} tolerance limits on the {words}",
        verdict=[meaning],
        tables={"": table.set_axis(index if names else index.get_level_values(0))},
        notes=notes,
    )
    return f"Data: {data_name(args)}\n\n{summary.as_text()}\n"


def _side(args: Namespace) -> str:
    return "lower" if args.level <= 0.5 else "upper"

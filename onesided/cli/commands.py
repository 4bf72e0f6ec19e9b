"""The work of ``onesided monitor`` and ``onesided demo``: read, test, and write the report."""

import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from onesided import datasets
from onesided.base.errors import OneSidedWarning
from onesided.base.messages import Note
from onesided.base.summary import Paragraphs
from onesided.cli.flags import Speller
from onesided.cli.keywords import marks_option, monitoring_options
from onesided.cli.parser import FORMATS
from onesided.cli.reading import (
    data_name,
    input_paths,
    read_file,
    read_population,
    read_standards,
    reading_options,
)
from onesided.cli.streams import check_influence, check_output, deliver, tell
from onesided.io.marks import SIDES
from onesided.monitoring.monitor import MonitoringTest
from onesided.monitoring.results import GroupTable
from onesided.plotting.embedding import page_figures
from onesided.report.cluster_text import cluster_paragraphs
from onesided.report.document import as_json, options_of
from onesided.report.notes import doubts_of, is_warning, untested_notes
from onesided.report.page import render_page
from onesided.report.record import Record
from onesided.report.spreadsheet import as_csv, table_as_csv
from onesided.report.text import summarize
from onesided.report.verdict import verdict

_SIMULATED = "simulated lumber, not real measurements"


def report_on(args: Namespace, spell: Speller) -> Record:
    """Make and deliver the report that `args` ask for, and return its record."""
    demo = args.command == "demo"
    sources = [] if demo else [*input_paths(args), *filter(None, [args.standards, args.population])]
    path = check_output(args.output, sources)
    table_path = None if args.influence is None else check_influence(args.influence, path, sources)
    form = args.format or _format_of(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OneSidedWarning)
        for kind in (DeprecationWarning, FutureWarning):  # these speak of code, and not of the data
            warnings.simplefilter("ignore", kind)
        report, record = _demo() if demo else _monitor(args, caught)
        text = _render(report, record, form, spell)
    deliver(text, path, utf8=form == "csv")
    if args.influence is not None:
        table = table_as_csv(report.get_influence().to_frame())
        deliver(table, table_path, utf8=True, what="table of influence")
    if path is not None and path.is_file() and (args.influence is None or table_path is not None):
        lines = Paragraphs([*verdict(record), *cluster_paragraphs(record)]).lines()
        saved = [f"Saved: {one}" for one in (path, table_path) if one is not None]
        deliver("\n".join([*lines, *saved, ""]), None, utf8=False)
    warned = [*_notes(caught), *untested_notes(record)]
    lines = [f"warning: {spell(note.body)}" for note in warned]
    if form == "csv":  # it has no room for notes or the seed
        lines += [f"note: {spell(note)}" for note in doubts_of(record) if not is_warning(note)]
        if record.options["random_state"] is None and record.seed is not None:
            lines.append(f"note: --seed {record.seed} repeats this run.")
        if demo:
            lines.append(f"note: The data are {_SIMULATED}.")
    for line in dict.fromkeys(lines):
        tell(line)
    return record


def _format_of(path: Path | None) -> str:
    ending = path.suffix.lower()[1:] if path else ""
    return ending if ending in FORMATS else "html" if ending == "htm" else "text"


def _monitor(args: Namespace, caught: list[warnings.WarningMessage]) -> tuple[GroupTable, Record]:
    """Return the report, and its record with the options and the warnings of the file reader as well."""
    options, reading = monitoring_options(args), reading_options(args)
    if args.standards is not None:
        options["value"] = read_standards(args.standards, args.by or [], args.decimal)
        reading["standards"] = Path(args.standards).name
    if args.population is not None:
        options["population"] = read_population(args.population, args.decimal)
        reading["population"] = Path(args.population).name
    marks = {side: marks_option(args, side) for side in SIDES}
    labels = [name for name in (args.group, *(args.by or ())) if name is not None]
    table, used = read_file(args, labels, marks, options.get("population", {}))
    options |= used
    watched = sys.stderr is not None and sys.stderr.isatty()
    report = MonitoringTest(**options, progress=None if watched else False).fit(table)
    known = set(report.notes)
    notes = [note for note in _notes(caught) if note not in known]
    return report, _from(data_name(args), report.to_record(), reading, notes)


def _demo() -> tuple[GroupTable, Record]:
    test = MonitoringTest("mor", "year", "lot", random_state=0, progress=False)
    report = test.fit(datasets.simulated_lumber())
    return report, _from(_SIMULATED, report.to_record(), {}, [])


def _from(data: str, record: Record, reading: dict[str, Any], notes: list[Note]) -> Record:
    display = replace(record.display, data=data)
    return replace(
        record, display=display, options={**record.options, **reading}, notes=(*notes, *record.notes)
    )


def _notes(caught: list[warnings.WarningMessage]) -> list[Note]:
    """Return the warnings, but for those on what went untested, which the record has in its own way."""
    notes = (_as_note(one.message) for one in caught)
    return [note for note in notes if note.code not in ("untested-stratum", "untested-group")]


def _as_note(warning: Warning | str) -> Note:
    if isinstance(warning, OneSidedWarning):
        return warning.note
    return Note(str(warning), code="other-library", severity="warning")


def _render(report: GroupTable, record: Record, form: str, spell: Speller) -> str:
    if form == "csv":
        return as_csv(record, spell)
    if form == "json":
        return as_json(record, spell)
    if form == "text":
        return f"Data: {record.display.data}\n\n{summarize(record, spell).as_text()}\n"
    figures = page_figures(record, None if record.by else getattr(report, "model", None))
    if figures.missing:
        tell(f"warning: The page has no figures. {figures.missing}")
    return render_page(record, figures, spell.flags(options_of(record)), spell)

"""The report in each of the command's formats."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from onesided.base.messages import Note
from onesided.cli.flags import as_flags, in_flags
from onesided.monitoring.presenting import Presented
from onesided.plotting.embedding import page_figures
from onesided.report.document import as_json, options_of
from onesided.report.page import render_page
from onesided.report.record import Record
from onesided.report.spreadsheet import as_csv
from onesided.report.wording import doubts_of, summarize


@dataclass(frozen=True)
class Outcome:
    """A report, the `source` of its data, the options of `reading` them, and all warnings on the way."""

    report: Presented
    source: str
    reading: dict[str, Any]
    warnings: list[Note]

    @cached_property
    def record(self) -> Record:
        """The library's record, with the options and the warnings of the file reader as well."""
        record = self.report.to_record()
        return replace(
            record, options={**record.options, **self.reading}, notes=(*self.warnings, *record.notes)
        )

    def remarks(self, form: str) -> list[str]:
        """Return the lines for standard error. CSV has no room for notes or the seed, so they join these."""
        record = self.record
        lines = [f"warning: {in_flags(note.body)}" for note in self.warnings]
        if form == "csv":
            lines += [f"note: {in_flags(note)}" for note in doubts_of(record) if note not in self.warnings]
            if record.options["random_state"] is None and record.seed is not None:
                lines.append(f"note: --seed {record.seed} repeats this run.")
        return lines

    def render(self, form: str) -> str:
        """Return the whole output."""
        record = self.record
        if form == "csv":
            return as_csv(record)
        if form == "json":
            return as_json(record, self.source, in_flags)
        if form == "html":
            figures = page_figures(record, getattr(self.report, "model", None))
            return render_page(record, figures, as_flags(options_of(record)), self.source, in_flags)
        return f"Data: {self.source}\n\n{summarize(record, in_flags).as_text()}\n"

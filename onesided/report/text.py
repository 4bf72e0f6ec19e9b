"""The report as a summary, for a terminal or a notebook."""

from collections.abc import Callable

from onesided.base.summary import Block, Bullets, Grid, Paragraphs, Summary, as_grid, as_pairs
from onesided.report import tables
from onesided.report.cluster_text import on_clusters
from onesided.report.naming import Naming
from onesided.report.notes import for_analyst, is_warning, notes_of
from onesided.report.overview import overview
from onesided.report.procedure import Spell, shared_facts
from onesided.report.ranking import worst_first
from onesided.report.record import Record, Stratum
from onesided.report.verdict import verdict


def summarize(record: Record, spell: Spell = str, make: Callable[..., Summary] = Summary) -> Summary:
    """Return the verdict, the clusters behind it, a table and the warnings, then the details and method."""
    findings, further = on_clusters(record)
    appendix: list[Block] = [Paragraphs(further)] if further else []
    if record.by:
        first = overview(record)
        for stratum in worst_first(record):
            if stratum.untested is None:
                appendix += _of_stratum(record, stratum)
    else:
        first = tables.verdicts(record, record.strata[0])
        appendix += details(record, record.strata[0])
    appendix.append(as_pairs(shared_facts(record, spell)))
    found = notes_of(record)
    if advice := [spell(note) for note in found if for_analyst(note) and not is_warning(note)]:
        appendix.append(Bullets(advice))
    notes = map(spell, found)
    return make(
        Naming(record).title(),
        verdict=verdict(record),
        findings=findings,
        tables=first,
        notes=notes,
        appendix=appendix,
    )


def _of_stratum(record: Record, stratum: Stratum) -> list[Grid]:
    """Return the verdicts of one of several strata, and more only where its samples need explaining."""
    if stratum.mixes:
        more = details(record, stratum)
    elif any(one.survivors or one.non_detects or one.effective_size for one in stratum.groups):
        more = grids(tables.samples(record, stratum))
    else:
        more = []
    return grids(tables.verdicts(record, stratum, with_both=not more)) + more


def details(record: Record, stratum: Stratum) -> list[Grid]:
    """Return the table of each index, and those of the samples and their mix."""
    return grids(
        tables.readings(record, stratum) | tables.samples(record, stratum) | tables.mixes(record, stratum)
    )


def grids(frames: tables.Tables) -> list[Grid]:
    """Return tables as text."""
    return [as_grid(caption.rstrip(), frame) for caption, frame in frames.items()]

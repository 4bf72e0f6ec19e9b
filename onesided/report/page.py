"""The report as one HTML page that needs no other file, no script and no network."""

import base64
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from onesided.base.summary import UNBROKEN, Grid, as_pairs
from onesided.base.version import VERSION
from onesided.report import tables
from onesided.report.cluster_text import on_clusters
from onesided.report.naming import Naming
from onesided.report.notes import for_analyst, is_warning, notes_of, without_options
from onesided.report.overview import overview
from onesided.report.procedure import Spell, own_facts, page_terms, shared_facts, table_terms
from onesided.report.ranking import overall_status, worst_first
from onesided.report.record import Record, Stratum
from onesided.report.text import details, grids
from onesided.report.verdict import stratum_verdict, verdict

# The letters of a table that fit across a phone, and across A4 or Letter, at the sizes of page.css.
_PHONE, _PAPER = 52, 80


@dataclass(frozen=True)
class Picture:
    """A figure as SVG, drawn once `wide` and once `narrow`, with a `name` for those who cannot see it."""

    wide: bytes
    narrow: bytes
    name: str
    caption: str


@dataclass(frozen=True)
class Figures:
    """The figures of a page, or the reason why all are `missing`.

    `charts` and the figures of the `clusters` go by the label of their stratum. `small` has each stratum's
    heading and chart for the overview.
    """

    charts: Mapping[tuple[Hashable, ...], Picture] = field(default_factory=dict)
    fits: Sequence[Picture] = ()
    small: Sequence[tuple[str, bytes]] = ()
    small_caption: str = ""
    missing: str = ""
    clusters: Mapping[tuple[Hashable, ...], Picture] = field(default_factory=dict)


@dataclass(frozen=True)
class _Section:
    """What the page shows of one stratum."""

    name: str
    status: str
    alarm: bool
    findings: list[str]
    chart: Picture | None
    clusters: Picture | None
    verdicts: list[Grid]
    details: list[Grid]
    facts: Mapping[str, str]


def render_page(record: Record, figures: Figures, options: Mapping[str, str], spell: Spell = str) -> str:
    """Return the page of a run, given its options in words."""
    notes, date = notes_of(record), record.display.date
    on_top, further_down = on_clusters(record)
    strata = [stratum for stratum in worst_first(record) if stratum.untested is None]
    page = _template().render(
        record=record,
        title=Naming(record).title(),
        date=f"{date.day} {date:%B %Y}",
        verdict=verdict(record),
        on_clusters=on_top,
        more_on_clusters=further_down,
        overview=grids(overview(record)) if record.by else [],
        sections=[_section(record, stratum, figures, spell) for stratum in strata],
        warnings=[without_options(note) for note in notes if is_warning(note)],
        notes=[note for note in notes if not (is_warning(note) or for_analyst(note))],
        advice=[spell(note) for note in notes if for_analyst(note)],
        figures=figures,
        terms=page_terms(record),
        printed_terms=table_terms(record, samples=record.alarm),
        facts=as_pairs(shared_facts(record, spell)).items,
        options=options,
        version=VERSION,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()  # the same bytes in any console's encoding


def address_of(svg: bytes) -> str:
    """Return the address that holds a picture itself."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _section(record: Record, stratum: Stratum, figures: Figures, spell: Spell) -> _Section:
    return _Section(
        name=Naming(record).stratum(stratum),
        status=overall_status(record, stratum),
        alarm=stratum.alarm,
        findings=stratum_verdict(record, stratum) if record.by and stratum.alarm else [],
        chart=figures.charts.get(stratum.label),
        clusters=figures.clusters.get(stratum.label),
        verdicts=grids(tables.verdicts(record, stratum)),
        details=details(record, stratum),
        facts=as_pairs(own_facts(record, stratum, spell)).items,
    )


def _fit(grid: Grid) -> str:
    """Return the class of a table: where its columns would not fit, its rows are laid out as cards.

    Headings and long cells break between words, and each column has about one letter of padding.
    """
    letters = 0
    for heading, *cells in zip(grid.header, *grid.rows, strict=True):
        pieces = [piece for cell in cells for piece in (cell.split() if len(cell) > UNBROKEN else [cell])]
        letters += 1 + max(map(len, [*heading.split(), *pieces]))
    return "cards" if letters > _PAPER else "cards-if-narrow" if letters > _PHONE else "plain"


@cache
def _template() -> Any:
    import jinja2  # only a page needs it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("onesided.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"address": address_of, "fit": _fit}
    return environment.get_template("page.html")

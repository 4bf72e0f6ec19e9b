"""The report as one HTML page that needs no other file, no script and no network."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from onesided.base.summary import format_label
from onesided.base.version import VERSION
from onesided.report.record import Record
from onesided.report.wording import doubts_of, summarize


@dataclass(frozen=True)
class Picture:
    """A figure as SVG, with a `name` for those who cannot see it."""

    svg: bytes
    name: str
    caption: str

    @property
    def address(self) -> str:
        """The address that holds the picture itself."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


@dataclass(frozen=True)
class Figures:
    """The pictures of a page, or the reason why they are `missing`."""

    chart: Picture | None = None
    fits: tuple[Picture, ...] = ()
    missing: str = ""


def render_page(
    record: Record,
    figures: Figures,
    options: Mapping[str, str],
    source: str = "",
    spell: Callable[[str], str] = str,
) -> str:
    """Return the page of a run, given its options in words and where its data came from."""
    summary, doubts = summarize(record, spell), [spell(note) for note in doubts_of(record)]
    responses = dict.fromkeys(format_label(index.response) for index in record.strata[0].indices)
    page = _template().render(
        title=f"{summary.title}: {', '.join(responses)}",
        source=source,
        record=record,
        summary=summary,
        doubts=doubts,
        figures=figures,
        options=options,
        version=VERSION,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()  # the same bytes in any console's encoding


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
    return environment.get_template("page.html")

"""The parts of a summary. Each has a text, an HTML and a LaTeX form, in which users' text stays text."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

WIDTH = 88
UNBROKEN = 10  # letters of the longest cell that stays on one line, which any number should
_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{mark: "{" + mark + "}" for mark in "[]*"},  # after a line break these would be read as options
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


class Urgent(str):
    """A cell that should catch the eye."""


@dataclass(frozen=True)
class Paragraphs:
    """The sentences of a verdict."""

    texts: Sequence[str]

    def lines(self) -> list[str]:
        return [line for text in self.texts for line in _wrap(text)]

    def as_html(self) -> str:
        return "\n".join(f'<p class="verdict">{escape(text)}</p>' for text in self.texts)

    def as_latex(self) -> list[str]:
        return [latex(text) for text in self.texts]


class Bullets(Paragraphs):
    """A list of notes."""

    def lines(self) -> list[str]:
        return [line for text in self.texts for line in _wrap(text, "* ")]

    def as_html(self) -> str:
        return "\n".join(
            ['<ul class="notes">', *(f"<li>{escape(text)}</li>" for text in self.texts), "</ul>"]
        )


@dataclass(frozen=True)
class Grid:
    """A table of text, whose first `labels` columns name the rows. `header` and `caption` may be blank."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int

    def lines(self) -> list[str]:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if k < self.labels else cell.rjust(width)
                for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in (self.header, *self.rows)
        ]
        return [*_wrap(self.caption), *filter(None, lines)]

    def as_html(self, headed: bool = False) -> str:
        """Return the table. Notebooks drop style sheets, so each cell states its own alignment.

        `headed` cells also carry their column's heading, for screens too narrow for the header row.
        """
        parts = ["<table>"]
        if self.caption:
            parts.append(
                f'<caption style="text-align:left;caption-side:top">{escape(self.caption)}</caption>'
            )
        if any(self.header):
            parts.append(f"<thead>{self._html_row('th', self.header)}</thead>")
        parts += ["<tbody>", *(self._html_row("td", row, headed) for row in self.rows), "</tbody></table>"]
        return "\n".join(parts)

    def _html_row(self, tag: str, row: Sequence[str], headed: bool = False) -> str:
        cells = []
        for k, (cell, heading) in enumerate(zip(row, self.header, strict=True)):
            style = "text-align:left" if k < self.labels else "text-align:right"
            if len(cell) <= UNBROKEN and (tag == "td" or " " not in cell):
                style += ";white-space:nowrap"
            marks = f'class="label" style="{style}"' if k < self.labels else f'style="{style}"'
            if headed:
                marks += f' data-heading="{escape(heading)}"'
            text = f"<strong>{escape(cell)}</strong>" if isinstance(cell, Urgent) else escape(cell)
            cells.append(f"<{tag} {marks}>{text}</{tag}>")
        return f"<tr>{''.join(cells)}</tr>"

    def as_latex(self) -> list[str]:
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        return [latex(self.caption), _tabular([self.header, *self.rows], columns)]


@dataclass(frozen=True)
class Pairs:
    """Names with their values or meanings."""

    items: Mapping[str, str]

    def lines(self) -> list[str]:
        pad = max(map(len, self.items)) + 3
        return [line for name, text in self.items.items() for line in _wrap(text, f"{name}:".ljust(pad))]

    def as_html(self) -> str:
        return Grid("", ["", ""], list(self.items.items()), labels=2).as_html()

    def as_latex(self) -> list[str]:
        return [_tabular(list(self.items.items()), r"lp{0.7\linewidth}")]


Block = Paragraphs | Grid | Pairs


def latex(text: str) -> str:
    """Return `text` on one line, with the characters that LaTeX would act on made harmless."""
    return " ".join(text.splitlines()).translate(_LATEX)


def _wrap(text: str, lead: str = "") -> list[str]:
    indent = " " * len(lead)
    text = text.replace("p = ", "p\0=\0").replace("p < ", "p\0<\0")  # keeps a p-value on one line
    lines = textwrap.wrap(text, WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _tabular(rows: Sequence[Sequence[str]], columns: str) -> str:
    lines = [" & ".join(map(latex, row)) + r" \\" for row in rows]
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}"])

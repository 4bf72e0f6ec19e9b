"""Summary tables in text, HTML and LaTeX, in which users' text stays text."""

import html
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.table import SimpleTable

_WIDTH = 88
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


def format_label(label: Any) -> str:
    """Write a group, column or parameter label as a person would."""
    if isinstance(label, tuple):
        return ":".join(map(format_label, label))
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date().isoformat()
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label)


def format_number(value: float) -> str:
    """Write four significant digits, with no exponent at everyday sizes."""
    if np.isnan(value):
        return ""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:#.4g}".rstrip(".")


def format_pvalue(value: float) -> str:
    """Write a p-value so that a tiny one keeps its size and none reads as zero."""
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.1e}" if value < 1e-4 else f"{value:.4f}"


def format_percent(share: float) -> str:
    """Write a level such as 0.05 as 5%."""
    return f"{100 * share:.6g}%"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return format_number(float(value)) if isinstance(value, float | np.floating) else _one_line(value)


def _one_line(label: Any) -> str:
    return " ".join(format_label(label).splitlines())


@dataclass(frozen=True)
class Grid:
    """A table as text: its `rows` of cells with the header first, of which the first `labels` are labels."""

    caption: str
    rows: list[list[str]]
    labels: int

    @property
    def alignments(self) -> str:
        """An "l" or "r" for each column: labels stand to the left, and figures to the right."""
        return "l" * self.labels + "r" * (len(self.rows[0]) - self.labels)

    def as_html(self) -> str:
        """Return the table without its caption. Notebooks drop style sheets, so each cell has its own."""

        def line(tag: str, cells: list[str]) -> str:
            sides = ("left" if side == "l" else "right" for side in self.alignments)
            tags = (
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(tags)}</tr>"

        header, *rows = self.rows
        head = [f"<thead>{line('th', header)}</thead>"] if any(header) else []
        return "\n".join(
            ["<table>", *head, "<tbody>", *(line("td", row) for row in rows), "</tbody></table>"]
        )


class Summary(summary2.Summary):
    """A statsmodels summary made of a verdict, facts, tables and notes.

    Parameters
    ----------
    title
        The heading.
    verdict
        Paragraphs that come first.
    facts
        Names and values of what was analysed, and how.
    tables
        Frames by caption (which may be empty). Their index is shown; floats get four digits.
    notes
        What was assumed, dropped or doubtful.
    """

    def __init__(
        self,
        title: str,
        *,
        verdict: Iterable[str] = (),
        facts: Mapping[str, Any] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        super().__init__()
        self.title = title
        self.verdict = list(verdict)
        self.facts = {name: _cell(value) for name, value in (facts or {}).items()}
        self.extra_txt = list(dict.fromkeys(notes))
        for caption, table in (tables or {}).items():
            self.add_df(table)
            self.settings[-1]["caption"] = caption

    def __repr__(self) -> str:
        return self.as_text()

    def grids(self) -> Iterable[Grid]:
        """Yield each table as text."""
        for table, settings in zip(self.tables, self.settings, strict=True):
            depth = table.index.nlevels
            rows = [[_one_line(name or "") for name in table.index.names] + [*map(_one_line, table.columns)]]
            for key, values in zip(table.index, table.itertuples(index=False, name=None), strict=True):
                rows.append([*map(_one_line, key if depth > 1 else [key]), *map(_cell, values)])
            yield Grid(settings.get("caption", ""), rows, depth)

    def as_text(self) -> str:
        """Return the summary as plain text."""
        tables = []
        for grid in self.grids():
            aligns = grid.alignments
            style = {"data_aligns": aligns, "colsep": "  ", "table_dec_above": "", "table_dec_below": ""}
            lines = [line.rstrip() for line in SimpleTable(grid.rows, txt_fmt=style).as_text().splitlines()]
            tables.append([*_wrap(grid.caption), *filter(None, lines)])
        pad = max(map(len, self.facts), default=0) + 3
        facts = [line for name, text in self.facts.items() for line in _wrap(text, f"{name}:".ljust(pad))]
        verdict = [line for text in self.verdict for line in _wrap(text)]
        notes = [line for text in self.extra_txt for line in _wrap(text, "* ")]
        blocks = [block for block in (verdict, facts, *tables, notes) if block]
        width = max([_WIDTH] + [len(line) for block in blocks for line in block])
        body = f"\n{'-' * width}\n".join("\n".join(block) for block in blocks)
        return "\n".join([self.title, "=" * width, body, "=" * width])

    def as_html(self) -> str:
        """Return the summary as an HTML fragment."""
        text = html.escape
        parts = [f"<h3>{text(self.title)}</h3>"]
        parts += [f'<p class="verdict">{text(line)}</p>' for line in self.verdict]
        if self.facts:
            parts.append(Grid("", [["", ""], *map(list, self.facts.items())], 2).as_html())
        for grid in self.grids():
            if grid.caption:
                parts.append(f'<p class="caption">{text(grid.caption)}</p>')
            parts.append(grid.as_html())
        if self.extra_txt:
            parts += ['<ul class="notes">', *(f"<li>{text(note)}</li>" for note in self.extra_txt), "</ul>"]
        # The classes keep a notebook from typesetting a label such as "$5 to $9" as mathematics.
        return "\n".join(['<div class="onesided tex2jax_ignore mathjax_ignore">', *parts, "</div>"])

    def as_latex(self, label: str = "") -> str:
        """Return the summary as LaTeX that needs no extra package; `label` names it for references."""
        parts = [rf"\textbf{{{_latex(self.title)}}}" + (rf"\label{{{label}}}" if label else "")]
        parts += map(_latex, self.verdict)
        if self.facts:
            parts.append(_tabular([list(fact) for fact in self.facts.items()], r"lp{0.7\linewidth}"))
        for grid in self.grids():
            parts += [_latex(grid.caption), _tabular(grid.rows, grid.alignments)]
        parts += map(_latex, self.extra_txt)
        return "\n\n".join(rf"\medskip\noindent {part}" for part in parts if part)


def _wrap(text: str, lead: str = "") -> list[str]:
    indent = " " * len(lead)
    text = text.replace("(p = ", "(p\0=\0")  # keeps a p-value on one line
    lines = textwrap.wrap(text, _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
    return [line.replace("(p\0=\0", "(p = ") for line in lines]


def _latex(text: str) -> str:
    return _one_line(text).translate(_LATEX)


def _tabular(rows: list[list[str]], columns: str) -> str:
    lines = [" & ".join(map(_latex, row)) + r" \\" for row in rows]
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}"])

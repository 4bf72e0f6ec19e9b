"""Summaries: how labels and numbers are written, the blocks that hold them, and the `Summary` of blocks.

Each block has a text, an HTML and a LaTeX form, in which users' text stays text.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd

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


def plural(column: str) -> str:
    """Return the plural of a usual name for groups. Other names may be in any language, so they stay."""
    usual = "year quarter month week day date period sheet file group build version release variant arm"
    return f"{column}s" if column.lower() in usual.split() else column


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


def format_check(permutation_pvalue: float, pvalue: float) -> str:
    """Write a permutation p-value. The `pvalue` that counts is smaller only if it is the lowest of all."""
    return format_pvalue(permutation_pvalue) + (" (lowest)" if pvalue < permutation_pvalue else "")


def both_pvalues(analytic_pvalue: float, permutation_pvalue: float | None, pvalue: float) -> dict[str, str]:
    """Return a table's cells for the two p-values behind `pvalue`, or none if nothing was permuted."""
    if permutation_pvalue is None:
        return {}
    return {
        "analytic p": format_pvalue(analytic_pvalue),
        "permutation p": format_check(permutation_pvalue, pvalue),
    }


def pvalue_words(pvalue: float) -> str:
    """Write a p-value for a sentence."""
    text = format_pvalue(pvalue)
    return f"p < {text[1:]}" if text[0] == "<" else f"p = {text}"


def format_percent(share: float) -> str:
    """Write a level such as 0.05 as 5%."""
    return f"{100 * share:.6g}%"


class Urgent(str):
    """A cell that should catch the eye."""


class Rounded(float):
    """A number that keeps its full precision, and is written as `text`."""

    text: str

    def __new__(cls, value: float, text: str = "") -> "Rounded":
        number = super().__new__(cls, value)
        number.text = text
        return number

    def __str__(self) -> str:
        return self.text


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


def _cell(value: Any) -> str:
    if isinstance(value, Rounded):
        return value.text
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return format_number(float(value)) if isinstance(value, float | np.floating) else _one_line(value)


def _one_line(label: Any) -> str:
    return label if isinstance(label, Urgent) else " ".join(format_label(label).splitlines())


def as_frame(rows: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
    """Return a frame with the columns of the fullest row, and blanks where a row has no entry."""
    columns = max(map(list, rows), key=len)
    cells = [[row.get(name, "") for name in columns] for row in rows]
    return pd.DataFrame(cells, index, [name.rstrip() for name in columns], dtype=object)


def as_grid(caption: str, table: pd.DataFrame) -> Grid:
    """Return a frame as text. Its index is shown, and floats get four digits."""
    depth = table.index.nlevels
    header = [_one_line(name or "") for name in table.index.names] + [*map(_one_line, table.columns)]
    rows = [
        [*map(_one_line, key if depth > 1 else [key]), *map(_cell, values)]
        for key, values in zip(table.index, table.to_numpy(dtype=object), strict=True)
    ]
    return Grid(caption, header, rows, depth)


def _as_set_up(table: pd.DataFrame, settings: Mapping[str, Any]) -> Grid:
    """Return a summary's table as text, with the `settings` that statsmodels' ``add_df`` gave it."""
    if pattern := settings.get("float_format"):
        table = table.apply(lambda column: column.astype(object).map(partial(_formatted, pattern)))
    grid = as_grid(settings.get("caption", ""), table)
    hidden = 0 if settings.get("index", True) else grid.labels
    header = grid.header if settings.get("header", True) else [""] * len(grid.header)
    rows = [row[hidden:] for row in grid.rows]
    labels = len(header) if settings.get("align") == "l" else grid.labels
    return Grid(grid.caption, header[hidden:], rows, labels - hidden)


def _formatted(pattern: str, value: Any) -> Any:
    return pattern % value if isinstance(value, float | np.floating) else value


def as_pairs(facts: Mapping[str, Any]) -> Pairs:
    """Return names and values as text."""
    return Pairs({name: _cell(value) for name, value in facts.items()})


class Summary:
    """A verdict, findings, facts, tables, notes and an appendix, in that order.

    Results build theirs with `make_summary`, which adds statsmodels' class, whose attributes these are.

    Parameters
    ----------
    title
        The heading.
    verdict
        Paragraphs that come first.
    findings
        Paragraphs that describe what lies behind the verdict.
    facts
        Names and values of what was analysed, and how.
    tables
        Frames by caption (which may be empty).
    notes
        What was assumed, dropped or doubtful.
    appendix
        What few readers need.
    """

    def __init__(
        self,
        title: str,
        *,
        verdict: Iterable[str] = (),
        findings: Iterable[str] = (),
        facts: Mapping[str, Any] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        notes: Iterable[str] = (),
        appendix: Iterable[Block] = (),
    ) -> None:
        self.title = title
        self.verdict = list(verdict)
        self._findings = list(findings)
        self.facts = dict(as_pairs(facts or {}).items)
        self.extra_txt = list(dict.fromkeys(notes))
        self.appendix = list(appendix)
        self.tables = list((tables or {}).values())
        self.settings = [{"caption": caption} for caption in tables or {}]

    def __repr__(self) -> str:
        return self.as_text()

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = []
        if self.verdict:
            blocks.append(Paragraphs(self.verdict))
        if self._findings:
            blocks.append(Paragraphs(self._findings))
        if self.facts:
            blocks.append(Pairs(self.facts))
        for table, settings in zip(self.tables, self.settings, strict=True):
            blocks.append(_as_set_up(table, settings))
        later = {text for block in self.appendix if isinstance(block, Bullets) for text in block.texts}
        if notes := [note for note in self.extra_txt if note not in later]:
            blocks.append(Bullets(notes))
        return blocks + self.appendix

    def as_text(self) -> str:
        """Return the summary as plain text."""
        blocks = [block.lines() for block in self._blocks()]
        width = max([WIDTH] + [len(line) for block in blocks for line in block])
        body = f"\n{'-' * width}\n".join("\n".join(block) for block in blocks)
        return "\n".join([self.title, "=" * width, body, "=" * width])

    def as_html(self, *, figure: str = "") -> str:
        """Return the summary as an HTML fragment.

        Parameters
        ----------
        figure : str, default ""
            HTML to put after the verdict and the findings.

        Returns
        -------
        str
            The fragment.
        """
        parts = [block.as_html() for block in self._blocks()]
        if figure:
            parts.insert(1 + bool(self._findings), figure)
        # The classes keep a notebook from typesetting a label such as "$5 to $9" as mathematics.
        opening = '<div class="onesided tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, f"<h3>{escape(self.title)}</h3>", *parts, "</div>"])

    def as_latex(self, label: str = "") -> str:
        """Return the summary as LaTeX that needs no extra package.

        Parameters
        ----------
        label : str, default ""
            A name for references to it.

        Returns
        -------
        str
            The LaTeX source.
        """
        parts = [rf"\textbf{{{latex(self.title)}}}" + (rf"\label{{{label}}}" if label else "")]
        parts += [part for block in self._blocks() for part in block.as_latex()]
        return "\n\n".join(rf"\medskip\noindent {part}" for part in parts if part)

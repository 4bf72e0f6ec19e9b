"""Summaries in text, HTML and LaTeX, and the way that they write labels and numbers."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.blocks import WIDTH, Block, Bullets, Grid, Pairs, Paragraphs, Urgent, latex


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


def pvalue_words(pvalue: float) -> str:
    """Write a p-value for a sentence."""
    text = format_pvalue(pvalue)
    return f"p < {text[1:]}" if text[0] == "<" else f"p = {text}"


def format_percent(share: float) -> str:
    """Write a level such as 0.05 as 5%."""
    return f"{100 * share:.6g}%"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return format_number(float(value)) if isinstance(value, float | np.floating) else _one_line(value)


def _one_line(label: Any) -> str:
    return label if isinstance(label, Urgent) else " ".join(format_label(label).splitlines())


def as_grid(caption: str, table: pd.DataFrame) -> Grid:
    """Return a frame as text. Its index is shown, and floats get four digits."""
    depth = table.index.nlevels
    header = [_one_line(name or "") for name in table.index.names] + [*map(_one_line, table.columns)]
    rows = [
        [*map(_one_line, key if depth > 1 else [key]), *map(_cell, values)]
        for key, values in zip(table.index, table.itertuples(index=False, name=None), strict=True)
    ]
    return Grid(caption, header, rows, depth)


def as_pairs(facts: Mapping[str, Any]) -> Pairs:
    """Return names and values as text."""
    return Pairs({name: _cell(value) for name, value in facts.items()})


class Summary:
    """A verdict, facts, tables, notes and an appendix, in that order.

    Results build theirs with `make_summary`, which adds statsmodels' class, whose attributes these are.

    Parameters
    ----------
    title
        The heading.
    verdict
        Paragraphs that come first.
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
        facts: Mapping[str, Any] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        notes: Iterable[str] = (),
        appendix: Iterable[Block] = (),
    ) -> None:
        self.title = title
        self.verdict = list(verdict)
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
        if self.facts:
            blocks.append(Pairs(self.facts))
        for table, settings in zip(self.tables, self.settings, strict=True):
            blocks.append(as_grid(settings.get("caption", ""), table))
        if self.extra_txt:
            blocks.append(Bullets(self.extra_txt))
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
            HTML to put after the verdict.

        Returns
        -------
        str
            The fragment.
        """
        parts = [block.as_html() for block in self._blocks()]
        if figure:
            parts.insert(1, figure)
        # The classes keep a notebook from typesetting a label such as "$5 to $9" as mathematics.
        opening = '<div class="onesided tex2jax_ignore mathjax_ignore">'
        return "\n".join([opening, f"<h3>{html.escape(self.title)}</h3>", *parts, "</div>"])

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

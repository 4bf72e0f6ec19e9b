"""The summary that users receive, which is also one of statsmodels.

statsmodels gives it its type, its ``add_*`` methods and its display in notebooks. The rendering is ours,
since statsmodels' has no place for a verdict and lets users' text act as HTML or LaTeX. This module stands
apart because statsmodels is slow to load, and the command does without it.
"""

from collections.abc import Sequence

from statsmodels.iolib import summary2

from onesided.base import summary
from onesided.base.csv import csv_line


class Summary(summary.Summary, summary2.Summary):
    """A statsmodels summary that starts with a verdict. It has text, HTML and LaTeX forms."""

    def as_csv(self) -> str:
        """Return the summary as CSV: its sentences, facts and tables, with a blank line between them."""
        blocks: list[list[Sequence[str]]] = [[[self.title]]]
        for block in self._blocks():
            if isinstance(block, summary.Grid):
                headings = [row for row in ([block.caption], block.header) if any(row)]
                blocks.append([*headings, *block.rows])
            elif isinstance(block, summary.Pairs):
                blocks.append(list(block.items.items()))
            else:
                blocks.append([[text] for text in block.texts])
        return "\n".join("".join(map(csv_line, rows)) for rows in blocks)

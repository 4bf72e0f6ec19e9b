"""The summary that users receive. It has a module of its own, as statsmodels is slow to load."""

from statsmodels.iolib import summary2

from onesided.base import summary


class Summary(summary.Summary, summary2.Summary):
    """A statsmodels summary that starts with a verdict. It has text, HTML and LaTeX forms."""

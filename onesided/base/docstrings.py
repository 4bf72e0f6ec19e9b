"""Put the shared descriptions of options into the docstrings that name them."""

import re
from textwrap import indent
from typing import TypeVar

from onesided.base.option_entries import ENTRIES

Documented = TypeVar("Documented")

_PLACEHOLDERS = re.compile(r"^( *)((?:\{[\w.]+\} ?)+)$", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+)(\.\w+)?( : .*(?:\n    .*)+)", re.MULTILINE)
_BY_KEY = {name + sense: name + text for name, sense, text in _ENTRY.findall(ENTRIES)}


def with_shared_options(item: Documented) -> Documented:
    """Replace each docstring line such as ``{alpha} {n_boot}`` by the numpydoc entries of those options."""
    if item.__doc__ is not None:  # python -OO drops docstrings
        item.__doc__ = _PLACEHOLDERS.sub(_entries, item.__doc__)
    return item


def _entries(line: re.Match[str]) -> str:
    margin, placeholders = line.groups()
    return indent("\n".join(_BY_KEY[key.strip("{}")] for key in placeholders.split()), margin)

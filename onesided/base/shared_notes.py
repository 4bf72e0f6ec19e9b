"""Notes that several parts of a table share, such as its strata, which are given once for them all."""

from collections.abc import Sequence

from onesided.base.errors import OneSidedWarning, warn
from onesided.base.messages import Note

_COUNTING_ROWS = (
    "missing-values",
    "zero-weights",
    "outside-the-mix",
    "missing-codes",
    "mixed-units",
    "zero-limit",
)


def counts_rows(note: str) -> bool:
    """Say whether a note has a number of rows, which must not be read as that of several parts together."""
    return getattr(note, "code", "") in _COUNTING_ROWS


def in_parts(note: str, names: Sequence[str], total: int) -> str:
    """Say which of `total` parts a note is about, as the start of its text. A count is of each by itself."""
    if len(names) > 1 and counts_rows(note):
        return f"For each of {some(names)}: "
    return "" if len(names) == total else f"For {some(names)}: "


def warn_once(caught: Sequence[tuple[str, Sequence[OneSidedWarning]]], total: int) -> list[Note]:
    """Give each warning once, with the names of those of the `total` parts in which it was `caught`."""
    shared: dict[tuple[type[OneSidedWarning], Note], list[str]] = {}
    for name, warnings in caught:
        for kind in dict.fromkeys((type(warning), warning.note) for warning in warnings):
            shared.setdefault(kind, []).append(name)
    return [
        warn(in_parts(note, names, total), note.body, code=note.code, category=category)
        for (category, note), names in shared.items()
    ]


def some(names: Sequence[str], most: int = 3) -> str:
    """List a few names, which may have commas of their own."""
    names = list(dict.fromkeys(names))
    return "; ".join(names[:most]) + (f"; and {len(names) - most} more" if len(names) > most else "")

"""The caller's options, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_count, check_flag
from onesided.data.files.source import MAX_CELLS

Role = Literal["numbers", "labels", "ids", "any"]


@dataclass(frozen=True)
class Request:
    """What to read, and how. `roles` is empty when all columns are wanted."""

    roles: dict[str, Role]
    sheet: str | int | None
    encoding: str | None
    sep: str | None
    decimal: str | None
    dayfirst: bool | None
    na_values: tuple[str, ...] | None
    header_line: int | None
    skip_lines: tuple[int, ...]


def check_roles(numbers: Any, labels: Any, ids: Any) -> dict[str, Role]:
    """Return each named column's role."""
    roles: dict[str, Role] = {}
    given: dict[Role, Any] = {"numbers": numbers, "labels": labels, "ids": ids}
    for role, names in given.items():
        for name in _several(names):
            if not isinstance(name, str) or not name.strip():
                raise InputError(Option(role), f" must hold column names, not {name!r}.")
            if roles.setdefault(name, role) == "numbers" and role != "numbers":
                raise InputError(f"The column {name!r} cannot hold both numbers and {role}. Name it once.")
    return roles


def check_sheet(sheet: Any) -> str | int | None:
    """Return a sheet's name or position."""
    if sheet is None or isinstance(sheet, str):
        return sheet
    if isinstance(sheet, bool) or not isinstance(sheet, Integral):
        raise InputError(
            Option("sheet"), f" must be the name of a sheet, or its position from 0, not {sheet!r}."
        )
    return int(sheet)


def check_encoding(encoding: Any) -> str | None:
    """Return the name of a text encoding that Python knows."""
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"The encoding {encoding!r} is unknown. Give one such as ",
                Option("encoding", "utf-8"),
                ' or "cp1252".',
            ) from None
    return encoding


def check_sep(sep: Any) -> str | None:
    """Return the separator as one character. A tab may be spelled out, as a shell makes it hard to type."""
    if sep is None:
        return None
    if not isinstance(sep, str) or not sep.isascii():
        pass
    elif sep in ("tab", r"\t"):
        return "\t"
    elif len(sep) == 1 and not sep.isalnum() and sep not in '"\r\n\0':
        return sep
    raise InputError(
        Option("sep"),
        " must be one character, such as ",
        Option("sep", ";"),
        ", or ",
        Option("sep", "tab"),
        f", not {sep!r}.",
    )


def check_decimal(decimal: Any) -> str | None:
    """Return the decimal mark."""
    return None if decimal is None else check_choice(Option("decimal"), decimal, (".", ","))


def check_dayfirst(dayfirst: Any) -> bool | None:
    """Return whether the day comes before the month."""
    return None if dayfirst is None else check_flag(Option("dayfirst"), dayfirst)


def check_marks(na_values: Any) -> tuple[str, ...] | None:
    """Return further marks for a missing value, as text."""
    marks = _several(na_values)
    if isinstance(na_values, dict) or not all(isinstance(mark, str | Real) for mark in marks):
        raise InputError(
            Option("na_values"), f' must be a list of marks, such as ["-999", "lost"], not {na_values!r}.'
        )
    return None if na_values is None else tuple(map(str, marks))


def check_lines(name: str, lines: Any) -> tuple[int, ...]:
    """Return line numbers, which count from 1."""
    return tuple(check_count(Option(name), line, 1, MAX_CELLS) for line in _several(lines))


def _several(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]

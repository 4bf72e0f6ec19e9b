"""The caller's options, checked once."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from onesided.base.arrays import Ints
from onesided.base.errors import InputError, listing
from onesided.base.messages import Message, Option
from onesided.base.names import fold
from onesided.base.options import check_choice, check_count, check_flag
from onesided.io.source import MAX_CELLS

Role = Literal["numbers", "labels", "ids", "any"]


@dataclass(frozen=True)
class Request:
    """What to read, and how. The options mean what they do in `read_table`.

    `roles` has the named columns; with `everything`, the others are read as well. `where` and `exclude` have
    the values by which rows are chosen, by column. `made` are the columns that stacking adds. A table that is
    read `for_test` goes straight to it. So a response's column of units is returned for the test to check,
    stratum by stratum, while the `weights` and the bounds are checked here, where their lines are known.
    """

    roles: dict[str, Role]
    everything: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    na_values: tuple[str, ...] | None = None
    header_line: int | None = None
    skip_lines: tuple[int, ...] = ()
    all_sheets: bool = False
    wide: tuple[str, ...] = ()
    fill_down: tuple[str, ...] = ()
    names: tuple[str, ...] | None = None
    censored: str | dict[str, str] | None = None
    left_censored: str | dict[str, str] | None = None
    bound_column: str | dict[str, str] | None = None
    weights: str | None = None
    keep_rows: bool = False
    where: dict[str, list[str]] = field(default_factory=dict)
    exclude: dict[str, list[str]] = field(default_factory=dict)
    for_test: bool = False
    made: tuple[str, ...] = ()

    def named(self, role: Role) -> list[str]:
        """Return the columns that were named for a role."""
        return [name for name, given in self.roles.items() if given == role]

    @property
    def sought(self) -> list[str]:
        """The names that the file's header must hold."""
        names = [*self.wide, *self.named("ids"), *self.named("any")] if self.wide else self.roles
        return [name for name in [*names, *self.marks_of("bound_column")] if name not in self.made]

    @property
    def marks(self) -> list[str]:
        """The columns that are to mark bounds."""
        return [*self.marks_of("censored"), *self.marks_of("left_censored")]

    def marks_of(self, option: str) -> list[str]:
        """Return the columns that one of the options for censoring names."""
        if isinstance(given := getattr(self, option), dict):
            return list(dict.fromkeys(given.values()))
        return [] if given is None else [given]

    def leaving_out(self, lines: Ints) -> Message:
        """Say how to leave lines out. In stacked files, the option would take a line from each."""
        if self.made:
            return Message("by deleting them from that file or sheet")
        return Message("with ", Option("skip_lines", sorted({*self.skip_lines, *lines.tolist()})))


def make_request(
    numbers: Any = None, labels: Any = None, ids: Any = None, others: Any = None, **options: Any
) -> Request:
    """Check the options of `read_table`. One that is None keeps its default. `others` may have any type."""
    roles: dict[str, Role] = {}
    given: dict[Role, Any] = {"numbers": numbers, "labels": labels, "ids": ids, "any": others}
    for role, names in given.items():
        for name in _several(names):
            if not isinstance(name, str) or not name.strip():
                raise InputError(Option(role), f" must hold column names, not {name!r}.")
            if roles.setdefault(name, role) == "numbers" and role in ("labels", "ids"):
                raise InputError(f"The column {name!r} cannot hold both numbers and {role}. Name it once.")
    checked = {
        name: _CHECKS[name](Option(name), value) if name in _CHECKS else value
        for name, value in options.items()
        if value is not None
    }
    request = Request(roles, everything=not roles, **checked)
    _check_together(request)
    return request


def _check_together(request: Request) -> None:
    """Refuse options that contradict each other."""
    numbers = request.named("numbers")
    if request.all_sheets and request.sheet is not None:
        raise InputError("Give ", Option("sheet"), " or ", Option("all_sheets", True), ", not both.")
    if measured := [name for name in request.fill_down if fold(name) in map(fold, [*numbers, *request.wide])]:
        problem = f" is for labels, but {measured[0]!r} holds measurements, which would count twice."
        raise InputError(Option("fill_down"), problem)
    if request.wide and len(numbers) > 1:
        problem = f" gives one column of measurements, but {listing(numbers)} are named."
        raise InputError(Option("wide"), problem)
    if request.bound_column is not None and not (request.marks and (numbers or request.wide)):
        raise InputError(
            Option("bound_column"),
            " has the bounds of the rows that are marked as censored. Name the measurements with ",
            Option("numbers", ...),
            " and their marks with ",
            Option("left_censored", ...),
            " or ",
            Option("censored", ...),
        )
    taken_before = {
        "censored": [],
        "left_censored": request.marks_of("censored"),
        "bound_column": request.marks,
    }
    for option, used in taken_before.items():
        if taken := [
            name for name in request.marks_of(option) if fold(name) in map(fold, [*request.roles, *used])
        ]:
            problem = f" needs a column of its own, but {taken[0]!r} is named for another use."
            raise InputError(Option(option), problem)


def _names(option: Option, names: Any) -> tuple[str, ...]:
    """Return a list of different column names. A number, such as a year, stands for its text."""
    given = _several(names)
    if isinstance(names, Mapping) or not all(isinstance(k, str | Real) and str(k).strip() for k in given):
        raise InputError(option, f" must hold column names, not {names!r}.")
    texts = tuple(map(str, given))
    if twice := [name for name, count in Counter(map(fold, texts)).items() if count > 1]:
        raise InputError(option, f" names {twice[0]!r} more than once. Give each column once.")
    return texts


def _censored(option: Option, censored: Any) -> str | dict[str, str]:
    names = [*censored, *censored.values()] if isinstance(censored, Mapping) else [censored]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(option, f" takes a column's name, or a dict of names by response, not {censored!r}.")
    return dict(censored) if isinstance(censored, Mapping) else censored


def _sheet(option: Option, sheet: Any) -> str | int:
    if isinstance(sheet, bool) or not isinstance(sheet, str | Integral):
        raise InputError(option, f" must be the name of a sheet, or its position from 0, not {sheet!r}.")
    return sheet if isinstance(sheet, str) else int(sheet)


def _encoding(option: Option, encoding: Any) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(option, f' must be a code page such as "cp1252", not {encoding!r}.') from None
    return encoding


def _sep(option: Option, sep: Any) -> str:
    """Return the separator as one character. A tab may be spelled out, as a shell makes it hard to type."""
    if sep in ("tab", r"\t"):
        return "\t"
    if not isinstance(sep, str) or len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
        raise InputError(option, f' must be one character, such as ";", or "tab", not {sep!r}.')
    return sep


def _placeholders(option: Option, na_values: Any) -> tuple[str, ...]:
    marks = _several(na_values)
    if isinstance(na_values, dict) or not all(isinstance(mark, str | Real) for mark in marks):
        raise InputError(option, f' must be a list of marks, such as ["-999", "lost"], not {na_values!r}.')
    return tuple(map(str, marks))


def _line(option: Option, line: Any) -> int:
    return check_count(option, line, 1, MAX_CELLS)


def _several(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


_CHECKS: dict[str, Callable[[Option, Any], Any]] = {
    "sheet": _sheet,
    "encoding": _encoding,
    "sep": _sep,
    "decimal": lambda option, mark: check_choice(option, mark, (".", ",")),
    "dayfirst": check_flag,
    "na_values": _placeholders,
    "header_line": _line,
    "skip_lines": lambda option, lines: tuple(_line(option, line) for line in _several(lines)),
    "all_sheets": check_flag,
    "wide": _names,
    "fill_down": _names,
    "names": lambda option, names: _names(option, names) or None,
    "censored": _censored,
    "left_censored": _censored,
    "bound_column": _censored,
    "keep_rows": check_flag,
}

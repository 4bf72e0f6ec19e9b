"""What a workbook's number format adds to the number that a cell stores."""

import re
from typing import Any

from onesided.io.column import show
from onesided.io.marks import UPPER

_SECTION = re.compile(r'((?:"[^"]*"|\\.|[^;])*);')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_DIGITS = re.compile(r'(?:"([^\W\d][^"]*)")?(?:#,##)?(0+)(?:\.(0+))?(?:_.)?')
_CONDITION = re.compile(r"\[([<>=]+)(-?[\d.]+)\]")


class Shown(str):
    """The text of a cell whose stored number is no measurement."""


def spell_number(style: str, value: Any) -> str:
    """Write a number with the sign or zeros that its format adds, as in >45 or 007, but never round it."""
    plain = show(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return plain
    section, drops_minus = _section_for(style, value)
    section = re.sub(r"\[[^\]]*\]", "", section)
    text = _LITERAL.sub(lambda match: match[1] or match[2] or "", section).strip()
    shows_number = re.search(r"[0#?@]|general", _LITERAL.sub("", section), re.IGNORECASE)
    if sign := re.match("[<>≤≥]", text):
        if not shows_number:
            return Shown(text)
        bound = sign[0] + (plain.lstrip("-") if drops_minus else plain)
        return bound if sign[0] in ">≥" and not drops_minus else Shown(bound)
    if not shows_number and UPPER.is_word(text):
        return Shown(text)
    if not (match := _DIGITS.fullmatch(section)) or "e" in plain:
        return plain
    prefix, digits, decimals = match.groups("")
    whole, _, fraction = plain.lstrip("-").partition(".")
    fraction = fraction.ljust(len(decimals), "0")
    return "-" * (value < 0) + prefix + whole.zfill(len(digits)) + "." * bool(fraction) + fraction


def _section_for(style: str, value: float) -> tuple[str, bool]:
    """Return the section of a format that applies to `value`, and whether it leaves out the minus sign.

    Without conditions, the sections are for positive numbers, negative ones and zero. With only two, the
    first is for zero too. A condition in brackets replaces these, and the last section takes what is left.
    """
    sections = _SECTION.findall(f"{style};")[:3]
    usual = ["[>0]", "[<0]"] if len(sections) == 3 else ["[>=0]"]
    for section, default in zip(sections[:-1], usual, strict=False):
        if _holds(section if _CONDITION.search(section) else default, value):
            return section, value < 0 and default == "[<0]" and not _CONDITION.search(section)
    last = sections[-1]
    if _CONDITION.search(last) and not _holds(last, value):
        return "", False
    return last, value < 0 and len(sections) == 2 and not _CONDITION.search(style)


def _holds(section: str, value: float) -> bool:
    condition = _CONDITION.search(section)
    assert condition is not None
    limit = float(condition[2])
    return ("<" if value < limit else ">" if value > limit else "=") in condition[1]

"""Saying in the command's flags what the library says in Python keywords."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from onesided.base.messages import Message, Option
from onesided.cli.reading import READING

_RENAMED = {"random_state": "--seed", "n_jobs": "--jobs"}
_SWITCHES = {  # how each says True and False; None is the default, which has no flag
    "nested": ("--nested", None),
    "small_sample": (None, "--no-small-sample"),
    "dayfirst": ("--dayfirst", "--no-dayfirst"),
}
_KEYWORDS = "|".join(
    [
        *READING,
        *_RENAMED,
        *_SWITCHES,
        "response|group|cluster|baseline|basis|missing|indices|contrast|covariance|n_boot",
        "method|alternative|value|alpha|constraints|adjust",
    ]
)
_LITERAL = r"""\.\.\.|"[^"]*"|'[^']*'|\[[^\]]*\]|True\b|False\b|None\b|-?\d+(?:\.\d+)?\b|(?=[\s.,]|$)"""
# Quoted text is matched first and kept, since it is the user's own: a label may read "group=1".
_ASSIGNMENT = re.compile(rf"""(?<!\w)'[^']*'|(?<![\w-])({_KEYWORDS})=({_LITERAL})""")
_BARE = re.compile(
    rf"^(?:{_KEYWORDS})(?= (?:must|has|names|is given|state)\b)|(?<=Lower )n_boot\b"
    r"|(?<=[Gg]ive )(?:value|alternative)\b|(?<=value, or )constraints|(?<=leave out )value"
    r"|(?<=leave out value and )alternative"
)
_PYTHON_ONLY = {
    "None, a whole number of 0 or more, or a NumPy generator": "a whole number of 0 or more",
    "must be None, ": "must be ",
    ", or a function of values and weights": "",
    " or a function, not": ", not",
}


def spell(option: Option) -> str:
    """Write an option as its flag, as from ``basis="empirical"`` to ``--basis empirical``."""
    if option.name in _SWITCHES:
        on, off = _SWITCHES[option.name]
        if isinstance(option.value, bool):
            wanted, other = (on, off) if option.value else (off, on)
            return wanted or f"no {other}"
        return str(on or off)
    if option.value is None or option.value is ...:
        return _flag(option.name)
    link = "=" if option.name in ("value", "alternative") else ":"
    return " ".join([_flag(option.name), *_words(option.value, link)])


def in_flags(message: str) -> str:
    """Return a message of the library with its options written as flags."""
    if isinstance(message, Message):
        message = message.spelled(spell)
    for python, plain in _PYTHON_ONLY.items():
        message = message.replace(python, plain)
    return _BARE.sub(lambda match: _flag(match[0]), _ASSIGNMENT.sub(_reword, message))


def as_flags(options: Mapping[str, Any]) -> dict[str, str]:
    """Return the flags and their words that ask for these options."""
    flags = {}
    for name, option in options.items():
        if name in _SWITCHES:
            if switch := _SWITCHES[name][not option]:
                flags[switch] = "yes"
        elif name == "adjust":
            flags["--adjust"] = option or "none"
        elif option is not None and re.fullmatch(_KEYWORDS, name):
            flags[_flag(name)] = " ".join(_words(option, "=" if name in ("value", "alternative") else ":"))
    return flags


def _flag(keyword: str) -> str:
    return _RENAMED.get(keyword, "--" + keyword.replace("_", "-"))


def _reword(match: re.Match[str]) -> str:
    keyword, literal = match.groups()
    if keyword is None:
        return match[0]
    if keyword in _SWITCHES and literal in ("True", "False"):
        switches = _SWITCHES[keyword]
        return switches[literal == "False"] or f"no {switches[literal == 'True']}"
    if literal in ("", "..."):
        ends = literal and re.match(r"$| [A-Z]", match.string[match.end() :])
        return _flag(keyword) + "." * bool(ends)
    try:
        return " ".join([_flag(keyword), *_words(ast.literal_eval(literal), ":")])
    except (ValueError, SyntaxError):  # such as a list that was cut short
        return f"{_flag(keyword)} {literal}"


def _words(option: Any, link: str, prefix: str = "") -> list[str]:
    """Write an option as words for a shell. Double quotes work in those of Windows too."""
    if isinstance(option, Mapping):
        return [word for key, item in option.items() for word in _words(item, link, f"{key}{link}")]
    if isinstance(option, list | tuple):
        return [word for item in option for word in _words(item, link, prefix)]
    word = f"{prefix}{option}"
    if re.fullmatch(r"[\w.:=/+-]*\w", word):
        return [word]
    return [f"'{word}'" if re.search(r'["$`]', word) and "'" not in word else f'"{word}"']

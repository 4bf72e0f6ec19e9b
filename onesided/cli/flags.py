"""Saying in the command's flags what the library says in Python keywords."""

import string
from collections.abc import Mapping
from dataclasses import dataclass

from onesided.base.messages import Message, Option

_RENAMED = {"random_state": "--seed", "n_jobs": "--jobs"}
_NEGATED = ("small_sample", "dayfirst")  # the switches that have a form with --no-
_NO_FLAG = ("cov_type", "progress")
_BY_RESPONSE = ("indices", "basis")  # written as in mor:0.05, where other dicts are as in median=2
_SAFE = frozenset(string.ascii_letters + string.digits + "_.:=/+-")


@dataclass(frozen=True)
class Speller:
    """Writes options as flags. `value` is the flag that gave the standards."""

    value: str = "--value"

    def __call__(self, text: str) -> str:
        """Return a message of the library with ``--basis empirical`` in place of ``basis="empirical"``."""
        return text.spelled(self._spell) if isinstance(text, Message) else text

    def flags(self, options: Mapping[str, object]) -> dict[str, str]:
        """Return the flags, with their words, that ask for these options."""
        flags = {}
        for name, option in options.items():
            if name == "adjust":
                flags["--adjust"] = str(option or "none")
            elif option is None or name in _NO_FLAG or (name == "value" and "standards" in options):
                continue
            elif not isinstance(option, bool):
                flags[self._flag(name)] = " ".join(_words(name, option))
            elif not (switch := self._switch(name, option)).startswith("no "):
                flags[switch] = "yes"
        return flags

    def _spell(self, option: Option) -> str:
        if isinstance(option.value, bool):
            return self._switch(option.name, option.value)
        if option.value is None:
            return self._flag(option.name)
        words = ["..."] if option.value is ... else _words(option.name, option.value)
        return " ".join([self._flag(option.name), *words])

    def _flag(self, name: str) -> str:
        return self.value if name == "value" else _RENAMED.get(name, "--" + name.replace("_", "-"))

    def _switch(self, name: str, on: bool) -> str:
        """Return the flag that turns an option on or off, or "no" and the flag that is to be left out."""
        flag = self._flag(name)
        if name == "small_sample" and on:
            return "no --no-small-sample"
        if on:
            return flag
        return f"--no-{flag[2:]}" if name in _NEGATED else f"no {flag}"


def _words(name: str, option: object, prefix: str = "") -> list[str]:
    """Write an option as words for a shell. Double quotes work in those of Windows too."""
    if isinstance(option, Mapping):
        link = ":" if name in _BY_RESPONSE else "="
        return [word for key, item in option.items() for word in _words(name, item, f"{key}{link}")]
    if isinstance(option, list | tuple):
        return [word for item in option for word in _words(name, item, prefix)]
    word = f"{prefix}{option}"
    if word[-1:].isalnum() and all(letter in _SAFE or letter.isalnum() for letter in word):
        return [word]
    return [f"'{word}'" if set(word) & set('"$`') and "'" not in word else f'"{word}"']

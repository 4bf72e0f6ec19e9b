"""Text for users that also carries what a program needs to know about it.

Nothing may be recognised by its wording. A message lists the options that it mentions, so that the command
can spell them as flags, and a note has a code and a severity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning"]


@dataclass(frozen=True)
class Option:
    """An option that a message mentions.

    `value` is None for the bare name, and ``...`` for a value that the user is to choose.

    Examples
    --------
    >>> print(Option("basis", "empirical"), Option("baseline", ...), Option("n_boot"))
    basis="empirical" baseline=... n_boot
    """

    name: str
    value: object = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        if self.value is ...:
            return f"{self.name}=..."
        if isinstance(self.value, str) and '"' not in self.value:
            return f'{self.name}="{self.value}"'
        return f"{self.name}={self.value!r}"


@dataclass(frozen=True)
class PythonOnly:
    """Words that make sense in Python alone, and what the command says in their place."""

    text: str
    otherwise: str = ""

    def __str__(self) -> str:
        return self.text


Part = str | Option | PythonOnly


class Message(str):
    """Text in Python's spelling, which remembers the `parts` that it was joined from.

    A message may be a part of another. Formatting it into a plain string loses its parts.

    Examples
    --------
    >>> message = Message("Lower ", Option("n_boot"), ".")
    >>> message, message.spelled(lambda option: "--n-boot")
    ('Lower n_boot.', 'Lower --n-boot.')
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(
            inner for part in parts for inner in (part.parts if isinstance(part, Message) else [part])
        )
        return message

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that the text mentions."""
        return tuple(part for part in self.parts if isinstance(part, Option))

    def spelled(self, spell: Callable[[Option], str]) -> str:
        """Return the text for users outside Python, with each option written by `spell`."""
        words = []
        for part in self.parts:
            if isinstance(part, Option):
                words.append(spell(part))
            else:
                words.append(part.otherwise if isinstance(part, PythonOnly) else part)
        return "".join(words)


class Note(Message):
    """Something that was assumed, dropped or doubtful. To users it is a plain string.

    `code` names the kind of note, such as "missing-values". A note of severity "warning" starts with that
    word, and `body` is the text without it.

    Examples
    --------
    >>> note = Note("Two rows were dropped.", code="missing-values", severity="warning")
    >>> note, note.body
    ('Warning: Two rows were dropped.', 'Two rows were dropped.')
    """

    code: str
    severity: Severity
    body: Message

    def __new__(cls, *parts: Part, code: str = "note", severity: Severity = "info") -> "Note":
        lead = "Warning: " if severity == "warning" else ""
        note = str.__new__(cls, Message(lead, *parts))
        note.parts = (lead, *Message(*parts).parts)
        note.code, note.severity, note.body = code, severity, Message(*parts)
        return note

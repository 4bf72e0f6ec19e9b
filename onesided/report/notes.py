"""The warnings and notes of a report."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import TypeGuard

from onesided.base.messages import Message, Note
from onesided.base.shared_notes import counts_rows, some
from onesided.base.summary import pvalue_words
from onesided.report.naming import Naming
from onesided.report.ranking import absences
from onesided.report.record import Comparison, Record, Skipped, Stratum


def is_warning(note: str) -> TypeGuard[Note]:
    """Tell whether a note casts doubt on the verdict."""
    return isinstance(note, Note) and note.severity == "warning"


def for_analyst(note: str) -> bool:
    """Tell whether a note speaks of options, which only someone who runs the test can act on."""
    return isinstance(note, Message) and not all(isinstance(part, str) for part in note.parts)


def without_options(warning: Note) -> str:
    """Return the sentences of a warning that come before the first with an option."""
    if not for_analyst(warning):
        return warning.body
    start = "".join(map(str, takewhile(lambda part: isinstance(part, str), warning.body.parts)))
    sentences = re.match(r".*\.(?= [A-Z]| $)", start, re.DOTALL)
    return f"{sentences[0] if sentences else 'A setting is in doubt.'} See the notes for the analyst."


def untested_notes(record: Record) -> list[Note]:
    """Return a warning for each stratum and each group that has no verdict, with the reason."""
    naming = Naming(record)
    gaps = [(naming.stratum(stratum), stratum.untested or "") for stratum in record.untested]
    for stratum in record.tested:
        gaps += [(_place(naming, stratum, turn), turn.reason) for turn in stratum.skipped]
    return [Note(f"No verdict for {name}. ", why, code="untested", severity="warning") for name, why in gaps]


def _place(naming: Naming, stratum: Stratum, turn: Comparison | Skipped) -> str:
    if stratum.label and naming.record.group_name is None:
        return naming.stratum(stratum)
    return f"{naming.stratum(stratum)}, {naming.group(turn)}" if stratum.label else naming.group(turn)


def doubts_of(record: Record) -> list[str]:
    """Return what was assumed, dropped or doubtful, warnings first. Each note names its strata."""
    naming, owners = Naming(record), dict[str, list[str]]()
    for stratum in record.tested:
        for note in dict.fromkeys(stratum.notes):
            owners.setdefault(note, []).append(naming.stratum(stratum))
    notes = [*untested_notes(record), *record.notes]
    notes += [_for(names, note, len(record.tested)) for note, names in owners.items()]
    return sorted(dict.fromkeys(map(naming.reworded, notes)), key=lambda note: not is_warning(note))


def notes_of(record: Record) -> list[str]:
    """Return the doubts, and a word on each figure that seems to disagree with the verdict."""
    return [
        *doubts_of(record),
        *_gaps(Naming(record)),
        *_near_misses(Naming(record)),
        *_odd_bounds(Naming(record)),
    ]


def _for(names: list[str], note: str, total: int) -> str:
    """Name those of the `total` strata that a note is about, unless it holds for all together."""
    is_of_each = len(names) > 1 and counts_rows(note)
    if len(names) == total and not is_of_each:
        return note
    lead = f"In {'each of ' * is_of_each}{some(names, 6)}: "
    if isinstance(note, Note):
        return Note(lead, note.body, code=note.code, severity=note.severity)
    return Message(lead, note)


def _comparisons(naming: Naming) -> Iterator[tuple[Stratum, Comparison, str]]:
    """Yield every comparison, with its stratum and the words for it."""
    for stratum in naming.record.tested:
        for one in stratum.comparisons:
            yield stratum, one, _place(naming, stratum, one)


def _gaps(naming: Naming) -> list[Note]:
    """Name the groups that a stratum's table lacks, which are easily overlooked."""
    gaps, latest = [], naming.record.looks
    for stratum, lacking in absences(naming.record):
        # A programme has a note of its own on its latest look.
        if labels := [turn.label for turn in lacking if latest is None or turn.look != latest]:
            gaps.append(f"{naming.stratum(stratum)} in {naming.groups(labels)}")
    return [Note(f"There are no data for {some(gaps)}.", code="absent-groups")] if gaps else []


def _near_misses(naming: Naming) -> list[Note]:
    record = naming.record
    near = [
        (name, one.pvalue)
        for _, one, name in _comparisons(naming)
        if one.pvalue <= record.alpha < one.adjusted_pvalue
    ]
    outcome = "raise an alarm" if record.question == "harm" else "be shown to meet the margins"
    texts = [f"By itself {name} would {outcome} ({pvalue_words(pvalue)})" for name, pvalue in near]
    if len(near) > 2:
        texts = [f"By itself each of {len(near)} groups would {outcome} ({some([name for name, _ in near])})"]
    return [
        Note(f"{text}, but not once all comparisons are allowed for.", code="near-miss") for text in texts
    ]


def _odd_bounds(naming: Naming) -> list[Note]:
    """Explain a best case that misses its standard, where no adjustment accounts for the lack of an alarm."""
    odd = [
        name
        for stratum, one, name in _comparisons(naming)
        if not one.alarm and not one.withheld and one.pvalue > naming.record.alpha
        for standard, reading in zip(stratum.standards, one.readings, strict=True)
        if (reading.opposite_bound - standard.value) * (1 if standard.harm == "greater" else -1) > 0
    ]
    text = (
        f"In {some(odd)}, an index misses its standard even at best, yet there is no alarm. "
        "The bounds and the joint test weigh the evidence differently, and the test gives the verdict."
    )
    return [Note(text, code="bound-disagrees")] if odd else []

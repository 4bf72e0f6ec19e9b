"""Sentences on one index: from what to what, against which standard, and how much worse it could be."""

import math

from onesided.base.summary import format_number
from onesided.report.naming import Naming
from onesided.report.ranking import evidence, lasting
from onesided.report.record import Comparison, Record, Standard, Stratum


def describe_index(naming: Naming, stratum: Stratum, comparison: Comparison, k: int) -> str:
    """Return a sentence, with no capital and no full stop, on the standard at position `k`."""
    record, standard, reading = naming.record, stratum.standards[k], evidence(comparison)[k]
    phrase, unit = naming.phrase(standard.quantity), naming.unit(standard.quantity)
    unit = f" {unit}" if unit else ""
    worst = (
        f"at worst {format_number(reading.bound)}" if math.isfinite(reading.bound) else "possibly far worse"
    )
    if record.unchanged is None:
        if record.constrained and record.contrast != "level":
            phrase = f"the {'change in' if record.contrast == 'difference' else 'ratio for'} {phrase}"
        limit = "minimum" if standard.harm == "less" else "maximum"
        return (
            f"{phrase} {'averages' if lasting(comparison) else 'is'} {format_number(reading.estimate)}{unit} "
            f"({worst}), against a required {limit} of {standard.value + 0.0:.8g}"
        )
    before = _level_before(record, stratum, comparison, k)
    after = format_number(_moved(record, before, reading.estimate))
    if math.isfinite(reading.bound):
        same_side = (reading.bound - record.unchanged) * (reading.estimate - record.unchanged) > 0
        is_harm = (reading.bound < record.unchanged) == (standard.harm == "less")
        plain = same_side and is_harm  # "a rise of 5 (at worst 3)" would read as an error
        worst = f"at worst {_size(record, reading.bound) if plain else _change(record, reading.bound)}"
    return (
        f"{phrase} went from {format_number(before)} to {'an average of ' if lasting(comparison) else ''}"
        f"{after}{unit}: {_change(record, reading.estimate)} ({worst}){_against(record, standard, before)}"
    )


def demands_gain(record: Record, standard: Standard) -> bool:
    """Tell whether a group that equals the baseline would miss the standard, as after a slip in typing it."""
    if record.unchanged is None:
        return False
    return standard.value > record.unchanged if standard.harm == "less" else standard.value < record.unchanged


def describe_standard(record: Record, standard: Standard) -> str:
    """Word a standard by itself, as in "no fall" or "a fall of at most 5%"."""
    if record.unchanged is None:
        return f"{'at least' if standard.harm == 'less' else 'at most'} {standard.value + 0.0:.8g}"
    if standard.value == record.unchanged:
        return "no fall" if standard.harm == "less" else "no rise"
    extent = "at least" if demands_gain(record, standard) else "at most"
    return f"a {_way(record, standard.value)} of {extent} {_size(record, standard.value, stated=True)}"


def _against(record: Record, standard: Standard, before: float) -> str:
    """Give a margin both as a change and as the level that it leads to, where a slip is plain to see."""
    if standard.value == record.unchanged:
        return ""
    link = ", but the standard demands" if demands_gain(record, standard) else "; the margin allows"
    change = f"a {_way(record, standard.value)} of {_size(record, standard.value, stated=True)}"
    return f"{link} {change}, to {format_number(_moved(record, before, standard.value))}"


def _level_before(record: Record, stratum: Stratum, comparison: Comparison, k: int) -> float:
    """Return the baseline's level as this comparison saw it. Under a horizon, each look has its own fit."""
    level, estimate = comparison.group.levels[k], comparison.readings[k].estimate
    if record.horizon is None or (record.contrast == "ratio" and estimate == 0):
        return stratum.groups[0].levels[k]
    return level / estimate if record.contrast == "ratio" else level - estimate


def _moved(record: Record, level: float, change: float) -> float:
    return level * change if record.contrast == "ratio" else level + change


def _change(record: Record, value: float) -> str:
    return "no change" if value == record.unchanged else f"a {_way(record, value)} of {_size(record, value)}"


def _way(record: Record, value: float) -> str:
    return "fall" if value < (record.unchanged or 0) else "rise"


def _size(record: Record, value: float, stated: bool = False) -> str:
    """Write the size of a change. One that the user `stated` keeps its digits."""
    if record.contrast == "ratio":
        percent = 100 * abs(value - 1)
        return f"{percent:.6g}%" if stated else f"{float(f'{percent:.3g}'):g}%"
    return f"{abs(value):.8g}" if stated else format_number(abs(value))

"""Sentences on one index: how far it is from its baseline or standard, and how much worse it could be."""

import math
from dataclasses import dataclass

from onesided.report.naming import Naming
from onesided.report.ranking import evidence, lasting
from onesided.report.record import Comparison, Reading, Record, Standard, Stratum
from onesided.report.sizes import Scale, percent, rounded, scale_of

_SIDES = {1: "above ", -1: "below ", 0: ""}  # of a level that is only a bound


@dataclass(frozen=True)
class Finding:
    """The words on the standard at position `k` in one comparison, with no capital and no full stop."""

    naming: Naming
    stratum: Stratum
    comparison: Comparison
    k: int

    @property
    def standard(self) -> Standard:
        """What the index is held against."""
        return self.stratum.standards[self.k]

    @property
    def reading(self) -> Reading:
        """The figures that the verdict rests on."""
        return evidence(self.comparison)[self.k]

    @property
    def scale(self) -> Scale:
        """What turns those figures into units and percent."""
        return scale_of(self.naming.record, self.stratum, self.comparison, self.k)

    def gist(self) -> str:
        """Say how much worse the index is, as in "the median is 9.6% (4.0 MPa) lower than in year 2010".

        It is empty for a constraint, and for an estimate that is no worse.
        """
        record, estimate, less = self.naming.record, self.reading.estimate, self.standard.harm == "less"
        if record.constrained or (estimate - self.scale.origin) * (1 if less else -1) >= 0:
            return ""
        past = record.in_time and self.comparison is not self.stratum.turns[-1]
        verb = ("was" if past else "is") + (" on average" if lasting(self.comparison) else "")
        text = f"{self.naming.subject(self.standard.quantity)} {verb} {self._lead}{self._size(estimate)}"
        if baseline := record.baseline(self.stratum):
            return f"{text} {'lower' if less else 'higher'} than in {self.naming.group(baseline)}"
        return f"{text} {'below its minimum' if less else 'above its maximum'}"

    def mention(self) -> str:
        """Name the index with the size of its change alone, as in "median (9.6% lower)"."""
        name, estimate = self.naming.short(self.standard.quantity), self.reading.estimate
        if self.naming.record.unchanged is None:
            return name
        way = "lower" if estimate < self.scale.origin else "higher"
        return f"{name} ({self._lead}{self._size(estimate, both=False)} {way})"

    def in_full(self) -> str:
        """Give the levels, the change, its bound and any margin."""
        record, reading = self.naming.record, self.reading
        phrase, bounded = self.naming.phrase(self.standard.quantity), math.isfinite(reading.bound)
        if record.unchanged is None:
            return self._against_fixed(phrase, bounded)
        base_side = self.stratum.groups[0].beyond.get(self.k, 0)
        before = _SIDES[base_side] + self._level(record.unchanged)
        after = _SIDES[0 if base_side else reading.beyond] + self._level(reading.estimate) + self._unit
        if record.in_time:
            levels = f"went from {before} to {'an average of ' if lasting(self.comparison) else ''}{after}"
        else:
            levels = f"is {after}, against {before} in {self.naming.group(self.stratum.groups[0])}"
        # A margin in units needs the bound in units beside it.
        both = record.contrast == "difference" and self.standard.value != 0
        worst = f"at worst {self._change(reading.bound, both)}" if bounded else "possibly far worse"
        change = self._change(reading.estimate, lead=self._lead)
        return f"{phrase} {levels}: {change}, {worst}{self._margin()}"

    def _against_fixed(self, phrase: str, bounded: bool) -> str:
        record, reading, value = self.naming.record, self.reading, self.standard.value
        if record.constrained and record.contrast != "level":
            kind = "ratio for" if record.contrast == "ratio" else f"{record.contrast_word} in"
            phrase = f"the {kind} {phrase}"
        worst = f"at worst {rounded(reading.bound, reading.std_err, value)}"
        figure = f"{_SIDES[reading.beyond]}{rounded(reading.estimate, reading.std_err, value)}{self._unit}"
        verb = "averages" if lasting(self.comparison) else "is"
        if reading.beyond:  # the bound is that of the sample, which may be small
            verb, figure = "has no estimate,", f"but in the sample it {verb} {figure}"
        return (
            f"{phrase} {verb} {figure} "
            f"({worst if bounded else 'possibly far worse'}), against a required "
            f"{'minimum' if self.standard.harm == 'less' else 'maximum'} of {value + 0.0:.8g}"
        )

    def _margin(self) -> str:
        """Give a margin both as a change and as the level that it leads to, where a slip is plain to see."""
        record, value = self.naming.record, self.standard.value
        if value == record.unchanged:
            return ""
        link = ", but the standard demands" if demands_gain(record, self.standard) else "; the margin allows"
        change = _directed(record, value, _stated(record, value) + self._unit * (record.contrast != "ratio"))
        return f"{link} {change}, {'to' if record.in_time else 'or'} {self._level(value)}"

    @property
    def _lead(self) -> str:
        """What goes before the size of a change that is only a bound."""
        if not self.reading.beyond:
            return ""
        return "over " if self.reading.beyond * (self.reading.estimate - self.scale.origin) > 0 else "under "

    @property
    def _unit(self) -> str:
        return f" {self.naming.unit(self.standard.quantity)}".rstrip()

    def _level(self, figure: float) -> str:
        scale = self.scale
        return str(rounded(scale.base + scale.in_units(figure), self.reading.std_err * abs(scale.units)))

    def _change(self, figure: float, both: bool = True, lead: str = "") -> str:
        record = self.naming.record
        if figure == record.unchanged:
            return f"no {'change' if record.in_time else 'difference'}"
        return _directed(record, figure, lead + self._size(figure, both))

    def _size(self, figure: float, both: bool = True) -> str:
        """Write a size without its sign: in percent where that means something, and in units."""
        scale, marks = self.scale, (self.scale.origin, self.standard.value)
        error = self.reading.std_err * abs(scale.units)
        units = str(rounded(scale.in_units(figure), error, *map(scale.in_units, marks))).lstrip("-")
        if scale.percent is None or scale.in_percent(figure) < -100:  # "a fall of 197%" would read as a slip
            return units + self._unit
        share = str(percent(scale, self.reading, figure, *marks)).lstrip("+-")
        return f"{share} ({units}{self._unit})" if both else share


def demands_gain(record: Record, standard: Standard) -> bool:
    """Tell whether a group that equals the baseline would miss the standard, as after a slip in typing it."""
    if record.unchanged is None:
        return False
    return standard.value > record.unchanged if standard.harm == "less" else standard.value < record.unchanged


def describe_standard(record: Record, standard: Standard) -> str:
    """Word a standard by itself, as in "no fall" or "a fall of at most 5%"."""
    less = standard.harm == "less"
    if record.unchanged is None:
        return f"{'at least' if less else 'at most'} {standard.value + 0.0:.8g}"
    if standard.value == record.unchanged:
        return ("no fall" if less else "no rise") if record.in_time else "no lower" if less else "no higher"
    extent = "at least" if demands_gain(record, standard) else "at most"
    return _directed(record, standard.value, f"{extent} {_stated(record, standard.value)}")


def _directed(record: Record, figure: float, size: str) -> str:
    """Only in time does an index fall or rise. Between arms or sites it is lower or higher."""
    lower = figure < (record.unchanged or 0)
    if record.in_time:
        return f"a {'fall' if lower else 'rise'} of {size}"
    return f"{size} {'lower' if lower else 'higher'}"


def _stated(record: Record, value: float) -> str:
    """Write the size of a margin with the digits that the user gave."""
    return f"{100 * abs(value - 1):.6g}%" if record.contrast == "ratio" else f"{abs(value):.8g}"

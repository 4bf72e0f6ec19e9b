"""The tables that set strata side by side."""

import math
from dataclasses import dataclass

import pandas as pd

from onesided.base.summary import Urgent, as_frame
from onesided.report import ranking
from onesided.report.naming import Naming, opening
from onesided.report.record import Comparison, Reading, Record, Stratum
from onesided.report.sizes import beyond, percent, rounded, scale_of
from onesided.report.tables import Row, Tables, deciding_pvalue, looks_taken


@dataclass(frozen=True)
class _Entry:
    """A stratum's `reading` of standard `k`, over the groups from `first` to that of the `comparison`."""

    stratum: Stratum
    comparison: Comparison
    k: int
    reading: Reading
    first: Comparison


def shown_index(record: Record) -> int:
    """Return the position of the standard that the verdict leads with, and that the overview is about."""
    stratum = ranking.leading_stratum(record)
    return ranking.worst_indices(stratum, ranking.leading_group(record, stratum))[0]


def in_order(record: Record) -> list[Stratum]:
    """Return the strata that need action or have no verdict, and then the others by the figure shown."""

    def comfort(stratum: Stratum) -> float:
        entry = _alongside(record, stratum)
        scale, estimate = scale_of(record, stratum, entry.comparison, entry.k), entry.reading.estimate
        gap = scale.in_units(estimate) if scale.percent is None else scale.in_percent(estimate)
        return gap if stratum.standards[entry.k].harm == "less" else -gap

    urgent = [one for one in ranking.worst_first(record) if one.alarm or one.incomplete]
    return urgent + sorted((one for one in record.strata if not (one.alarm or one.incomplete)), key=comfort)


def overview(record: Record) -> Tables:
    """Return a row for each stratum, all on the same index and groups, and one for each of unlike alarms."""
    naming, strata = Naming(record), in_order(record)
    entries = {one.label: _alongside(record, one) for one in record.tested if one.alarm or not one.incomplete}
    spans = {_span(naming, entry) for entry in entries.values()}
    rows: list[Row] = []
    for stratum in strata:
        if (entry := entries.get(stratum.label)) is None:
            rows.append({"verdict": Urgent(ranking.NOT_TESTED.upper())})
            continue
        lead, word = ranking.leading_group(record, stratum), ranking.status(record, stratum.alarm)
        until = f" until {naming.label(lead.label)}" if ranking.has_passed(record, stratum) else ""
        row: Row = {"verdict": Urgent(word.upper() + until) if stratum.alarm else word}
        if len(spans) > 1:
            row[f"{naming.column(record.group_name)} "] = _span(naming, entry)
        rows.append(row | _figures(naming, entry) | deciding_pvalue(record, lead))
    caption = "All strata"
    if entry := next(iter(entries.values()), None):
        caption = opening(naming.phrase(entry.stratum.standards[entry.k].quantity))
        if len(spans) == 1 and record.group_name is not None:
            averaged = entry.first is not entry.comparison
            when = naming.span(entry.first.label, entry.comparison.label)
            caption += f", averaged over {when}" if averaged else f" in {when}"
        if baseline := record.shared_baseline:
            caption += f", against {naming.group(baseline)}"
        elif record.contrast == "level":
            caption += ", against the standard"
    return {caption + looks_taken(record): _by_stratum(naming, strata, rows)} | _alarms(naming)


def _alarms(naming: Naming) -> Tables:
    """Several alarms may rest on different indices and groups, which the overview cannot all show."""
    record, rows = naming.record, []
    strata = [stratum for stratum in ranking.worst_first(record) if stratum.alarm]
    own = [_own(record, stratum) for stratum in strata]
    if len({(entry.k, _span(naming, entry)) for entry in own}) < 2:
        return {}
    for entry in own:
        quantity = entry.stratum.standards[entry.k].quantity
        row: Row = {"index": naming.with_unit(naming.short(quantity), quantity)}
        if record.group_name is not None:
            row[f"{naming.column(record.group_name)} "] = _span(naming, entry)
        if record.horizon is not None and record.question == "harm":
            row["first alarm"] = naming.label(ranking.first_alarm(entry.stratum, entry.comparison).label)
        rows.append(row | _figures(naming, entry, units=False))
    what = "alarm rests on" if record.question == "harm" else "failure rests on"
    return {f"What each {what}": _by_stratum(naming, strata, rows)}


def _own(record: Record, stratum: Stratum) -> _Entry:
    lead = ranking.leading_group(record, stratum)
    k = ranking.worst_indices(stratum, lead)[0]
    return _Entry(stratum, lead, k, ranking.evidence(lead)[k], ranking.behind(stratum, lead)[0])


def _alongside(record: Record, stratum: Stratum) -> _Entry:
    """Read a stratum on the verdict's index and groups. One that lacks the last of them has its own group."""
    lead = _own(record, ranking.leading_stratum(record))
    if stratum is lead.stratum:
        return lead
    same = (one for one in stratum.comparisons if one.label == lead.comparison.label)
    last = next(same, None) or ranking.leading_group(record, stratum)
    if stratum.alongside:
        first = next(one for one in stratum.comparisons if (one.look or 0) >= (lead.first.look or 0))
        return _Entry(stratum, last, lead.k, stratum.alongside[lead.k], first)
    return _Entry(stratum, last, lead.k, last.readings[lead.k], last)


def _span(naming: Naming, entry: _Entry) -> str:
    return " to ".join(dict.fromkeys(naming.label(one.label) for one in (entry.first, entry.comparison)))


def _figures(naming: Naming, entry: _Entry, units: bool = True) -> Row:
    record, reading, standard = naming.record, entry.reading, entry.stratum.standards[entry.k]
    scale, signed = scale_of(record, entry.stratum, entry.comparison, entry.k), record.unchanged == 0

    def heading(text: str, in_units: bool = record.contrast != "ratio") -> str:
        return naming.with_unit(text, standard.quantity) if units and in_units else text

    row: Row = {}
    if not record.constrained:
        row["percent"] = beyond(percent(scale, reading, reading.estimate), reading.beyond)
    row[heading(record.contrast_word)] = beyond(
        rounded(reading.estimate, reading.std_err, signed=signed), reading.beyond
    )
    if record.unchanged == 1:
        gap, error = scale.in_units(reading.estimate), reading.std_err * abs(scale.units)
        row[heading("difference", True)] = beyond(rounded(gap, error, signed=True), reading.beyond)
    row[heading("at worst")] = rounded(reading.bound, reading.std_err, standard.value, signed=signed)
    if any(one.value != record.unchanged for other in record.strata for one in other.standards):
        row[heading("standard")] = f"{standard.value + 0.0:.8g}"
    return row


def _by_stratum(naming: Naming, strata: list[Stratum], rows: list[Row]) -> pd.DataFrame:
    by = naming.record.by
    labels = [tuple(map(naming.label, stratum.label)) for stratum in strata]
    index = pd.MultiIndex.from_tuples(labels, names=[*map(naming.column, by)])
    if all(math.isnan(row.get("percent", math.nan)) for row in rows):
        rows = [{name: cell for name, cell in row.items() if name != "percent"} for row in rows]
    return as_frame(rows, index if len(by) > 1 else index.get_level_values(0))

"""The tables of a report, for people to read. Each function returns frames by their captions."""

import math
import statistics
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from onesided.base.summary import Urgent, as_frame, both_pvalues, format_number, format_pvalue
from onesided.report.changes import describe_standard
from onesided.report.naming import Naming, counted, opening
from onesided.report.ranking import NOT_TESTED, lasting, status
from onesided.report.record import Comparison, Group, Record, Skipped, Stratum
from onesided.report.sizes import beyond, percent, rounded, scale_of

Tables = dict[str, pd.DataFrame]
Row = dict[str, Any]
_MOST_LEVELS = 4  # indices in the table of verdicts; more would hide the verdicts
_MOST_LABELS = 8  # of a covariate; the JSON has them all


def is_adjusted(record: Record) -> bool:
    """Tell whether alarms allow for other comparisons than a group's own."""
    comparisons = [one for stratum in record.strata for one in stratum.comparisons]
    if record.horizon is not None or any(one.adjusted_pvalue != one.pvalue for one in comparisons):
        return True
    return len(comparisons) > 1 and record.adjust is not None


def verdicts(record: Record, stratum: Stratum, with_both: bool = False) -> Tables:
    """Return a row for each group, with its indices, its verdict and, if asked, both of its p-values."""
    naming, baseline = Naming(record), record.baseline(stratum)

    def levels(group: Group) -> Row:
        row: Row = {}
        for k, index in enumerate(stratum.indices):
            _add(row, naming.with_unit(naming.short(index), index), rounded_level(record, stratum, group, k))
        return row if len(row) <= _MOST_LEVELS else {}

    rows = {baseline.label: levels(baseline) | {"verdict": "baseline"}} if baseline else {}
    for turn in stratum.turns:
        if isinstance(turn, Skipped):
            rows[turn.label] = {"verdict": Urgent(NOT_TESTED.upper())}
            continue
        rows[turn.label] = levels(turn.group)
        if with_both:
            rows[turn.label] |= _both_pvalues(turn)
        rows[turn.label] |= deciding_pvalue(record, turn) | {"verdict": _status(record, turn)}
        if turn.since is not None and turn.alarm and any(map(lasting, stratum.comparisons)):
            rows[turn.label]["harm began"] = f"around {naming.label(turn.since.label)}"
    return {naming.stratum(stratum) or f"Results{looks_taken(record)}": _by_group(naming, rows)}


def rounded_level(record: Record, stratum: Stratum, group: Group, k: int) -> float:
    """Return a group's index at position `k`, with the digits that its error allows."""
    if record.constrained:  # the errors are those of the constraints
        return (
            beyond(rounded(group.levels[k], math.nan), group.beyond[k])
            if k in group.beyond
            else group.levels[k]
        )
    units = scale_of(record, stratum, stratum.comparisons[-1], k).units
    marks = [stratum.standards[k].value] if record.contrast == "level" else []
    return beyond(
        rounded(group.levels[k], _typical_error(stratum, k) * abs(units), *marks), group.beyond.get(k, 0)
    )


def _typical_error(stratum: Stratum, k: int) -> float:
    """One error rounds a whole column, so that its digits line up."""
    errors = [one.readings[k].std_err for one in stratum.comparisons if not one.readings[k].beyond]
    return statistics.median_low(errors or [math.nan])


def looks_taken(record: Record) -> str:
    """Say how far a programme has come, for the end of a caption."""
    if record.horizon is None or record.looks is None:
        return ""
    return f" ({counted(record.looks, 'look')} taken, {record.horizon - record.looks or 'none'} left)"


def readings(record: Record, stratum: Stratum) -> Tables:
    """Return a table for each standard, with each group's estimate and bounds."""
    naming, tables = Naming(record), Tables()
    for k, standard in enumerate(stratum.standards):
        rows, error = {}, _typical_error(stratum, k)
        scales = [scale_of(record, stratum, one, k) for one in stratum.comparisons]
        for one, scale in zip(stratum.comparisons, scales, strict=True):
            reading, row = one.readings[k], Row()
            if len(stratum.indices) > _MOST_LEVELS and record.unchanged is not None:
                row["baseline"] = rounded_level(record, stratum, stratum.groups[0], k)
                row["estimate"] = rounded_level(record, stratum, one.group, k)
            if record.unchanged == 0 and any(other.percent for other in scales):
                row["percent"] = beyond(
                    percent(scale, replace(reading, std_err=error), reading.estimate), reading.beyond
                )
            row[record.contrast_word] = beyond(rounded(reading.estimate, error), reading.beyond)
            if one.unadjusted:
                row["unadjusted"] = beyond(rounded(one.unadjusted[k], error), reading.beyond)
            row["std err"] = rounded(reading.std_err, error, 0)
            row["at worst"] = rounded(reading.bound, error, standard.value)
            if record.question == "harm":
                row["at best"] = rounded(reading.opposite_bound, error, standard.value)
            pvalue = format_pvalue(reading.pvalue)
            # An index may be at fault through an average, or for want of proof, with a large p-value.
            shows_harm = record.question == "harm" and reading.named and reading.pvalue <= record.alpha
            rows[one.label] = row | {"p-value": Urgent(pvalue) if shows_harm else pvalue}
        caption = opening(naming.phrase(standard.quantity))
        if record.contrast != "ratio":
            caption = naming.with_unit(caption, standard.quantity)
        if baseline := record.baseline(stratum):
            caption += f", against {naming.group(baseline)}"
        caption += f". Standard: {describe_standard(record, standard)}."
        _add(tables, caption, _by_group(naming, rows))
    return tables


def samples(record: Record, stratum: Stratum) -> Tables:
    """Return each group's counts, intraclass correlation and censored values, and its own p-values."""
    naming, rows = Naming(record), {}

    def heading(word: str, response: Hashable) -> str:
        return f"{naming.column(response)} {word}" if len(record.responses) > 1 else word

    comparisons = {one.label: one for one in stratum.comparisons}
    censored = [name for name in record.responses if any(one.survivors.get(name) for one in stratum.groups)]
    limited = [name for name in record.responses if any(one.non_detects.get(name) for one in stratum.groups)]
    for group in stratum.groups:
        row: Row = {"values": group.values}
        if group.effective_size is not None:
            row["effective"] = round(group.effective_size)
        if group.clusters is not None:
            row["clusters"] = group.clusters
        for name, icc in group.icc.items():
            row[heading("icc", name)] = "" if math.isnan(icc) else f"{icc:.2f}"
        for name in censored:
            row[heading("survivors", name)] = group.survivors.get(name, 0)
            row[heading("load", name)] = format_number(group.loads.get(name, math.nan))
        for name in limited:
            row[heading("non-detects", name)] = group.non_detects.get(name, 0)
            row[heading("limit", name)] = format_number(group.limits.get(name, math.nan))
        if group.label in comparisons:
            row |= own_pvalues(record, comparisons[group.label])
        rows[group.label] = row
    return {"The samples": _by_group(naming, rows)}


def mixes(record: Record, stratum: Stratum) -> Tables:
    """Return a table for each covariate: its mix in each group as sampled, and as it was held in all."""
    naming, tables = Naming(record), Tables()
    for mix in stratum.mixes:
        rows, name = [*mix.sampled.values(), mix.held], naming.column(mix.covariate)
        if mix.of_labels:
            moves = {label: max(abs(row[label] - share) for row in rows) for label, share in mix.held.items()}
            most = sorted(moves, key=moves.__getitem__, reverse=True)[:_MOST_LABELS]
            shown = [label for label in mix.held if label in most]
            cells: list[list[Any]] = [[f"{row[label]:.0%}" for label in shown] for row in rows]
            caption = f"The mix of {name}" + f", in the {len(shown)} of {len(moves)} that moved most" * (
                len(shown) < len(moves)
            )
        else:
            shown, caption = list(mix.held), f"The mix of {name}"
            cells = [[rounded(row[key], mix.held["std"] / 10) for key in shown] for row in rows]
        groups = pd.Index([*map(naming.label, mix.sampled), "held at"], name=naming.column(record.group_name))
        _add(tables, caption, pd.DataFrame(cells, groups, list(map(naming.label, shown)), dtype=object))
    return tables


def own_pvalues(record: Record, comparison: Comparison) -> Row:
    """Return the p-values of a group's own comparison, as far as they are not the one that decides."""
    row = _both_pvalues(comparison)
    if is_adjusted(record):
        row["own p-value"] = format_pvalue(comparison.pvalue)
    return row


def deciding_pvalue(record: Record, comparison: Comparison) -> Row:
    """Return the p-value that decides."""
    return {"adjusted p" if is_adjusted(record) else "p-value": format_pvalue(comparison.adjusted_pvalue)}


def _both_pvalues(comparison: Comparison) -> Row:
    return both_pvalues(comparison.analytic_pvalue, comparison.permutation_pvalue, comparison.pvalue)


def _status(record: Record, comparison: Comparison) -> str:
    text = status(record, comparison.alarm)
    if comparison.carried_over:
        return Urgent(f"{text.upper()} carried over")
    return Urgent(text.upper()) if comparison.alarm else text


def _add(entries: dict[str, Any], name: str, entry: Any) -> None:
    """Add an entry without replacing one that the user has given the same name."""
    while name in entries or name in ("verdict", "p-value", "adjusted p", "harm began"):
        name += " "
    entries[name] = entry


def _by_group(naming: Naming, rows: dict[Hashable, Row]) -> pd.DataFrame:
    labels = [naming.label(label) for label in rows]
    return as_frame(
        list(rows.values()), pd.Index(labels, dtype=object, name=naming.column(naming.record.group_name))
    )

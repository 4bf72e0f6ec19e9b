"""The report in words and tables."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from onesided.base.errors import listing
from onesided.base.messages import Message, Note, Option
from onesided.base.summary import Summary, format_label, format_percent, format_pvalue
from onesided.report.record import Group, Record, Stratum

HOW_TO_READ = "how-to-read"
_MOST = 6  # groups whose findings are spelled out; the tables have all


def summarize(record: Record, spell: Callable[[str], str] = str) -> Summary:
    """Return the summary of a monitoring test, with each fact and note written by `spell`."""
    (stratum,) = record.strata
    several = len(stratum.comparisons) > 1
    adjusted = several and record.adjust is not None
    method = f"{record.method} at level {format_percent(record.alpha)}"
    if several:
        method += f", {record.adjust} adjustment across groups" if adjusted else ", each group by itself"
    published = Message("none (", Option("small_sample", False), ")")
    facts = {
        **stratum.facts,
        "Method": method,
        "Calibration": "for few clusters" if record.calibrated else spell(published),
    }
    tables = {
        "Joint tests": _tests(record, stratum, adjusted),
        "Fitted indices": _levels(record, stratum),
        f"Index by index: {_subject(record, stratum)}": _details(record, stratum),
    }
    notes = map(spell, notes_of(record))
    return Summary("Monitoring test", verdict=verdict(record), facts=facts, tables=tables, notes=notes)


def doubts_of(record: Record) -> list[str]:
    """Return the notes on these data."""
    return list(dict.fromkeys([*record.notes, *record.strata[0].notes]))


def notes_of(record: Record) -> list[str]:
    """Return the notes on these data, and the one on how to read the bounds."""
    reading = (
        f'In each group the bounds "at worst" hold together with {format_percent(1 - record.alpha)} '
        'confidence, and so do those "at best". An index\'s p-value allows for the others in its group.'
    )
    return [*doubts_of(record), Note(reading, code=HOW_TO_READ)]


def verdict(record: Record) -> list[str]:
    """Return the paragraphs of the verdict."""
    (stratum,) = record.strata
    sides = {standard.harm for standard in stratum.standards}
    what = "change for the worse" if len(sides) > 1 else "fall" if "less" in sides else "rise"
    what = "violation" if record.constrained else what
    baseline = record.baseline(stratum)
    alarms = [one for one in stratum.comparisons if one.alarm]
    quiet = [one for one in stratum.comparisons if not one.alarm]
    lines = []
    if alarms:
        names = listing((one.group.name for one in alarms), 30)
        against = baseline.name if baseline else "the standard"
        lines.append(f"ALARM: {what} detected in {names}, compared with {against}.")
    for one in alarms[:_MOST]:
        lines += one.findings
    if quiet:
        names = listing((one.group.name for one in quiet), 30)
        lines.append(f"No {what} detected in {names}. That does not rule one out.")
    lines += [
        f"By itself {one.group.name} would raise an alarm (p = {format_pvalue(one.pvalue)}), but not once "
        f"the {len(stratum.comparisons)} comparisons are allowed for."
        for one in quiet
        if one.pvalue <= record.alpha
    ]
    for number, one in enumerate(quiet):
        lines += one.findings if number < _MOST else one.findings[1:]
    return lines


def _subject(record: Record, stratum: Stratum) -> str:
    first, *others = stratum.comparisons
    who = f"each {format_label(record.group_name)}" if others else first.group.name
    link = " minus " if record.contrast == "difference" else " divided by "
    return who + link + baseline.name if (baseline := record.baseline(stratum)) else who


def _index(record: Record, groups: Sequence[Group]) -> pd.Index:
    labels = [group.label for group in groups]
    return pd.Index(labels, dtype=object, name=record.group_name, tupleize_cols=False)


def _tests(record: Record, stratum: Stratum, adjusted: bool) -> pd.DataFrame:
    rows = [
        (one.statistic, format_pvalue(one.pvalue), format_pvalue(one.adjusted_pvalue), one.alarm)
        for one in stratum.comparisons
    ]
    index = _index(record, [one.group for one in stratum.comparisons])
    table = pd.DataFrame(rows, index, ["statistic", "p-value", "adjusted", "alarm"])
    return table if adjusted else table.drop(columns="adjusted")


def _details(record: Record, stratum: Stratum) -> pd.DataFrame:
    rows = [
        (found.estimate, found.std_err, standard.value, found.bound, found.opposite_bound)
        + (format_pvalue(found.pvalue),)
        for one in stratum.comparisons
        for found, standard in zip(one.readings, stratum.standards, strict=True)
    ]
    groups = _index(record, [one.group for one in stratum.comparisons])
    names = [standard.quantity.name for standard in stratum.standards]
    index = pd.MultiIndex.from_product([groups, names], names=[groups.name, "index"])
    return pd.DataFrame(rows, index, ["estimate", "std err", "standard", "at worst", "at best", "p-value"])


def _levels(record: Record, stratum: Stratum) -> pd.DataFrame:
    """Return each group's counts, indices and intraclass correlation."""
    first = stratum.groups[0]
    counts = ["values"] if first.clusters is None else ["values", "clusters"]
    iccs = [f"{format_label(name)}:icc" if len(first.icc) > 1 else "icc" for name in first.icc]
    rows = [
        [
            *(group.values, group.clusters)[: len(counts)],
            *group.levels,
            *("" if np.isnan(icc) else f"{icc:.2f}" for icc in group.icc.values()),
        ]
        for group in stratum.groups
    ]
    columns = [*counts, *(index.name for index in stratum.indices), *iccs]
    return pd.DataFrame(rows, _index(record, stratum.groups), columns)

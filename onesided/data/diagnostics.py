"""Warnings about values and labels that can be used, but are likely mistakes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.base.errors import listing, warn
from onesided.base.messages import Note, Option, PythonOnly
from onesided.base.names import fold
from onesided.base.summary import format_label
from onesided.data.coding import Coded
from onesided.data.columns import Measured
from onesided.data.sample import Response, Sample
from onesided.io.units import warn_of_mixed_units

_RUNS = [digit * length for digit in "987" for length in range(2, 11)]
_CODES = {sign * float(run + end) for sign in (1, -1) for run in _RUNS for end in ("", ".9", ".99", ".999")}
_CODES |= {sign * (10.0**power - less) for sign in (1, -1) for power in range(2, 7) for less in (2, 3)}
_CODES |= {-1.0, -9.0, -9.9, -9.99, -999.25, -32767.0, -32768.0, 32767.0, 65535.0, -(2.0**31), 2.0**31 - 1}


def diagnose_values(response: Response) -> list[Note]:
    """Warn of codes for missing values, of a wild value, and of marks or bounds that seem wrong."""
    of_bounds = _zero_limit_notes(response) or _reversal_notes(response)
    return (_code_notes(response) or _wild_notes(response)) + of_bounds


def diagnose_design(sample: Sample, cluster: Coded | None) -> list[Note]:
    """Warn of a few weights that dominate, of strata that drift, and of units that seem listed inside out."""
    return _dominance_notes(sample) + _drift_notes(sample) + _nesting_notes(sample, cluster)


def diagnose_units(response: Measured) -> list[Note]:
    """Warn if the values are not all in one unit."""
    if response.units is None:
        return []
    units = response.units.take(np.flatnonzero(~np.isnan(response.values)))
    return warn_of_mixed_units(
        response.name, zip(map(str, units.labels), units.counts().tolist(), strict=True)
    )


def diagnose_marks(responses: Sequence[Measured]) -> list[Note]:
    """Warn where a column that is not in use marks some of a response's values as censored."""
    notes = []
    for response in responses:
        if response.unused_marks is not None:
            notes += response.unused_marks.notes(response.name, response.values, len(responses) == 1)
    return notes


def diagnose_labels(column: Coded) -> list[Note]:
    """Warn of labels that may have been split, merged, or put in for a missing one."""
    if column.labels.dtype.kind in "iuf":
        return _number_label_notes(column)
    return _twin_notes(column) + _printed_nan_notes(column)


def _printed_nan_notes(column: Coded) -> list[Note]:
    """Turning a column into text also turns its missing values into text, which look like a label."""
    if column.labels.dtype.kind != "O":
        return []
    printed = column.labels.isin(["nan", "<NA>", "NaT"]) & (column.counts() > 0)
    return [_false_label_note(column, column.labels[printed].tolist())] if printed.any() else []


def _false_label_note(column: Coded, labels: list[Any]) -> Note:
    text = (
        f"Column {column.name!r} has the label {listing(map(format_label, labels))}, and its rows are "
        'taken to belong together. If it stands for "not known", correct it or make it missing.'
    )
    return warn(text, code="missing-codes")


def _twin_notes(column: Coded) -> list[Note]:
    if column.spelling is None:
        return []
    present = column.counts() > 0
    twins = column.labels[present & (np.bincount(column.spelling, present)[column.spelling] > 1)].tolist()
    if not twins:
        return []
    text = listing(map(repr, sorted(twins, key=lambda label: (fold(str(label)), repr(label)))))
    problem = f"Labels of {column.name!r} that read alike are taken as different: {text}."
    return [warn(f"{problem} Spell them the same way if they are the same.", code="labels-alike")]


def _find_codes(values: Floats) -> list[float]:
    """Return the numbers such as -999 at the ends of sorted `values` that stand apart from all the rest."""
    start, stop = 0, len(values)
    # Peel such numbers off both ends, and keep those that lie farther from the rest than the rest is wide, or
    # have a sign that the rest never has. A true 99 among marks out of 100 has neighbours.
    lows: list[float] = []
    highs: list[float] = []
    while start < stop and values[start] in _CODES and len(lows) < 4:
        lows.append(float(values[start]))
        start = int(np.searchsorted(values, values[start], "right"))
    while start < stop and values[stop - 1] in _CODES and len(highs) < 4:
        highs.append(float(values[stop - 1]))
        stop = int(np.searchsorted(values, values[stop - 1], "left"))
    if start >= stop or values[start] == values[stop - 1]:
        return []
    lowest, highest = values[start], values[stop - 1]
    width = highest - lowest
    found = [code for code in lows if lowest - code > width or (code < 0 <= lowest and lowest - code > 1)]
    return found + [code for code in highs if code - highest > width]


def _find_repeated_codes(values: Floats) -> list[float]:
    """Return a number such as -200, at an end of sorted `values`, that is repeated far from the rest."""
    codes = []
    for code in (values[0], values[-1]):
        rest = values[values != code]
        # A scale of a few grades may have any steps, and zero is a common measurement.
        if len(values) - len(rest) < 3 or np.count_nonzero(np.diff(rest)) < 10 or code == 0:
            continue
        distance = max(rest[0] - code, code - rest[-1])
        # Below values that are hardly ever negative, it need only be farther than their lowest tenth is wide.
        wrong_sign = code < 0 <= rest[len(rest) // 20] and distance > max(1, rest[len(rest) // 10] - rest[0])
        if distance > rest[-1] - rest[0] or (wrong_sign and code < 2 * rest[0]):
            codes.append(float(code))
    return codes


def _code_notes(response: Response) -> list[Note]:
    exact = response.values if response.censored is None else response.values[~response.censored]
    codes = _find_codes(response.values)
    others = exact[~np.isin(exact, codes)] if codes else exact
    if not (codes := sorted(codes + (_find_repeated_codes(others) if len(others) else []))):
        return []
    is_code = np.isin(response.values, codes)
    rest, count = response.values[~is_code], np.count_nonzero(is_code)
    marks = ("the value " if len(codes) == 1 else "") + listing(map(format_label, codes))
    return [
        warn(
            f"Column {response.name!r} has {marks} in {count} of its "
            f"rows, while the others lie between {rest[0]:g} and {rest[-1]:g}. That was taken as a "
            'measurement. If it is a code for "not measured", make it missing with ',
            PythonOnly("read_table's "),
            Option("na_values", [int(code) if code.is_integer() else code for code in codes]),
            ". Do not if it stands for a value that was too high or too low to measure.",
            code="missing-codes",
        )
    ]


def _number_label_notes(column: Coded) -> list[Note]:
    numbers = np.sort(column.labels.to_numpy(float)[column.counts() > 0])
    if len(numbers) and max(-numbers[0], numbers[-1]) >= column.exact_below:
        text = (
            f"The labels of {column.name!r} are stored as floats, and are too long for that: different ones "
            "may have been rounded to the same. Read the column from its source as text or as integers."
        )
        return [warn(text, code="labels-rounded")]
    if codes := [code for code in _find_codes(numbers) if code <= -99 or code >= 999]:
        return [_false_label_note(column, codes)]
    return []


def _wild_notes(response: Response) -> list[Note]:
    values = response.values
    if len(values) < 20:
        return []
    low, middle, high = values[[len(values) // 10, len(values) // 2, -1 - len(values) // 10]]
    if middle in (low, high):  # most values are one and the same, such as zero, so judge by the others
        others = values[values != middle]
        if len(others) < 20:
            return []
        low, high = min(low, others[len(others) // 10]), max(high, others[-1 - len(others) // 10])
    farthest = values[0] if middle - values[0] > values[-1] - middle else values[-1]
    if not 0 < 100 * (high - low) < abs(farthest - middle):
        return []
    text = (
        f"Column {response.name!r} has the value {farthest:g}, while most lie between {low:g} and "
        f"{high:g}. One such value can sway the whole fit; check that it is a true measurement."
    )
    return [warn(text, code="wild-value")]


def _zero_limit_notes(response: Response) -> list[Note]:
    """Laboratories write 0 for a non-detect. As a limit, it says that the true value is below zero."""
    if response.censored is None or not response.left or response.values[0] != 0 or not response.censored[0]:
        return []
    count = np.count_nonzero(response.censored & (response.values == 0))
    return [
        warn(
            f"Column {response.name!r} has a detection limit of 0 in {count} of its rows, although no value "
            "is negative. If 0 only stands for a non-detect, a change of the true limit looks like a change "
            "of the values. Write the limit as the value, or name the column that has it with ",
            PythonOnly("read_table's "),
            Option("bound_column", ...),
            code="zero-limit",
        )
    ]


def _reversal_notes(response: Response) -> list[Note]:
    """Survivors gather at the load, above the failures. Survival studies often mark failures instead."""
    if response.censored is None:
        return []
    sign, lowest = -1 if response.left else 1, []
    for group in range(response.n_groups):
        inside = response.group == group
        kinds = response.censored, ~response.censored
        bounds, exact = (sign * response.values[inside & kind][::sign] for kind in kinds)
        if len(bounds) and len(exact):
            # Labs report some values below their limit, and limits differ, so a few may lie among the rest.
            lowest.append(bounds[3 * len(bounds) // 4] <= exact[len(exact) // 4] and bounds[0] <= exact[0])
        if min(len(bounds), len(exact)) < 5:
            continue
        low, middle, high = bounds[[len(bounds) // 4, len(bounds) // 2, -1 - len(bounds) // 4]]
        if (
            middle < exact[len(exact) // 10]
            and high - low > exact[-1 - len(exact) // 4] - exact[len(exact) // 4]
        ):
            return [_reversal_note(response)]
    return [_wrong_side_note(response)] if lowest and all(lowest) else []


def _reversal_note(response: Response) -> Note:
    if response.left:
        return warn(
            f"The values of {response.name!r} that are marked as upper bounds lie above the others, as "
            "detected values would. Check that the column named by ",
            Option("left_censored"),
            " is true for the non-detects, and not for the values that were measured.",
            code="marks-reversed",
        )
    return warn(
        f"The values of {response.name!r} that are marked as lower bounds lie below the others, "
        "as failures would. Check that the column named by ",
        Option("censored"),
        " is true for the pieces that survived, and not for those that broke.",
        code="marks-reversed",
    )


def _wrong_side_note(response: Response) -> Note:
    used, other = ("left_censored", "censored") if response.left else ("censored", "left_censored")
    end, side, example = (
        ("highest", "below", "survived a proof load")
        if response.left
        else ("lowest", "above", "lie below a detection limit")
    )
    return warn(
        Option(used),
        f" marks only the {end} values of {response.name!r}, and so says that the truth lies {side} them. If "
        f"they {example}, that gives wrong estimates: name the column with ",
        Option(other, ...),
        " instead.",
        code="marks-wrong-side",
    )


def _dominance_notes(sample: Sample) -> list[Note]:
    if sample.design.weights is None:
        return []
    kept = np.min([data.effective_sizes / data.n_rows for data in sample.responses], axis=0)
    if not len(groups := np.flatnonzero(kept < tuning.DOMINANT_WEIGHTS).tolist()):
        return []
    text = (
        f"A few weights in {sample.design.weights.name!r} dominate in {listing(map(sample.describe, groups))}"
        f", where the rows count for as little as {kept.min():.0%} of their number. The verdict rests on "
        "those few, so check that their weights are right."
    )
    return [warn(text, code="dominant-weights")]


def _drift_notes(sample: Sample) -> list[Note]:
    """Naming the strata changes no estimate, so without weights a new allocation is a new mix."""
    strata, design, data = sample.sampling_strata, sample.design, sample.responses[0]
    held = [one.column.name for one in design.covariates]
    names = [column.name for column in design.strata if column.name not in held]
    if strata is None or design.weights is not None or not names:
        return []
    cells = strata.of_clusters[data.cluster] * data.n_groups + data.group
    counts = np.bincount(cells, minlength=(strata.codes.max() + 1) * data.n_groups).reshape(-1, data.n_groups)
    # Surveys often give each round's strata labels of their own, and then their shares cannot be compared.
    recur = ((counts > 0) & (counts[:, :1] > 0)).any(axis=0)
    moved = recur * np.abs(counts / data.n_rows - counts[:, :1] / data.n_rows[0]).sum(axis=0) / 2
    if not len(groups := np.flatnonzero(moved > tuning.DRIFTING_STRATA).tolist()):
        return []
    return [
        warn(
            f"The strata of {listing(map(repr, names))} have other shares of the rows in "
            f"{listing(map(sample.describe, groups))} than in {sample.describe(0)}, which can look like a "
            "change or hide one. To compare like with like, give ",
            Option("weights", ...),
            " or ",
            Option("covariates", [*held, *names]),
            ".",
            code="strata-drift",
        )
    ]


def _nesting_notes(sample: Sample, cluster: Coded | None) -> list[Note]:
    """Warn if each cluster lies within one label of a unit that was listed after it, as a lot in a mill."""
    if cluster is None:
        return []
    data, notes = sample.responses[0], []
    for inner in sample.design.inner:
        codes = inner.codes[data.row]
        pairs = np.unique(data.cluster * (len(inner.labels) + 1) + codes + 1)
        if codes.min() >= 0 and 1 < len(np.unique(codes)) < len(pairs) == len(np.unique(data.cluster)):
            notes.append(
                warn(
                    f"Each {cluster.name!r} has only one {inner.name!r}, so {inner.name!r} seems to be the "
                    "larger unit. Only the first is resampled, and a smaller one gives too many false "
                    "alarms. List the outermost first, as in ",
                    Option("cluster", [inner.name, cluster.name]),
                    ".",
                    code="clusters-inside-out",
                )
            )
    return notes

"""Group and cluster labels: coding them, ordering them, and finding one by name."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Ints
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Option
from onesided.base.summary import format_label
from onesided.data.names import fold

_ORDERED = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "period", "interval"}
_ORDERED |= {"date", "datetime", "datetime64", "timedelta", "timedelta64"}


def code_labels(column: pd.Series, notes: list[str]) -> tuple[Ints, pd.Index]:
    """Return each row's code (-1 where the label is missing or blank) and the distinct labels."""
    try:
        codes, labels = pd.factorize(column)
        if isinstance(labels, pd.MultiIndex):  # pandas pads tuples to one length
            first = np.unique(codes, return_index=True)[1][-len(labels) :]
            labels = pd.Index(column.iloc[first].tolist(), tupleize_cols=False)
    except TypeError:
        raise InputError(f"Column {column.name!r} must hold labels: numbers, dates or text.") from None
    if labels.dtype.kind == "f" and np.isinf(labels.to_numpy(float)).any():
        raise InputError(f"Column {column.name!r} has an infinite label. Correct or remove those rows.")
    if labels.dtype.kind not in "iufbmM":
        folded = pd.Index([fold(format_label(label)) for label in labels], dtype=object)
        blank = np.asarray(folded == "")
        twins = labels[folded.duplicated(keep=False) & ~blank]
        if len(twins):
            text = listing(map(repr, sorted(twins, key=lambda label: fold(str(label)))))
            problem = f"Labels of {column.name!r} that read alike are taken as different: {text}."
            notes.append(
                warn(f"{problem} Spell them the same way if they are the same.", code="labels-alike")
            )
        codes, labels = np.r_[np.where(blank, -1, np.cumsum(~blank) - 1), -1][codes], labels[~blank]
    return codes, labels


def order_groups(labels: pd.Index, baseline: Any, column: Any, needed: bool) -> tuple[Ints, pd.Index]:
    """Return the positions of `labels` with the baseline first, and the labels in that order.

    Where a baseline is not `needed`, text labels are simply sorted.
    """
    ranked = isinstance(labels, pd.CategoricalIndex) and labels.ordered
    plain = (
        labels
        if isinstance(labels.dtype, np.dtype) and labels.dtype != object
        else pd.Index(list(labels), tupleize_cols=False)
    )
    if ranked or plain.inferred_type in _ORDERED:
        order = np.argsort(labels.codes) if ranked else plain.argsort()
    else:
        order = np.array(sorted(range(len(plain)), key=lambda k: _natural(plain[k])))
        if baseline is None and needed and len(plain) > 1:
            raise InputError(
                f"The labels of {column!r} are text ({listing(plain[order])}), so which comes first is not "
                "known. Name the standard with ",
                Option("baseline", ...),
                code="no-baseline",
            )
    if baseline is not None:
        first = find_label(baseline, plain[order], f"The baseline {baseline!r}", column)
        order = np.r_[order[first], np.delete(order, first)]
    return order, plain[order].rename(column)


def find_label(wanted: Any, labels: pd.Index, what: str, column: Any) -> int:
    """Return the position of a label given as it is, or as text in another case or spelling."""
    text = fold(format_label(wanted))
    tests = [lambda label: label == wanted, lambda label: fold(format_label(label)) == text]
    if isinstance(labels, pd.DatetimeIndex) and not re.match(r"\d{1,2}\D\d{1,2}\D", text):
        tests.append(lambda label: label == pd.Timestamp(format_label(wanted), tz=labels.tz))
    elif labels.dtype.kind in "iuf":
        tests.append(lambda label: label == float(text))
    for test in tests:
        with suppress(TypeError, ValueError):
            found = [position for position, label in enumerate(labels) if test(label)]
            if len(found) == 1:
                return found[0]
    raise InputError(
        f"{what} is not among the values of {column!r}: {listing(map(format_label, labels))}.",
        code="no-label",
    )


def _natural(label: Any) -> tuple[list[Any], str]:
    """Sort "lot 9" before "lot 10"."""
    parts = re.split(r"([0-9]{1,18})", format_label(label))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], repr(label)

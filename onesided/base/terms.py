"""What each component of an estimate is called, and options given component by component."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from onesided.base.errors import InputError, listing
from onesided.base.frames import as_pandas
from onesided.base.messages import Option

Role = Literal["effect", "intercept", "other"]
INTERCEPTS = ("Intercept", "intercept", "const", "Const")


@dataclass(frozen=True)
class Term:
    """One component of an estimate.

    `name` is the short label of tables and constraints, and `phrase` the words for a sentence ("the median
    of mor"). `aliases` are other keys by which an option may address it. `needs_direction` marks an index
    for which "lower is worse" must not be assumed. `role` tells a model's effects from its intercept and
    from its other parameters, such as a dispersion. `response` has the keys of the column whose index it
    is, by which an option may address all those indices at once.
    """

    name: str
    phrase: str
    aliases: tuple[Hashable, ...] = ()
    needs_direction: bool = False
    role: Role = "effect"
    response: tuple[Hashable, ...] = ()

    def answers_to(self, key: Hashable) -> bool:
        """Say whether `key` is its name or one of its aliases."""
        return key == self.name or key in self.aliases


def is_numbering(labels: pd.Index) -> bool:
    """Say whether labels are just 0, 1, ..., which pandas gives to whatever has none."""
    return labels.dtype.kind in "iu" and labels.equals(pd.RangeIndex(len(labels)))


def spread(option: Any, terms: Sequence[Term], what: Option, repeats: int = 1) -> list[Any]:
    """Expand one value, a list in order, or a mapping by name into one value for each term.

    When the terms are the same indices in `repeats` groups, a list for one group serves them all.
    """
    if not isinstance(option, str | float | int | list | tuple | Mapping):
        option = _from_labelled(as_pandas(option), terms, what)
    if isinstance(option, Mapping):
        return _by_name(option, terms, what)
    if isinstance(option, np.ndarray | pd.Series | pd.Index):
        option = option.tolist()
    if not isinstance(option, list | tuple):
        return [option] * len(terms)
    if len(option) not in (len(terms), len(terms) // repeats):
        raise InputError(
            what,
            f" has {len(option)} entries for {len(terms)} indices ({listing(t.name for t in terms)}). "
            "Give one for each, or a single one for all.",
        )
    return list(option) * (len(terms) // len(option))


def _from_labelled(option: Any, terms: Sequence[Term], what: Option) -> Any:
    """Turn a Series, or a table of one row or column, into a dict unless its labels are a numbering."""
    if isinstance(option, pd.DataFrame):
        if 1 not in option.shape:
            raise InputError(
                what, f" is a table of shape {option.shape}. Give one row, with a column for each index."
            )
        by_columns = len(option) == 1 and (
            option.shape[1] > 1
            or is_numbering(option.index)
            or any(term.answers_to(option.columns[0]) for term in terms)
        )
        option = option.iloc[0] if by_columns else option.iloc[:, 0]
    if not isinstance(option, pd.Series):
        return option
    if not option.index.is_unique:
        raise InputError(
            what, f" has the label {option.index[option.index.duplicated()][0]!r} twice. Give it once."
        )
    all_named = all(any(term.answers_to(key) for term in terms) for key in option.index)
    return (
        option
        if is_numbering(option.index) and not all_named
        else dict(zip(option.index, option.array, strict=True))
    )


def _by_name(option: Mapping[Any, Any], terms: Sequence[Term], what: Option) -> list[Any]:
    flat = {}
    for key, value in option.items():
        flat.update({(key, k): v for k, v in value.items()} if isinstance(value, Mapping) else {key: value})
    of_indices = {key for key in flat if any(term.answers_to(key) for term in terms)}
    names = listing(term.name for term in terms)
    for key in flat:
        if key not in of_indices and not any(key in term.response for term in terms):
            raise InputError(what, f" names {key!r}, which is not an index here. The indices are: {names}.")
    # An index's own entry comes before that of its response.
    matches = [
        [key for key in flat if term.answers_to(key)]
        or [key for key in flat if key in term.response and key not in of_indices]
        for term in terms
    ]
    for term, keys in zip(terms, matches, strict=True):
        if len(keys) != 1:
            problem = f"more than one entry ({listing(keys)})" if keys else "no entry"
            raise InputError(what, f" has {problem} for {term.name}. Give exactly one for each of: {names}.")
    return [
        flat[key] if key in of_indices else _entry_for(term, flat[key], terms, what)
        for term, (key,) in zip(terms, matches, strict=True)
    ]


def _entry_for(term: Term, entry: Any, terms: Sequence[Term], what: Option) -> Any:
    """Return a term's part of its response's entry, which may list a value for each index."""
    if not isinstance(entry, list | tuple | np.ndarray):
        return entry
    siblings = [one for one in terms if one.response == term.response]
    n_indices = len({one.aliases[0] for one in siblings})  # each may occur in several groups
    return spread(entry, siblings, what, len(siblings) // n_indices)[siblings.index(term)]

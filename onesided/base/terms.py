"""What each component of an estimate is called, and options given component by component."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.errors import InputError, listing
from onesided.base.messages import Option


@dataclass(frozen=True)
class Term:
    """One component of an estimate.

    `name` is the short label of tables and constraints, and `phrase` the words for a sentence ("the median
    of mor"). `aliases` are other keys by which an option may address it. `needs_direction` marks an index
    for which "lower is worse" must not be assumed.
    """

    name: str
    phrase: str
    aliases: tuple[Hashable, ...] = ()
    needs_direction: bool = False


def spread(option: Any, terms: Sequence[Term], what: Option, repeats: int = 1) -> list[Any]:
    """Expand one value, a list in order, or a mapping by name into one value for each term.

    When the terms are the same indices in `repeats` groups, a list for one group serves them all.
    """
    if isinstance(option, pd.Series) and not isinstance(option.index, pd.RangeIndex):
        option = option.to_dict()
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


def _by_name(option: Mapping[Any, Any], terms: Sequence[Term], what: Option) -> list[Any]:
    flat = {}
    for key, value in option.items():
        flat.update({(key, k): v for k, v in value.items()} if isinstance(value, Mapping) else {key: value})
    matches = [[key for key in flat if key == term.name or key in term.aliases] for term in terms]
    names = listing(term.name for term in terms)
    for key in flat:
        if not any(key in keys for keys in matches):
            raise InputError(what, f" names {key!r}, which is not an index here. The indices are: {names}.")
    for term, keys in zip(terms, matches, strict=True):
        if len(keys) != 1:
            problem = f"more than one entry ({listing(keys)})" if keys else "no entry"
            raise InputError(what, f" has {problem} for {term.name}. Give exactly one for each of: {names}.")
    return [flat[keys[0]] for keys in matches]

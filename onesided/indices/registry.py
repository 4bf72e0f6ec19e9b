"""The kinds of index, and reading which of them a user asks for."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option, PythonOnly
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.indices import function, moments, quantile, shares
from onesided.indices.base import Index

KINDS: tuple[type[Index], ...] = (
    quantile.Quantile,
    moments.Mean,
    moments.StandardDeviation,
    shares.Below,
    shares.Above,
    moments.TailMean,
    function.Function,
)

# These would take the weights for an axis, so each stands for the index that it computes.
_SYNONYMS = (
    *((synonym, "mean") for synonym in (np.mean, np.nanmean, np.average, statistics.mean)),
    *((synonym, "median") for synonym in (np.median, np.nanmedian, statistics.median)),
    *((synonym, "std") for synonym in (np.std, np.nanstd)),
)


def parse_indices(spec: Any, responses: Sequence[Any]) -> list[list[Index]]:
    """Return the indices of each response, from one list for all or a dict by response."""
    if not isinstance(spec, Mapping):
        spec = dict.fromkeys(responses, spec)
    if set(spec) != set(responses):
        raise InputError(
            Option("indices"),
            f" is given for {listing(map(repr, spec))}, but the responses are "
            f"{listing(map(repr, responses))}. Give indices for exactly those.",
        )
    parsed = [_parse_list(spec[response], response, len(responses) > 1) for response in responses]
    limits.check_limit(sum(map(len, parsed)), limits.INDICES, "indices", "Test fewer at a time.")
    return parsed


def _parse_list(spec: Any, response: Any, qualified: bool) -> list[Index]:
    items = list(spec) if isinstance(spec, list | tuple | np.ndarray | pd.Series | pd.Index) else [spec]
    if not items:
        raise InputError(f"No index is given for {response!r}. Give at least one, such as 0.05 or 'mean'.")
    limits.check_limit(len(items), limits.INDICES, "indices", "Test fewer at a time.")
    indices: list[Index] = []
    column = format_label(response)
    for number, item in enumerate(items, 1):
        index = _parse_one(item)
        if index in indices:
            raise InputError(f"The index {index.name} of {response!r} is given twice. Leave one out.")
        if any(index.name in other.term.aliases for other in indices):
            index = replace(index, name=f"{index.name}_{number}", words=f"{index.words} {number}")
        keys = [index.name, *[item] * pd.api.types.is_hashable(item), *index.aliases]
        aliases = (*keys, *((response, key) for key in keys), *(f"{column}:{key}" for key in keys))
        name = f"{column}:{index.name}" if qualified else index.name
        term = Term(name, index.phrase(column), aliases, index.needs_direction, response=(response, column))
        indices.append(replace(index, term=term))
    return indices


def _parse_one(item: Any) -> Index:
    wanted = next((word for synonym, word in _SYNONYMS if synonym is item), item)
    wanted = wanted.strip().lower() if isinstance(wanted, str) else wanted
    if callable(wanted) or np.isscalar(wanted):
        for kind in KINDS:
            if (index := kind.parse(wanted)) is not None:
                return index
    raise InputError(
        f"{item!r} is not an index. Use {', '.join(kind.usage for kind in KINDS if kind.usage)}",
        PythonOnly(", or a function of values and weights"),
        ".",
    )

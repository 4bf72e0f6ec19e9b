"""Quality indices: reading what the user asked for, and computing them from masses."""

import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Floats
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option, PythonOnly
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.drm.functionals import mean_and_std, quantile_positions

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
# These would take the weights for an axis, so each stands for the index that it computes.
_FUNCTIONS = (
    *((function, "mean") for function in (np.mean, np.nanmean, np.average, statistics.mean)),
    *((function, "median") for function in (np.median, np.nanmedian, statistics.median)),
    *((function, "std") for function in (np.std, np.nanstd)),
)


@dataclass(frozen=True)
class Index:
    """One index of one response. `argument` is the quantile level, the threshold or the function."""

    kind: str
    argument: Any
    term: Term
    words: str = ""  # without the response, as in "5th percentile"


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
    for item in items:
        kind, argument, name, phrase = _parse_one(item)
        if any(kind == other.kind and argument == other.argument for other in indices):
            raise InputError(f"The index {name} of {response!r} is given twice. Leave one out.")
        if any(name in other.term.aliases for other in indices):
            name, phrase = f"{name}_{len(indices) + 1}", f"{phrase} {len(indices) + 1}"
        keys = [name, item] if pd.api.types.is_hashable(item) else [name]
        if kind == "quantile":
            keys += [argument, str(argument), f"q{argument:.10g}", f"p{100 * argument:.8g}"]
            if argument == 0.5:
                keys.append("median")
        column = format_label(response)
        aliases = (*keys, *((response, key) for key in keys), *(f"{column}:{key}" for key in keys))
        term = Term(name, f"the {phrase} of {column}", aliases, kind in ("std", "below"))
        if kind == "below":
            term = replace(term, phrase=f"the share of {column} below {argument:.10g}")
            phrase = f"share below {argument:.10g}"
        term = replace(term, name=f"{column}:{name}") if qualified else term
        indices.append(Index(kind, argument, term, phrase))
    return indices


def _parse_one(item: Any) -> tuple[str, Any, str, str]:
    """Return the kind, argument, short name and phrase of one index."""
    if callable(item):
        item = next((word for function, word in _FUNCTIONS if function is item), item)
    if callable(item):
        name = getattr(item, "__name__", "")
        name = name if name.isidentifier() else "index"
        return "function", item, name, name
    text = item.strip().lower() if isinstance(item, str) else ""
    if text in ("mean", "std"):
        return text, None, text, "mean" if text == "mean" else "standard deviation"
    if text == "median":
        return "quantile", 0.5, text, text
    if match := re.fullmatch(rf"below\(\s*{_NUMBER}\s*\)", text):
        return "below", float(match[1]), f"below({float(match[1]):.10g})", "share"
    if (match := re.fullmatch(r"p(\d{1,2}(?:\.\d+)?)", text)) and float(match[1]) > 0:
        level = float(f"{match[1]}e-2")  # read as a decimal, so that p99.9 is exactly 0.999
        return "quantile", level, text, _percentile(level)
    level = float(match[1]) if (match := re.fullmatch(f"q?{_NUMBER}", text)) else item
    if isinstance(level, Real) and 0 < float(level) < 1:
        return "quantile", float(level), f"q{level:.10g}", _percentile(float(level))
    raise InputError(
        f"{item!r} is not an index. Use a quantile level between 0 and 1 (0.05 or 'p5' for the 5th "
        "percentile), 'median', 'mean', 'std', 'below(30)' for the share below 30",
        PythonOnly(", or a function of values and weights"),
        ".",
    )


def _percentile(level: float) -> str:
    number = f"{100 * level:.8g}"
    teen = number[-2:-1] == "1"
    suffix = "th" if teen or "." in number else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
    return "median" if level == 0.5 else f"{number}{suffix} percentile"


def evaluate(indices: Sequence[Index], values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Compute indices from `masses` (..., N), which need not add up to 1.

    Returns the indices (..., P), and the least change in probability (...) that would move a quantile.
    """
    result = np.empty((*masses.shape[:-1], len(indices)))
    margin = np.ones(masses.shape[:-1])
    quantiles = [k for k, index in enumerate(indices) if index.kind == "quantile"]
    if quantiles:
        positions, margins = quantile_positions(masses, np.array([indices[k].argument for k in quantiles]))
        result[..., quantiles], margin = values[positions], margins.min(axis=-1)
    for k, index in enumerate(indices):
        if index.kind in ("mean", "std"):
            result[..., k] = mean_and_std(values, masses)[index.kind == "std"]
        elif index.kind == "below":
            below = masses[..., : np.searchsorted(values, index.argument)]
            result[..., k] = below.sum(axis=-1) / masses.sum(axis=-1)
        elif index.kind == "function":
            for where in np.ndindex(masses.shape[:-1]):
                result[(*where, k)] = _call(index, values, masses[where])
    return result, margin


def _call(index: Index, values: Floats, masses: Floats) -> float:
    """Hand a user's function the values that have mass, in rising order, and weights that add up to 1."""
    present = masses > 0
    if not present.any() or not np.isfinite(masses).all():
        return np.nan
    try:
        result = index.argument(values[present], masses[present] / masses.sum())
    except TypeError as error:
        raise InputError(
            f"The index function {index.term.name} must take two arrays, the sorted values and their "
            f"weights, and use both ({error})."
        ) from error
    if np.ndim(result) or np.asarray(result).dtype.kind not in "iuf":
        raise InputError(f"The index function {index.term.name} must return one number, not {result!r}.")
    return float(result)

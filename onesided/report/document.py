"""The report as JSON."""

import json
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.summary import format_label
from onesided.base.version import VERSION
from onesided.report.record import Comparison, Record, Stratum
from onesided.report.wording import notes_of, verdict


def as_json(record: Record, data: str | None = None, spell: Callable[[str], str] = str) -> str:
    """Return strict JSON. `data` names the data, and `spell` writes each note."""
    (stratum,) = record.strata
    baseline = record.baseline(stratum)
    names = [index.name for index in stratum.indices]
    document = {
        "version": VERSION,
        "data": data,
        "seed": record.seed,
        "options": options_of(record),
        "nobs": stratum.nobs,
        "baseline": baseline.label if baseline else None,
        "alarm": record.alarm,
        "verdict": verdict(record),
        "groups": [_comparison(stratum, one) for one in stratum.comparisons],
        "levels": {group.label: dict(zip(names, group.levels, strict=True)) for group in stratum.groups},
        "notes": [spell(note) for note in notes_of(record)],
    }
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def _comparison(stratum: Stratum, comparison: Comparison) -> dict[str, Any]:
    indices = [
        {
            "index": standard.quantity.name,
            "estimate": reading.estimate,
            "std_err": reading.std_err,
            "value": standard.value,
            "alternative": standard.harm,
            "bound": reading.bound,
            "opposite_bound": reading.opposite_bound,
            "pvalue": reading.pvalue,
        }
        for standard, reading in zip(stratum.standards, comparison.readings, strict=True)
    ]
    return {
        "group": comparison.group.label,
        "statistic": comparison.statistic,
        "pvalue": comparison.pvalue,
        "adjusted_pvalue": comparison.adjusted_pvalue,
        "alarm": comparison.alarm,
        "indices": indices,
    }


def options_of(record: Record) -> dict[str, Any]:
    """Return the options as plain values, with the seed that was in fact used."""
    options = {**record.options, "random_state": record.seed}
    if record.constrained:
        options["alternative"] = None  # the constraints replace its default
    return {name: plain(value) for name, value in options.items() if name != "progress"}


def plain(value: Any) -> Any:
    """Return `value` in the types of strict JSON. A number that is not finite becomes None."""
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if isinstance(value, Integral) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, Real):
        return float(value) if np.isfinite(float(value)) else None
    if isinstance(value, Mapping) or (
        isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex)
    ):
        return {format_label(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | pd.DataFrame):
        return plain(np.asarray(value).tolist())
    if isinstance(value, list | tuple | pd.Series | pd.Index):
        return [plain(item) for item in value]
    if callable(value):
        return f"function {getattr(value, '__name__', type(value).__name__)}"
    return format_label(value)

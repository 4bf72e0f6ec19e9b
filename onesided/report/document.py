"""The report as JSON."""

import json
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.summary import format_label
from onesided.base.version import VERSION
from onesided.report.notes import notes_of
from onesided.report.ranking import overall_status, worst_first
from onesided.report.record import Comparison, Group, Reading, Record, Stratum
from onesided.report.verdict import verdict

Fields = dict[str, Any]


def as_json(record: Record, spell: Callable[[str], str] = str) -> str:
    """Return strict JSON, with each note and reason written by `spell`."""
    baseline = record.shared_baseline
    document: Fields = {
        "version": VERSION,
        "data": record.display.data,
        "seed": record.seed,
        "options": options_of(record),
        "nobs": sum(stratum.nobs for stratum in record.strata),
        "baseline": baseline.label if baseline else None,
        "question": record.question,
        "status": overall_status(record, record),
        "alarm": record.alarm,
        "verdict": verdict(record),
    }
    if record.horizon is not None and record.looks is not None:
        document |= {"horizon": record.horizon, "looks_left": record.horizon - record.looks}
    document["groups"] = [
        _place(record, stratum) | _comparison(record, stratum, one)
        for stratum in record.strata
        for one in stratum.comparisons
    ]
    document["untested"] = [gap for stratum in record.strata for gap in _gaps(record, stratum, spell)]
    if record.by:
        document |= {"levels": {}, "strata": [_stratum(record, stratum) for stratum in worst_first(record)]}
    else:
        document |= _groups(record.strata[0])
    document["notes"] = [spell(note) for note in notes_of(record)]
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def _place(record: Record, stratum: Stratum) -> Fields:
    return {"stratum": dict(zip(record.by, stratum.label, strict=True))} if record.by else {}


def _gaps(record: Record, stratum: Stratum, spell: Callable[[str], str]) -> list[Fields]:
    reasons = [(turn.label, turn.reason) for turn in stratum.skipped]
    if stratum.untested is not None:
        reasons = [(None, stratum.untested)]
    return [_place(record, stratum) | {"group": label, "reason": spell(why)} for label, why in reasons]


def _stratum(record: Record, stratum: Stratum) -> Fields:
    baseline = record.baseline(stratum)
    return {
        **_place(record, stratum),
        "status": overall_status(record, stratum),
        "alarm": None if stratum.incomplete and not stratum.alarm else stratum.alarm,
        "nobs": stratum.nobs,
        "baseline": baseline.label if baseline else None,
        **_groups(stratum),
    }


def _groups(stratum: Stratum) -> Fields:
    names = [index.name for index in stratum.indices]
    mixes = {mix.covariate: {"held": mix.held, "sampled": mix.sampled} for mix in stratum.mixes}
    return {
        "levels": {
            group.label: {
                name: None if k in group.beyond else group.levels[k] for k, name in enumerate(names)
            }
            for group in stratum.groups
        },
        "samples": {group.label: _sample(group) for group in stratum.groups},
    } | ({"mix": mixes} if mixes else {})


def _sample(group: Group) -> Fields:
    optional: Fields = {"pooled": group.members, "survivors": group.survivors, "loads": group.loads}
    optional |= {
        "non_detects": group.non_detects,
        "limits": group.limits,
        "effective_size": group.effective_size,
    }
    return {"values": group.values, "clusters": group.clusters} | {
        name: entry for name, entry in optional.items() if entry
    }


def _comparison(record: Record, stratum: Stratum, comparison: Comparison) -> Fields:
    indices = _indices(stratum, comparison.readings)
    for index, estimate in zip(indices, comparison.unadjusted, strict=False):
        index["unadjusted"] = estimate
    fields = {
        "group": comparison.label,
        "statistic": comparison.statistic,
        "pvalue": comparison.pvalue,
        "analytic_pvalue": comparison.analytic_pvalue,
        "permutation_pvalue": comparison.permutation_pvalue,
        "adjusted_pvalue": comparison.adjusted_pvalue,
        "alarm": comparison.alarm,
        "indices": indices,
    }
    if record.question == "non-inferiority":
        fields["shown"] = not comparison.alarm
    if record.horizon is not None:
        since = comparison.since if comparison.alarm else None
        window = _indices(stratum, comparison.window) if since and comparison.window else None
        fields |= {"look": comparison.look, "since": since.label if since else None, "window": window}
    return fields


def _indices(stratum: Stratum, readings: tuple[Reading, ...]) -> list[Fields]:
    return [
        {
            "index": standard.quantity.name,
            "estimate": reading.published,
            "std_err": reading.std_err,
            "value": standard.value,
            "alternative": standard.harm,
            "bound": reading.bound,
            "opposite_bound": reading.opposite_bound,
            "pvalue": reading.pvalue,
            "named": reading.named,
        }
        for standard, reading in zip(stratum.standards, readings, strict=True)
    ]


def options_of(record: Record) -> dict[str, Any]:
    """Return the options as plain values, with the seed that was in fact used."""
    options = {**record.options, "random_state": record.seed}
    if record.constrained or options.get("worse") is not None:
        options["alternative"] = None  # they replace its default
    if isinstance(standards := options.get("value"), pd.DataFrame):
        options["value"] = [row.to_dict() for _, row in _with_labels(standards).astype(object).iterrows()]
    return {name: plain(value) for name, value in options.items() if name != "progress"}


def _with_labels(table: pd.DataFrame) -> pd.DataFrame:
    return table if isinstance(table.index, pd.RangeIndex) else table.reset_index(allow_duplicates=True)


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

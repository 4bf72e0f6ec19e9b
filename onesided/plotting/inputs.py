"""What the public figures make of the results that they are given."""

from typing import Any

from onesided.base.errors import InputError
from onesided.base.estimator import results_of
from onesided.estimate.quantities import Comparison
from onesided.report.record import Recorded


def stage_of(results: Any, name: str) -> Any:
    """Return the "model" or the "estimate" of a report, and any other results as they are."""
    if not isinstance(results := results_of(results), Recorded):
        return results
    if results.to_record().by:
        raise InputError("This figure shows one stratum at a time. Pick one, as in report.by[label].")
    return getattr(results, name)


def axis_scale(comparison: Comparison | None) -> str:
    """Return the words that tell an axis of differences or ratios from one of levels."""
    if comparison is None or comparison.kind == "level":
        return ""
    return f", {'ratio to' if comparison.kind == 'ratio' else 'difference from'} {comparison.baseline}"

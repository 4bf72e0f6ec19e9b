"""Finding a stage's results in a monitoring report."""

from typing import Any

from onesided.base.errors import InputError
from onesided.report.record import Recorded


def stage_of(results: Any, name: str) -> Any:
    """Return the "model" or the "estimate" of a report, and any other results as they are."""
    if not isinstance(results, Recorded):
        return results
    if results.to_record().by:
        raise InputError("This figure shows one stratum at a time. Pick one, as in report.by[label].")
    return getattr(results, name)

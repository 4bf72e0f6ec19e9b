"""The lines of a summary that describe the fits."""

from collections.abc import Mapping, Sequence
from typing import Any

from onesided.base.summary import format_label
from onesided.data.sample import Sample
from onesided.drm.fit import Fit


def describe_fits(sample: Sample, fits: Sequence[Fit]) -> dict[str, Any]:
    """Return the lines on the data and the basis."""
    return sample.facts() | {
        "Basis": by_response({fit.data.name: fit.basis.label for fit in fits}, len(fits))
    }


def by_response(texts: Mapping[Any, str], responses: int) -> str:
    """Join what is said of each response, or say it once if it holds for all `responses`."""
    if len(texts) == responses and len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return "; ".join(f"{format_label(name)}: {text}" for name, text in texts.items())

"""Which indices censored data determine. Above the load nothing is seen, and we assume no shape there."""

from collections.abc import Sequence

import numpy as np

from onesided.base.errors import InputError
from onesided.base.messages import Option, Part
from onesided.data.sample import Sample
from onesided.drm.fit import Fit
from onesided.drm.indices import Index

_ROUNDING = 1e-9  # of a sum of masses


def determined_levels(fit: Fit) -> list[float]:
    """Return the highest quantile level that can be estimated in each group."""
    if fit.trusted:
        return [fit.highest_level(group) for group in range(len(fit.own))]
    return [own.highest_level for own in fit.own]


def determined_values(fit: Fit) -> list[float]:
    """Return the value up to which each group's distribution function can be estimated."""
    if fit.trusted:
        return [fit.lowest_load] * len(fit.own)
    return [own.highest_value for own in fit.own]


def check_determined(sample: Sample, fit: Fit, indices: Sequence[Index]) -> None:
    """Refuse an index that depends on how far the survivors lie above their loads."""
    if fit.data.censored is None:
        return
    levels, values = determined_levels(fit), determined_values(fit)
    for index in indices:
        if index.kind == "quantile" and index.argument <= min(levels) + _ROUNDING:
            continue
        if index.kind == "below" and index.argument <= min(values):
            continue
        group = int(np.argmin(values if index.kind == "below" else levels))
        if min(levels) > 1 - _ROUNDING:
            group = next(k for k, own in enumerate(fit.own) if own.censored is not None)
        raise InputError(
            f"The data do not determine {index.term.phrase} in {sample.describe(group)}: it depends on "
            "values that are censored, and so known only to lie above their loads. ",
            *_way_out(fit, min(levels), min(values)),
            code="not-determined",
        )


def _way_out(fit: Fit, level: float, value: float) -> list[Part]:
    shown = np.floor((level + _ROUNDING) * 1000) / 1000  # rounded down, so that it is accepted
    parts: list[Part] = [f"The highest quantile level that they determine in every group is {shown:g}."]
    if not shown:
        parts = ["Some group has next to no failures, so the data determine no quantile level."]
    elif level > 1 - _ROUNDING:
        parts = ["They determine quantiles and shares only."]
    parts += [" With ", Option("indices", ...), " choose "]
    if shown:
        parts.append("lower quantiles, or ")
    parts.append(f"the share below a value{f' of at most {value:.10g}' if np.isfinite(value) else ''}.")
    if fit.trusted and min(own.highest_level for own in fit.own) > level + 0.01:
        parts += [" A named basis stops at the lowest load; ", Option("basis", "auto"), " reaches further."]
    return parts

"""The indices of every group, with what is known of their sampling error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from onesided.base import limits
from onesided.base.arrays import Floats
from onesided.base.choices import CONTRASTS
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_flag
from onesided.base.terms import Term
from onesided.data.sample import Sample
from onesided.drm.covariance import centre
from onesided.drm.fit import Fit
from onesided.drm.indices import Index, evaluate, parse_indices
from onesided.drm.influence import index_influences
from onesided.drm.results import DensityRatioResults, fits_of, sample_of
from onesided.estimate import Scale
from onesided.uncertainty.contrasts import Contrast
from onesided.uncertainty.scales import scale_of


@dataclass(frozen=True, eq=False)
class Levels:
    """The fitted `values` (K, P) of the `indices` of each response, laid end to end."""

    sample: Sample
    fits: tuple[Fit, ...]
    indices: list[list[Index]]
    values: Floats

    @property
    def terms(self) -> list[Term]:
        """The names of the P indices."""
        return [index.term for indices in self.indices for index in indices]

    @property
    def pairs(self) -> list[tuple[Fit, Index]]:
        """Each of the P indices with the fit that it is taken from."""
        return [
            (fit, index) for fit, indices in zip(self.fits, self.indices, strict=True) for index in indices
        ]

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        """The ordinary sizes of the P indices."""
        pairs = zip(self.pairs, self.values[0], strict=True)
        return tuple(scale_of(index, fit.data.values, level) for (fit, index), level in pairs)

    def influences(self) -> Floats:
        """Return each cluster's influence on each index, centred in its stratum, (C, K, P)."""
        parts = [index_influences(fit, own) for fit, own in zip(self.fits, self.indices, strict=True)]
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
        return centre(joined.reshape(len(joined), -1), self.sample.strata).reshape(joined.shape)


def prepare(model: Any, indices: Any, kind: Any, small_sample: Any) -> tuple[Levels, Contrast]:
    """Check the options that the bootstrap and the sandwich share, and compute the indices."""
    if not isinstance(model, DensityRatioResults):
        raise InputError(
            f"This stage takes what DensityRatioModel(...).fit returns, not a {type(model).__name__}."
        )
    check_flag(Option("small_sample"), small_sample)
    sample, fits = sample_of(model), fits_of(model)
    contrast = Contrast(
        kind, np.arange(check_choice(Option("contrast"), kind, CONTRASTS) != "level", len(sample.labels))
    )
    if not len(contrast.groups):
        raise InputError(
            f"There is only one group ({sample.describe(0)}), so nothing to compare it with. Name a column "
            "with several in ",
            Option("group", ...),
            ", or test against fixed values with ",
            Option("contrast", "level"),
            " and ",
            Option("value", ...),
        )
    parsed = parse_indices(indices, [fit.data.name for fit in fits])
    values = [evaluate(own, fit.data.values, fit.masses)[0] for fit, own in zip(fits, parsed, strict=True)]
    levels = Levels(sample, fits, parsed, np.hstack(values))
    size = len(contrast.groups) * len(levels.terms)
    limits.check_limit(size, limits.COMPONENTS, "groups times indices", "Test fewer at a time.")
    for group, column in np.argwhere(~np.isfinite(levels.values))[:1]:
        raise InputError(f"{levels.terms[column].name} is missing or infinite in {sample.describe(group)}.")
    return levels, contrast

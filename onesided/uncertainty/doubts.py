"""Data on which the false alarm rate cannot hold: too coarse, too few, misfitted, or a ratio to zero."""

from typing import Any

import numpy as np

from onesided.base.arrays import Bools, Floats
from onesided.base.errors import InputError, SmallSampleWarning, listing, warn
from onesided.base.messages import Note, Option
from onesided.drm.misfit import biased_indices
from onesided.uncertainty.calibration import Calibration
from onesided.uncertainty.contrasts import Contrast
from onesided.uncertainty.levels import Levels

NEVER = 3.3  # standard errors, which fewer than 1 in 1,000 replicates would cross
_FEWEST_CLUSTERS = 5
_FEWEST_IN_TAIL = 3
_MOST_SKEWED = 1.3  # a skewness of 1 is that of a tail which holds about one whole cluster
_MOST_SKEWED_IF_UNSURE = 1.1  # for the sandwich, and for fewer than 10 clusters, whose correlation is unsure
_FEWEST_UNCALIBRATED = 20


def _grip_of_ties(levels: Levels) -> Floats:
    """Return how firmly ties hold each quantile (K, P): the share of tied values in standard errors.

    The last axis of the result (K, P, 2) has that share below and above the quantile's level.
    """
    grip = np.zeros((*levels.values.shape, 2))
    for column, each in enumerate(levels.columns):
        fit, index = each.fit, each.index
        if index.kind != "quantile" or each.smoothed:
            continue
        values, level = fit.data.values, index.argument
        ends = [np.searchsorted(values, levels.values[:, column], side) for side in ("left", "right")]
        for group in np.flatnonzero(ends[1] - ends[0] > 2).tolist():
            share, size = fit.share_of(group), fit.data.sizes[group]
            below, upto = (share[: end[group]].sum() / size for end in ends)
            gaps = [level - below if below else np.inf, upto - level if upto < 1 - 1e-9 else np.inf]
            grip[group, column] = np.array(gaps) / np.sqrt(level * (1 - level) / size)
    return grip


def ratio_notes(
    levels: Levels, contrast: Contrast, spread: Floats, lowest: Floats, calibrated: bool
) -> list[Note]:
    """Refuse a ratio to a baseline that could be zero or less, which would reverse the test.

    `lowest` (P,) is the least that the baseline's indices were seen to be.
    """
    if contrast.kind != "ratio":
        return []
    values, errors = levels.values[contrast.base], np.linalg.norm(spread[:, contrast.base], axis=0)

    def state(marked: Bools) -> str:
        k, where = int(marked.argmax()), levels.sample.describe(contrast.base)
        return f"{levels.terms[k].phrase} in {where} is {values[k]:.3g} (standard error {errors[k]:.2g})"

    if (low := (lowest <= 0) | (values < NEVER * errors)).any():
        raise InputError(
            f"A ratio needs a baseline well above zero, but {state(low)}. Use ",
            Option("contrast", "difference"),
            ".",
        )
    if not calibrated and (unsure := values < 10 * errors).any():
        return [
            warn(
                f"The p-value of a ratio may be too small, since {state(unsure)}. Set ",
                Option("small_sample", True),
                ".",
                code="uncertain-baseline",
            )
        ]
    return []


def frozen(levels: Levels, contrast: Contrast, errors: Floats) -> Bools:
    """Mark the components whose standard `errors` (G P,) are no more than rounding."""
    return errors <= 1e-13 * contrast.gross(levels.values, np.abs(levels.values))


def refuse_coarse(levels: Levels, contrast: Contrast, still: Any) -> None:
    """Raise if any component of the contrast, marked in `still` (G P,), has no sampling error."""
    for row, column in np.argwhere(np.reshape(still, (len(contrast.groups), -1)))[:1]:
        fit, index = levels.columns[column].fit, levels.columns[column].index
        cause = "the data are too coarse for it (too many ties), or all clusters are alike"
        if index.kind == "below":
            cause = "no values, or all, lie below that threshold"
        raise InputError(
            f"In {levels.sample.describe(contrast.groups[row])}, {index.term.phrase} never moves when "
            f"clusters are resampled: {cause}, so its error cannot be measured. Record {fit.data.name!r} "
            "more finely, or test another index, such as 'mean'."
        )


def refuse_held(levels: Levels, contrast: Contrast, calibrated: bool) -> None:
    """Raise for a quantile that no resample would move, unless exact limits take the place of its error."""
    unaided = np.array([column.fit.trusted or not calibrated for column in levels.columns])
    if unaided.any():
        held = (_grip_of_ties(levels).min(axis=2) > NEVER) & unaided
        refuse_coarse(levels, contrast, held[contrast.groups] & (held[0] | (contrast.kind == "level")))


def misfit_notes(levels: Levels) -> list[Note]:
    """Warn where a named basis puts an index in another place than the group's own values do."""
    notes = []
    for each in levels.estimations:
        if not each.fit.trusted:
            continue
        biased = biased_indices(each.fit, each.indices, levels.sample.strata)
        if biased.any():
            rows, columns = (np.unique(places).tolist() for places in np.nonzero(biased))
            phrases = listing(each.indices[column].term.phrase for column in columns)
            groups = listing(map(levels.sample.describe, rows))
            notes.append(
                warn(
                    f"The basis {each.fit.basis.label} does not fit these groups: it biases {phrases} in "
                    f"{groups}, which can raise a false alarm or hide a real change. Use ",
                    Option("basis", "auto"),
                    ", which holds whatever the shapes.",
                    code="misfit",
                )
            )
    return notes


def tie_notes(levels: Levels, calibrated: bool) -> list[Note]:
    """Tell of quantiles that move only in coarse steps. Without exact limits, that spoils the p-value."""
    if calibrated:
        phrases = listing(column.index.term.phrase for column in levels.columns if column.tied)
        text = (
            f"So many values are tied that {phrases} can only move in steps. The test allows for that, but "
            "it cannot see a change smaller than a step; 'mean' or a share such as 'below(30)' can."
        )
        return [Note(text, code="steps")] if phrases else []
    stiff = _grip_of_ties(levels).sum(axis=2) > 2
    if not stiff.any():
        return []
    phrases = listing(term.phrase for term, any_ in zip(levels.terms, stiff.any(axis=0), strict=True) if any_)
    return [
        warn(
            f"So many values are tied that {phrases} can only move in coarse steps, and the p-value is "
            "unreliable. Record the values more finely, or test 'mean' or a share such as 'below(30)'.",
            code="ties",
        )
    ]


def threshold_notes(levels: Levels) -> list[Note]:
    """Tell of a share that is the same in all groups because its threshold lies outside the data."""
    notes = []
    for column in levels.columns:
        values, threshold = column.fit.data.values, column.index.argument
        if column.index.kind == "below" and not values[0] < threshold <= values[-1]:
            text = (
                f"In every group {column.index.term.phrase} is {int(threshold > values[0])}, as the values "
                f"lie between {values[0]:g} and {values[-1]:g}. Check that the threshold is in their unit."
            )
            notes.append(Note(text, code="threshold-outside"))
    return notes


def small_sample_notes(
    levels: Levels, calibration: Calibration | None, counted: Bools, *, resampled: bool
) -> list[Note]:
    """Warn of groups with too few clusters, or with too few values or clusters in a tail.

    The `counted` (P,) indices have exact limits, which hold with any number of events.
    """
    sample, problems = levels.sample, []
    unit = "rows" if sample.cluster_name is None else "clusters"

    def where(marked: Bools) -> str:
        return listing(sample.describe(int(group)) for group in np.flatnonzero(marked))

    counts = np.min([data.sizes / data.typical_sizes for data in sample.responses], axis=0)
    if (few := counts < _FEWEST_CLUSTERS - 0.5).any():
        problems.append(f"too few {unit} in {where(few)} (in effect, fewer than {_FEWEST_CLUSTERS})")
    for column in np.flatnonzero(~counted):
        fit, index = levels.columns[column].fit, levels.columns[column].index
        share = {"quantile": index.argument, "below": levels.values[:, column]}.get(index.kind, 0.5)
        thin = np.minimum(share, 1 - share) * fit.data.sizes < _FEWEST_IN_TAIL - 1e-9
        if (thin & ~few).any():
            problems.append(
                f"fewer than {_FEWEST_IN_TAIL} values decide {index.term.phrase} in {where(thin)}"
            )
        elif calibration is not None:
            sure = (fit.data.cluster_counts >= 10) & resampled
            lumpy = np.abs(calibration.skewness[:, column]) > np.where(
                sure, _MOST_SKEWED, _MOST_SKEWED_IF_UNSURE
            )
            if (lumpy & ~few).any():
                problems.append(f"{index.term.phrase} rests on one or two {unit} in {where(lumpy)}")
    notes = []
    if problems:
        text = f"The sample is too small for the false alarm rate to be sure: {'; '.join(problems)}."
        notes.append(
            warn(
                f"{text} Sample more {unit}, and read the p-values as rough.",
                code="small-sample",
                category=SmallSampleWarning,
            )
        )
    if calibration is None and counts.min() < _FEWEST_UNCALIBRATED:
        notes.append(
            Note(
                f"With so few {unit}, ",
                Option("small_sample", False),
                " raises more false alarms than its level states.",
                code="uncalibrated",
            )
        )
    return notes

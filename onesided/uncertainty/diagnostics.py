"""Data on which the false alarm rate cannot hold: too coarse, too few, misfitted, or a ratio to zero."""

from dataclasses import replace
from typing import Any

import numpy as np

from onesided.base import tuning
from onesided.base.arrays import Bools, Floats
from onesided.base.errors import GroupError, InputError, SmallSampleWarning, listing, warn
from onesided.base.messages import Note, Option
from onesided.distributions.grids import typical_step
from onesided.distributions.rounding import may_be_rounded, unrounded, warn_of_unknown_step, wrong_step_notes
from onesided.estimate.contrasts import Contrast
from onesided.indices import parse_indices
from onesided.model.estimates import Column, IndexEstimates
from onesided.model.estimators import ModelBased
from onesided.uncertainty.permutation.ratios import ClusterPermutations
from onesided.uncertainty.small_sample.calibration import Calibration


def _distances_to_step(estimates: IndexEstimates) -> Floats:
    """Return how many standard errors each plain quantile lies from stepping down and up, (K, P, 2)."""
    distances = np.zeros((*estimates.values.shape, 2))
    for number, column in enumerate(estimates.columns):
        if not column.smoothed and (np.diff(column.groups.data.values) == 0).any():
            for group, estimate in enumerate(estimates.values[:, number]):
                distances[group, number] = column.index.distance_to_step(
                    column.estimator.distribution(group), estimate
                )
    return distances


def ratio_notes(
    estimates: IndexEstimates, contrast: Contrast, root: Floats, lowest: Floats, calibrated: bool
) -> list[Note]:
    """Refuse a ratio to a baseline that could be zero or less, which would reverse the test.

    `lowest` (P,) is the least that the baseline's indices were seen to be.
    """
    if contrast.kind != "ratio":
        return []
    values, errors = estimates.values[contrast.base], np.linalg.norm(root[:, contrast.base], axis=0)

    def state(marked: Bools) -> str:
        k, where = int(marked.argmax()), estimates.sample.describe(contrast.base)
        return f"{estimates.terms[k].phrase} in {where} is {values[k]:.3g} (standard error {errors[k]:.2g})"

    if (low := (lowest <= 0) | (values < tuning.NEVER_CROSSED * errors)).any():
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


def is_constant(estimates: IndexEstimates, contrast: Contrast, errors: Floats) -> Bools:
    """Mark the components whose standard `errors` (G P,) are no more than rounding."""
    return errors <= 1e-13 * contrast.gross(estimates.values, np.abs(estimates.values))


def refuse_constant(estimates: IndexEstimates, contrast: Contrast, still: Any) -> None:
    """Raise if any component of the contrast, marked in `still` (G P,), has no sampling error."""
    for row, column in np.argwhere(np.reshape(still, (len(contrast.groups), -1)))[:1]:
        data, index = estimates.columns[column].groups.data, estimates.columns[column].index
        example = ", such as 'mean'" if _has_mean(estimates.columns[column]) and index.name != "mean" else ""
        raise GroupError(
            f"In {estimates.sample.describe(contrast.groups[row])}, {index.term.phrase} never moves when "
            f"clusters are resampled: {index.why_constant}, so its error cannot be measured. Record "
            f"{data.name!r} more finely, or test another index{example}.",
            group=estimates.sample.labels[contrast.groups[row]],
        )


def refuse_undetermined(estimates: IndexEstimates, contrast: Contrast, between_groups: bool) -> None:
    """Refuse a comparison of which censoring hides even the direction.

    A quantile among censored values is known to lie beyond a bound. That tells how it compares with another
    group's only if that one has an estimate, which falls short of the bound.
    """
    beyond, values = estimates.beyond, estimates.values
    if contrast.kind == "level" or not beyond.any():
        return
    sides = beyond[contrast.groups] - beyond[contrast.base]
    is_told = (sides * (values[contrast.groups] - values[contrast.base]) > 0) & (not between_groups)
    is_hidden = (beyond[contrast.groups] != 0) | (beyond[contrast.base] != 0)
    for number in np.flatnonzero((is_hidden & ~is_told).any(axis=0))[:1]:
        untold = contrast.groups[(is_hidden & ~is_told)[:, number]].tolist()
        if hidden := [group for group in untold if beyond[group, number]]:
            raise estimates.why_undetermined(number, hidden)
        # Only the baseline's quantile is hidden. It is this comparison that has no verdict, and not all.
        error = estimates.why_undetermined(number, [contrast.base])
        raise GroupError(error.message, group=estimates.sample.labels[untold[0]], code=error.code)


def undetermined_notes(estimates: IndexEstimates) -> list[Note]:
    """Tell of each quantile that lies among the censored values."""
    notes = []
    for number in np.flatnonzero(estimates.beyond.any(axis=0)):
        column, groups = estimates.columns[number], np.flatnonzero(estimates.beyond[:, number]).tolist()
        kind = "non-detects" if column.groups.data.left else "survivors"
        text = (
            f"In {listing(map(estimates.sample.describe, groups))}, {column.index.term.phrase} lies among "
            f"the {kind}, so it has no estimate. Its test and its bound rest on their count."
        )
        notes.append(Note(text, code="no-estimate"))
    return notes


def refuse_immobile(estimates: IndexEstimates, contrast: Contrast, calibrated: bool) -> None:
    """Raise for a quantile that no resample would move, unless exact limits take the place of its error."""
    by_errors = np.array([column.model_based or not calibrated for column in estimates.columns])
    if by_errors.any():
        held = (_distances_to_step(estimates).min(axis=2) > tuning.NEVER_CROSSED) & by_errors
        refuse_constant(estimates, contrast, held[contrast.groups] & (held[0] | (contrast.kind == "level")))


def misfit_notes(estimates: IndexEstimates) -> list[Note]:
    """Warn where a named basis puts an index in another place than the empirical estimate does."""
    notes = []
    for each in estimates.estimators:
        if isinstance(each, ModelBased) and (biased := each.biased()).any():
            rows, columns = (np.unique(places).tolist() for places in np.nonzero(biased))
            phrases = listing(each.indices[column].term.phrase for column in columns)
            groups = listing(map(estimates.sample.describe, rows))
            notes.append(
                warn(
                    f"The basis {each.label} does not fit these groups: it biases {phrases} in "
                    f"{groups}, which can raise a false alarm or hide a real change. Use ",
                    Option("basis", "auto"),
                    ", which holds whatever the shapes.",
                    code="misfit",
                )
            )
    return notes


def tie_notes(estimates: IndexEstimates, calibrated: bool) -> list[Note]:
    """Tell of quantiles that move only in coarse steps. Without exact limits, that spoils the p-value."""
    if calibrated:
        return _step_notes(estimates)
    stiff = _distances_to_step(estimates).sum(axis=2) > 2
    if not stiff.any():
        return []
    phrases = listing(
        term.phrase for term, any_ in zip(estimates.terms, stiff.any(axis=0), strict=True) if any_
    )
    return [
        warn(
            f"So many values are tied that {phrases} can only move in coarse steps, and the p-value is "
            "unreliable. Record the values more finely, or test a share such as 'below(30)'.",
            code="ties",
        )
    ]


def _step_notes(estimates: IndexEstimates) -> list[Note]:
    """Name the indices that could show a smaller change than the tied quantiles, if they can be tested."""
    tied = [
        (column, value)
        for column, value in zip(estimates.columns, estimates.values[0], strict=True)
        if column.tied
    ]
    if not tied:
        return []
    names = (name for column, value in tied if _is_testable(column, name := column.index.finer_index(value)))
    finer = listing(map(repr, dict.fromkeys(names)))
    text = (
        f"So many values are tied that {listing(column.index.term.phrase for column, _ in tied)} can only "
        "move in steps, and could hardly show a change smaller than a step."
    )
    if all(_has_mean(column) for column, _ in tied):
        text += f" The index 'mean' can, and so can {finer}."
    elif finer:
        text += f" A share can, such as {finer}."
    return [Note(text, code="steps")]


def _has_mean(column: Column) -> bool:
    return _is_testable(column, "mean")


def _is_testable(column: Column, name: str) -> bool:
    """Say whether the data of a `column` determine the index of that `name` in every group."""
    ((index,),) = parse_indices(name, [column.groups.data.name])
    return all(index.is_determined(part) for part in column.estimator.determined)


def rounding_notes(estimates: IndexEstimates, contrast: Contrast, calibrated: bool) -> list[Note]:
    """Warn of a step that is wrong, that is unknown and could hide a change, or that blurs a threshold."""
    notes = []
    for data in estimates.sample.responses:
        notes += wrong_step_notes(data)
        tied = [one for one in estimates.columns if one.tied and one.groups.data.name == data.name]
        if calibrated and tied and may_be_rounded(data) and any(_could_hide(one, contrast) for one in tied):
            notes.append(warn_of_unknown_step(data, "hide a change"))
    shares = (one for one in estimates.columns if one.index.linear and one.groups.data.at_other_step)
    if phrases := [one.index.term.phrase for one in shares]:
        text = (
            f"Some groups are rounded in other steps than the baseline, so {listing(phrases)} is taken at "
            "the baseline's step, and may differ from the recorded one. A change near the threshold, within "
            "one of the coarser steps, cannot be seen."
        )
        notes.append(warn(text, code="other-steps"))
    return notes


def _could_hide(column: Column, contrast: Contrast) -> bool:
    """Say whether a tied quantile may differ from what it is held against, if its values were rounded.

    A fixed standard is not known here, so it always may. Groups may if their shares below the pooled quantile
    do, with the values spread over their steps.
    """
    data = column.groups.data
    if (
        contrast.kind == "level"
        or (spread := unrounded(replace(data, step=typical_step(data.values)))) is None
    ):
        return True
    p, errors = column.index.tail_probability, np.sqrt(column.groups.design_effects / data.effective_sizes)
    is_below = spread.values <= column.index.value(spread.values, spread.weights)
    shares = np.bincount(spread.group, spread.weights * is_below) / spread.total_weights
    error = np.sqrt(p * (1 - p)) * np.hypot(errors[contrast.groups], errors[contrast.base])
    return bool(
        (np.abs(shares[contrast.groups] - shares[contrast.base]) > tuning.HINT_OF_A_CHANGE * error).any()
    )


def skewness_notes(
    estimates: IndexEstimates,
    contrast: Contrast,
    calibration: Calibration,
    permutations: ClusterPermutations | None,
) -> list[Note]:
    """Warn of an estimate too skewed for an analytic p-value, unless a permutation test checks it."""
    problems, sample = [], estimates.sample
    for number, column in enumerate(estimates.columns):
        skewness, errors = calibration.robust_skewness[:, number], calibration.measured[:, number]
        if not skewness.any():
            continue
        parts = contrast.slopes(estimates.values)[..., number] * errors[:, None]  # (K, G)
        net = skewness @ (parts / np.maximum(np.linalg.norm(parts, axis=0), 1e-300)) ** 3
        rows = np.flatnonzero(np.abs(net) > tuning.TOO_SKEWED).tolist()
        if rows and permutations is None:
            groups = listing(sample.describe(contrast.groups[row]) for row in rows)
            problems.append(f"{column.index.term.phrase} in {groups}")
    if not problems:
        return []
    text = (
        f"The values are too skewed for the false alarm rate to be sure. A few rare values decide "
        f"{listing(problems)}, and so small a sample often lacks them. Sample more, or test a quantile or a "
        "share."
    )
    return [warn(text, code="skewed", category=SmallSampleWarning)]


def threshold_notes(estimates: IndexEstimates) -> list[Note]:
    """Tell of a share that is the same in all groups because its threshold lies outside the data."""
    texts = [column.index.caution(column.groups.data.values) for column in estimates.columns]
    return [Note(text, code="threshold-outside") for text in texts if text]


def small_sample_notes(
    estimates: IndexEstimates, calibration: Calibration | None, counted: Bools, *, resampled: bool
) -> list[Note]:
    """Warn of groups with too few clusters, or with too few values or clusters in a tail.

    The `counted` (P,) indices have exact limits, which hold with any number of events.
    """
    sample, problems = estimates.sample, []
    unit = "rows" if sample.cluster_name is None else "clusters"

    def where(marked: Bools) -> str:
        return listing(sample.describe(int(group)) for group in np.flatnonzero(marked))

    counts = np.min([data.effective_sizes / data.typical_sizes for data in sample.responses], axis=0)
    if (few := counts < tuning.FEWEST_CLUSTERS - 0.5).any():
        problems.append(f"too few {unit} in {where(few)} (in effect, fewer than {tuning.FEWEST_CLUSTERS})")
    for column in np.flatnonzero(~counted):
        data, index = estimates.columns[column].groups.data, estimates.columns[column].index
        thin = (
            index.tail_shares(estimates.values[:, column]) * data.effective_sizes
            < tuning.FEWEST_IN_TAIL - 1e-9
        )
        if (thin & ~few).any():
            problems.append(
                f"fewer than {tuning.FEWEST_IN_TAIL} values decide {index.term.phrase} in {where(thin)}"
            )
        elif calibration is not None:
            sure = (data.cluster_counts >= 10) & resampled
            lumpy = np.abs(calibration.skewness[:, column]) > np.where(
                sure, tuning.MOST_SKEWED, tuning.MOST_SKEWED_IF_UNSURE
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
    if calibration is None and counts.min() < tuning.FEWEST_CLUSTERS_UNCALIBRATED:
        notes.append(
            Note(
                f"With so few {unit}, ",
                Option("small_sample", False),
                " raises more false alarms than its level states.",
                code="uncalibrated",
            )
        )
    return notes

"""Making the `Record` of a run. This is the one place that reads the stages' results for a report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools
from onesided.base.messages import Note, Option
from onesided.base.summary import format_label, pvalue_words
from onesided.base.types import Label
from onesided.data.sample import Response
from onesided.estimate import quantities_of
from onesided.estimate.contrasts import Contrast
from onesided.indices import parse_indices
from onesided.inequality.hypothesis import Hypothesis, joined
from onesided.inequality.problems import Problem
from onesided.inequality.verdicts import guarantee_line
from onesided.model.estimators import ModelBased
from onesided.model.results import DensityRatioResults, estimators_of, sample_of
from onesided.monitoring.alarms import Row, average_problem
from onesided.monitoring.analysis import Analysis
from onesided.monitoring.clusters import with_clusters
from onesided.monitoring.comparisons import StratumAnalysis
from onesided.monitoring.mixes import mixes_of, unadjusted_estimates
from onesided.monitoring.plan import Plan
from onesided.monitoring.standards import describe_stratum
from onesided.report.naming import with_display
from onesided.report.ranking import behind, lasting, leading_group, leading_stratum
from onesided.report.record import Comparison, Group, Quantity, Reading, Record, Skipped, Standard, Stratum
from onesided.uncertainty.results import sampling_of


def make_record(analysis: Analysis, strata: Sequence[Stratum], first: Row) -> Record:
    """Return the record of `strata`. Any row, `first`, shows what kind of test they had."""
    plan, layout = analysis.plan, analysis.layout
    record = Record(
        strata=tuple(strata),
        group_name=layout.group_name,
        contrast=plan.uncertainty.contrast,
        constrained=first.problem.hypothesis.matrix is not None,
        method=plan.options["method"],
        alpha=plan.alpha,
        adjust=plan.adjust,
        calibrated=first.results.estimate.df is not None,
        options=plan.options,
        seed=plan.seed,
        notes=analysis.notes,
        question=plan.question,
        horizon=plan.horizon,
        looks=len(layout.groups) if plan.horizon else None,
        by=layout.by,
    )
    record = with_clusters(_with_averages_alongside(record, analysis), analysis.strata)
    return with_display(record, plan.options)


def _with_averages_alongside(record: Record, analysis: Analysis) -> Record:
    """Average every stratum over the groups that the leading alarm rests on, so that they can be compared."""
    worst = leading_stratum(record)
    if not lasting(lead := leading_group(record, worst)):
        return record
    start, analyses = behind(worst, lead)[0].look or 0, {one.label: one for one in analysis.strata}
    strata = []
    for stratum in record.strata:
        own, readings = analyses[stratum.label], tuple[Reading, ...]()
        look = next((one for one in own.looks if one.label == lead.label), None)
        length = sum(start <= (one.look or 0) <= (lead.look or 0) for one in stratum.comparisons)
        if stratum is not worst and look and length > 1:
            average = average_problem(own, look, length)
            readings = _readings(average, np.zeros(len(stratum.standards), dtype=bool))
        strata.append(replace(stratum, alongside=readings))
    return replace(record, strata=tuple(strata))


def stand_alone(record: Record, n_strata: int) -> Record:
    """Turn the record of one of `n_strata` strata into a report of its own."""
    (stratum,) = record.strata
    name = describe_stratum(record.by, stratum.label)
    notes = stratum.notes
    if n_strata > 1:
        text = f"This is {name}. Its adjusted p-values and alarms allow for all {n_strata} tested strata."
        notes = (Note(text, code="one-stratum"), *notes)
    alone = replace(stratum, label=(), facts={"Stratum": name, **stratum.facts}, notes=notes)
    return replace(record, strata=(alone,), by=(), notes=())


def make_stratum(analysis: Analysis, stratum: StratumAnalysis, rows: Sequence[Row]) -> Stratum:
    """Return what the record holds of one stratum."""
    if stratum.error is not None:
        return Stratum(stratum.label, untested=stratum.error.message)
    plan, latest = analysis.plan, stratum.looks[-1]
    look_numbers = {label: number for number, label in enumerate(analysis.layout.groups, 1)}
    groups, hypothesis = _groups(stratum), rows[0].problem.hypothesis
    indices = _indices(latest.model, plan.options["indices"])
    goodness, fit_notes = _check_model(latest.model)
    who = quantities_of(latest.estimate).who
    if plan.question == "harm":
        claim = {"Null hypothesis": f"in {who}, {joined(hypothesis.statements())}"}
    else:
        claim = {"To be shown": f"in {who}, {joined(hypothesis.statements(strict=True))}"}
    comparisons = [_comparison(row, groups) for row in rows]
    if mixes := mixes_of(sample_of(latest.model)):
        comparisons = _with_unadjusted(plan, comparisons, rows)
    if plan.horizon:
        # Only a pooled first group, under fixed standards, can have another label than in the whole table.
        comparisons = [replace(one, look=look_numbers.get(one.group.label, 1)) for one in comparisons]
    if plan.has_averages:
        comparisons = [_with_average(one, row, groups) for one, row in zip(comparisons, rows, strict=True)]
    # A search for harm has moved on from an earlier look, while non-inferiority must be shown for each.
    past = stratum.scheduled[:-1] if plan.has_averages else ()
    skipped = [
        Skipped(
            label=label,
            reason=error.message,
            place=stratum.scheduled.index(label),
            look=look_numbers.get(label, 1) if plan.horizon else None,
            past=label in past,
            empty=error.code == "no-rows",
        )
        for label, error in stratum.skipped.items()
    ]
    baseline_covariance = sampling_of(latest.estimate).covariance(Contrast("level", np.array([0])))
    repeated = ("untested-group", "empty-groups") if skipped else ()
    notes = [note for note in stratum.notes if getattr(note, "code", "") not in repeated]
    return Stratum(
        label=stratum.label,
        indices=indices,
        standards=_standards(hypothesis, indices),
        groups=tuple(groups.values()),
        comparisons=tuple(comparisons),
        nobs=latest.model.nobs,
        facts={
            **claim,
            **sampling_of(latest.estimate).facts,
            **goodness,
            "Guarantee": guarantee_line({row.look.label: row.verdict for row in rows}),
        },
        notes=(*notes, *fit_notes),
        skipped=tuple(sorted(skipped, key=lambda one: one.place)),
        baseline_errors=tuple(np.sqrt(np.diag(baseline_covariance)).tolist()),
        mixes=mixes,
    )


def _indices(model: DensityRatioResults, wanted: Any) -> tuple[Quantity, ...]:
    responses = [data.name for data in sample_of(model).responses]
    return tuple(
        Quantity(index.term.name, index.term.phrase, response, index.words, index.in_units, index.glossary)
        for response, indices in zip(responses, parse_indices(wanted, responses), strict=True)
        for index in indices
    )


def _standards(hypothesis: Hypothesis, indices: tuple[Quantity, ...]) -> tuple[Standard, ...]:
    if hypothesis.matrix is not None:
        indices = tuple(Quantity(term.name, term.phrase) for term in hypothesis.tested.terms)
    return tuple(map(Standard, indices, hypothesis.values.tolist(), hypothesis.directions))


def _groups(stratum: StratumAnalysis) -> dict[Label, Group]:
    """Describe every group. A tested one has the indices of its own look, and the baseline the latest."""
    latest = stratum.looks[-1]
    sample = sample_of(latest.model)
    labels, clustered = sample.labels.tolist(), sample.cluster_name is not None
    analyses = {look.label: look.estimate for look in stratum.looks}
    sizes = np.max([data.n_rows for data in sample.responses], axis=0)
    clusters = np.max([data.cluster_counts for data in sample.responses], axis=0)
    effective = np.max([data.effective_sizes for data in sample.responses], axis=0)
    weighted = any(
        data.sampling_weights is not None or data.balanced is not None for data in sample.responses
    )
    responses = [data.name for data in sample.responses]
    iccs = pd.DataFrame(latest.model.icc()).to_numpy() if clustered else None
    groups = {}
    for k, label in enumerate(labels):
        censored, below = (
            {
                data.name: found
                for data in sample.responses
                if data.left == left and len(found := _censored(data, k))
            }
            for left in (False, True)
        )
        estimates = sampling_of(analyses.get(label, latest.estimate)).estimates
        groups[label] = Group(
            label=label,
            values=int(sizes[k]),
            clusters=int(clusters[k]) if clustered else None,
            levels=tuple(estimates.values[k].tolist()),
            beyond={number: int(side) for number, side in enumerate(estimates.beyond[k]) if side},
            icc={} if iccs is None else dict(zip(responses, iccs[k].tolist(), strict=True)),
            members=getattr(label, "members", ()),
            survivors={name: len(values) for name, values in censored.items()},
            loads={name: float(values.min()) for name, values in censored.items()},
            non_detects={name: len(values) for name, values in below.items()},
            limits={name: float(values.max()) for name, values in below.items()},
            effective_size=float(effective[k]) if weighted else None,
        )
    return groups


def _censored(data: Response, group: int) -> np.ndarray:
    """Return the values of one group that are only bounds."""
    return np.empty(0) if data.censored is None else data.values[data.censored & (data.group == group)]


def _comparison(row: Row, groups: dict[Label, Group]) -> Comparison:
    decision = row.problem.decision
    return Comparison(
        group=groups[row.look.label],
        statistic=row.problem.statistic,
        pvalue=decision.pvalue,
        adjusted_pvalue=row.verdict.adjusted_pvalue,
        alarm=row.verdict.alarm,
        readings=_readings(row.problem, row.named),
        analytic_pvalue=decision.analytic_pvalue,
        permutation_pvalue=decision.permutation_pvalue,
        withheld=row.verdict.withheld,
    )


def _with_unadjusted(plan: Plan, comparisons: Sequence[Comparison], rows: Sequence[Row]) -> list[Comparison]:
    """Add the estimates that each look would have had with the mix left as it was."""
    looks = {row.look.estimate: row.look for row in rows}  # without a horizon all share one estimate
    tables, found = {estimate: unadjusted_estimates(plan, look) for estimate, look in looks.items()}, []
    for comparison, row in zip(comparisons, rows, strict=True):
        estimate, matrix = row.look.estimate, row.problem.hypothesis.matrix
        values = tables[estimate][estimate.groups.tolist().index(row.look.label)]
        found.append(
            replace(comparison, unadjusted=tuple((values if matrix is None else matrix @ values).tolist()))
        )
    return found


def _with_average(comparison: Comparison, row: Row, groups: dict[Label, Group]) -> Comparison:
    """Add where the harm seems to start, and the average's figures if an alarm rests on several groups."""
    average = _readings(row.average, row.named) if row.verdict.alarm and row.cause.length > 1 else ()
    return replace(comparison, since=groups[row.since], window=average, carried_over=row.cause.carried_over)


def _readings(problem: Problem, named: Bools) -> tuple[Reading, ...]:
    tested = problem.hypothesis.tested
    columns = (
        tested.params,
        tested.shown(tested.se),
        problem.bounds,
        problem.opposite_bounds,
        problem.index_pvalues,
        named,
    )
    sides = [int(tested.hidden[k].side) if k in tested.hidden else 0 for k in range(len(named))]
    return tuple(map(Reading, *(column.tolist() for column in columns), sides))


def _check_model(model: DensityRatioResults) -> tuple[dict[str, str], list[Note]]:
    """Return the goodness of fit of named bases for the summary, and a note for each poor one."""
    fits = estimators_of(model)
    named = [one.groups.data.name for one in fits if isinstance(one, ModelBased)]
    pvalues = {name: model[name].goodness_of_fit().pvalue for name in named}
    text = ", ".join(
        pvalue_words(pvalue) + (f" for {format_label(name)}" if len(fits) > 1 else "")
        for name, pvalue in pvalues.items()
    )
    notes = [
        Note(
            f"The model fits {name!r} poorly ({pvalue_words(pvalue)}): the groups may differ in "
            "a way that the basis cannot follow. Check the verdict with ",
            Option("basis", "auto"),
            ".",
            code="poor-fit",
        )
        for name, pvalue in pvalues.items()
        if pvalue <= 0.05
    ]
    return ({"Goodness of fit": f"{text} (a small value speaks against the model)"} if text else {}), notes

"""Making the `Record` of a run. This is the one place that reads the stages' results for a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.messages import Note, Option
from onesided.base.summary import format_label, pvalue_words
from onesided.drm.indices import parse_indices
from onesided.drm.results import DensityRatioResults, fits_of, sample_of
from onesided.estimate import quantities_of
from onesided.inequality import OneSidedResults
from onesided.inequality.constraints.hypothesis import joined
from onesided.inequality.one_sided_results import figures_of
from onesided.inequality.results import hypothesis_of
from onesided.report.naming import with_display
from onesided.report.record import Comparison, Group, Quantity, Reading, Record, Standard, Stratum
from onesided.uncertainty.results import IndexResults, evidence_of


def make_record(
    model: DensityRatioResults,
    estimate: IndexResults,
    tests: Sequence[OneSidedResults],
    adjusted_pvalues: Sequence[float],
    options: Mapping[str, Any],
) -> Record:
    """Return the record of one analysis, which has a test and an adjusted p-value for each tested group."""
    first, groups = tests[0], _groups(model, estimate)
    indices = _indices(model, options["indices"])
    fit_facts, fit_notes = _check_model(model)
    hypothesis = f"in {quantities_of(estimate).who}, {joined(hypothesis_of(first).statements())}"
    stratum = Stratum(
        indices=indices,
        standards=_standards(first, indices),
        groups=groups,
        comparisons=tuple(map(_comparison, groups[-len(tests) :], tests, adjusted_pvalues)),
        nobs=model.nobs,
        facts={"Null hypothesis": hypothesis, **evidence_of(estimate).facts, **fit_facts},
        notes=(*dict.fromkeys(note for test in tests for note in test.notes), *fit_notes),
    )
    record = Record(
        strata=(stratum,),
        group_name=sample_of(model).group_name,
        contrast=estimate.contrast,
        constrained=hypothesis_of(first).matrix is not None,
        method=first.method,
        alpha=first.alpha,
        adjust=options["adjust"],
        calibrated=first.estimate.df is not None,
        options=options,
        seed=getattr(estimate, "seed", None),
    )
    return with_display(record, options)


def _indices(model: DensityRatioResults, wanted: Any) -> tuple[Quantity, ...]:
    responses = [data.name for data in sample_of(model).responses]
    return tuple(
        Quantity(index.term.name, index.term.phrase, response, index.kind, index.words)
        for response, indices in zip(responses, parse_indices(wanted, responses), strict=True)
        for index in indices
    )


def _standards(test: OneSidedResults, indices: tuple[Quantity, ...]) -> tuple[Standard, ...]:
    hypothesis = hypothesis_of(test)
    if hypothesis.matrix is not None:
        indices = tuple(Quantity(term.name, term.phrase) for term in hypothesis.tested.terms)
    return tuple(map(Standard, indices, hypothesis.values.tolist(), hypothesis.directions))


def _groups(model: DensityRatioResults, estimate: IndexResults) -> tuple[Group, ...]:
    sample, levels = sample_of(model), estimate.levels.to_numpy()
    clustered = sample.cluster_name is not None
    sizes = np.max([data.sizes for data in sample.responses], axis=0)
    clusters = np.count_nonzero(np.max([data.cluster_sizes for data in sample.responses], axis=0), axis=0)
    responses = [data.name for data in sample.responses]
    iccs = pd.DataFrame(model.icc()).to_numpy() if clustered else None
    return tuple(
        Group(
            label=label,
            values=int(sizes[k]),
            clusters=int(clusters[k]) if clustered else None,
            levels=tuple(levels[k].tolist()),
            icc={} if iccs is None else dict(zip(responses, iccs[k].tolist(), strict=True)),
        )
        for k, label in enumerate(sample.labels)
    )


def _comparison(group: Group, test: OneSidedResults, adjusted_pvalue: float) -> Comparison:
    alarm = adjusted_pvalue <= test.alpha
    tested, figures = hypothesis_of(test).tested, figures_of(test)
    table = np.column_stack(
        [tested.params, tested.se, figures.bounds, figures.opposite_bounds, figures.pvalues]
    )
    readings = tuple(
        Reading(estimate, std_err, bound, opposite, pvalue, named=alarm and pvalue <= test.alpha)
        for estimate, std_err, bound, opposite, pvalue in table.tolist()
    )
    return Comparison(group, test.statistic, test.pvalue, adjusted_pvalue, alarm, readings)


def _check_model(model: DensityRatioResults) -> tuple[dict[str, str], list[Note]]:
    """Return the goodness of fit as a fact, and a note for each response whose model is in doubt."""
    fits = fits_of(model)
    pvalues = {fit.data.name: model[fit.data.name].goodness_of_fit().pvalue for fit in fits if fit.pooled}
    text = ", ".join(
        pvalue_words(pvalue) + (f" for {format_label(name)}" if len(fits) > 1 else "")
        for name, pvalue in pvalues.items()
    )
    notes = [
        Note(
            f"The model fits {format_label(name)} poorly ({pvalue_words(pvalue)}): the groups may differ in "
            "a way that the basis cannot follow. Check the verdict with ",
            Option("basis", "empirical"),
            ".",
            code="poor-fit",
        )
        for name, pvalue in pvalues.items()
        if pvalue <= 0.05
    ]
    return ({"Goodness of fit": f"{text} (a small value speaks against the model)"} if text else {}), notes

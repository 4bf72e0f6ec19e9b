"""What a report says of covariates: how their mix differed, and what the indices are without holding it."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import InputError, collect_warnings
from onesided.base.parallel import one_thread
from onesided.data.sample import Response, Sample
from onesided.data.sampling_design import Covariate
from onesided.model.estimates import choose_estimator, estimate_indices
from onesided.model.results import estimators_of, sample_of
from onesided.monitoring.comparisons import Look
from onesided.monitoring.plan import Plan
from onesided.report.record import Mix
from onesided.uncertainty.results import contrast_of, sampling_of


def mixes_of(sample: Sample) -> tuple[Mix, ...]:
    """Return each covariate's mix as it was held, and as each group was sampled."""
    if sample.unadjusted is None:
        return ()
    number = int(np.argmax([len(data.values) for data in sample.responses]))  # the response with most rows
    held, sampled, mixes = sample.responses[number], sample.unadjusted.responses[number], []
    for one in sample.design.covariates:
        table = _figures(one, sampled)
        labels: list[Hashable] = ["mean", "std"]
        shown = np.arange(2) if one.numbers is not None else np.flatnonzero(table.any(axis=0))
        if one.numbers is None:
            labels = one.column.labels[shown].tolist()
        target, *rows = (
            dict(zip(labels, row[shown].tolist(), strict=True)) for row in (_figures(one, held)[0], *table)
        )
        mixes.append(
            Mix(one.column.name, one.numbers is None, target, dict(zip(sample.labels, rows, strict=True)))
        )
    return tuple(mixes)


def _figures(covariate: Covariate, data: Response) -> Floats:
    """Return each group's share (K, L) of each label, or its mean and standard deviation (K, 2)."""
    codes, masses = covariate.column.codes[data.row], data.weights / data.total_weights[data.group]
    if covariate.numbers is None:
        count = len(covariate.column.labels)
        return (
            np.bincount(data.group * count + codes, masses, data.n_groups * count)
            .reshape(-1, count)
            .astype(float)
        )
    numbers = covariate.numbers[codes]
    means = np.bincount(data.group, masses * numbers)
    return np.column_stack(
        [means, np.sqrt(np.bincount(data.group, masses * (numbers - means[data.group]) ** 2))]
    )


def unadjusted_estimates(plan: Plan, look: Look) -> Floats:
    """Return the estimates (G, P) of a look's contrast with the mix left as it was; NaN if there are none."""
    sample, found = sample_of(look.model).unadjusted, sampling_of(look.estimate).estimates.values
    values: Floats = np.full(found.shape, np.nan)
    assert sample is not None
    with suppress(InputError), collect_warnings(), one_thread():
        pairs = zip(sample.responses, estimators_of(look.model), strict=True)
        estimators = [choose_estimator(sample, data, one.basis) for data, one in pairs]
        stage = plan.uncertainty
        values = estimate_indices(
            sample, estimators, stage.indices, stage.small_sample, stage.contrast
        ).values
    with np.errstate(all="ignore"):
        return contrast_of(look.estimate).apply(values).reshape(-1, values.shape[1])

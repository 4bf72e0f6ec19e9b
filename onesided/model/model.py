"""The density ratio model as an estimator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option
from onesided.base.options import check_choice
from onesided.base.parallel import counting_steps, one_thread, step_done
from onesided.base.types import (
    Bases,
    Label,
    Labels,
    Numbers,
    Population,
    Table,
)
from onesided.data.build import build_sample, refuse_constant
from onesided.data.columns import COLUMN_OPTIONS, Columns, select_columns
from onesided.distributions.reweighting import reweighted
from onesided.model.estimates import choose_estimator
from onesided.model.results import DensityRatioResults
from onesided.model.scoring import score_rows
from onesided.model.table_estimator import TableEstimator, prepared


@with_shared_options
class DensityRatioModel(TableEstimator):
    """Estimate the distribution of each group, letting the groups borrow from each other.

    The model takes each group's density to be the baseline's times ``exp(beta . q(y))``, where the functions
    q are the `basis`. Every value then informs every group, which sharpens the quantiles in the tails.

    Parameters
    ----------
    {response} {group} {cluster} {baseline} {basis} {nested} {missing} {cov_type} {period} {censored}
    {progress} {weights} {sampling_strata} {covariates} {population} {left_censored} {rounding}
    {formula}

    Attributes
    ----------
    results_ : DensityRatioResults
        The results of the last `fit`.

    References
    ----------
    J. Chen, P. Li, Y. Liu and J. V. Zidek (2016). Monitoring test under nonparametric random effects model.
    arXiv:1610.05809.

    Examples
    --------
    >>> from onesided import datasets
    >>> lumber = datasets.simulated_lumber()
    >>> model = DensityRatioModel(response="mor", group="year", cluster="lot", basis="gamma").fit(lumber)
    >>> model.quantile([0.05, 0.5]).shape
    (4, 2)
    """

    def __init__(
        self,
        response: Labels = None,
        group: Label = None,
        cluster: Labels = None,
        baseline: Labels = None,
        basis: Bases = "auto",
        nested: bool = False,
        missing: str = "drop",
        cov_type: str = "cluster",
        *,
        period: str | None = None,
        censored: Label | Mapping[Label, Label] = None,
        progress: bool | None = None,
        weights: Label = None,
        sampling_strata: Labels = None,
        covariates: Labels = None,
        population: Population = None,
        left_censored: Label | Mapping[Label, Label] = None,
        rounding: float | Mapping[Label, float] | None = None,
        formula: str | None = None,
    ) -> None:
        self.response = response
        self.group = group
        self.cluster = cluster
        self.baseline = baseline
        self.basis = basis
        self.nested = nested
        self.missing = missing
        self.cov_type = cov_type
        self.period = period
        self.censored = censored
        self.progress = progress
        self.weights = weights
        self.sampling_strata = sampling_strata
        self.covariates = covariates
        self.population = population
        self.left_censored = left_censored
        self.rounding = rounding
        self.formula = formula

    @with_shared_options
    def fit(
        self,
        data: Table | Numbers | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> DensityRatioResults:
        """Fit the model to the data, and return the results.

        Parameters
        ----------
        {data.table} {groups.labels} {clusters.labels} {sample_weight}

        Returns
        -------
        DensityRatioResults
            The fitted model, which is also kept as ``results_``.
        """
        self._forget()
        self.results_ = self.transform(data, groups, clusters, sample_weight=sample_weight)
        return self.results_

    fit_transform = fit

    @with_shared_options
    def transform(
        self,
        data: Table | Numbers | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> DensityRatioResults:
        """Fit the given data afresh and return the results, without keeping them.

        Parameters
        ----------
        {data.table} {groups.labels} {clusters.labels} {sample_weight}

        Returns
        -------
        DensityRatioResults
            The fitted model, for the next stage of a pipeline.
        """
        model, table, groups = prepared(self, data, groups)
        return fit_model(model, table, groups, clusters, ordered=True, sample_weight=sample_weight)

    @with_shared_options
    def score(
        self,
        data: Table | Numbers | None = None,
        groups: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the mean dual log likelihood of new rows under the last fit. Higher is better.

        It says how well the model tells each row's group from its value, and 0 is no better than knowing
        nothing. ``GridSearchCV`` chooses a basis by it. The folds should keep clusters whole and have every
        group, as those of ``StratifiedGroupKFold`` do. A fit that pools nothing has no score.

        Parameters
        ----------
        {data.table} {groups.labels} {clusters.labels} {sample_weight}

        Returns
        -------
        float
            The mean, summed over the responses. For the rows of the fit, with no value missing, it is
            ``llf / nobs``.
        """
        results = self._results()
        model, table, groups = prepared(self, data, groups)
        columns = _select(model, table, groups, clusters, sample_weight)
        return score_rows(results._sample, results._estimators, columns, self.missing)


def _select(model: DensityRatioModel, data: Any, groups: Any, clusters: Any, sample_weight: Any) -> Columns:
    """Return the columns that the options of `model` name."""
    return select_columns(
        data,
        groups,
        clusters,
        model.response,
        model.group,
        model.cluster,
        sample_weight=sample_weight,
        **{name: getattr(model, name) for name in COLUMN_OPTIONS},
    )


def fit_model(
    model: DensityRatioModel,
    data: Any,
    groups: Any,
    clusters: Any,
    *,
    ordered: bool,
    sample_weight: Any = None,
) -> DensityRatioResults:
    """Fit with the options of `model`; `ordered` says whether it matters which group is the baseline."""
    check_choice(Option("cov_type"), model.cov_type, ("cluster", "nonrobust"))
    columns = _select(model, data, groups, clusters, sample_weight)
    names = [column.name for column in columns.responses]
    bases = model.basis if isinstance(model.basis, Mapping) else dict.fromkeys(names, model.basis)
    if set(bases) != set(names):
        raise InputError(
            Option("basis"), f" is given for {listing(bases)}, but the responses are {listing(names)}."
        )
    sample = build_sample(
        columns, baseline=model.baseline, nested=model.nested, missing=model.missing, ordered=ordered
    )
    # Pass or fail is ordinary also when every piece did the same; any other constant is likely a slip.
    refuse_constant(sample, but_for=(0, 1))
    with one_thread(), counting_steps(model.progress):
        sample = reweighted(sample)
        estimators = []
        for response in sample.responses:
            estimators.append(choose_estimator(sample, response, bases[response.name]))
            step_done()
    return DensityRatioResults(sample, tuple(estimators), model.cov_type)

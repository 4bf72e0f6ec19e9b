"""The three stages in one call."""

from __future__ import annotations

from collections.abc import Mapping

from numpy.typing import ArrayLike

from onesided.base.docstrings import with_shared_options
from onesided.base.estimator import options_of
from onesided.base.options import LESS, mark_default
from onesided.base.types import (
    Bases,
    ConstraintsLike,
    Directions,
    Indices,
    Label,
    Labels,
    Numbers,
    Population,
    RandomState,
    Standards,
    Table,
)
from onesided.model.table_estimator import TableEstimator, prepared
from onesided.monitoring.analysis import analyse
from onesided.monitoring.plan import make_plan
from onesided.monitoring.results import MonitoringResults, StrataResults, report_of


@with_shared_options
class MonitoringTest(TableEstimator):
    """Test, for each later group, whether any index has fallen below the baseline's or a fixed standard.

    Most uses need only `response`, `group` and `cluster`. The test joins three stages that also stand alone:
    `DensityRatioModel`, then `ClusterBootstrap` or `ClusterSandwich`, then `OneSidedTest`.

    Parameters
    ----------
    {response} {group} {cluster} {baseline} {basis} {nested} {missing} {cov_type} {indices} {contrast}
    covariance : {"bootstrap", "sandwich"}, default "bootstrap"
        How the standard errors are found. "sandwich" does not resample, and is for very large samples.
    {n_boot} {small_sample} {random_state} {n_jobs} {progress} {method} {worse} {alternative}
    value : float, list, dict or DataFrame, optional
        The standards, on the scale of `contrast`: -2 allows a fall of 2, a ratio of 0.95 allows a fall of 5%,
        and a level is a design value. Give one for all indices, a list in their order, or a dict by name.
        With `by`, a DataFrame may have a row for each stratum and a column for each index. The default is no
        change from the baseline. Levels and non-inferiority have no default.
    alpha : float, default 0.05
        The chance of any false alarm in the whole report, or with `horizon` in the whole programme. For
        non-inferiority it is the chance of wrongly showing that a group meets its margins.
    {constraints}
    adjust : str or None, default "holm"
        How alarms allow for the number of groups: "holm", "bonferroni", "sidak", "holm-sidak",
        "simes-hochberg", "hommel", "fdr_bh" or "fdr_by", as in statsmodels' ``multipletests``. None tests
        each group by itself. With `by` it covers the groups of all strata. With `horizon` it must be left
        out.
    {between_groups}
    question : {"harm", "non-inferiority"}, default "harm"
        What raises an alarm. "harm" raises one where an index is shown to be worse than its standard.
        "non-inferiority" raises one unless every index is shown to be better than its margin, `value`.
    horizon : int, optional
        The number of groups that the programme will test, in their order. All those looks together have the
        chance `alpha` of a false alarm, and a group's row never changes when later groups are added. It must
        be chosen at the start and then kept. With it, ``random_state=None`` means a fixed seed.
    by : label or list of labels, optional
        The columns of strata, such as grade and size. Each stratum is analysed by itself, and the alarms
        allow for them all.
    {period} {censored} {title} {units} {display_names}
    {weights} {sampling_strata} {covariates} {population} {left_censored} {rounding}
    {formula}

    Attributes
    ----------
    results_ : MonitoringResults or StrataResults
        The report of the last `fit`.

    References
    ----------
    G. Zhu and J. Chen (2017). Multi-parameter one-sided monitoring test. arXiv:1703.04799.

    Examples
    --------
    >>> from onesided import datasets
    >>> test = MonitoringTest(response="mor", group="year", cluster="lot", random_state=0)
    >>> report = test.fit(datasets.simulated_lumber())
    >>> report.pvalues.index.tolist()
    [2011, 2012, 2013]
    >>> report.alarms.tolist()
    [False, False, True]

    A programme of ten yearly looks at several grades, against a baseline of three years:

    >>> test = MonitoringTest(
    ...     "mor", "tested", "mill", period="year", baseline=[2015, 2016, 2017], by="grade", horizon=10
    ... )
    >>> pieces = datasets.simulated_programme().query("size == '2x8' and tested < '2020'")
    >>> test.fit(pieces).by["No. 2"].groups.tolist()
    [2018, 2019]
    """

    def __init__(
        self,
        response: Labels = None,
        group: Label = None,
        cluster: Labels = None,
        *,
        baseline: Labels = None,
        basis: Bases = "auto",
        nested: bool = False,
        missing: str = "drop",
        cov_type: str = "cluster",
        indices: Indices = (0.05, 0.5),
        contrast: str = "difference",
        covariance: str = "bootstrap",
        n_boot: int = 999,
        small_sample: bool = True,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        method: str = "mlr",
        worse: Directions | None = None,
        alternative: Directions = LESS,
        value: Standards | None = None,
        alpha: float = 0.05,
        constraints: ConstraintsLike | None = None,
        adjust: str | None = "holm",
        between_groups: bool = False,
        question: str = "harm",
        horizon: int | None = None,
        by: Labels = None,
        period: str | None = None,
        censored: Label | Mapping[Label, Label] = None,
        title: str | None = None,
        units: str | Mapping[Label, str] | None = None,
        display_names: Mapping[Label, str] | None = None,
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
        self.indices = indices
        self.contrast = contrast
        self.covariance = covariance
        self.n_boot = n_boot
        self.small_sample = small_sample
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.method = method
        self.worse = worse
        self.alternative = mark_default(alternative)
        self.value = value
        self.alpha = alpha
        self.constraints = constraints
        self.adjust = adjust
        self.between_groups = between_groups
        self.question = question
        self.horizon = horizon
        self.by = by
        self.period = period
        self.censored = censored
        self.title = title
        self.units = units
        self.display_names = display_names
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
    ) -> MonitoringResults | StrataResults:
        """Test the data, and return the report.

        Parameters
        ----------
        {data.table} {groups.labels} {clusters.labels} {sample_weight}

        Returns
        -------
        MonitoringResults or StrataResults
            The report, which is also kept as ``results_``. It is a `StrataResults` if `by` is given.
        """
        self._forget()
        test, data, groups = prepared(self, data, groups)
        plan = make_plan(options_of(test))
        analysis = analyse(plan, (data, groups, clusters, sample_weight), [self.method], in_full=True)
        report = report_of(analysis)
        if any(option is not None for option in (self.title, self.units, self.display_names)):
            report.to_record()  # checks them now, and not when the report is first shown
        self.results_ = report
        return report

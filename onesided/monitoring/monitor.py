"""The three stages in one call."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from onesided.base.estimator import Estimator, options_of
from onesided.base.options import LESS
from onesided.base.types import (
    Bases,
    ConstraintsLike,
    Directions,
    Indices,
    Label,
    Labels,
    Numbers,
    RandomState,
    Standards,
    Table,
)
from onesided.monitoring.analysis import analyse
from onesided.monitoring.plan import make_plan
from onesided.monitoring.results import MonitoringResults
from onesided.monitoring.rows import follow_in_full
from onesided.monitoring.strata import StrataResults, report_of


class MonitoringTest(Estimator):
    """Test, for each later group, whether any index has fallen below the baseline's or a fixed standard.

    Parameters
    ----------
    response, group, cluster, baseline, basis, nested, missing, cov_type
        The data and their model, as in `DensityRatioModel`.
    indices, contrast, n_boot, small_sample, random_state, n_jobs, progress
        What is estimated, as in `ClusterBootstrap`.
    covariance : {"bootstrap", "sandwich"}
        "sandwich" takes `ClusterSandwich` for the middle stage.
    method, alternative, value, alpha, constraints
        The test of each group, as in `OneSidedTest`.
    adjust : str or None
        How alarms allow for the number of groups: a method of statsmodels' ``multipletests``. With `by` it
        covers the groups of all strata. With `horizon` it must be left out.
    question : {"harm", "non-inferiority"}, default "harm"
        "harm" raises an alarm where an index is shown to be worse than its standard. "non-inferiority" raises
        one unless every index is shown to be better than its margin, `value`. For both, `alternative` is the
        direction of harm.
    horizon : int, optional
        The number of groups that the programme will test, in their order. All those looks together have the
        chance `alpha` of a false alarm, and a group's row never changes when later groups are added. It must
        be chosen at the start and then kept. With it, ``random_state=None`` means a fixed seed.
    by : label or list of labels, optional
        The columns of strata, such as grade and size. Each stratum is analysed by itself, and the alarms
        allow for them all. `value` may then be a DataFrame with a row for each stratum and a column for each
        index.
    period : {"year", "quarter", "month", "week"}, optional
        How the dates in `group` are cut into groups.
    censored : label, or dict of labels by response, optional
        A column that is true where the value is only a lower bound, as for a piece that survived its proof
        load.
    title : str, optional
        The heading of the report.
    units : str, or dict of str by response, optional
        The units that the report shows, such as "MPa".
    display_names : dict, optional
        The words that the report shows for a column or an index, as in ``{"mor": "bending strength"}``.

    Examples
    --------
    >>> from onesided import datasets
    >>> test = MonitoringTest(response="mor", group="year", cluster="lot", random_state=0)
    >>> report = test.fit(datasets.simulated_lumber())
    >>> report.pvalues.index.tolist()
    [2011, 2012, 2013]
    >>> report[2013].reject
    True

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
        cluster: Label = None,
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
        alternative: Directions = LESS,
        value: Standards | None = None,
        alpha: float = 0.05,
        constraints: ConstraintsLike | None = None,
        adjust: str | None = "holm",
        question: str = "harm",
        horizon: int | None = None,
        by: Labels = None,
        period: str | None = None,
        censored: Label | Mapping[Label, Label] = None,
        title: str | None = None,
        units: str | Mapping[Label, str] | None = None,
        display_names: Mapping[Label, str] | None = None,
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
        self.alternative = alternative
        self.value = value
        self.alpha = alpha
        self.constraints = constraints
        self.adjust = adjust
        self.question = question
        self.horizon = horizon
        self.by = by
        self.period = period
        self.censored = censored
        self.title = title
        self.units = units
        self.display_names = display_names

    def fit(
        self, data: Table | Numbers, groups: ArrayLike | None = None, clusters: ArrayLike | None = None
    ) -> MonitoringResults | StrataResults:
        """Test a DataFrame, or arrays of values, `groups` and `clusters`; keep and return the report."""
        self._forget()
        plan = make_plan(options_of(self))
        analysis = analyse(plan, (data, groups, clusters), [self.method], follow_in_full)
        report = report_of(analysis)
        if any(option is not None for option in (self.title, self.units, self.display_names)):
            report.to_record()  # checks them now, and not when the report is first shown
        self.results_ = report
        return report

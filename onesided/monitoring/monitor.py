"""The three stages in one call."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from onesided.base.adjust import check_adjustment
from onesided.base.estimator import Estimator, options_of
from onesided.base.messages import Option
from onesided.base.options import LESS, check_choice, check_fraction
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
from onesided.drm.model import DensityRatioModel, fit_model
from onesided.drm.results import DensityRatioResults
from onesided.inequality import OneSidedTest
from onesided.inequality.null.methods import METHODS
from onesided.inequality.one_sided import fit_each
from onesided.monitoring.results import MonitoringResults
from onesided.uncertainty.bootstrap import ClusterBootstrap
from onesided.uncertainty.results import IndexResults, group_estimates
from onesided.uncertainty.sandwich import ClusterSandwich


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
        How alarms allow for the number of groups: a method of statsmodels' ``multipletests``.

    Examples
    --------
    >>> from onesided import datasets
    >>> test = MonitoringTest(response="mor", group="year", cluster="lot", random_state=0)
    >>> report = test.fit(datasets.simulated_lumber())
    >>> report.pvalues.index.tolist()
    [2011, 2012, 2013]
    >>> report[2013].reject
    True
    """

    def __init__(
        self,
        response: Labels = None,
        group: Label = None,
        cluster: Label = None,
        *,
        baseline: Label = None,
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

    def fit(
        self, data: Table | Numbers, groups: ArrayLike | None = None, clusters: ArrayLike | None = None
    ) -> MonitoringResults:
        """Test a DataFrame, or arrays of values, `groups` and `clusters`; keep and return the report."""
        self._forget()
        check_adjustment(self.adjust)
        check_choice(Option("method"), self.method, METHODS)
        check_fraction(Option("alpha"), self.alpha)
        stages = stages_of(self)
        model, estimate = stages.estimate(data, groups, clusters)
        tests = fit_each(stages.test, group_estimates(estimate))
        self.results_ = MonitoringResults(model, estimate, self.adjust, tests, options_of(self))
        return self.results_


@dataclass(frozen=True)
class Stages:
    """The three estimators that a `MonitoringTest` stands for."""

    model: DensityRatioModel
    uncertainty: ClusterBootstrap | ClusterSandwich
    test: OneSidedTest

    def estimate(
        self, data: Any, groups: Any = None, clusters: Any = None
    ) -> tuple[DensityRatioResults, IndexResults]:
        """Run the first two stages."""
        model = fit_model(self.model, data, groups, clusters, ordered=self.uncertainty.contrast != "level")
        return model, self.uncertainty.transform(model)


def stages_of(options: MonitoringTest) -> Stages:
    """Hand each option of the one call to the stage that uses it."""
    model = DensityRatioModel(
        response=options.response,
        group=options.group,
        cluster=options.cluster,
        baseline=options.baseline,
        basis=options.basis,
        nested=options.nested,
        missing=options.missing,
        cov_type=options.cov_type,
    )
    uncertainty: ClusterBootstrap | ClusterSandwich
    if check_choice(Option("covariance"), options.covariance, ("bootstrap", "sandwich")) == "sandwich":
        uncertainty = ClusterSandwich(
            indices=options.indices, contrast=options.contrast, small_sample=options.small_sample
        )
    else:
        uncertainty = ClusterBootstrap(
            indices=options.indices,
            contrast=options.contrast,
            n_boot=options.n_boot,
            small_sample=options.small_sample,
            random_state=options.random_state,
            n_jobs=options.n_jobs,
            progress=options.progress,
        )
    test = OneSidedTest(
        method=options.method,
        alternative=options.alternative,
        value=options.value,
        alpha=options.alpha,
        constraints=options.constraints,
    )
    return Stages(model, uncertainty, test)

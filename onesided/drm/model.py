"""The density ratio model as an estimator."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from onesided.base.errors import InputError, listing
from onesided.base.estimator import Estimator
from onesided.base.messages import Option
from onesided.base.options import check_choice
from onesided.base.parallel import one_thread
from onesided.base.types import (
    Bases,
    Label,
    Labels,
    Numbers,
    Table,
)
from onesided.data.build import build_sample, refuse_constant
from onesided.data.columns import select_columns
from onesided.drm.fit import fit_response
from onesided.drm.results import DensityRatioResults


class DensityRatioModel(Estimator):
    """Groups whose densities differ from the baseline's by a factor ``exp(beta . q(y))``.

    Every value then informs every group, which sharpens tail quantiles.

    Parameters
    ----------
    response : label or list of labels
        The measured column. With several, each gets a model of its own, and a row may lack some of them.
    group : label, optional
        The column whose values are compared, such as the year. Without it there is a single sample.
    cluster : label, optional
        The column of lots, mills or other units whose values are alike. Without it rows are independent.
    baseline : optional
        The group to compare with. It defaults to the first of numbers, dates or an ordered categorical.
    basis : str, list of str, callable, or a dict of these by response
        "normal" (y, y^2), "gamma" (y, log y), "lognormal" (log y and its square), "empirical" (no pooling),
        "auto" (y, y^2, and log y if all values are positive), terms such as ``["y", "sqrt(y)"]``, or a
        function from the values to a column for each term. The intercept is implied.
    nested : bool
        Whether cluster labels restart in each group. If not, one label is one cluster wherever it occurs.
    missing : {"drop", "raise"}
    cov_type : {"cluster", "nonrobust"}
        "nonrobust" takes the values as independent, in `bse`, `wald_test` and `ClusterSandwich`.
    period : {"year", "quarter", "month", "week"}, optional
        How the dates in `group` are cut into groups.
    censored : label, or dict of labels by response, optional
        A column that is true where the value is only a lower bound, as for a piece that survived its proof
        load.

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
        cluster: Label = None,
        baseline: Labels = None,
        basis: Bases = "auto",
        nested: bool = False,
        missing: str = "drop",
        cov_type: str = "cluster",
        *,
        period: str | None = None,
        censored: Label | Mapping[Label, Label] = None,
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

    def fit(
        self, data: Table | Numbers, groups: ArrayLike | None = None, clusters: ArrayLike | None = None
    ) -> DensityRatioResults:
        """Fit a DataFrame, or arrays of values, `groups` and `clusters`; keep and return the results."""
        self._forget()
        self.results_ = self.transform(data, groups, clusters)
        return self.results_

    fit_transform = fit

    def transform(
        self, data: Table | Numbers, groups: ArrayLike | None = None, clusters: ArrayLike | None = None
    ) -> DensityRatioResults:
        """Fit the given data afresh and return the results, without keeping them."""
        return fit_model(self, data, groups, clusters, ordered=True)


def fit_model(
    model: DensityRatioModel, data: Any, groups: Any, clusters: Any, *, ordered: bool
) -> DensityRatioResults:
    """Fit with the options of `model`; `ordered` says whether it matters which group is the baseline."""
    check_choice(Option("cov_type"), model.cov_type, ("cluster", "nonrobust"))
    columns = select_columns(
        data,
        groups,
        clusters,
        model.response,
        model.group,
        model.cluster,
        censored=model.censored,
        period=model.period,
    )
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
    with one_thread():
        fits = tuple(fit_response(sample, data, bases[data.name]) for data in sample.responses)
    return DensityRatioResults(sample, fits, model.cov_type)

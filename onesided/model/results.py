"""What a fitted density ratio model tells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from onesided.base import limits
from onesided.base.arrays import Floats, Ints
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, warn
from onesided.base.estimator import make_summary
from onesided.base.messages import Note, Option
from onesided.base.options import check_count, check_fraction, resolve_seed
from onesided.base.summary import Summary, format_label
from onesided.base.types import (
    Labels,
    Numbers,
    RandomState,
    Terms,
)
from onesided.data.sample import Sample
from onesided.distributions.variance import effective_df
from onesided.drm import influence
from onesided.drm import restrictions as restricted
from onesided.drm.fit import Fit
from onesided.drm.goodness_of_fit import effective_parameters, goodness_of_fit
from onesided.drm.restrictions import ModelTestResults
from onesided.estimate.estimate import COEFFICIENT_COLUMNS, coefficient_table
from onesided.model.descriptions import GroupDescriptions, read_points
from onesided.model.estimates import choose_estimator, model_facts
from onesided.model.estimators import IndexEstimator
from onesided.model.figures import draw_cdfs, plot_responses
from onesided.model.scoring import fit_of


@dataclass(frozen=True, eq=False, repr=False)
class DensityRatioResults(GroupDescriptions):
    """A fitted `DensityRatioModel`.

    Tables have a row for each group, baseline first. With several responses they stand side by side, and
    ``results[response]`` is the model of one.

    Attributes
    ----------
    cov_type : str
        Whether the standard errors allow for clusters ("cluster") or not ("nonrobust").
    """

    cov_type: str

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients: a row for each group but the baseline, and a column for each term."""
        return self._coefficient_table(lambda fit: fit.beta @ fit.basis.to_terms)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`."""
        return self._coefficient_table(lambda fit: np.sqrt(np.diag(self._covariance(fit)).clip(0)))

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients divided by their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.DataFrame:
        """The two-sided p-value of each coefficient, on the degrees of freedom that `conf_int` uses."""
        df = self._coefficient_table(self._coefficient_df)
        return 2 * special.stdtr(df, -self.tvalues.abs())

    @property
    def llf(self) -> float:
        """The dual log likelihood at its maximum, summed over the responses.

        It is the log likelihood of a multinomial logit of the group on the basis, less that of the logit
        with intercepts alone. So it is 0 where all groups are alike. With no pooling it is NaN.
        """
        return sum(np.nan if one.fit is None else one.fit.log_likelihood for one in self._estimators)

    def density_ratio(self, values: Numbers) -> pd.DataFrame:
        """Return each group's density divided by the baseline's: ``exp(beta . q(y))``.

        A ratio of 2 at a low strength says that such pieces are twice as common as in the baseline. It is
        the model's own figure, so it is only as good as the basis, and least sure far from the data.

        Parameters
        ----------
        values : float or list of float
            The points, in the units of the response.

        Returns
        -------
        DataFrame
            A row for each group, and a column for each point. It is NaN beyond the nearest censoring point,
            and where a term of the basis has no value, as log(y) has none below zero.
        """
        points = read_points(values, "values")

        def ratios(estimator: IndexEstimator) -> Floats:
            fit = fit_of(estimator)
            with np.errstate(over="ignore"):
                found = np.exp(fit.log_density_ratios(points))
            return np.where(fit.data.is_lumped(points), np.nan, found)

        return self._table(ratios, points)

    @with_shared_options
    def plot(self, ax: Any = None, *, groups: Labels = None) -> Any:
        """Draw the fitted distributions against the empirical ones, as `onesided.plotting.fitted_cdfs` does.

        Parameters
        ----------
        {ax.responses} {groups.drawn}

        Returns
        -------
        Axes or array of Axes
            The panel of each response.
        """
        return plot_responses(draw_cdfs, self, groups, ax)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the coefficients, group by group and then term by term."""
        labels = self._flat_labels
        return pd.DataFrame(self._covariance(self._pooled_fit()), labels, labels)

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each coefficient. Those for indices come from the next stage.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "lower" and "upper", with a row for each group and term.
        """
        probability = 1 - check_fraction(Option("alpha"), alpha) / 2
        critical = special.stdtrit(self._coefficient_df(self._pooled_fit()), probability)
        centre, width = self.params.to_numpy().ravel(), critical * self.bse.to_numpy().ravel()
        return pd.DataFrame({"lower": centre - width, "upper": centre + width}, self._flat_labels)

    @with_shared_options
    def wald_test(
        self, restrictions: str | Numbers | None = None, value: Numbers = 0, *, groups: Labels = None
    ) -> ModelTestResults:
        """Test that groups are alike, or that the coefficients meet restrictions. Valid under clusters.

        Parameters
        ----------
        {restrictions} {value.restrictions} {groups.alike}

        Returns
        -------
        ModelTestResults
            The statistic and its p-value.
        """
        fit, strata = self._sandwich()
        return restricted.wald(fit, self._restriction(restrictions, value, groups), strata)

    @with_shared_options
    def lr_test(
        self, restrictions: str | Numbers | None = None, value: Numbers = 0, *, groups: Labels = None
    ) -> ModelTestResults:
        """Test the hypotheses of `wald_test` by the likelihood ratio, which needs independent values.

        Parameters
        ----------
        {restrictions} {value.restrictions} {groups.alike}

        Returns
        -------
        ModelTestResults
            The statistic and its p-value.
        """
        if self._pooled_fit().data.sampling_weights is not None:
            raise InputError(
                "The likelihood ratio does not hold for weighted values. Use wald_test.", code="weighted"
            )
        restriction, note = (
            self._restriction(restrictions, value, groups),
            Note("The values are taken as independent.", code="independent-values"),
        )
        if self._sample.n_clusters < self.nobs:
            note = warn(
                "The likelihood ratio ignores the clusters, so its p-value is too small. Use wald_test.",
                code="clusters-ignored",
            )
        return restricted.likelihood_ratio(self._pooled_fit(), restriction, note)

    @with_shared_options
    def goodness_of_fit(self, *, n_boot: int = 999, random_state: RandomState = 0) -> ModelTestResults:
        """Test the basis by the distance between fitted and empirical CDFs, resampling whole clusters.

        Parameters
        ----------
        {n_boot.fit} {random_state.fit}

        Returns
        -------
        ModelTestResults
            The statistic and its p-value. A small one speaks against naming this basis; "auto" stays valid.
        """
        fit, rng = self._pooled_fit(), np.random.default_rng(resolve_seed(random_state))
        n_boot = check_count(Option("n_boot"), n_boot, 19, limits.REPLICATES)
        statistic, pvalue = goodness_of_fit(fit, n_boot, rng)
        hypothesis = (
            f"the groups' densities of {format_label(fit.data.name)} follow the basis {fit.basis.label}"
        )
        note = Note(
            f"The p-value rests on {n_boot} resamples. If it is small, do not name this basis, but take ",
            Option("basis", "auto"),
            ".",
            code="resamples",
        )
        return ModelTestResults("Goodness of fit", hypothesis, statistic, pvalue, notes=(note,))

    @with_shared_options
    def compare_bases(
        self,
        bases: Terms | Sequence[Terms] | None = None,
        *,
        n_boot: int = 999,
        random_state: RandomState = 0,
    ) -> pd.DataFrame:
        """Fit each of several bases to the same data, and say how well it does.

        Parameters
        ----------
        bases : list, optional
            The bases, each as for `DensityRatioModel`. The default is every named basis that applies.
        {n_boot.fit} {random_state.fit}

        Returns
        -------
        DataFrame
            A row for each basis. The criterion is Akaike's with a penalty that allows for clusters, and lower
            is better. The p-value is that of `goodness_of_fit`.
        """
        data, seed = self._only_response().groups.data, resolve_seed(random_state)
        rows: dict[str, tuple[float, ...]] = {}
        if bases is None:
            bases = ["normal", "gamma", "lognormal", "auto"] if data.values[0] > 0 else ["normal"]
        for basis in bases if isinstance(bases, list | tuple) else [bases]:
            other = replace(self, _estimators=(choose_estimator(self._sample, data, basis),))
            fit = other._pooled_fit()
            count, label = effective_parameters(fit), fit.basis.label
            pvalue = other.goodness_of_fit(n_boot=n_boot, random_state=seed).pvalue
            label = f"{label} #{len(rows) + 1}" if label in rows else label
            rows[label] = (fit.likelihood_ratio, count, 2 * count - fit.likelihood_ratio, pvalue)
        columns = ["likelihood_ratio", "effective_params", "criterion", "pvalue"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("basis")

    @with_shared_options
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each coefficient with its standard error, `tvalues`, `pvalues` and interval.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "estimate", "std_err", "tvalue", "pvalue", "lower" and "upper".
        """
        limits = self.conf_int(alpha)
        columns = [table.to_numpy().ravel() for table in (self.params, self.bse, self.tvalues, self.pvalues)]
        return pd.DataFrame(np.column_stack([*columns, limits]), limits.index, COEFFICIENT_COLUMNS)

    @with_shared_options
    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the groups and the coefficients.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        Summary
            It has text, HTML, LaTeX and CSV forms.
        """
        tables = {}
        for estimator in self._estimators:
            name, single = format_label(estimator.groups.data.name), self[estimator.groups.data.name]
            tables[f"Fitted distributions of {name}"] = single.to_frame()
            if estimator.fit is not None:
                ratio = "z" if self._sandwich(estimator.fit)[1] is None else "t"
                table = coefficient_table(single.summary_frame(alpha), alpha, "coef", ratio)
                tables[f"Coefficients for {name}, against {self._sample.describe(0)}"] = table
        errors = "cluster-robust" if self.cov_type == "cluster" else "model-based, for independent values"
        if not self._sample.is_simple:
            errors = "cluster-robust" if self.cov_type == "cluster" else "robust, for independent values"
        if self._sample.design.labels:
            errors += "; those of the coefficients take no credit for strata or covariates"
        facts = model_facts(self._sample, self._estimators) | {"Standard errors": errors}
        return make_summary("Density ratio model", facts=facts, tables=tables, notes=self.notes)

    def _restriction(self, restrictions: Any, value: Any, groups: Any) -> restricted.Restriction:
        fit = self._pooled_fit()
        if (restrictions is None or isinstance(restrictions, str)) and np.any(value):
            raise InputError("value belongs to a matrix of restrictions. Give one, or leave value out.")
        if restrictions is None:
            return restricted.alike(fit, self._sample, groups)
        if groups is not None:
            raise InputError("Give either restrictions or groups, not both.")
        if isinstance(restrictions, str):
            return restricted.written(fit, self._flat_labels, restrictions)
        return restricted.tabled(fit, self._flat_labels, restrictions, value)

    def _sandwich(self, fit: Fit | None = None) -> tuple[Fit, Ints | None]:
        """Return a fit and the strata of its sandwich, or None where the model's own covariance holds."""
        fit = fit or self._pooled_fit()
        if self.cov_type == "cluster":
            return fit, self._sample.strata
        if fit.data.sampling_weights is None:
            return fit, None
        rows = self._sample.as_rows()  # weighted values need a sandwich, though they are independent
        data = next(data for data in rows.responses if data.name == fit.data.name)
        return replace(fit, data=data), rows.strata

    def _coefficient_df(self, fit: Fit) -> Floats:
        """Return Satterthwaite's degrees of freedom of each coefficient; infinite without a sandwich."""
        fit, strata = self._sandwich(fit)
        if strata is None:
            return np.full(fit.logit.size, np.inf)
        columns = influence.to_terms(fit) @ influence.coefficient_influences(fit, strata).T
        return np.array([effective_df(column[:, None], strata) for column in columns])

    def _covariance(self, fit: Fit) -> Floats:
        to_terms, (fit, strata) = influence.to_terms(fit), self._sandwich(fit)
        if strata is None:
            return to_terms @ influence.model_covariance(fit) @ to_terms.T
        influences = influence.coefficient_influences(fit, strata) @ to_terms.T
        return influences.T @ influences

    @property
    def _flat_labels(self) -> pd.MultiIndex:
        terms, groups = ["const", *self._pooled_fit().basis.terms], self._sample.later_labels
        return pd.MultiIndex.from_product([groups, terms], names=[groups.name, "term"])

    def _only_response(self) -> IndexEstimator:
        if len(self._estimators) > 1:
            raise InputError(f"Pick one response first, as in results[{self._sample.responses[0].name!r}].")
        return self._estimators[0]

    def _pooled_fit(self) -> Fit:
        if (fit := self._only_response().fit) is None:
            raise InputError(
                "There are no coefficients to examine with one group or ", Option("basis", "empirical"), "."
            )
        return fit

    def _coefficient_table(self, cells: Callable[[Fit], Floats]) -> pd.DataFrame:
        def table(estimator: IndexEstimator) -> pd.DataFrame:
            if (fit := estimator.fit) is None:
                return pd.DataFrame(index=self.groups[1:], dtype=float)
            return pd.DataFrame(
                cells(fit).reshape(fit.logit.shape), self.groups[1:], ["const", *fit.basis.terms]
            )

        return self._each(table)


def sample_of(model: DensityRatioResults) -> Sample:
    """Return the validated data that a model was fitted to."""
    return model._sample


def estimators_of(model: DensityRatioResults) -> tuple[IndexEstimator, ...]:
    """Return the fit of each response, with the way in which its indices are estimated."""
    return model._estimators

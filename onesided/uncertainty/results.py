"""Estimates of indices, as the bootstrap and the sandwich hand them on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from onesided.base.adjust import adjust_pvalues
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.data.labels import find_label
from onesided.estimate import (
    Comparison,
    DerivedEstimate,
    Estimate,
    GroupedEstimate,
    Hidden,
    Quantities,
    quantities_of,
)
from onesided.estimate.contrasts import NULL_VALUES, Contrast
from onesided.influence.stages import ClustersOfEstimate
from onesided.model.estimates import IndexEstimates
from onesided.uncertainty.diagnostics import is_constant, refuse_undetermined
from onesided.uncertainty.sampling_distribution import Replicates, SamplingDistribution

Self = TypeVar("Self", bound="IndexResults")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class IndexResults(GroupedEstimate):
    """An `Estimate` of indices or their contrasts, group by group and then index by index.

    ``results[group]`` is the estimate for one group.
    """

    _sampling: SamplingDistribution
    _contrast: Contrast

    def __init__(self, sampling: SamplingDistribution, contrast: Contrast, one: bool = False) -> None:
        super().__init__(estimate_contrast(sampling, contrast, one))
        object.__setattr__(self, "_sampling", sampling)
        object.__setattr__(self, "_contrast", contrast)

    def __getitem__(self: Self, group: Any) -> Self:
        position = find_label(group, self.groups, f"The tested group {group!r}", self.groups.name)
        return self._group(position)

    __iter__ = None

    def _group(self: Self, position: int) -> Self:
        contrast = Contrast(self._contrast.kind, self._contrast.groups[[position]])
        return type(self)(self._sampling, contrast, one=True)

    @property
    def groups(self) -> pd.Index:
        """The groups that are estimated: all but the baseline, unless the contrast is "level"."""
        return self._sampling.estimates.sample.labels_at(self._contrast.groups)

    @property
    def contrast(self) -> str:
        """What `params` holds of each index: its "difference", "ratio" or "level"."""
        return self._contrast.kind

    @property
    def levels(self) -> pd.DataFrame:
        """The indices themselves, with a row for each group, baseline included."""
        estimates = self._sampling.estimates
        return pd.DataFrame(
            np.where(estimates.beyond != 0, np.nan, estimates.values),
            estimates.sample.labels.copy(),
            estimates.labels.copy(),
            copy=True,
        )

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-value of each by itself, on the degrees of freedom of its own group."""
        if self._contrast.rows == 1:
            return super().pvalues
        return pd.concat([one.pvalues for one in group_estimates(self)]).set_axis(self.params.index)

    @with_shared_options
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a two-sided interval for each estimate by itself, as in the estimate of its own group.

        Parameters
        ----------
        {alpha.interval}

        Returns
        -------
        DataFrame
            The columns "lower" and "upper".
        """
        if self._contrast.rows == 1:
            return super().conf_int(alpha)
        return pd.concat([one.conf_int(alpha) for one in group_estimates(self)]).set_axis(self.params.index)

    def pairwise(self, adjust: str | None = "holm") -> pd.DataFrame:
        """Compare every two groups on each index, by two-sided Wald tests of their difference.

        Parameters
        ----------
        adjust : str or None, default "holm"
            How the p-values allow for all rows together: a method of statsmodels' ``multipletests``.

        Returns
        -------
        DataFrame
            The difference, its standard error and its p-values, with a row for each pair and index.
        """
        estimates = self._sampling.estimates
        labels, rows = estimates.sample.labels, []
        if len(labels) < 2:
            raise InputError("Pairwise comparisons need two or more groups.")
        for base, group in combinations(range(len(labels)), 2):
            contrast = Contrast("difference", np.array([group]), base)
            refuse_undetermined(estimates, contrast, between_groups=False)
            pair = estimate_contrast(self._sampling, contrast, one=True)
            if is_constant(estimates, contrast, pair.se).any():
                raise InputError(
                    f"{pair.subject} has no sampling error: the data are too coarse to compare them."
                )
            ratios = pair.deviation(np.zeros(len(pair.se))) / pair.se
            pvalues = 2 * special.stdtr(pair.df or np.inf, -np.abs(ratios))
            for row in zip(
                pair.names, pair.shown(pair.params), pair.shown(pair.se), ratios, pvalues, strict=True
            ):
                rows.append((labels[group], labels[base], *row))
        keys = ["group", "versus", "index"]
        table = pd.DataFrame(rows, columns=[*keys, "difference", "std_err", "statistic", "pvalue"]).set_index(
            keys
        )
        return table.assign(adjusted_pvalue=adjust_pvalues(table["pvalue"].to_numpy(), adjust))

    def _facts(self) -> dict[str, Any]:
        facts = {"Estimate of": quantities_of(self).subject} | self._sampling.facts
        return facts | ({"Degrees of freedom": self.df} if self.df else {})


class BootstrapResults(IndexResults):
    """The `IndexResults` of a bootstrap."""

    @property
    def n_failed(self) -> int:
        """The number of replicates that were left out."""
        return self._replicates.n_failed

    @property
    def seed(self) -> int:
        """The `random_state` that repeats the run."""
        return self._replicates.seed

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each usable replicate, and a column for each entry of `params`."""
        return pd.DataFrame(
            quantities_of(self).shown(self._contrast.apply(self._replicates.draws).T).T,
            columns=self.params.index,
        )

    @property
    def _replicates(self) -> Replicates:
        assert self._sampling.replicates is not None
        return self._sampling.replicates


def sampling_of(estimate: IndexResults) -> SamplingDistribution:
    """Return the sampling distribution that an estimate came from."""
    return estimate._sampling


def contrast_of(estimate: IndexResults) -> Contrast:
    """Return which groups an estimate covers, and what they are held against."""
    return estimate._contrast


def among_comparisons(estimate: Self, comparisons: int) -> Self:
    """Return the same estimate, with permutations enough for a report of so many `comparisons`."""
    sampling = estimate._sampling
    if sampling.budget is None:
        return estimate
    budget = replace(sampling.budget, comparisons=comparisons)
    return type(estimate)(replace(sampling, budget=budget), estimate._contrast)


def group_estimates(estimate: Self) -> tuple[Self, ...]:
    """Return the estimate of each group by itself, in the order of ``estimate.groups``."""
    return tuple(estimate._group(position) for position in range(len(estimate._contrast.groups)))


def average_groups(estimate: IndexResults, first: int) -> Estimate:
    """Return the estimate of the average of ``estimate.groups[first:]``, labelled by index alone."""
    contrast = replace(estimate._contrast, groups=estimate._contrast.groups[first:], averaged=True)
    return DerivedEstimate(estimate_contrast(estimate._sampling, contrast, one=True))


def estimate_contrast(sampling: SamplingDistribution, contrast: Contrast, one: bool = False) -> Quantities:
    """Estimate `contrast`, with its calibration; that of `one` group is labelled by index alone."""
    estimates, sample, count = sampling.estimates, sampling.estimates.sample, contrast.rows
    terms, labels = estimates.terms, estimates.labels
    who = sample.describe(contrast.groups[0])
    if len(contrast.groups) > 1 and contrast.averaged:
        who = f"the average of {who} to {format_label(sample.labels[contrast.groups[-1]])}"
    elif count > 1:
        who = f"each {format_label(sample.period or sample.labels.name)}"
    due: tuple[Any, ...] = (sample.labels[contrast.groups[-1]],)
    if not one:
        due = sample.all_labels if contrast.kind == "level" else sample.all_labels[1:]
        groups, codes = (
            sample.labels_at(contrast.groups),
            np.divmod(np.arange(count * len(terms)), len(terms)),
        )
        labels = pd.MultiIndex([groups, labels], codes, names=[groups.name, "index"], verify_integrity=False)
        terms = tuple(
            _in_group(term, estimates, group, count > 1) for group in contrast.groups for term in terms
        )
    link = {"difference": " minus ", "ratio": " divided by "}.get(contrast.kind)
    cov, df, correction = sampling.corrected(contrast)
    baseline, has_first = sample.describe(contrast.base), contrast.groups[0] == 0
    return Quantities(
        contrast.apply(estimates.values),
        cov,
        terms,
        labels,
        df=df,
        df_kind="wishart" if sampling.between is None else "scale",
        null_value=NULL_VALUES[contrast.kind],
        nobs=sample.nobs,
        notes=sampling.notes,
        correction=correction,
        permutations=sampling.permutations(contrast),
        not_permuted=sampling.why_not_permuted(contrast),
        clusters=ClustersOfEstimate(estimates, contrast),
        subject=who + link + baseline if link else who,
        who=who,
        repeats=count,
        due=due,
        untested={} if one else sample.empty,
        hidden=_hidden(estimates, contrast),
        comparison=Comparison(
            contrast.kind,
            baseline,
            np.tile(np.where(estimates.beyond != 0, np.nan, estimates.values)[contrast.base], count),
            estimates.scales * count,
            None if sample.earlier is None else int(np.sum(contrast.groups <= sample.earlier) - has_first),
        ),
    )


def _hidden(estimates: IndexEstimates, contrast: Contrast) -> dict[int, Hidden]:
    """Return the components of a contrast that have a quantile among the censored values."""
    if not estimates.beyond.any():
        return {}
    parts = contrast.loadings(estimates.values) * estimates.beyond
    hidden = {}
    for component, group, number in np.argwhere(parts).tolist():
        error = None if contrast.averaged else estimates.why_undetermined(number, [group])
        hidden[component] = Hidden(float(np.sign(parts[component, group, number])), error)
    return hidden


def _in_group(term: Term, estimates: IndexEstimates, group: int, several: bool) -> Term:
    """Name an index of one group. Options may address it with its group, or in all groups at once."""
    label = estimates.sample.labels[group]
    aliases = (*term.aliases, term.name, *((label, alias) for alias in (*term.aliases, term.name)))
    phrase = f"{term.phrase} in {estimates.sample.describe(group)}" if several else term.phrase
    return replace(term, name=f"{format_label(label)}:{term.name}", phrase=phrase, aliases=aliases)

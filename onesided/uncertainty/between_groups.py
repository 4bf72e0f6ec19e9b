"""Ordinary variation between the groups of a pooled baseline, as in a random-effects meta-analysis.

Each group's indices are taken to scatter around a common value with the covariance tau. A later group then
lies in the ordinary range if its difference from the baseline is within a prediction interval, whose variance
is the sampling variance plus tau (1 + 1 / m), for m equally large groups in the baseline.

References
----------
R. DerSimonian and N. Laird (1986). Meta-analysis in clinical trials. Controlled Clinical Trials 7, 177-188.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from onesided.base import tuning
from onesided.base.arrays import Floats
from onesided.base.errors import InputError, listing, warn
from onesided.base.messages import Note, Option
from onesided.data.sample import Response, SamplingStrata
from onesided.distributions.by_group import Groups
from onesided.distributions.reweighting import balance
from onesided.distributions.variance import within_strata
from onesided.model.estimates import IndexEstimates
from onesided.model.estimators import Smoothed

FEWEST = 3  # groups in the baseline; two would leave tau a single degree of freedom


@dataclass(frozen=True, eq=False)
class Heterogeneity:
    """How the P indices scatter among the baseline's m groups, which have these `shares` of its weight.

    `scatter` (P, P) is sum_i share_i (theta_i - mean)(theta_i - mean)', and `expected` is what sampling error
    alone would make it, on `df` degrees of freedom.
    """

    shares: Floats
    scatter: Floats
    expected: Floats
    df: float

    @cached_property
    def tau(self) -> Floats:
        """The moment estimate (P, P) of DerSimonian and Laird, cut off at zero in the errors' metric."""
        scale = np.sqrt(np.maximum(self.expected.diagonal(), 1e-12 * self.scatter.diagonal() + 1e-300))
        values, vectors = np.linalg.eigh(self.expected / np.outer(scale, scale))
        root = scale[:, None] * vectors * np.sqrt(values.clip(1e-6))
        inverse = np.linalg.inv(root)
        excess, directions = np.linalg.eigh(inverse @ (self.scatter - self.expected) @ inverse.T)
        return (root @ directions * excess.clip(0)) @ (root @ directions).T / (1 - self.shares @ self.shares)

    @property
    def pvalues(self) -> Floats:
        """The p-value (P,) of Cochran's Q for each index, with an F tail since the errors are estimated."""
        varies = self.expected.diagonal() > 0
        ratios = self.scatter.diagonal() / np.where(varies, self.expected.diagonal(), np.inf)
        return special.fdtrc(len(self.shares) - 1, self.df, ratios)

    def covariance(self, loadings: Floats) -> Floats:
        """Return what tau adds to the covariance (D, D) of combinations with these `loadings` (D, K, P)."""
        factors = np.r_[self.shares @ self.shares, np.ones(loadings.shape[1] - 1)]
        return np.einsum("dkp,pq,ekq,k->de", loadings, self.tau, loadings, factors, optimize=True)

    def joint_df(self, loadings: Floats, variances: Floats, df: float) -> float:
        """Return the degrees of freedom once tau is added to sampling `variances` (D,) that have `df`.

        Their reciprocal is the mean of 1 / (m - 1) and 1 / df, weighted by the shares in the variance. That
        is Satterthwaite's rule without its squares, which would trust a tau that came out small too much.
        """
        added = self.covariance(loadings).diagonal()
        share = float((added / np.maximum(added + variances, 1e-300)).max())
        return 1 / max(share / (len(self.shares) - 1) + (1 - share) / df, 1e-10)


def heterogeneity(estimates: IndexEstimates) -> Heterogeneity | None:
    """Estimate the indices of each group in a pooled baseline; None if there are none, or one has none."""
    members = [data.member for data in estimates.sample.responses]
    if members[0] is None:
        return None
    count = max(int(member.max()) for member in members if member is not None) + 1
    values, influences, weights = [], [], []
    for estimator in estimates.estimators:
        baseline = estimator.groups.data.take(estimator.groups.positions[0])
        assert baseline.member is not None
        data = replace(baseline, group=baseline.member, n_groups=count)
        totals = data.total_weights
        if data.balanced is not None and data.n_rows.all():  # each is held at the mix, as a later group is
            if not isinstance(held := balance(data, data.balanced), Response):
                return None
            data = held
        each = Smoothed(Groups(data, estimates.sample.strata), "auto", None, indices=estimator.indices)
        if not data.n_rows.all() or not all(
            index.is_determined(part) for index in each.indices for part in each.determined
        ):
            return None
        bessel = np.sqrt(data.cluster_counts / np.maximum(data.cluster_counts - 1, 1))
        values.append(each.values())
        influences.append(_by_design(each, estimates.sample.sampling_strata) * bessel[:, None])
        weights.append((totals, data.cluster_counts))
    shares = weights[0][0] / weights[0][0].sum()
    found, errors = np.hstack(values), np.concatenate(influences, axis=2)

    def scatter(rows: Floats) -> Floats:
        centred = (rows - (shares @ rows)[..., None, :]) * np.sqrt(shares)[:, None]
        centred = centred.reshape(-1, rows.shape[-1])
        return centred.T @ centred

    return Heterogeneity(shares, scatter(found), scatter(errors), float(max(weights[0][1].sum() - count, 1)))


def _by_design(each: Smoothed, strata: SamplingStrata | None) -> Floats:
    """Return the influences (C, m, P) on the baseline's groups, less what the design takes from them."""
    influences = each.influences()
    if each.groups.data.balanced is not None:
        influences -= each.explained()
    if strata is not None:
        for group, members in enumerate(one.members for one in each.groups.empirical):
            cluster, pooled, member = strata.outside.T
            members = np.union1d(members, cluster[(pooled == 0) & (member == group)])
            codes, starts = np.unique(strata.of_clusters[members], return_index=True)
            own = SamplingStrata(np.r_[starts, len(members)], codes)
            influences[members, group] = within_strata(influences[members, group], own.bounds[[0, -1]], own)
    return influences


def required(found: Heterogeneity | None, estimates: IndexEstimates, contrast: str) -> Heterogeneity:
    """Return the heterogeneity that ``between_groups=True`` needs, or say why there is none."""
    option = Option("between_groups", True)
    if contrast == "level":
        raise InputError(
            option,
            " compares with a baseline's groups, so it cannot go with ",
            Option("contrast", "level"),
            ".",
        )
    if found is None or len(found.shares) < FEWEST:
        mix = "" if estimates.sample.unadjusted is None else " at the mix that is held"
        raise InputError(
            option,
            f" needs {FEWEST} or more groups in the baseline, each with data that determine the indices"
            f"{mix}, but "
            f"the baseline is {estimates.sample.describe(0)}. List them in ",
            Option("baseline", ...),
            code="too-few-baseline-groups",
        )
    return found


def disagreement_notes(found: Heterogeneity | None, estimates: IndexEstimates) -> list[Note]:
    """Warn where the groups of a pooled baseline clearly differ."""
    if (
        found is None
        or not (clear := found.pvalues * len(estimates.terms) < tuning.DISAGREEMENT_CHANCE).any()
    ):
        return []
    phrases = listing(term.phrase for term, differs in zip(estimates.terms, clear, strict=True) if differs)
    more = "" if len(found.shares) >= FEWEST else f"pool {FEWEST} or more groups and "
    text = (
        f"The baseline's {estimates.sample.describe(0)} differ among themselves in {phrases}, by more than "
        f"their sampling errors. If groups ordinarily vary so, that alone can raise an alarm: {more}set "
    )
    return [warn(text, Option("between_groups", True), " to allow for it.", code="baseline-disagrees")]

"""The one decision on a hypothesis: an alarm needs both the analytic test and the permutation test.

    p = max(analytic p, permutation p)

The analytic test owns the statistic, the critical value and the bounds. The permutation test is a check that
can only raise the p-value. So P(p <= alpha) <= alpha whenever the clusters are exchangeable.

B permutations resolve nothing below 1 / (B + 1). Where no other permutation is as extreme as the data, the
check has no objection at any level, and the analytic p-value stands. That has the chance 1 / (B + 1), so the
level is exact at every alpha from there up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from onesided.base.arrays import Ints
from onesided.base.summary import format_percent
from onesided.inequality.hypothesis import Hypothesis
from onesided.inequality.permutation import rank


@dataclass(frozen=True)
class Guarantee:
    """What the permutation check says of the chance of a false rejection.

    `unchecked` says why nothing was permuted, and `inexact` why the level is only approximate. Otherwise it
    is exact under the `premise`. The check ranks the data among `n_permutations`, themselves included, which
    may be `all_there_are`. `units` names what is permuted.
    """

    unchecked: str = ""
    inexact: str = ""
    premise: str = ""
    units: str = "clusters"
    n_permutations: int = 0
    all_there_are: bool = False

    def at_level(self, least_alpha: float) -> "Guarantee":
        """Return the guarantee for a p-value that may be held against so small a level."""
        if self.inexact or not self.n_permutations or self.n_permutations * least_alpha >= 1 - 1e-9:
            return self
        if self.all_there_are:
            return self.approximate(f"they have only {self.n_permutations} permutations")
        return self.approximate(f"its {self.n_permutations} permutations are too few for this level")

    def approximate(self, reason: str) -> "Guarantee":
        """Return the guarantee once the `reason`, if there is one, has cost it its exactness."""
        return replace(self, inexact=self.inexact or reason)

    def line(self, alpha: float) -> str:
        """Word it for a summary. It is empty for an estimate that has no groups to permute."""
        if not self.n_permutations:
            return self.unchecked and f"none, since {self.unchecked}; the p-value is analytic"
        if self.inexact:
            return f"approximate: a permutation test of the {self.units} is the check, but {self.inexact}"
        level = format_percent(alpha)
        return f"the {level} level is exact if {self.premise}, by a permutation test of the {self.units}"


@dataclass(frozen=True)
class Decision:
    """Both p-values of a hypothesis, the `pvalue` that counts, and the `guarantee` that goes with it."""

    analytic_pvalue: float
    permutation_pvalue: float | None
    pvalue: float
    guarantee: Guarantee

    def withholds(self, alpha: float) -> bool:
        """Say whether only the permutation check stands in the way of a rejection at this level."""
        return self.analytic_pvalue <= alpha < self.pvalue


def decide(hypothesis: Hypothesis, rows: Ints, method: str, analytic_pvalue: float) -> Decision:
    """Check the `analytic_pvalue` that `method` gives to the components `rows` of a hypothesis."""
    permutations, permuted = hypothesis.source.permutations, hypothesis.permuted
    if permutations is None or permuted is None:
        return _unchecked(analytic_pvalue, hypothesis.source.not_permuted)
    if not permuted.available[rows].all():
        return _unchecked(analytic_pvalue, "no shift or change of scale gives this margin")
    # Dependent constraints have no regular correlation matrix, so the largest of their ratios is ranked.
    found = rank(permuted, rows, method if hypothesis.simple and len(rows) > 1 else "uit")
    pvalue = max(analytic_pvalue, found.pvalue) if found.exceedances else analytic_pvalue
    premise, units = permuted.premise(rows), "clusters"
    if not permutations.clustered:
        premise, units = f"the rows are independent and {premise}", "rows"
    guarantee = Guarantee(
        inexact=permuted.inexact(rows),
        premise=premise,
        units=units,
        n_permutations=permuted.n_most + 1,
        all_there_are=permuted.is_complete,
    )
    return Decision(analytic_pvalue, found.pvalue, pvalue, guarantee)


def all_of(decisions: Sequence[Decision]) -> Decision:
    """Join the decisions on several hypotheses that must all be rejected: each p-value is the largest."""
    analytic_pvalue = max(one.analytic_pvalue for one in decisions)
    checked = [one.permutation_pvalue for one in decisions if one.permutation_pvalue is not None]
    guarantees = [one.guarantee for one in decisions]
    weakest = max(guarantees, key=lambda one: (bool(one.unchecked), bool(one.inexact), len(one.premise)))
    if weakest.unchecked and checked:
        strongest = max(guarantees, key=lambda one: one.n_permutations)
        weakest = replace(strongest, inexact=f"not of every index, since {weakest.unchecked}")
    pvalue = max(one.pvalue for one in decisions)
    return Decision(analytic_pvalue, max(checked, default=None), pvalue, weakest)


def _unchecked(analytic_pvalue: float, reason: str) -> Decision:
    return Decision(analytic_pvalue, None, analytic_pvalue, Guarantee(unchecked=reason))

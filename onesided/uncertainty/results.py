"""Estimates of indices, as the bootstrap and the sandwich hand them on."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from onesided.base.adjust import adjust_pvalues
from onesided.base.arrays import Floats
from onesided.base.errors import InputError
from onesided.base.summary import format_label
from onesided.base.terms import Term
from onesided.data.labels import find_label
from onesided.estimate import Comparison, DerivedEstimate, Quantities, quantities_of
from onesided.uncertainty.calibrated import CalibratedRatios
from onesided.uncertainty.calibration import Calibration
from onesided.uncertainty.contrasts import NULL_VALUES, Contrast
from onesided.uncertainty.doubts import frozen
from onesided.uncertainty.levels import Levels

Self = TypeVar("Self", bound="IndexResults")


@dataclass(frozen=True, eq=False)
class Evidence:
    """What all contrasts of one analysis share.

    The cross products of `spread` (R, K, P) are the covariance of the levels. `draws` (B, K, P) are the
    bootstrap's replicates, drawn with `seed`, less `n_failed` that were of no use. No contrast can cancel the
    `least_variances` (K, P).
    """

    levels: Levels
    spread: Floats
    draws: Floats | None
    calibration: Calibration | None
    facts: dict[str, Any]
    notes: tuple[str, ...]
    least_variances: Floats | None = None
    seed: int | None = None
    n_failed: int = 0

    def covariance(self, contrast: Contrast) -> Floats:
        """Return the covariance of a contrast, before any calibration."""
        if self.draws is not None:
            return np.atleast_2d(np.cov(contrast.apply(self.draws), rowvar=False))
        changes = contrast.carry(self.levels.values, self.spread)
        cov = changes.T @ changes
        if self.least_variances is not None:
            least = contrast.gross(self.levels.values, self.least_variances, 2)
            np.fill_diagonal(cov, np.maximum(np.diag(cov), least))
        return cov

    def denominator(self, contrast: Contrast) -> Floats:
        """Return a ratio's denominator's relative error (2, G P): the part along its own, and all of it."""
        values = self.levels.values
        if contrast.kind != "ratio":
            return np.zeros((2, len(contrast.groups) * values.shape[1]))
        changes = contrast.carry(values, self.spread)
        relative = np.tile(self.spread[:, contrast.base] / values[contrast.base], len(contrast.groups))
        along = -(changes * relative).sum(axis=0) / np.maximum(np.linalg.norm(changes, axis=0), 1e-300)
        return np.stack([along, np.linalg.norm(relative, axis=0)])


@dataclass(frozen=True, eq=False, repr=False, init=False)
class IndexResults(DerivedEstimate):
    """An `Estimate` of indices or their contrasts, group by group and then index by index.

    ``results[group]`` is the estimate for one group.

    Attributes
    ----------
    levels : DataFrame
        The indices themselves, with a row for each group.
    groups : Index
        The groups that are estimated: all but the baseline, unless the contrast is "level".
    contrast : str
    """

    _evidence: Evidence
    _contrast: Contrast

    def __init__(self, evidence: Evidence, contrast: Contrast, one: bool = False) -> None:
        super().__init__(estimate_contrast(evidence, contrast, one))
        object.__setattr__(self, "_evidence", evidence)
        object.__setattr__(self, "_contrast", contrast)

    def __getitem__(self: Self, group: Any) -> Self:
        position = find_label(group, self.groups, f"The tested group {group!r}", self.groups.name)
        return self._group(position)

    __iter__ = None

    def _group(self: Self, position: int) -> Self:
        contrast = Contrast(self._contrast.kind, self._contrast.groups[[position]])
        return type(self)(self._evidence, contrast, one=True)

    @property
    def groups(self) -> pd.Index:
        return self._evidence.levels.sample.labels_at(self._contrast.groups)

    @property
    def contrast(self) -> str:
        return self._contrast.kind

    @property
    def levels(self) -> pd.DataFrame:
        levels = self._evidence.levels
        names = pd.Index([term.name for term in levels.terms], name="index")
        return pd.DataFrame(levels.values, levels.sample.labels.copy(), names, copy=True)

    def pairwise(self, adjust: str | None = "holm") -> pd.DataFrame:
        """Compare every two groups on each index, by two-sided Wald tests of their difference.

        `adjust` is a method of statsmodels' ``multipletests``, or None. It covers all rows together.
        """
        levels = self._evidence.levels
        labels, rows = levels.sample.labels, []
        if len(labels) < 2:
            raise InputError("Pairwise comparisons need two or more groups.")
        for base, group in combinations(range(len(labels)), 2):
            contrast = Contrast("difference", np.array([group]), base)
            pair = estimate_contrast(self._evidence, contrast, one=True)
            if frozen(levels, contrast, pair.se).any():
                raise InputError(
                    f"{pair.subject} has no sampling error: the data are too coarse to compare them."
                )
            ratios = pair.deviation(np.zeros(len(pair.se))) / pair.se
            pvalues = 2 * special.stdtr(pair.df or np.inf, -np.abs(ratios))
            for row in zip(pair.names, pair.params, pair.se, ratios, pvalues, strict=True):
                rows.append((labels[group], labels[base], *row))
        keys = ["group", "versus", "index"]
        table = pd.DataFrame(rows, columns=[*keys, "difference", "std_err", "statistic", "pvalue"]).set_index(
            keys
        )
        return table.assign(adjusted_pvalue=adjust_pvalues(table["pvalue"].to_numpy(), adjust))

    def _facts(self) -> dict[str, Any]:
        facts = {"Estimate of": quantities_of(self).subject} | self._evidence.facts
        return facts | ({"Degrees of freedom": self.df} if self.df else {})


class BootstrapResults(IndexResults):
    """The `IndexResults` of a bootstrap.

    Attributes
    ----------
    replicates : DataFrame
        A row for each usable replicate, and the columns of `params`.
    n_failed : int
        The replicates that were left out.
    seed : int
        The `random_state` that repeats the run.
    """

    @property
    def n_failed(self) -> int:
        return self._evidence.n_failed

    @property
    def seed(self) -> int:
        assert self._evidence.seed is not None
        return self._evidence.seed

    @property
    def replicates(self) -> pd.DataFrame:
        assert self._evidence.draws is not None
        return pd.DataFrame(self._contrast.apply(self._evidence.draws), columns=self.params.index)


def evidence_of(estimate: IndexResults) -> Evidence:
    """Return the analysis that an estimate came from."""
    return estimate._evidence


def contrast_of(estimate: IndexResults) -> Contrast:
    """Return which groups an estimate covers, and what they are held against."""
    return estimate._contrast


def group_estimates(estimate: Self) -> tuple[Self, ...]:
    """Return the estimate of each group by itself, in the order of ``estimate.groups``."""
    return tuple(estimate._group(position) for position in range(len(estimate._contrast.groups)))


def estimate_contrast(evidence: Evidence, contrast: Contrast, one: bool = False) -> Quantities:
    """Estimate `contrast`, with its calibration; that of `one` group is labelled by index alone."""
    levels, sample = evidence.levels, evidence.levels.sample
    terms, groups = levels.terms, sample.labels_at(contrast.groups)
    labels = pd.Index([term.name for term in terms], name="index")
    who = sample.describe(contrast.groups[0]) if len(groups) == 1 else f"each {format_label(groups.name)}"
    if not one:
        codes = np.divmod(np.arange(len(groups) * len(terms)), len(terms))
        labels = pd.MultiIndex([groups, labels], codes, names=[groups.name, "index"], verify_integrity=False)
        terms = [
            _in_group(term, levels, group, len(groups) > 1) for group in contrast.groups for term in terms
        ]
    link = {"difference": " minus ", "ratio": " divided by "}.get(contrast.kind)
    cov, correction, df = evidence.covariance(contrast), None, None
    if (calibration := evidence.calibration) is not None:
        loadings = contrast.loadings(levels.values)
        scale = calibration.scale(loadings)
        cov, df = cov * np.outer(scale, scale), calibration.df(loadings)
        correction = CalibratedRatios(calibration, loadings, evidence.denominator(contrast) * scale)
    baseline = sample.describe(contrast.base)
    return Quantities(
        contrast.apply(levels.values),
        cov,
        tuple(terms),
        labels,
        df=df,
        null_value=NULL_VALUES[contrast.kind],
        nobs=sample.nobs,
        notes=evidence.notes,
        correction=correction,
        subject=who + link + baseline if link else who,
        who=who,
        repeats=len(groups),
        comparison=Comparison(
            contrast.kind,
            baseline,
            np.tile(levels.values[contrast.base], len(groups)),
            levels.scales * len(groups),
        ),
    )


def _in_group(term: Term, levels: Levels, group: int, several: bool) -> Term:
    """Name an index of one group. Options may address it with its group, or in all groups at once."""
    label = levels.sample.labels[group]
    aliases = (*term.aliases, term.name, *((label, alias) for alias in (*term.aliases, term.name)))
    phrase = f"{term.phrase} in {levels.sample.describe(group)}" if several else term.phrase
    return Term(f"{format_label(label)}:{term.name}", phrase, aliases, term.needs_direction)

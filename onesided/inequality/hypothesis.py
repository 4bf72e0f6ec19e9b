"""A hypothesis as the tests use it: quantities, each with a standard and a direction of harm."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from onesided.base.arrays import Floats, as_floats
from onesided.base.errors import InputError, listing
from onesided.base.messages import Note, Option
from onesided.estimate import Quantities
from onesided.estimate.contrasts import NULL_VALUES
from onesided.estimate.estimate import check_covariance
from onesided.estimate.quantities import Harm, Permuted, check_caveats
from onesided.inequality import polyhedra
from onesided.inequality.constraints import Constraints
from onesided.inequality.direction import OPPOSITE, Direction
from onesided.inequality.mlr import Tails, standardize


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """No component of `tested` (m,) lies beyond its entry of `values`, in its entry of `directions`.

    If it was stated by constraints, `matrix` (m, p) makes `tested` from the parameters of `source`. The first
    `equalities` components are then held equal to their values, and the last as many repeat them in the other
    direction. The others have `rank` dimensions beyond those, and make a `cone` if all can bind at once.
    `joint` says whether the components are tested together, through their correlations.
    """

    source: Quantities
    tested: Quantities
    values: Floats
    directions: list[str]
    rank: int
    matrix: Floats | None = None
    equalities: int = 0
    cone: bool = True
    notes: tuple[Note, ...] = ()
    joint: bool = True

    @property
    def simple(self) -> bool:
        """Whether it is made of linearly independent inequalities alone."""
        return self.rank == len(self.values)

    @cached_property
    def tails(self) -> Tails:
        """The tails that go with the covariance."""
        return Tails(self.tested.df, self.tested.df_kind)

    @property
    def statistic_unit(self) -> float:
        """The factor from our T to the article's, whose covariance of rows has the divisor n."""
        df = self.source.df
        return (df + 1) / df if self.source.row_means and df else 1.0

    @cached_property
    def standardized(self) -> tuple[Floats, Floats]:
        """The t ratios (m,), positive beyond the standard, and their correlation (m, m).

        They are the article's X = -(estimate - standard) and V, in units of the standard errors. The sign is
        turned for an index where higher is worse.
        """
        sign = signs(self.directions)
        x, cov = sign * self.tested.deviation(self.values), self.tested.cov * np.outer(sign, sign)
        correction = self.tested.correction
        if self.joint and self.simple and correction is not None and correction.usual is not correction:
            # Exact limits draw a ratio towards zero. On the good side that would add to the signs of harm
            # in an index that moves against it, so there the usual ratio stands.
            usual = correction.usual.deviation(self.tested.params, self.tested.se, self.values)
            x = np.where(x > 0, x, np.minimum(x, sign * usual))
        if not np.isfinite(x).all():
            bad = listing(t.name for t, ok in zip(self.tested.terms, np.isfinite(x), strict=True) if not ok)
            raise InputError(f"The standard of {bad} lies outside what the estimate can be compared with.")
        with np.errstate(over="ignore"):
            z, corr = standardize(x, cov)
        np.fill_diagonal(corr, 1.0)
        return z, corr

    @property
    def loadings(self) -> Floats:
        """The matrix (m, p) that makes the tested quantities from the parameters."""
        return np.eye(len(self.values)) if self.matrix is None else self.matrix

    @cached_property
    def permuted(self) -> Permuted | None:
        """The z ratios of the permutation test, also positive beyond the standard; None if there is none."""
        if self.source.permutations is None:
            return None
        sign = signs(self.directions)
        return self.source.permutations.ratios(sign[:, None] * self.loadings, sign * self.values)

    def moved(self, errors: Any) -> Floats:
        """Return the tested quantities (m,), moved towards the harm by so many standard errors."""
        return self.tested.limit(-signs(self.directions) * errors)

    def restricted(self, nearest: Floats) -> Floats:
        """Return the parameters (p,) at which the t ratios would be `nearest` (m,)."""
        z = self.standardized[0]
        moved = self.moved(nearest - z)
        straight = self.tested.params + signs(self.directions) * (nearest - z) * self.tested.se
        target = np.where(nearest == 0, self.values, np.where(np.isfinite(moved), moved, straight))
        if self.matrix is None:
            return target
        # The nearest parameters with R params = target are params + V R' inv(R V R') (target - R params).
        basis = polyhedra.independent(self.matrix * self.source.se)
        rows = self.matrix[basis] / self.tested.se[basis, None]
        shift = target[basis] / self.tested.se[basis] - rows @ self.source.params
        spread = self.source.cov @ rows.T
        return self.source.params + spread @ np.linalg.solve(rows @ spread, shift)

    def harm(self) -> Harm:
        """Return the standards, turned so that more is worse.

        The harm to a comparison is measured from no change, unless its standard demands a gain.
        """
        sign, comparison = signs(self.directions), self.tested.comparison
        limits = sign * self.values
        no_change = None if comparison is None else NULL_VALUES[comparison.kind]
        unchanged = np.full(len(sign), np.inf) if no_change is None else sign * no_change
        origins = np.minimum(limits, unchanged)
        kinds = np.where(
            unchanged <= limits, np.where(sign < 0, "fall in", "rise in"), "breach of the standard for"
        )
        subjects = [f"the {kind} {term.phrase}" for kind, term in zip(kinds, self.tested.terms, strict=True)]
        return Harm(sign[:, None] * self.loadings, origins, tuple(subjects))

    def mirrored(self) -> "Hypothesis":
        """Turn every direction round."""
        return replace(self, directions=[OPPOSITE[side] for side in self.directions])

    def as_equalities(self) -> Constraints:
        """Return the constraints that it was reduced to, all made to bind."""
        assert self.matrix is not None
        return Constraints(self.matrix, self.values, ("=",) * len(self.values), self.tested.terms)

    def statements(self, strict: bool = False) -> list[str]:
        """Word what is claimed of each quantity."""
        sides = {"less": "at least", "greater": "at most"}
        if strict:
            sides = {"less": "above", "greater": "below"}
        elif self.tested.relative(0):  # "at least 5% below" would read the wrong way round
            sides = {"less": "no lower than", "greater": "no higher than"}
        terms, count = self.tested.terms, len(self.values) - self.equalities
        words = [sides[side] for side in self.directions[:count]]
        words[: self.equalities] = ["equal to"] * self.equalities
        values = [self.tested.relative(value) for value in self.values]
        values = [f"its margin ({value})" if value and strict else value for value in values]
        values = [text or f"{value + 0.0:.12g}" for text, value in zip(values, self.values, strict=True)]
        return [f"{terms[k].phrase} is {words[k]} {values[k]}" for k in range(count)]


def joined(statements: list[str]) -> str:
    """Join statements that hold together."""
    if len(statements) == 1 or len(statements) > 8:
        return listing(statements)
    return f"{listing(statements[:-1])}, and {statements[-1]}"


def from_values(estimate: Quantities, value: Any, direction: Direction, joint: bool = True) -> Hypothesis:
    """Hold each component against its standard; `joint` says whether their joint distribution is used."""
    values, directions = standards(estimate, value, direction)
    estimate.check_hidden(values)
    notes = _check_model(estimate, np.eye(len(values)), estimate.names, joint)
    check_tested(estimate, np.arange(len(values)), joint)
    return Hypothesis(estimate, estimate, values, directions, len(values), notes=tuple(notes), joint=joint)


def from_constraints(estimate: Quantities, stated: Constraints, joint: bool = True) -> Hypothesis:
    """Reduce constraints to those that matter, and estimate their left-hand sides."""
    notes = _check_model(estimate, stated.matrix, stated.names, joint)
    shape = _simplified(estimate, stated)
    kept = stated.take(shape.rows, shape.equal)
    equalities, halves = int(kept.equal.sum()), kept.halves()
    with np.errstate(over="ignore", invalid="ignore"):  # reported by the checks below
        tested = estimate.combine(halves.matrix, halves.terms)
    tested.check_hidden(halves.bounds)
    check_tested(tested, np.arange(len(halves)), joint=False)
    if joint:
        check_tested(tested, shape.basis)
    directions = ["less" if relation == ">=" else "greater" for relation in halves.relations]
    spare = [name for k, name in enumerate(stated.names) if k not in shape.rows and name not in halves.names]
    if spare:
        text = f"Left out, since the other constraints imply them: {listing(spare)}."
        notes.append(Note(text, code="implied-constraints"))
    if (shape.equal & ~stated.equal).any():
        text = f"Together the constraints force {listing(kept.names[:equalities])}."
        notes.append(Note(text, code="forced-equalities"))
    return Hypothesis(
        estimate,
        tested,
        halves.bounds,
        directions,
        rank=len(shape.basis) - equalities,
        matrix=halves.matrix,
        equalities=equalities,
        cone=shape.cone,
        notes=tuple(notes),
        joint=joint,
    )


def _check_model(estimate: Quantities, matrix: Floats, names: list[str], joint: bool) -> list[Note]:
    """Refuse, or warn of, the rows of `matrix` that rest on a doubtful part of a fitted model."""
    if not estimate.correlated:
        used = matrix.any(axis=0, keepdims=True) if joint else matrix
        if np.count_nonzero(used, axis=1).max() > 1:
            raise InputError(
                "This fit keeps robust standard errors but not their covariance, so its parameters cannot be "
                "tested together. Test one at a time, or fit a model that keeps it, such as statsmodels' "
                "PHReg with groups.",
                code="no-covariance",
            )
    return check_caveats(estimate.caveats, matrix, names)


def _simplified(estimate: Quantities, stated: Constraints) -> polyhedra.Shape:
    usable = np.isfinite(estimate.params) & np.isfinite(estimate.cov).all(axis=0)
    if not (usable := usable & (np.diag(estimate.cov) >= 0)).all():
        names = listing(term.name for term, ok in zip(estimate.terms, usable, strict=True) if not ok)
        raise InputError(f"The estimate or variance of {names} is missing or invalid. Check the fit.")
    _check_variances(estimate, stated)
    matrix, bounds = stated.at_least()
    # In standard errors, a parameter without variance drops out, so its known value joins the bound.
    known = np.where(estimate.se == 0, estimate.params, 0.0)
    try:
        return polyhedra.simplify(matrix * estimate.se, bounds - matrix @ known, stated.equal)
    except polyhedra.ContradictionError:
        raise InputError(
            f"The constraints contradict each other: no parameters meet all of {listing(stated.names)}."
        ) from None


def _check_variances(estimate: Quantities, stated: Constraints) -> None:
    """Refuse a combination whose variance is only what rounding left of a cancellation."""
    matrix, cov = stated.matrix, estimate.cov
    variances, gross = (((a @ b) * a).sum(axis=1) for a, b in ((matrix, cov), (abs(matrix), abs(cov))))
    if (flat := variances <= 1e-12 * gross).any():
        raise InputError(
            f"The covariance is not positive definite: {listing(np.array(stated.names)[flat])} has no "
            "variance. Leave that constraint out, or check the fit."
        )


def standards(estimate: Quantities, value: Any, direction: Direction) -> tuple[Floats, list[str]]:
    """Return the standard (p,) and the direction of harm of each index."""
    directions = direction.of(estimate)
    value = estimate.null_value if value is None else value
    if value is None:
        raise InputError(
            f"These estimates ({listing(t.name for t in estimate.terms)}) have no natural standard. Give ",
            Option("value"),
            ", or ",
            Option("constraints"),
            " on the ones to be tested.",
        )
    values = as_floats(estimate.spread(value, Option("value")), "value")
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(
            Option("value"), f" must be one finite number, or one for each index, not {value!r}."
        )
    return values, directions


def signs(directions: list[str]) -> Floats:
    """Return -1 where the alternative is "less", else 1."""
    return np.array([-1.0 if direction == "less" else 1.0 for direction in directions])


def check_tested(estimate: Quantities, chosen: Any, joint: bool = True) -> None:
    """Check the components `chosen` together, or each by itself if no `joint` distribution is needed."""
    names = [estimate.terms[k].name for k in chosen]
    unknown = ~np.isfinite(estimate.params[chosen])
    if unknown.any():
        raise InputError(f"The estimate is missing or infinite for {listing(np.array(names)[unknown])}.")
    least = len(names) - 1 if joint and estimate.df_kind == "wishart" else 0
    if estimate.df is not None and not estimate.df > least:
        if estimate.nobs == estimate.df + 1:
            raise InputError(
                f"The test needs more rows than indices, but has {estimate.nobs} complete rows for "
                f"{len(names)} indices. Add rows, or test fewer indices."
            )
        raise InputError(
            f"The covariance has {estimate.df:.3g} degrees of freedom, and a joint test of {len(names)} "
            f"indices needs more than {least}. Test fewer indices or groups at once, or sample more."
        )
    cov = estimate.cov[np.ix_(chosen, chosen)]
    check_covariance(cov if joint else np.diag(np.diag(cov)), names)

"""The basis q(y): looking it up, and evaluating it in a well-conditioned form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from onesided.base import limits
from onesided.base.arrays import Floats, as_floats, spans
from onesided.base.errors import InputError, listing
from onesided.base.messages import Note, Option
from onesided.data.sample import Response

NAMED = {
    "normal": ("y", "y^2"),
    "gamma": ("y", "log(y)"),
    "lognormal": ("log(y)", "log(y)^2"),
    "empirical": (),
}
_TERMS: dict[str, Callable[[Floats], Floats]] = {
    "y": np.positive,
    "y^2": np.square,
    "y^3": lambda y: y**3,
    "log(y)": np.log,
    "log(y)^2": lambda y: np.log(y) ** 2,
    "sqrt(y)": np.sqrt,
    "1/y": np.reciprocal,
}
LUMPS = ("above load", "below limit")  # the term of the censored values, on the right and on the left
_NEED_POSITIVE = {"log(y)", "log(y)^2", "1/y"}
_ROUNDING = 1e-11  # a term whose own part is smaller than this share of it is lost in rounding


@dataclass(frozen=True, eq=False)
class Basis:
    """A basis evaluated on the sample.

    `q`, shape (d, N), starts with a row of ones and is orthonormal over the bulk of the values. It equals
    ``to_terms @ [1, terms]``, so coefficients on `q` times `to_terms` are coefficients on the user's terms.

    `source` is the user's function or the names of the terms. `whitening` (d, d) makes `q` from its rows.
    """

    name: str
    terms: tuple[str, ...]
    q: Floats
    to_terms: Floats
    source: Callable[[Floats], Any] | tuple[str, ...]
    whitening: Floats
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The name and terms, for a summary."""
        return f"{self.name} ({', '.join(self.terms)})".strip()

    @property
    def logarithmic(self) -> bool:
        """Whether the terms are smoother in log y than in y."""
        return bool(_NEED_POSITIVE.intersection(self.terms))

    def at(self, points: Floats, data: Response) -> Floats:
        """Return q (d, X) at any `points`, for the basis of `data`. It is NaN where a term has no value."""
        values = data.capped
        is_lumped = data.is_lumped(points)
        points = np.where(is_lumped, data.nearest_bound, points)
        with np.errstate(all="ignore"):
            if callable(self.source):
                rows = _call_on_more(self.source, values, points)
            else:
                rows = _centred_terms(self.source, points, _middle(values))[0]
        if data.censored is not None:
            rows = np.vstack([rows, is_lumped])
        return self.whitening @ np.where(np.isfinite(rows), rows, np.nan)


def make_basis(spec: Any, data: Response) -> Basis:
    """Evaluate the basis that `spec` names on the values of one response.

    Under censoring, all values beyond the nearest censoring point count as one point there, with a term of
    its own. That leaves a valid model for the rest.
    """
    values, response, exact = data.capped, data.name, data.uncensored_range
    notes: tuple[str, ...] = ()
    mixing: Floats
    automatic = isinstance(spec, str) and spec == "auto"
    if callable(spec):
        name, source, rows = "custom", spec, _call(spec, values)
        terms, mixing = tuple(f"q{k}" for k in range(1, len(rows))), np.eye(len(rows))
    else:
        name = spec if isinstance(spec, str) else ""
        terms, notes = _choose(values, response) if automatic else (_look_up(spec), ())
        _check_domain(terms, values, response)
        source = terms
        rows, mixing = _centred_terms(terms, values, _middle(values))
    if not np.isfinite(rows).all():
        where = values[~np.isfinite(rows).all(axis=0)][0]
        raise InputError(
            f"The basis is not finite at {response!r} = {where:g}. Choose another basis or unit.",
            code="basis-not-finite",
        )
    if data.censored is not None:
        terms, rows = (*terms, LUMPS[data.left]), np.vstack([rows, np.ones(len(values))])
        rows[-1, exact] = 0
        mixing = block_diag(mixing, 1.0)
    distinct = 1 + np.count_nonzero(np.diff(values))
    if distinct < len(rows):
        raise InputError(
            f"Column {response!r} is too coarse: its {distinct} distinct values cannot carry the basis "
            f"({', '.join(terms)}). Use fewer terms or ",
            Option("basis", "empirical"),
            ".",
            code="too-coarse",
        )
    whitening, lost = _whiten(rows)
    if automatic and lost and terms[lost - 1] == "log(y)":
        basis = make_basis(["y", "y^2"], data)
        note = f"{response!r} varies so little that log(y) adds nothing to y and y^2, so it was left out."
        return replace(basis, name=name, notes=(Note(note, code="log-left-out"),))
    if lost:
        raise InputError(
            f"The basis term {terms[lost - 1]} is constant or a combination of the terms before it, on the "
            f"values of {response!r}. Leave it out; the intercept is implied.",
            code="too-coarse",
        )
    return Basis(name, terms, whitening @ rows, whitening @ mixing, source, whitening, notes)


def _choose(values: Floats, response: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    low = np.count_nonzero(values <= 0)
    if not low:
        return ("y", "y^2", "log(y)"), ()
    note = (
        f"The basis has no log(y) because {low} of the {len(values)} values of {response!r} "
        f"{'is' if low == 1 else 'are'} zero or less. Check that they are true measurements."
    )
    return NAMED["normal"], (Note(note, code="not-positive"),) if low <= max(5, 0.05 * len(values)) else ()


def _look_up(spec: Any) -> tuple[str, ...]:
    if isinstance(spec, str) and spec in NAMED:
        return NAMED[spec]
    if isinstance(spec, list | tuple) and spec:
        terms = tuple(str(term).replace(" ", "").replace("**", "^") for term in spec)
        for term in terms:
            if term not in _TERMS or terms.count(term) > 1:
                problem = "is given twice" if term in _TERMS else "is unknown"
                raise InputError(f"The basis term {term!r} {problem}. The terms are: {listing(_TERMS)}.")
        return terms
    raise InputError(
        Option("basis"),
        f" must be 'auto', {listing(map(repr, NAMED))}, a list of terms ({listing(_TERMS)}) or a "
        f"function, not {spec!r}.",
    )


def _call(function: Callable[[Floats], Any], values: Floats) -> Floats:
    """Return [1, terms] from a function that gives an (N,) or (N, d) array, or a list of d columns."""
    result = function(values.copy())
    terms = np.atleast_2d(as_floats(result, "What the basis function returns"))
    if terms.ndim == 2 and terms.shape[0] == len(values):
        terms = terms.T
    if terms.shape[1:] != values.shape or not len(terms):
        raise InputError(
            f"The basis function must return a row for each of the {len(values)} values and a column for "
            f"each term, not shape {np.shape(result)}."
        )
    limits.check_limit(
        len(terms), limits.TERMS, "basis terms", "Use fewer, or ", Option("basis", "empirical"), "."
    )
    return np.vstack([np.ones(len(values)), terms])


def _call_on_more(function: Callable[[Floats], Any], values: Floats, points: Floats) -> Floats:
    """Return [1, terms] at new `points`, once it is known that they do not change those of the `values`."""
    together = _call(function, np.r_[values, points])
    if not np.allclose(together[:, : len(values)], _call(function, values), rtol=1e-9, atol=0):
        raise InputError(
            "The basis function's terms depend on all the values that it is given, as a mean or a spline's "
            "knots may, so it has none for new values. Write those constants into the function.",
            code="basis-not-pointwise",
        )
    return together[:, len(values) :]


def _middle(values: Floats) -> Floats:
    return values[len(values) // 2]


def _check_domain(terms: tuple[str, ...], values: Floats, response: Any) -> None:
    for term in terms:
        if values[0] <= 0 and (term in _NEED_POSITIVE or (term == "sqrt(y)" and values[0] < 0)):
            raise InputError(
                f"The basis term {term} needs positive values, but {np.count_nonzero(values <= 0)} values of "
                f"{response!r} are zero or less (the lowest is {values[0]:g}). Use ",
                Option("basis", "normal"),
                ", or correct them.",
            )


def _centred_terms(terms: tuple[str, ...], values: Floats, middle: Floats) -> tuple[Floats, Floats]:
    """Return rows (d, N) that span [1, terms], and the matrix (d, d) that makes them from [1, terms].

    Values and logarithms are centred on a `middle` value before they are squared, or a small spread would be
    lost in rounding.
    """
    with np.errstate(all="ignore"):
        rows = np.vstack([np.ones(len(values)), *(_TERMS[term](values) for term in terms)])
        mixing = np.eye(len(rows))
        for term in {"y", "log(y)"}.intersection(terms):
            row, centre = terms.index(term) + 1, float(_TERMS[term](middle))
            rows[row] -= centre
            mixing[row, 0] = -centre
            if term == "log(y)":
                np.log1p((values - middle) / middle, out=rows[row], where=values > middle / 2)
            if f"{term}^2" in terms:
                square = terms.index(f"{term}^2") + 1
                rows[square] = rows[row] ** 2
                mixing[square, [0, row]] = centre * centre, -2 * centre
    return rows, mixing


def _whiten(rows: Floats) -> tuple[Floats, int]:
    """Return the matrix that makes `rows` orthonormal, and the first row that adds nothing (0 if none).

    Far-out values are weighted down, or one of them would flatten every term over the rest of the data.
    """
    tenth = int(0.9 * (rows.shape[1] - 1))
    scale = np.array(
        [[np.partition(size, tenth)[tenth] or max(size.max(), 1e-300)] for size in map(np.abs, rows)]
    )
    # The triangle of a QR decomposition stands for all the values that went into it.
    upper = np.zeros((0, len(rows)))
    for part in spans(rows.shape[1], len(rows)):
        scaled = rows[:, part] / scale
        scaled /= np.maximum(1, np.abs(scaled).max(axis=0) / 4)
        upper = np.asarray(np.linalg.qr(np.hstack([upper.T, scaled]).T, mode="r"))
    lost = np.abs(np.diag(upper)) <= _ROUNDING * np.linalg.norm(upper, axis=0)
    if lost.any():
        return upper, int(lost.argmax())
    return np.linalg.inv(upper / upper[0, 0]).T / scale.T, 0

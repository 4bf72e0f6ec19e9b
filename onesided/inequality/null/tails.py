"""Tail probabilities of a quadratic form, for each way in which its covariance was obtained."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from onesided.base.arrays import Floats
from onesided.base.messages import Option
from onesided.base.options import check_choice
from onesided.estimate.rows import row_moments


@dataclass(frozen=True, eq=False)
class Tails:
    """How the covariance was estimated, and the tails that follow.

    Parameters
    ----------
    df : None, float or array of the batch's shape
        Degrees of freedom of the covariance. None, or infinity in an array, means that it is known.
    kind : {"wishart", "scale"}
        Whether the whole matrix was estimated, or only a common factor.
    """

    df: Any = None
    kind: str = "wishart"

    def __post_init__(self) -> None:
        check_choice(Option("df_kind"), self.kind, ("wishart", "scale"))

    def flat(self, shape: tuple[int, ...]) -> "Tails":
        """Return the tails of a batch of this shape, once it is flattened."""
        return Tails(np.broadcast_to(self.df, shape).ravel(), self.kind) if np.ndim(self.df) else self

    def take(self, index: Any) -> "Tails":
        """Return the tails of part of a flat batch."""
        return Tails(self.df[index], self.kind) if np.ndim(self.df) else self

    def sf(self, t: Any, k: Any) -> Floats:
        """Return Q_k(t), the chance that a quadratic form in `k` dimensions exceeds `t`; Q_0 is 0."""
        some = np.maximum(k, 1)
        if self.df is None:
            tail = special.chdtrc(some, t)
        else:
            df = self._capped
            # Hotelling: t (df - k + 1) / (df k) is F(k, df - k + 1). With a scale alone, t / k is F(k, df).
            rest = df - some + 1 if self.kind == "wishart" else df
            tail = special.fdtrc(some, rest, t * (rest / df / some))
            if np.any(df < self.df):
                tail = np.where(df < self.df, special.chdtrc(some, t), tail)
        return np.where(np.asarray(k) > 0, tail, 0.0)

    def least_favourable(self, t: Any, k: Any) -> Floats:
        """Return L_k(t), the largest tail that any correlation of `k` constraints can give."""
        return (self.sf(t, k - 1) + self.sf(t, k)) / 2

    def mixture(self, t: Any, weights: Floats) -> Floats:
        """Return the sum of ``weights[..., k] * Q_k(t)``."""
        terms = (weights[..., k] * self.sf(t, k) for k in range(1, weights.shape[-1]))
        return np.minimum(sum(terms, np.zeros(np.shape(t))), 1.0)

    def one_sided(self, z: Any) -> Floats:
        """Return the chance that one t (or z) ratio exceeds `z`."""
        return special.ndtr(-z) if self.df is None else special.stdtr(self._capped, -z)

    def reach(self, tail: Any) -> Floats:
        """Invert `one_sided`."""
        return -(special.ndtri(tail) if self.df is None else special.stdtrit(self._capped, tail))

    def given(self, t: Any, k: Any) -> tuple["Tails", Any]:
        """Return the tails, and the factor on the covariance, of residuals from `k` other components.

        `t` is the quadratic form of those components, whose means are zero. So scaled, the residuals have
        the returned tails whatever `t` is (Rao's test for additional information).
        """
        if self.df is None or self.kind == "scale":
            return self, 1.0
        return Tails(self.df - k), (self._capped + t) / (self._capped - k)

    @property
    def _capped(self) -> Any:
        """The degrees of freedom, held where the F tail has met the chi-square and is still computed well."""
        return np.minimum(self.df, 1e10)


def from_rows(rows: Floats) -> tuple[Floats, Floats, Tails]:
    """Return the means (..., p), their covariances (..., p, p) and the tails of `rows` (..., n, p).

    The means are not turned round: they suit `pvalues` as they are when H0 is mu <= 0.
    """
    return *row_moments(rows), Tails(rows.shape[-2] - 1.0)

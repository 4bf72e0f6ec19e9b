"""Solve many fits that lie near a known one by gradient steps, with no Hessian of their own.

The problems are those of `solver`. The information changes little between replicates, so in coordinates in
which the sample's information is the identity, the score is nearly the Newton step. Each step is scaled by
the curvature met in the one before (Barzilai and Borwein 1988). For m d coefficients, a step then costs about
1 / (m d) of a Newton step. Arrays have the problems on their last axis, which keeps NumPy's loops long.
"""

import numpy as np

from onesided.base.arrays import Bools, Floats

_MOST_STEPS = 40
_PACE = 0.5  # a problem is given up unless each step shrinks its decrement by about this factor
_CURVATURES = 0.2, 5.0  # as multiples of the sample's
_FARTHEST = 8.0  # change of a log odds, beyond which the groups may have come apart


def approach(
    q: Floats, weights: Floats, targets: Floats, start: Floats, root: Floats, tolerance: float
) -> tuple[Floats, Bools]:
    """Return coefficients (B, m, d), and which of them have a decrement below `tolerance`.

    `weights` is (B, N), and `targets` and `start` are (B, m, d). ``root @ root.T`` is the inverse of the
    sample's information. The work is in the precision of `q`. An unsolved problem keeps its `start`.
    """
    batch, m, d = targets.shape
    root = root.astype(q.dtype)
    beta, goal, weights = (
        np.array(array.reshape(batch, -1).T, dtype=q.dtype, order="C") for array in (start, targets, weights)
    )
    found, solved, rows = start.copy(), np.zeros(batch, dtype=bool), np.arange(batch)
    score = root.T @ (goal - _moments(beta, q, weights))
    step, decrement = score, _dot(score, score)
    allowed = 100 * decrement + tolerance
    for _ in range(_MOST_STEPS):
        beta += root @ step
        done = decrement < tolerance
        going = ~done & (decrement < allowed)
        if going.sum() < 0.6 * len(rows):  # until then, the copying would cost more than it saves
            found[rows[done]], solved[rows[done]] = beta[:, done].T.reshape(-1, m, d), True
            rows, allowed, beta, goal, weights, score, step = (
                array.compress(going, axis=-1) for array in (rows, allowed, beta, goal, weights, score, step)
            )
            if not len(rows):
                break
        previous, score = score, root.T @ (goal - _moments(beta, q, weights))
        curvature = _dot(step, previous - score) / np.maximum(_dot(step, step), 1e-30)
        step, decrement = score / curvature.clip(*_CURVATURES), _dot(score, score)
        allowed *= _PACE
    # Only `solver.maximise` can tell a distant maximum from one at infinity.
    moves = q.T @ (found - start).astype(q.dtype).transpose(1, 2, 0)
    solved &= np.abs(moves).max(axis=(0, 1)) < _FARTHEST
    return np.where(solved[:, None, None], found, start), solved


def _moments(beta: Floats, q: Floats, weights: Floats) -> Floats:
    """Return the fitted sums of q (md, B), for `beta` (md, B) and `weights` (N, B)."""
    odds = q.T @ beta.reshape(-1, len(q), beta.shape[1])
    np.exp(odds, out=odds)
    odds *= weights / (1 + odds.sum(axis=0))
    return (q @ odds).reshape(beta.shape)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ib,ib->b", left, right)

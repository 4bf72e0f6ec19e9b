"""What each alarm of a programme is put down to: when its fall began, or that it only repeats an earlier one.

Nothing here decides whether there is an alarm. Each look is judged from the data up to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Floats
from onesided.estimate import quantities_of
from onesided.inequality.hypothesis import Hypothesis, signs
from onesided.inequality.verdicts import Verdict
from onesided.monitoring.comparisons import Look
from onesided.monitoring.sequential.averages import average_lengths, by_quantity

_AT_FAULT = 2.0  # standard errors by which a moving average must miss its standard, unless it is the worst
_RECOVERED = 3.0  # standard errors by which a group must beat that average, which luck may have worsened


@dataclass(frozen=True)
class Cause:
    """An alarm rests on the last `length` groups. It is `carried_over` if it needs a fall that has ended."""

    length: int = 1
    carried_over: bool = False


@dataclass(frozen=True, eq=False)
class _Harm:
    """Q quantities in G groups, turned so that larger is worse, with their covariances (Q, G, G).

    `beyond` (Q, G) is measured from the standard, and `change` from where a sound group would lie.
    """

    beyond: Floats
    change: Floats
    covs: Floats

    def ratios(self, weights: Floats) -> Floats:
        """Return the z ratios (Q,) of a weighted sum of `beyond`."""
        return self.beyond @ weights / np.sqrt(np.maximum(self.covs @ weights @ weights, 1e-300))


def causes_of(looks: Sequence[Look], verdicts: Sequence[Verdict], alpha: float) -> list[Cause]:
    """Date the alarms, given the verdict on each look with the p-values of its moving averages."""
    causes = []
    start = 0  # the first group after the last fall that has ended
    fall: range | None = None  # the groups of the latest alarm's average, while that fall lasts
    for k, (look, verdict) in enumerate(zip(looks, verdicts, strict=True)):
        adjusted = verdict.adjusted
        if fall is None and adjusted.min() > alpha:
            causes.append(Cause())
            continue
        harm, lengths = _harm(look, verdict.problem.hypothesis), np.array(average_lengths(k + 1))
        if fall is not None and _has_recovered(harm, fall):
            start, fall = k, None
        recent, harmful = lengths <= k + 1 - start, verdict.pvalues <= alpha
        if (adjusted[recent] <= alpha).any():
            length = _likeliest_length(harm, start, lengths[recent & harmful].tolist())
            fall = range(k + 1 - length, k + 1)
            causes.append(Cause(length))
        elif adjusted.min() <= alpha:
            length = _likeliest_length(harm, 0, lengths[~recent & harmful].tolist())
            causes.append(Cause(length, carried_over=True))
        else:
            causes.append(Cause())
    return causes


def _harm(look: Look, hypothesis: Hypothesis) -> _Harm:
    estimates, covs = by_quantity(look.estimate, hypothesis.matrix)
    sign = signs(hypothesis.directions)[:, None]
    beyond = sign * (estimates - hypothesis.values[:, None])
    no_change = quantities_of(look.estimate).null_value
    if no_change is None:
        return _Harm(beyond, beyond, covs)
    sound = no_change * (1 if hypothesis.matrix is None else hypothesis.matrix.sum(axis=1, keepdims=True))
    return _Harm(beyond, sign * (estimates - sound), covs)


def _has_recovered(harm: _Harm, fall: range) -> bool:
    """Say whether the latest group has clearly won back over half of all that fell in the groups `fall`."""
    during, latest = np.zeros((2, harm.beyond.shape[1]))
    during[fall], latest[-1] = 1 / len(fall), 1
    ratios = harm.ratios(during)
    at_fault = ratios >= min(_AT_FAULT, ratios.max())
    recovered = (harm.ratios(during - latest) > _RECOVERED) & (harm.beyond @ (during / 2 - latest) > 0)
    return bool(recovered[at_fault].all())


def _likeliest_length(harm: _Harm, start: int, harmful: list[int]) -> int:
    """Return how many groups ago a step into harm fits best, among the groups from `start` on.

    `harmful` are the lengths of the averages that show harm. The one with the least p-value would be a poor
    guide, since all share the baseline's error and so nearly tie. The fit of a step also compares an average
    with the groups before it, where that error cancels.
    """
    change, covs = harm.change[:, start:], harm.covs[:, start:, start:]
    count = change.shape[1]
    # Long averages are tested only at some lengths, so each of those stands for all up to the next.
    end = min((length for length in average_lengths(count) if length > harmful[-1]), default=count + 1)
    lengths = np.arange(harmful[0], end)
    # A step s is zeros and then ones. By generalised least squares, z = s' inv(C) x / sqrt(s' inv(C) s).
    steps = np.arange(count, 0, -1) <= lengths[:, None]
    weights = steps @ np.linalg.pinv(covs, 1e-10, hermitian=True)
    variances = np.maximum((weights * steps).sum(axis=2), 1e-300)
    ratios = np.einsum("qjg,qg->qj", weights, change) / np.sqrt(variances)
    return int(lengths[(np.maximum(ratios, 0) ** 2).sum(axis=0).argmax()])

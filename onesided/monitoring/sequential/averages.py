"""Moving averages of the latest groups, in which a small lasting fall shows sooner than in one group."""

import numpy as np

from onesided.base.arrays import Floats
from onesided.estimate import Estimate, quantities_of
from onesided.inequality.hypothesis import Hypothesis
from onesided.uncertainty.results import IndexResults, average_groups

# Past a dozen groups, averages of nearly the same length tell nearly the same, so only some are kept.
_LENGTHS = (*range(1, 13), 15, 18, 22, 27, 33, 41, 51, 64, 80, 100)


def average_lengths(n_groups: int) -> list[int]:
    """Return the number of groups in each average that ends with the last of `n_groups`, shortest first."""
    return [length for length in _LENGTHS if length <= n_groups]


def average_weights(n_groups: int) -> Floats:
    """Return the weight (J, G) that each moving average gives to each group."""
    lengths = np.array(average_lengths(n_groups))[:, None]
    return np.where(np.arange(n_groups, 0, -1) <= lengths, 1 / lengths, 0.0)


def average_estimate(estimate: IndexResults, length: int) -> Estimate:
    """Return the average of the last `length` groups, with its corrections for few clusters."""
    return average_groups(estimate, -length)


def overlap(estimate: IndexResults, hypothesis: Hypothesis) -> tuple[Floats, float]:
    """Return how the groups' errors go together (G, G), and how many quantities are tested in effect.

    The baseline and any returning clusters link the groups. Each tested quantity has such a covariance of its
    own, and this is their average, once each is scaled to the same total variance. `hypothesis` is that of
    one group.
    """
    covs = by_quantity(estimate, hypothesis.matrix)[1]
    average = (covs / np.trace(covs, axis1=1, axis2=2)[:, None, None]).mean(axis=0)
    return average, effective_count(hypothesis.standardized[1])


def effective_count(corr: Floats) -> float:
    """Return how many independent quantities are worth these Q, from 1 if all fall together up to Q.

    It is Q^2 over the sum of their squared correlations. Quantities that move against each other raise their
    alarms at different times, so they count as independent.
    """
    return len(corr) ** 2 / float((np.maximum(corr, 0) ** 2).sum())


def by_quantity(estimate: IndexResults, matrix: Floats | None) -> tuple[Floats, Floats]:
    """Return each tested quantity's estimates (Q, G) and their covariance (Q, G, G).

    `matrix` (Q, P) makes the quantities from the indices. Without it they are the indices.
    """
    quantities = quantities_of(estimate)
    params = quantities.params.reshape(quantities.repeats, -1)
    if matrix is None:
        matrix = np.eye(params.shape[1])
    blocks = quantities.cov.reshape(*params.shape, *params.shape)
    return matrix @ params.T, np.einsum("kp,gphq,kq->kgh", matrix, blocks, matrix)

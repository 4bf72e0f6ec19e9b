"""Windows: averages of the latest groups, in which a small lasting fall shows sooner than in one group."""

import numpy as np

from onesided.base.arrays import Floats
from onesided.estimate import Estimate, quantities_of
from onesided.inequality import OneSidedTest
from onesided.inequality.one_sided import run_test
from onesided.inequality.results import hypothesis_of
from onesided.uncertainty.results import IndexResults, average_groups

# Past a dozen groups, windows of nearly the same length tell nearly the same, so only some are kept.
_LENGTHS = (*range(1, 13), 15, 18, 22, 27, 33, 41, 51, 64, 80, 100)


def window_lengths(n_groups: int) -> list[int]:
    """Return the number of groups in each window that ends with the last of `n_groups`, shortest first."""
    return [length for length in _LENGTHS if length <= n_groups]


def window_weights(n_groups: int) -> Floats:
    """Return the weight (J, G) that each window gives to each group."""
    lengths = np.array(window_lengths(n_groups))[:, None]
    return np.where(np.arange(n_groups, 0, -1) <= lengths, 1 / lengths, 0.0)


def window_estimate(estimate: IndexResults, length: int) -> Estimate:
    """Return the average of the last `length` groups, with its corrections for few clusters."""
    return average_groups(estimate, -length)


def overlap(test: OneSidedTest, estimate: IndexResults, own: Estimate) -> tuple[Floats, int]:
    """Return how the groups' errors go together (G, G), and the number of quantities that are tested.

    The baseline and any returning clusters link the groups. Each tested quantity has such a covariance of its
    own, and this is their average, once each is scaled to the same total variance. `own` is one group's
    estimate, on which constraints are read.
    """
    quantities = quantities_of(estimate)
    n_groups, n_indices = quantities.repeats, len(quantities.params) // quantities.repeats
    matrix = None if test.constraints is None else hypothesis_of(run_test(test, own)).matrix
    if matrix is None:
        matrix = np.eye(n_indices)
    blocks = quantities.cov.reshape(n_groups, n_indices, n_groups, n_indices)
    each = np.einsum("kp,gphq,kq->kgh", matrix, blocks, matrix)
    return (each / np.trace(each, axis1=1, axis2=2)[:, None, None]).mean(axis=0), len(matrix)

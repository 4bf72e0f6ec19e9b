from itertools import combinations

import numpy as np
import pytest


@pytest.fixture
def random_cov(rng):
    """Draw covariances with correlations of both signs and unequal variances."""

    def draw(size):
        factor = rng.normal(size=(size, size + 1)) * np.exp(rng.normal(size=(size, 1)))
        return factor @ factor.T

    return draw


@pytest.fixture
def brute_force():
    """Search every face of ``matrix @ point >= bounds`` for the nearest point and its squared distance."""

    def search(params, cov, matrix, bounds, equalities=0):
        best = (np.inf, None)
        for count in range(min(matrix.shape) + 1):
            for face in map(list, combinations(range(len(matrix)), count)):
                rows = matrix[face]
                if count and np.linalg.matrix_rank(rows) < count:
                    continue
                step = cov @ rows.T @ np.linalg.solve(rows @ cov @ rows.T, bounds[face] - rows @ params)
                slack = matrix @ (params + step) - bounds
                if (slack > -1e-9).all() and (slack[:equalities] < 1e-9).all():
                    found = (step @ np.linalg.solve(cov, step), params + step)
                    best = min(best, found, key=lambda pair: pair[0])
        return best

    return search

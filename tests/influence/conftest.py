"""Simulated mills, of which some are weak."""

import warnings

import numpy as np
import pandas as pd
import pytest

from onesided import MonitoringTest


@pytest.fixture(scope="session")
def mills():
    """Draw years of 36 mills with 10 pieces each. In the last, the `weak` ones are scaled by `factor`."""

    def draw(weak=(), factor=0.5, years=2, panel=False, seed=0):
        rng = np.random.default_rng(seed)
        year, seat, _ = np.indices((years, 36, 10)).reshape(3, -1)
        mill = seat if panel else 36 * year + seat
        mor = 50 + rng.normal(0, 2.5, 36 * years)[mill] + rng.normal(0, 6, len(mill))
        mor *= np.where(np.isin(seat, weak) & (year == years - 1), factor, 1)
        return pd.DataFrame({"year": 2020 + year, "mill": [f"M{number}" for number in mill], "mor": mor})

    return draw


@pytest.fixture(scope="session")
def fit():
    def fit(table, **options):
        shared = {"response": "mor", "group": "year", "cluster": "mill", "n_boot": 99, "random_state": 0}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return MonitoringTest(**shared | options, progress=False).fit(table)

    return fit


@pytest.fixture(scope="session")
def outlying():
    def outlying(results):
        frame = results.get_influence().summary_frame()
        return frame.index[frame["outlying"]].tolist()

    return outlying

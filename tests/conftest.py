import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from onesided import datasets

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture
def lumber():
    return datasets.simulated_lumber()


@pytest.fixture
def sample():
    return pd.read_csv(REFERENCE / "drm_sample.csv")


@pytest.fixture(scope="session")
def drmdel():
    return json.loads((REFERENCE / "drm_values.json").read_text())


@pytest.fixture(scope="session")
def reference_table():
    return lambda name: pd.read_csv(REFERENCE / name)


@pytest.fixture(scope="session")
def random_design():
    """Draw positive values in 2 to 4 groups, with unequal clusters and, for odd seeds, ties."""

    def draw(seed, clusters=14):
        rng = np.random.default_rng(seed)
        count = clusters * rng.integers(2, 5)
        lot = np.repeat(np.arange(count), rng.integers(2, 12, count))
        year = lot // clusters
        y = np.exp(2 + 0.05 * year + rng.normal(0, 0.1, count)[lot] + rng.normal(0, 0.25, len(lot)))
        return pd.DataFrame({"y": y.round(1) if seed % 2 else y, "year": year, "lot": lot})

    return draw


@pytest.fixture(scope="session")
def logit_masses():
    """Fit the model as a multinomial logit in statsmodels; return the masses (N, K) and the fit."""
    from statsmodels.api import MNLogit

    def fit(groups, terms):
        design = np.column_stack([np.ones(len(groups)), *terms])
        results = MNLogit(np.asarray(groups), design).fit(disp=0, maxiter=200, tol=1e-12)
        shares = results.predict()
        return shares / shares.sum(axis=0), results

    return fit


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def yearly_tests():
    """Simulate strengths of 20 lots of 8 a year. The first grade has fallen by `fall` in the last 3 years."""

    def draw(years, grades=1, fall=0.0):
        rng = np.random.default_rng(years)
        grade, year, lot, _ = np.indices((grades, years, 20, 8)).reshape(4, -1)
        fallen = (grade == 0) & (year >= max(1, years - 3))
        shifts = rng.normal(0, 2, (grades, years, 20))[grade, year, lot]
        mor = 50 - 3 * grade - fall * fallen + shifts + rng.normal(0, 6, len(lot))
        names = np.array(["Select", "No. 1", "No. 2", "No. 3", "Stud", "Utility"])[grade]
        return pd.DataFrame({"grade": names, "year": 2010 + year, "lot": 20 * year + lot, "mor": mor})

    return draw

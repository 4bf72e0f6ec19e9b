import numpy as np
import pandas as pd
import pytest

from onesided.data.build import build_sample
from onesided.data.columns import select_columns


@pytest.fixture
def pieces():
    """Simulated: five years of four lots of five pieces."""
    lot = np.arange(100) // 5
    mor = np.random.default_rng(0).normal(42, 6, 100).round(1)
    return pd.DataFrame({"mor": mor, "year": 2015 + lot // 4, "lot": lot})


@pytest.fixture(scope="session")
def select():
    def run(table, response="mor", cluster="lot", **options):
        return select_columns(table, None, None, response, "year", cluster, **options)

    return run


@pytest.fixture(scope="session")
def build(select):
    def run(table, baseline=None, nested=False, missing="drop", **options):
        return build_sample(select(table, **options), baseline=baseline, nested=nested, missing=missing)

    return run


@pytest.fixture(scope="session")
def content():
    """Return all of a sample that its numbers depend on, as plain lists."""

    def run(sample):
        arrays = [(data.values, data.group, data.cluster, data.censored) for data in sample.responses]
        return [[np.asarray(array).tolist() for array in row] for row in arrays], sample.strata.tolist()

    return run

import warnings

import numpy as np
import pandas as pd
import pytest

from onesided import OneSidedTest
from onesided.base.errors import collect_warnings


@pytest.fixture
def trial():
    """Simulated outcomes of every kind, in 20 sites of 8 rows. They fall with `a` and rise with `b`."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(160, 3)), columns=["a", "b", "c"])
    site, period = np.divmod(np.arange(160), 8)
    y = 1 - 0.2 * table.a + 0.3 * table.b + rng.normal(size=160) + 0.5 * rng.normal(size=20)[site]
    return table.assign(
        const=1.0,
        site=site,
        period=period,
        y=y,
        high=(y > 1).astype(int),
        n=rng.poisson(np.exp(y / 1.5)),
        grade=pd.qcut(y, 3, labels=False),
        share=1 / (1 + np.exp(-y)),
        life=np.exp(y),
    )


@pytest.fixture(autouse=True)
def quiet_libraries():
    """The fits are often bad on purpose. Our own warnings are collected by `doubts`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@pytest.fixture
def doubts():
    def codes(constraints, fit):
        with collect_warnings() as caught:
            results = OneSidedTest(constraints=constraints).fit(fit)
        assert all(warning.note in results.notes for warning in caught)
        return {warning.note.code for warning in caught}

    return codes

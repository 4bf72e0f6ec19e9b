"""Measure the false alarms of tests on models whose covariance comes from few clusters, on simulated data.

Run as ``OPENBLAS_NUM_THREADS=1 python tests/benchmarks/model_levels.py [RUNS]``. Rates are in percent, at the
5% level. Each cluster has 10 rows and a random effect, and no column has any effect.
"""

import sys
import warnings

import numpy as np
import statsmodels.api as sm

from onesided import Estimate, OneSidedTest

FITS = {
    "OLS": lambda y, x, groups: sm.OLS(y, x).fit(cov_type="cluster", cov_kwds={"groups": groups}),
    "GEE": lambda y, x, groups: sm.GEE(y, x, groups).fit(),
}
ONE, FOUR = (OneSidedTest(constraints=np.eye(5)[1 : 1 + count]) for count in (1, 4))


def rates(make, clusters, runs, rng):
    """Test one coefficient and four, as the library does and with the covariance taken as known."""
    groups, alarms = np.repeat(np.arange(clusters), 10), np.zeros(4)
    for _ in range(runs):
        x = sm.add_constant(rng.normal(size=(len(groups), 4)))
        fit = make(0.5 * rng.normal(size=clusters)[groups] + rng.normal(size=len(groups)), x, groups)
        known = Estimate(fit.params, fit.cov_params())
        alarms += [test.fit(given).reject for given in (fit, known) for test in (ONE, FOUR)]
    return 100 * alarms / runs


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = int(sys.argv[1]) if sys.argv[1:] else 4000
    print("| model | clusters | one coefficient | four together | one, as known | four, as known |")
    print("| --- " * 6 + "|")
    for name, make in FITS.items():
        for clusters in (8, 20):
            found = rates(make, clusters, runs, np.random.default_rng(0))
            print(
                f"| {name} | {clusters} | " + " | ".join(f"{rate:.1f}" for rate in found) + " |", flush=True
            )

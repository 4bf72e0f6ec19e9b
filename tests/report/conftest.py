"""Quick reports on simulated data."""

import warnings

import pytest

from onesided import MonitoringTest


@pytest.fixture(scope="session")
def quick():
    def fit(data, **options):
        shared = {"response": "mor", "group": "year", "cluster": "lot", "progress": False}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return MonitoringTest(**shared | options, basis="empirical", covariance="sandwich").fit(data)

    return fit

"""The numbers for fixed seeds, on simulated data of each kind.

reference/release_numbers.json has those of the release 0b102ee, and default_numbers.json those of today's
default. Run as a program with the argument "release" or "default", this file writes one of them from the
version that is on the path. A change of the default's numbers needs a new version.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from onesided import MonitoringTest, __version__
from onesided.simulation import NormalClusters

STORED = Path(__file__).parent / "reference" / "release_numbers.json"
PINNED = STORED.with_name("default_numbers.json")
PROCEDURES = {
    "published": {"basis": "normal", "small_sample": False},
    "default": {},
    "empirical": {"basis": "empirical"},
    "named": {"basis": "gamma"},
    "sandwich": {"covariance": "sandwich"},
    "named sandwich": {"covariance": "sandwich", "basis": "normal"},
}
# With the corrections for small samples, permutations check the p-values and rounded values are spread out.
KEPT = {"published": ["params", "bse", "bounds", "pvalues", "adjusted", "by index"]}


def lots(rotation=1.0):
    return NormalClusters([40, 39.5, 38, 37], 2, 5, 20, [6, 12], rotation=rotation)(np.random.default_rng(5))


def designs():
    table = lots()
    several = {
        "indices": [0.1, "mean", "std", "below(32)"],
        "alternative": ["less", "less", "greater", "greater"],
    }
    loads = np.array([np.inf, 41, 39, 42])[table["group"]]
    return {
        "plain": (table, {}),
        "several indices": (table, several),
        "ratios": (table, {"contrast": "ratio", "value": 0.99}),
        "levels": (table, {"contrast": "level", "value": [31, 39]}),
        "tied": (table.assign(y=(table["y"] / 3).round()), {}),
        "paired": (lots(0.0), {}),
        "censored": (
            table.assign(y=np.minimum(table["y"], loads), held=table["y"] > loads),
            {"censored": "held", "indices": [0.05, 0.25]},
        ),
        "programme": (lots(0.5), {"horizon": 5}),
    }


def numbers(design, procedure):
    table, options = designs()[design]
    test = MonitoringTest(
        "y", "group", "cluster", n_boot=99, random_state=7, **options, **PROCEDURES[procedure]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = test.fit(table)
    found = {"params": report.estimate.params, "bse": report.estimate.bse, "bounds": report.bounds}
    found |= {
        "pvalues": report.pvalues,
        "adjusted": report.adjusted_pvalues,
        "by index": report.index_pvalues,
    }
    return {name: [float(f"{x:.10g}") for x in np.ravel(values)] for name, values in found.items()}


@pytest.mark.parametrize(
    ("design", "procedure"),
    [(d, p) for d in designs() for p in PROCEDURES if d != "tied" or p == "published"],
)
def test_the_numbers_are_the_releases(design, procedure):
    stored, found = json.loads(STORED.read_text())[f"{design}, {procedure}"], numbers(design, procedure)
    for name in KEPT.get(procedure, ["params"] + ["bse"] * (design not in ("paired", "programme"))):
        assert found[name] == pytest.approx(stored[name], rel=1e-5, abs=1e-12), name


@pytest.mark.parametrize("procedure", ["default", "sandwich"])
@pytest.mark.parametrize("design", designs())
def test_the_default_numbers_are_those_of_this_version(design, procedure):
    pinned = json.loads(PINNED.read_text())
    assert pinned["version"] == __version__
    for name, found in numbers(design, procedure).items():
        assert found == pytest.approx(pinned[f"{design}, {procedure}"][name], rel=1e-5, abs=1e-12), name


if __name__ == "__main__":
    path, procedures = {"release": (STORED, PROCEDURES), "default": (PINNED, ["default", "sandwich"])}[
        sys.argv[1]
    ]
    lines = [f'"{d}, {p}": {json.dumps(numbers(d, p))}' for d in designs() for p in procedures]
    path.write_text("{\n" + ",\n".join([f'"version": "{__version__}"', *lines]) + "\n}\n")

"""What holds of the decision on random designs with panels, strata, lot sizes, weights and censoring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from onesided import ClusterBootstrap, ClusterSandwich, DensityRatioModel, NonInferiorityTest, OneSidedTest

pytestmark = [
    pytest.mark.filterwarnings("ignore::onesided.OneSidedWarning"),
    pytest.mark.parametrize("seed", range(24)),
]


@dataclass
class Design:
    """A simulated table of values near 50, the model's options, and whether the lots are exchangeable."""

    table: pd.DataFrame
    options: dict
    exchangeable: bool
    seed: int

    def estimate(self, indices, fall=0.0, where=True):
        table = self.table.assign(y=self.table["y"] - fall * self.table["year"] * where)
        table = table.assign(held=table["y"] > table["load"], y=table["y"].clip(upper=table["load"]))
        model = DensityRatioModel("y", "year", "lot", **self.options).fit(table)
        if self.seed % 2:
            return ClusterSandwich(indices).fit(model)[1]
        return ClusterBootstrap(indices, n_boot=49, random_state=self.seed).fit(model)[1]

    @property
    def index(self):
        choices = [0.1, 0.5] if "censored" in self.options else [0.1, 0.5, "mean", "tail_mean(0.2)"]
        return choices[self.seed // 2 % len(choices)]


def design(seed):
    rng = np.random.default_rng(seed)
    stay, leave, join = [(0, 12, 12), (0, 30, 10), (12, 0, 0), (8, 6, 6), (10, 0, 10), (8, 20, 4)][seed % 6]
    unlike_sizes, stratified, new_stratum, weighted, censored, other_loads = rng.random(6) < 0.3
    lots = np.r_[np.arange(stay + leave), np.arange(stay), stay + leave + np.arange(join)]
    years = np.repeat([0, 1], [stay + leave, stay + join])
    sizes = np.where(years, 4, 20) if unlike_sizes else rng.choice([7, 8], len(lots))
    table = pd.DataFrame({"lot": lots.repeat(sizes), "year": years.repeat(sizes), "load": np.inf})
    table["y"] = 50 + rng.normal(0, 2, lots.max() + 1)[table["lot"]] + rng.normal(0, 4, len(table))
    table["joined"] = table["lot"] >= stay + leave
    options, exchangeable = {}, not unlike_sizes and (leave == join or not stay)
    if stratified:
        table["region"] = np.where(
            new_stratum & (table["lot"] >= stay + leave + join - 4), 2, table["lot"] % 2
        )
        options["sampling_strata"] = "region"
        exchangeable &= not (new_stratum and join)
    if weighted:
        table["weight"] = rng.uniform(1, 2, lots.max() + 1)[table["lot"]]
        options["weights"] = "weight"
        exchangeable &= not leave + join and not unlike_sizes
    if censored:
        table["load"] = 57 + 2 * other_loads * table["year"]
        options["censored"] = "held"
    return Design(table, options, exchangeable, seed)


def test_a_collapse_raises_an_alarm(seed):
    drawn = design(seed)
    assert OneSidedTest().fit(drawn.estimate([0.05, 0.5], fall=25)).reject
    assert not NonInferiorityTest(value=-5).fit(drawn.estimate(drawn.index, fall=25)).reject
    joined = drawn.table["joined"]
    if drawn.table.loc[joined, "lot"].nunique() >= 6:  # a collapse of the new lots alone
        assert OneSidedTest().fit(drawn.estimate([0.05, 0.5], fall=25, where=joined)).reject


def test_alpha_moves_no_pvalue(seed):
    estimate = design(seed).estimate([0.1, 0.5], fall=3)
    for test in (OneSidedTest(), NonInferiorityTest(value=-7)):
        found = [test.set_params(alpha=alpha).fit(estimate) for alpha in (0.2, 0.05, 0.0001)]
        assert (
            len({(one.pvalue, one.permutation_pvalue, *one.summary_frame()["pvalue"]) for one in found}) == 1
        )


def test_the_standard_moves_no_bound(seed):
    drawn = design(seed)
    estimate = drawn.estimate(drawn.index, fall=2)
    for kind in (OneSidedTest, NonInferiorityTest):
        bounds = [kind(value=value).fit(estimate).bounds.iloc[0] for value in (-0.5, -2, -6)]
        assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-12)


def test_the_interval_of_a_rejection_leaves_out_the_standard(seed):
    drawn = design(seed)
    estimate = drawn.estimate(drawn.index)
    lower, upper = estimate.conf_int(0.1).iloc[0]
    standards = estimate.params.iloc[0] + estimate.bse.iloc[0] * np.array([-20, -2.2, -1.6, 1.6, 2.2, 20])
    alarms = np.array([OneSidedTest(value=value).fit(estimate).reject for value in standards])
    passes = np.array([NonInferiorityTest(value=value).fit(estimate).reject for value in standards])
    assert alarms.any() and (standards[alarms] > upper).all()
    assert passes.any() and (standards[passes] < lower).all()


def test_the_guarantee_says_what_was_done(seed):
    drawn = design(seed)
    found = OneSidedTest().fit(drawn.estimate([0.1, 0.3]))
    guarantee = found.summary().facts["Guarantee"]
    assert found.permutation_pvalue is not None and "permutation test of the clusters" in guarantee
    assert guarantee.startswith("the 5% level is exact" if drawn.exchangeable else "approximate")

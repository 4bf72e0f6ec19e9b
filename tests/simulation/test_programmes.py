import numpy as np
import pytest
from scipy import stats

from onesided import InputError, MonitoringTest, OneSidedWarning, datasets
from onesided.simulation import GammaClusters, NormalClusters, PilotClusters, PowerStudy, SampleSize, Strata

MEAN = {"indices": "mean", "basis": "empirical", "covariance": "sandwich"}


def study(test, generator, n_runs=3):
    return PowerStudy(test, methods="mlr", n_runs=n_runs, random_state=0, progress=False).fit(generator)


@pytest.mark.parametrize("kind", [NormalClusters, GammaClusters])
def test_a_panel_rotates_and_its_mills_keep_their_effects(kind):
    data = kind([8, 8, 8, 8], clusters=300, size=20, rotation=1 / 3)(np.random.default_rng(0))
    means = data.groupby(["cluster", "group"])["y"].mean().unstack()
    assert [len(means[[0, later]].dropna()) for later in (1, 2, 3)] == [200, 100, 0]
    assert means[0].corr(means[1]) > 0.85
    law = stats.gamma(8) if kind is GammaClusters else stats.norm(8, np.sqrt(2))
    assert stats.kstest(data.groupby("cluster")["y"].first(), law.cdf).pvalue > 1e-3


def test_a_proof_load_hides_the_strength_of_the_survivors():
    whole = NormalClusters([10, 10])(np.random.default_rng(0))
    loaded = NormalClusters([10, 10], proof_load=[None, 9])(np.random.default_rng(0))
    assert loaded["censored"].equals((whole["group"] == 1) & (whole["y"] > 9))
    assert loaded["y"].equals(whole["y"].mask(loaded["censored"], 9.0))


def test_a_pilots_fall_lasts_from_its_onset(lumber):
    pilot = lumber[lumber["year"] == 2010]
    level, fallen = (
        PilotClusters(pilot, "mor", "lot", fall=fall, groups=4, onset=2)(np.random.default_rng(0))
        for fall in (0, 1)
    )
    assert (level["mor"] - fallen["mor"]).groupby(level["group"]).mean().tolist() == pytest.approx(
        [0, 0, 1, 1]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: NormalClusters([1, 1], rotation=3), "rotation must be a share"),
        (lambda: NormalClusters([1, 1], proof_load=[1, 2, 3]), "3 entries for 2 groups"),
        (lambda: NormalClusters([1, 1], proof_load=np.nan), "numbers or None"),
        (lambda: Strata([NormalClusters([1, 1])]), "takes a dict"),
        (lambda: Strata({"A": NormalClusters([1, 1])}, by=["grade", "size"]), "an entry for each"),
        (lambda: Strata({"A": NormalClusters([1, 1])}, by="group"), "already have"),
    ],
)
def test_a_faulty_design_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 4, "baseline": [0, 1]},
        {"adjust": "sidak"},
        {"question": "non-inferiority", "value": -1.5, "horizon": 3},
    ],
)
def test_a_run_is_the_report_on_that_draw(options):
    grades = Strata({"A": NormalClusters([10, 10, 10, 9.5]), "B": NormalClusters([9, 9, 8, 8])})
    found = study(MonitoringTest(indices="mean", n_boot=40, **options), grades, n_runs=2)
    reports = []
    for run in range(2):
        rng = np.random.default_rng([0, run])
        test = MonitoringTest("y", "group", "cluster", by="stratum", indices="mean", n_boot=40, **options)
        reports.append(test.set_params(random_state=rng).fit(grades(rng)))
        assert found.pvalues.loc[run].to_numpy() == pytest.approx(reports[-1].pvalues)
        assert found.adjusted_pvalues.loc[run].to_numpy() == pytest.approx(reports[-1].adjusted_pvalues)
    by_look = np.mean([report.alarms.groupby("group").any().cummax() for report in reports], axis=0)
    assert found.alarm_rates_by_look.iloc[:, 0].tolist() == by_look.tolist()
    assert found.alarm_rates.iloc[0] == by_look[-1]
    assert "A, 3" in str(found.summary())


def test_a_study_warns_of_a_slip_in_the_standard():
    with pytest.warns(OneSidedWarning, match="standard 9 was read as a difference"):
        study(MonitoringTest(value=9, **MEAN), NormalClusters([10, 10]))


def test_the_size_for_an_alarm_within_some_looks(lumber):
    pilot = PilotClusters(
        lumber[lumber["year"] == 2010], "mor", "lot", fall=1, groups=4, onset=2, clusters=12
    )
    test = MonitoringTest("mor", "tested", "lot", period="year", horizon=5, **MEAN)
    search = {"power": 0.05, "min_clusters": 12, "max_clusters": 12, "n_runs": 10, "random_state": 0}
    by_look = study(test, pilot, n_runs=10).alarm_rates_by_look["mlr"]
    assert SampleSize(test, within=2, **search).fit(pilot).power == by_look[2] > by_look[1]
    with pytest.raises(InputError, match="the generator gives 3"):
        SampleSize(test, within=4, **search | {"n_runs": 1}).fit(pilot)
    with pytest.raises(InputError, match="Give the test a horizon"):
        SampleSize(within=2).fit(pilot)


def test_the_power_of_non_inferiority_is_that_of_showing_it():
    test = MonitoringTest(question="non-inferiority", value=-1.5, **MEAN)
    plan = SampleSize(test, min_clusters=30, n_runs=10, random_state=0).fit(NormalClusters([10, 10]))
    assert plan.n_clusters == 30 and "showing non-inferiority" in str(plan.summary())


def test_only_one_cell_of_the_simulated_programme_falls():
    pieces = datasets.simulated_programme()
    means = pieces.groupby(["grade", "size", pieces["tested"].dt.year >= 2021])["mor"].mean().unstack()
    ratios = means[True] / means[False]
    assert (ratios / ratios.median()).round(1).tolist() == [1, 1, 0.9, 1, 1, 1]
    assert pieces.groupby(pieces["tested"].dt.year)["mill"].nunique().tolist() == [36] * 10

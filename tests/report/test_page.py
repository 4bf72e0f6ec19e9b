"""The report as an HTML page and as CSV."""

import base64
import csv
import io
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from onesided import MonitoringTest, OneSidedWarning, __version__, datasets

LABELS = {2010: "$5 to $9", 2011: "<b>A&B</b>", 2012: "50%_x \u6728\x01", 2013: "=1+1"}


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def fit(data, response="mor", **options):
    return MonitoringTest(response, "year", "lot", **{"n_boot": 99, "random_state": 5} | options).fit(data)


@pytest.fixture(scope="module")
def report():
    data = datasets.simulated_lumber().replace({"year": LABELS})
    data.loc[0, "lot"] = None
    with pytest.warns(OneSidedWarning, match="dropped 1"):
        return fit(
            data, ["mor", "moe"], baseline=LABELS[2010], indices=[0.05], random_state=np.random.default_rng(0)
        )


@pytest.fixture(scope="module")
def text(report):
    return report.to_html()


@pytest.mark.needs("matplotlib")
def test_the_page_holds_the_whole_summary(report, text):
    summary, texts = report.summary(), Page(text).texts
    cells = [cell for table in summary.tables for cell in table.map(str).to_numpy().ravel() if "e-" in cell]
    assert not {
        *summary.verdict,
        *(note.removeprefix("Warning: ") for note in summary.extra_txt),
        *cells,
    } - set(texts)
    assert f"Made by onesided {__version__}. Seed {report.estimate.seed}." in texts
    assert texts[texts.index("random_state") + 1] == str(report.estimate.seed)
    order = ['"verdict alarm"', "dropped 1", "<img", "<table", "<h2>Terms", "<h2>Method", "<h2>Options"]
    assert sorted(order, key=text.index) == order


@pytest.mark.needs("matplotlib")
def test_the_page_is_self_contained_and_labels_stay_text(text):
    page = Page(text)
    assert text.isascii()
    assert not page.tags & {"b", "script", "link"}
    assert len(page.links) == 8  # the chart, the clusters and the fit of each response, each wide and narrow
    for link in page.links:
        kind, data = link.split(",")
        assert kind == "data:image/svg+xml;base64"
        words = "".join(ElementTree.fromstring(base64.b64decode(data)).itertext())
        assert all(label.strip("\x01") in words for label in LABELS.values())


def test_labels_stay_text_in_latex(report):
    latex = report.summary().as_latex()
    assert r"50\%\_x" in latex
    assert r"A\&B" in latex
    assert "<b>" not in latex


@pytest.mark.needs("matplotlib")
def test_the_saved_page_is_the_same_and_opens_no_figure(report, text, tmp_path):
    import matplotlib.pyplot as plt

    before = plt.get_fignums()
    with plt.style.context("dark_background"):
        assert report.to_html(tmp_path / "report.html") is None
    assert (tmp_path / "report.html").read_text() == text
    assert plt.get_fignums() == before


def test_without_matplotlib_the_page_says_so(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    text = report.to_html()
    assert "The figures are missing" in text
    assert "onesided[plot]" in text
    assert "<img" not in text
    assert "<table>" in text


def test_a_function_as_an_index_and_no_seed():
    def average(values, weights):
        return values @ weights

    text = fit(datasets.simulated_lumber().iloc[:800], indices=[average], covariance="sandwich").to_html()
    assert "function average" in text
    assert "No seed" in text


def test_csv_disarms_formulas_and_keeps_negative_numbers():
    labels = {2010: "base", 2011: "-5", 2012: '@x;=1,"2"\n', 2013: "-2+3"}
    data = datasets.simulated_lumber().replace({"year": labels}).rename(columns={"mor": "=y"})
    report = fit(data, ["=y", "moe"], baseline="base", indices=["mean"])
    rows = {row["group"]: row for row in csv.DictReader(io.StringIO(report.to_csv()))}
    assert set(rows) == {"-5", "'" + labels[2012], "'-2+3"}
    assert float(rows["'-2+3"]["'=y:mean_estimate"]) == report["-2+3"].params.iloc[0] < 0


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_saving_follows_a_link_and_keeps_permissions(report, tmp_path):
    target, link = tmp_path / "kept.csv", tmp_path / "latest.csv"
    target.touch(0o600)
    link.symlink_to(target)
    report.to_csv(link)
    assert link.is_symlink()
    assert target.read_text("utf-8") == report.to_csv()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


@pytest.mark.needs("matplotlib")
def test_pages_made_in_threads_are_alike_and_leave_the_style_alone(quick, yearly_tests):
    import matplotlib

    report, before = quick(yearly_tests(2), indices="mean"), matplotlib.rcParams["svg.fonttype"]
    with ThreadPoolExecutor(3) as pool:
        displays = set(pool.map(lambda _: report._repr_html_(), range(3)))
    assert len(displays) == 1
    assert Page(displays.pop()).tags >= {"img", "table"}
    assert matplotlib.rcParams["svg.fonttype"] == before


def test_the_page_takes_a_title_and_names_its_data_and_date(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    text = report.to_html(title="<i>Spruce</i>", units={"mor": "MPa"}, data_name="mills.xlsx")
    assert "<i>Spruce</i>" in Page(text).texts
    assert "(MPa)" in text and "Data: mills.xlsx" in text
    assert f'datetime="{report.to_record().display.date}"' in text
    assert {"at worst", "basis", "icc", "mlr"} <= set(Page(text.split("<h2>Terms")[1]).texts)

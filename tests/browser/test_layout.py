"""The page in Chromium: nothing is cut off on a phone, a desktop or paper, and nothing is fetched.

Run with ``pytest tests/browser``. It takes the Chromium on the PATH, or else Playwright's own. With
``--basetemp FOLDER`` the screenshots and PDFs stay there to be looked at.
"""

import base64
import re
import shutil
import warnings

import pytest
from playwright.sync_api import sync_playwright

from onesided import MonitoringTest, datasets
from onesided.cli import main

PAPER = {"A4": (680, 1009), "Letter": (702, 942)}  # pixels inside the page's margins of 15 mm
SMALLEST = 10  # pixels, for any letter of a figure

# Every piece of text and every image must lie within the window, and within its own cell.
CUT_OFF = """() => {
  const width = document.documentElement.clientWidth, faults = [];
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  for (const element of document.querySelectorAll("main *")) {
    const box = element.getBoundingClientRect();
    const outside = box.left < -0.5 || box.right > width + 0.5;
    const spills = element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1;
    if (box.width > 0 && (outside || spills)) faults.push(element.outerHTML.slice(0, 80));
  }
  return faults;
}"""
IMAGES = """() => [...document.images].filter(image => image.checkVisibility())
  .map(image => [image.currentSrc, image.width, image.height])"""
LETTERS = """() => {
  const frame = document.querySelector("svg").getBoundingClientRect();
  return [...document.querySelectorAll("text")].filter(text => text.textContent.trim()).map(text => {
    const box = text.getBoundingClientRect(), matrix = text.getScreenCTM();
    const inside = box.left >= frame.left - 1 && box.right <= frame.right + 1
      && box.top >= frame.top - 1 && box.bottom <= frame.bottom + 1;
    const size = parseFloat(getComputedStyle(text).fontSize) * Math.hypot(matrix.a, matrix.b);
    return [text.textContent, size, inside];
  });
}"""


def fit(data, **options):
    shared = {"response": "mor", "group": "year", "cluster": "lot", "n_boot": 199, "random_state": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return MonitoringTest(**shared | options).fit(data)


def six_strata(draw):
    data = draw(9, grades=6, fall=4.5)
    data = data[(data["grade"] != "Utility") | (data["year"] > 2012)]  # it lacks the baseline
    return fit(data, by="grade", baseline=[2010, 2011, 2012], horizon=10)


def long_names(draw):
    data = draw(4, fall=8)
    data["year"] = data["year"].map("Northern_interior_region_second_shift_{} of the survey".format)
    data["moe"] = 250 * data["mor"] + 3000 * (data.index % 5)
    options = {"response": ["mor", "moe"], "indices": [0.05, "mean"], "contrast": "ratio", "value": 0.95}
    return fit(data, baseline=data["year"][0], **options)


def weak_lots(draw):
    """The same lots return each year, and in the last two some have half the strength."""
    data = draw(5).eval("lot = lot % 20")
    data.loc[(data["lot"] < 4) & (data["year"] > 2012), "mor"] /= 2
    return fit(data.assign(lot=data["lot"].map("Northern sawmill {}".format)))


CASES = {
    "weak-lots": weak_lots,
    "2-groups": lambda draw: fit(draw(2, fall=8)),
    "12-groups": lambda draw: fit(draw(12, fall=5)),
    "6-strata": six_strata,
    "long-names": long_names,
}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module", params=CASES)
def saved(request, yearly_tests, tmp_path_factory):
    path = tmp_path_factory.mktemp(request.param, numbered=False) / "report.html"
    display = {"units": "MPa", "display_names": {"mor": "bending strength"}, "data_name": "simulated lumber"}
    CASES[request.param](yearly_tests).to_html(path, **display)
    return path


def opened(browser, path, width):
    """Return the page at a width, once it is known to have asked for nothing but itself."""
    page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    return page


@pytest.mark.parametrize("width", [375, 1280])
def test_nothing_is_cut_off_on_a_screen(browser, saved, width):
    page = opened(browser, saved, width)
    page.screenshot(path=saved.with_name(f"{width}.png"), full_page=True)
    assert page.evaluate(CUT_OFF) == []
    images = page.evaluate(IMAGES)
    assert images
    for address, shown, _ in images:
        svg = base64.b64decode(address.split(",")[1]).decode()
        page.set_content(f"<style>svg {{ width: {shown}px; height: auto }}</style>{svg[svg.index('<svg') :]}")
        assert [text for text, size, inside in page.evaluate(LETTERS) if size < SMALLEST or not inside] == []


@pytest.mark.parametrize("paper", PAPER)
def test_nothing_is_cut_off_on_paper(browser, saved, paper):
    width, height = PAPER[paper]
    page = opened(browser, saved, width)
    page.emulate_media(media="print")
    assert page.pdf(path=saved.with_name(f"{paper}.pdf"), format=paper).startswith(b"%PDF")
    assert page.evaluate(CUT_OFF) == []
    assert max(tall for _, _, tall in page.evaluate(IMAGES)) < height


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """The pages that the command makes of the demo, and of six strata with one alarm."""
    folder = tmp_path_factory.mktemp("desk", numbered=False)
    datasets.simulated_programme().to_csv(folder / "tests.csv", index=False)
    options = "--response mor --group tested --period year --cluster mill --by grade size --horizon 10"
    options += " --baseline 2015 2016 2017 --units MPa --display-names mor=strength --output"
    assert main(["monitor", str(folder / "tests.csv"), *options.split(), str(folder / "programme.html")]) == 0
    assert main(["demo", "--output", str(folder / "demo.html")]) == 0
    return folder


@pytest.mark.parametrize("paper", PAPER)
@pytest.mark.parametrize(("name", "most"), [("programme", 4), ("demo", 2)])
def test_the_report_prints_on_few_pages_even_from_a_phone(browser, desk, name, most, paper):
    page = opened(browser, desk / f"{name}.html", 375)
    assert page.evaluate(CUT_OFF) == []
    pdf = page.pdf(path=desk / f"{name}-{paper}.pdf", format=paper)
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", pdf)) <= most


def test_paper_has_the_alarm_in_full_and_a_small_chart_of_every_stratum(browser, desk):
    page = opened(browser, desk / "programme.html", PAPER["A4"][0])
    assert page.locator(".stratum:visible").count() == 6
    page.emulate_media(media="print")
    assert page.locator(".stratum:visible h2").all_inner_texts() == ["grade No. 2, size 2x4: alarm"]
    assert page.locator(".overview img:visible").count() == 6
    assert page.locator(".stratum img:visible").first.bounding_box()["width"] > 0.9 * PAPER["A4"][0]
    assert page.locator(".stratum .means img:visible").count() == 1
    assert page.locator(".rest").bounding_box()["y"] < PAPER["Letter"][1]  # all before it is on one page
    first, rest = page.inner_text("main").split("grade No. 2, size 2x4: alarm")
    assert "--" not in first and "--nested" in rest and "Guarantee" in rest

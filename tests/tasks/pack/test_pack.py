"""The pack as a browser shows it."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from kowhai import api
from support.needs import program
from support.rounds import DEMO, FEBRUARY

HOSTILE = (
    '<img src="http://127.0.0.1:9/x" onerror="document.title=1"><script>document.title=2</script> =1+1 $x$'
)
A4 = (595, 842)  # points


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic", "--disable-gpu"])


def opened(browser, path):
    """The page, which has loaded with no error and asked for nothing but itself."""
    page, seen = browser.new_page(), []
    page.on("request", lambda request: seen.append(request.url))
    page.on("pageerror", seen.append)
    page.on("console", lambda message: seen.append(message.text))
    page.goto(path.as_uri())
    assert seen == [path.as_uri()]
    return page


@pytest.mark.slow
def test_a_real_pack_shows_the_warehouses_numbers_and_prints_on_a4(browser, nz_home):
    path = nz_home / "packs" / f"{FEBRUARY}@1.html"
    page = opened(browser, path)
    assert path.stat().st_size < 5_000_000
    assert len(page.locator("h2").all()) == 6
    assert all(word in page.inner_text("header") for word in ("DRAFT", "18 February 2026", f"{FEBRUARY}@1"))
    assert "has not converged" in " ".join(page.locator("#section-1 .alert").all_inner_texts())
    stored = api.query(
        "SELECT variable, central, p95 FROM v_forecasts WHERE round = :round AND model = 'nzsim'"
        " AND scenario = 'judgment' AND period = '2027Q1'",
        {"round": FEBRUARY},
    ).set_index("variable")
    heading, *rows = (row.split("\t") for row in page.locator("#section-1 tr").all_inner_texts())
    names = ("policy_rate", "cpi_inflation_annual", "gdp_growth_annual", "output_gap")
    for name, row, chart in zip(names, rows, page.locator("#section-1 svg").all(), strict=True):
        assert float(row[heading.index("2027Q1")]) == pytest.approx(stored["central"][name], abs=0.005)
        hover = chart.locator("title", has_text="2027Q1").text_content()
        shown = dict(line.split(": ") for line in hover.splitlines()[1:])
        assert float(shown["Forecast"]) == pytest.approx(stored["central"][name], abs=0.005)
        assert float(shown["95th percentile"]) == pytest.approx(stored["p95"][name], abs=0.005)
        assert "Last round" in shown
    assert all(page.locator(f"#section-{number} svg").count() >= 3 for number in range(2, 7))
    assert not re.search(r"\b(e_r|r_obs|policy_rate|rho_i)\b", page.inner_text("body"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert len(sizes) >= 6
    assert all(tuple(map(float, size)) == pytest.approx(A4, abs=1) for size in sizes)


def test_a_section_without_data_says_so(browser, demo_home):
    page = opened(browser, demo_home / "packs" / f"{DEMO}@1.html")
    assert "no earlier round" in page.inner_text("#section-3")
    assert "No judgment" in page.inner_text("#section-4")


@pytest.mark.slow
def test_a_hostile_reason_is_text_in_the_pack_and_in_its_workbook(browser, demo_home):
    path = {"variable": "policy_rate", "values": {"2026Q2": 7.0}}
    round = api.open_round(DEMO).tune({"author": "=cmd()", "reason": HOSTILE, "path": [path]})
    page = opened(browser, round.report())
    assert HOSTILE in page.inner_text("#section-4")
    assert page.locator("img, script").count() == 0
    with page.expect_download() as download:
        page.get_by_text("Save the numbers").click()
    sheets = pd.read_excel(io.BytesIO(download.value.path().read_bytes()), sheet_name=None, engine="calamine")
    judgments = next(sheet for name, sheet in sheets.items() if name.endswith("Judgments"))
    assert judgments[["Author", "Reason"]].iloc[0].tolist() == ["=cmd()", HOSTILE]
    fan = sheets["1.2 Cash rate"].set_index("Quarter")["Forecast"]
    assert fan["2027Q1"] == pytest.approx(round.forecast().central["policy_rate"]["2027Q1"], rel=1e-14)

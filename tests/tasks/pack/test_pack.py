"""The pack as a browser shows it."""

import io
import re
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

from kowhai import api
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.judgment.kinds import KINDS
from kowhai.tasks.pack.blocks import Chart
from kowhai.tasks.pack.drawing import draw
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.styles import styles_of
from kowhai.warehouse.records import AuditEntry
from support.command import kowhai
from support.pack_figures import Audit
from support.rounds import DEMO, FEBRUARY, NOVEMBER, run_plainly

HOSTILE = (
    '<img src="http://127.0.0.1:9/x" onerror="document.title=1"><script>document.title=2</script> =1+1 $x$'
)
A4 = (595, 842)  # points


def opened(browser, path):
    """The page, which has loaded with no error and asked for nothing but itself."""
    page, seen = browser.new_page(), []
    page.on("request", lambda request: seen.append(request.url))
    page.on("pageerror", seen.append)
    page.on("console", lambda message: seen.append(message.text))
    page.goto(path.as_uri())
    assert seen == [path.as_uri()]
    return page


def committee_pages(page):
    """How many A4 pages come before the annex."""
    page.evaluate("document.querySelectorAll('#annex, #annex ~ *').forEach(each => each.remove())")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert all(tuple(map(float, size)) == pytest.approx(A4, abs=1) for size in sizes)
    return len(sizes)


@pytest.mark.slow
def test_a_first_round_with_no_judgment_shows_the_warehouses_figures_and_says_what_it_lacks(
    browser, demo_home
):
    page = opened(browser, demo_home / "packs" / f"{DEMO}@1.html")
    assert Audit(demo_home, f"{DEMO}@1").check(page) > 2500
    assert "with no judgment by the staff" in page.inner_text("#section-2")
    assert all("no earlier round" in page.inner_text(f"#section-{number}") for number in (3, 6))
    assert "and Market track" in page.inner_text("#section-E") and "Kept" not in page.inner_text("#section-F")


@pytest.mark.slow
def test_a_real_round_with_no_market_track_shows_the_warehouses_figures(browser, nz_home):
    path = nz_home / "packs" / f"{FEBRUARY}@1.html"
    page = opened(browser, path)
    assert Audit(nz_home, f"{FEBRUARY}@1", f"{NOVEMBER}@2").check(page) > 3500
    assert path.stat().st_size < 5_000_000
    assert all(word in page.inner_text("header") for word in ("DRAFT", "18 February 2026", f"{FEBRUARY}@1"))
    assert "has not converged" in " ".join(page.locator("#section-1 .alert").all_inner_texts())
    assert "This round has no market track" in page.inner_text("#section-4")
    assert "Market" not in page.inner_text("#section-E")
    notices = page.inner_text("#section-A")
    assert "2.25, from the bank's own track in mpsfeb26-data.xlsx" in notices.replace("’", "'")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert 4 <= committee_pages(page) <= 6


@pytest.mark.slow
def test_every_kind_of_judgment_on_kept_parameters_shows_the_warehouses_figures(browser, demo_home):
    file = read_judgments(Path(__file__).with_name("every_kind.toml"))
    assert {each.kind for each in file.judgments} == set(KINDS)
    round = run_plainly(demo_home, "demo", "2026-02-18", keep_parameters=True, file=file)
    page = opened(browser, round.report())
    assert Audit(demo_home, round.name, f"{DEMO}@1", {"2027Q1": 3}).check(page) > 4500

    def listed(section):
        return [name.strip("“”") for name in page.locator(f"#section-{section} h4").all_inner_texts()]

    assert set(listed(2)) == {"hold", "gdp", "neutral", "target", "lower_bound"}
    assert set(listed(4)) == {"cut", "hike", "best"} and len(listed(5)) == 8
    assert "Without it, the level of the exchange rate" in page.inner_text("#section-5")
    assert listed("C") == ["bvar-only"] and "not for NZSIM" in page.inner_text("#section-C")
    assert "quarterly CPI inflation in 2026Q1\N{EN DASH}2027Q1" in page.inner_text("#section-2")
    assert f"Kept from {DEMO}@1" in page.inner_text("#section-F")
    assert "Nothing was estimated" in page.inner_text("#section-F")
    assert "1 to 3 percent, and 2 to 4 from 2027Q1" in page.inner_text("#section-1")
    for_the_committee = " ".join(page.inner_text(f"#section-{number}") for number in range(1, 7))
    assert not re.search(r"\b(e_pm|phi_pi|policy_rate|nzsim|[Cc]hi-square|R-hat)\b", for_the_committee)
    assert committee_pages(page) <= 7


def test_the_forecast_is_the_one_thick_line_among_twenty_scenarios_that_all_differ():
    quarters = pd.period_range("2026Q1", periods=4, freq="Q")
    lines = pd.DataFrame(
        {name: [place] * 4 for place, name in enumerate(["Forecast", *"abcdefghijklmnopqrst"])}
    )
    forecast, *others = draw(Chart("Rate", "percent", lines.set_axis(quarters))).axes[0].lines
    assert forecast.get_label() == "Forecast" and forecast.get_zorder() > max(
        each.get_zorder() for each in others
    )
    assert forecast.get_linewidth() > 2 * max(each.get_linewidth() for each in others)
    assert forecast.get_color() not in {each.get_color() for each in others}
    assert len(set(styles_of([Chart("Rate", "percent", lines)]).values())) == 21
    assert [list(each.get_ydata()) for each in others] == [[place] * 4 for place in range(1, 21)]


def test_days_are_those_of_the_countrys_time_zone(demo_home):
    warehouse = Workspace(demo_home).warehouse
    source = PackSource(warehouse, warehouse.version(DEMO))
    source.country = source.country.model_copy(update={"timezone": "Pacific/Auckland"})
    entry = AuditEntry("approved", "governor", recorded_at=datetime(2026, 12, 29, 20, tzinfo=UTC))
    assert source.local_day(entry) == "30 December 2026"


@pytest.mark.slow
def test_a_hostile_reason_or_note_is_text_in_the_pack_and_in_its_workbook(browser, demo_home, tmp_path):
    path = {"variable": "policy_rate", "values": {"2026Q2": 7.0}}
    round = api.open_round(DEMO).tune({"author": "=cmd()", "reason": HOSTILE, "path": [path]})
    (tmp_path / "note.txt").write_text(f"Kia ora.\n\n# Risks and scenarios\n{HOSTILE}\n")
    written = kowhai("note", DEMO, tmp_path / "note.txt", "--by", "<b>Desk</b>", home=demo_home)
    assert written.stdout.strip().endswith(f"{DEMO}@3.html")
    page = opened(browser, Path(written.stdout.strip()))
    assert HOSTILE in page.inner_text("#section-2")
    assert page.inner_text("#section-1 blockquote").split() == ["Note", "by", "<b>Desk</b>", "Kia", "ora."]
    assert page.inner_text("#section-5 blockquote p") == HOSTILE
    assert page.locator("img, script").count() == 0
    with page.expect_download() as download:
        page.get_by_text("Save the numbers").click()
    sheets = pd.read_excel(io.BytesIO(download.value.path().read_bytes()), sheet_name=None, engine="calamine")
    assert sheets["2.1 Judgments in the forecast"][["Author", "Reason"]].iloc[0].tolist() == [
        "=cmd()",
        HOSTILE,
    ]
    fan = sheets["1.1 Cash rate"].set_index("Quarter")["Forecast"]
    assert fan["2027Q1"] == pytest.approx(round.forecast().central["policy_rate"]["2027Q1"], rel=1e-14)

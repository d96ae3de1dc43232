"""A whole round in Chromium, at the desk of an installed wheel."""

import re
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from kowhai import api
from kowhai.desk.tabs import TABS
from support.command import kowhai
from support.desk import HOSTILE
from support.installed import own_environment
from support.pack_figures import agrees
from support.rounds import DEMO, NOVEMBER, cheap

pytestmark = pytest.mark.slow
RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
PATIENCE = 240_000  # milliseconds, as a round may first have to compile its kernels
TRACES = "plot => Object.fromEntries(plot.data.map(each => [each.name, [each.x, each.y]]))"


@contextmanager
def serving(installed, home, *options):
    command = [installed / "bin/kowhai", "desk", "--port", "0", *options]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=own_environment(), cwd=home
    ) as desk:
        try:
            yield desk.stdout.readline().strip()
        finally:
            desk.send_signal(signal.SIGINT)
    assert desk.returncode == 0


@contextmanager
def person(browser, link):
    """A page of a browser of its own, which has no script error and asks no other host for anything."""
    context, faults = browser.new_context(viewport={"width": 1440, "height": 900}), []
    context.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE / 4)
    page, origin = context.new_page(), link.partition("/?")[0]
    page.on("pageerror", faults.append)
    refusals = r"status of 4(09|22)"  # which the browser logs, and the page explains
    page.on(
        "console",
        lambda line: line.type == "error" and not re.search(refusals, line.text) and faults.append(line.text),
    )
    context.on(
        "request", lambda each: each.url.removeprefix("blob:").startswith(origin) or faults.append(each.url)
    )
    page.goto(link)
    yield page
    context.close()
    assert faults == []


def settled(page):
    page.wait_for_load_state()
    page.locator("[aria-busy=true]").wait_for(state="detached")
    assert page.title().endswith("Kowhai") and not page.locator("img").count()


def open_tab(page, tab):
    page.get_by_role("navigation", name="This round").get_by_role(
        "link", name=TABS[tab][0], exact=True
    ).click()
    page.wait_for_url(f"**/{tab}")
    settled(page)


def assert_drawn(plot, name, stored):
    drawn = dict(zip(*plot.evaluate(TRACES)[name], strict=True))
    np.testing.assert_allclose([drawn[str(quarter)] for quarter in stored.index], stored, atol=1e-9)


def add(page, kind, **typed):
    page.get_by_text("Add a judgment", exact=True).click()
    page.get_by_role("button", name=kind, exact=True).click()
    form = page.locator(".card").last
    for name, text in typed.items():
        box = form.locator(f"[name='{name.replace('__', '.')}']")
        box.select_option(text) if box.evaluate("box => box.tagName") == "SELECT" else box.fill(text)
    settled(page)
    return form


def save(page, author, reason):
    page.get_by_label("Author").fill(author)
    page.get_by_label("Reason", exact=True).fill(reason)
    page.get_by_role("button", name="Save as version").click()


def arrive_at(page, version, tab="workbench"):
    page.wait_for_url(f"**/{NOVEMBER}@{version}/{tab}")
    settled(page)


def start_round(page, data_folder, tmp_path):
    page.get_by_role("link", name="Start a round").click()
    (junk := tmp_path / "notes.csv").write_text("nothing of use")
    files = "mps/mpsnov25-data.xlsx", "tables/hb2-daily-close.xlsx", "tables/hb1-daily.xlsx"
    page.get_by_label("Files", exact=True).set_input_files(
        [junk, *(data_folder / "nz/rbnz" / file for file in files)]
    )
    page.get_by_role("button", name="Upload").click()
    page.locator("[name=country]").select_option("nz")
    page.get_by_label("Data cut-off").fill("2025-11-26")
    page.get_by_label("Models").select_option("nzsim")
    expect(page.get_by_role("button", name="Run the round")).to_be_enabled()
    expect(page.locator(".uploads .problem")).to_contain_text("Cannot read notes.csv")
    page.get_by_role("button", name="Run the round").click()
    expect(page.locator("#progress pre")).to_contain_text("Validating the data", timeout=PATIENCE)
    page.get_by_role("link", name="Read the forecast").click()
    arrive_at(page, 1, "forecast")


def assert_forecast_is_stored(page, name):
    forecast = api.open_round(name).forecast()
    for plot, variable in zip(page.locator(".plot").all(), (RATE, INFLATION), strict=False):
        for label, column in {
            "Forecast": "central",
            "5th percentile": "p05",
            "75th percentile": "p75",
        }.items():
            assert_drawn(plot, label, forecast.bands(variable)[column])
    cells = page.get_by_role("row", name="CPI inflation").first.locator("td").all_inner_texts()[3:11]
    assert all(map(agrees, cells, forecast.central[INFLATION]["2025Q4":])) and len(cells) == 8


def drag_and_type(page):
    """Leaves a path of 2.5 in 2026Q1 and whatever the drag gave in 2026Q3, which is returned."""
    before = api.open_round(NOVEMBER).forecast().central[RATE]
    point = page.get_by_role("slider", name="2026Q3")
    point.hover()
    page.mouse.down()
    box = point.bounding_box()
    page.mouse.move(box["x"], box["y"] - 30, steps=5)
    page.mouse.up()
    boxes = page.get_by_role("group", name="Type the path")
    dragged = float(boxes.get_by_label("2026Q3").input_value())
    assert 0.2 < dragged - before["2026Q3"] < 1.5
    settled(page)
    point.press("ArrowUp")
    expect(boxes.get_by_label("2026Q3")).to_have_value(f"{dragged + 0.05:g}")
    page.keyboard.press("Control+z")
    expect(boxes.get_by_label("2026Q3")).to_have_value(f"{dragged:g}")

    boxes.get_by_label("2026Q1").fill("2,5")
    expect(page.locator("#strip-problem")).to_contain_text("decimal point")
    boxes.get_by_label("2026Q1").fill("2.5")
    page.reload()
    expect(boxes.get_by_label("2026Q1")).to_have_value("2.5")
    page.get_by_role("button", name="Undo").click()
    expect(boxes.get_by_label("2026Q1")).to_have_value("")
    page.get_by_role("button", name="Redo").click()
    settled(page)
    path = {"variable": RATE, "values": {"2026Q1": 2.5, "2026Q3": dragged}}
    expected = api.open_round(NOVEMBER).what_if({"author": "a", "reason": "b", "path": [path]})
    assert_drawn(page.locator("#others .plot").first, "With your changes", expected[INFLATION])
    return dragged


def sign_off(page, name, tmp_path):
    open_tab(page, "sign-off")
    page.get_by_label("Text").fill("Not sent yet.")
    page.reload()
    expect(page.get_by_label("Text")).to_have_value("Not sent yet.")
    page.get_by_label("Approver").fill("Ann")
    page.get_by_label("Approver").press("Enter")
    expect(page.get_by_role("row", name="Second person")).to_contain_text("Failed")
    page.get_by_label("Approver").fill("The Governor")
    page.get_by_label("Approver").press("Enter")
    approve = page.get_by_role("button", name="as The Governor")
    approve.click()
    expect(page.locator(".outcome.problem")).to_contain_text("is not approved")
    for box in page.get_by_label("Reason to waive").all():
        box.fill(HOSTILE)
    approve.click()
    page.locator(".identity .approved").wait_for()
    settled(page)
    assert api.open_round(f"{NOVEMBER}@approved").name == name
    expect(page.get_by_role("row", name="Convergence").first).to_contain_text(HOSTILE)
    for link in "The pack", "The forecast as a workbook":
        with page.expect_download() as download:
            page.get_by_role("link", name=link, exact=True).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert (tmp_path / f"{name}.html").read_bytes() == api.open_round(name).report().read_bytes()
    assert openpyxl.load_workbook(tmp_path / f"{name}-table.xlsx").sheetnames


def test_a_round_goes_from_uploads_to_approval_with_the_warehouses_figures(
    installed, browser, home, data_folder, tmp_path
):
    with serving(installed, cheap(home)) as link, person(browser, link) as ann, person(browser, link) as bob:
        start_round(ann, data_folder, tmp_path)
        assert_forecast_is_stored(ann, f"{NOVEMBER}@1")
        open_tab(ann, "workbench")
        dragged = drag_and_type(ann)

        bob.goto(ann.url)
        form = add(bob, "Assumption", name="trend_growth", value="9")
        expect(form.locator("[data-field=value] .problem")).to_contain_text("I mean this value")
        form.get_by_role("button", name="Remove").click()
        add(bob, "Nowcast", variable="cpi_inflation_quarterly", values__2025Q4="0.6", sd="0.1")
        save(bob, HOSTILE, HOSTILE)
        arrive_at(bob, 2)

        save(ann, "Ann", "Tighter than the market.")
        expect(ann.locator("#since")).to_contain_text("nowcast at 0.6")
        ann.get_by_role("button", name="Go on from the latest").click()
        arrive_at(ann, 2)
        expect(ann.locator(".saved")).to_contain_text(HOSTILE)
        ann.get_by_role("button", name=re.compile("^Change")).click()
        ann.locator(".card").last.get_by_label("Standard deviation").fill("0.2")
        settled(ann)
        shown = {
            row: ann.locator(f"tr[data-variable={row}] td").all_inner_texts()
            for row in (INFLATION, "twi_level")
        }
        ann.get_by_role("button", name="Save as version 3").click()
        ann.get_by_label("I mean to change").check()
        ann.get_by_role("button", name="Save as version 3").click()
        arrive_at(ann, 3)
        central = api.open_round(NOVEMBER).forecast().central.loc["2025Q4":]
        assert central[RATE][["2026Q1", "2026Q3"]].tolist() == pytest.approx([2.5, dragged])
        for row, cells in shown.items():
            assert [
                agrees(cell.split()[0], value) for cell, value in zip(cells, central[row], strict=True)
            ] == [True] * 12

        open_tab(ann, "options")
        ann.get_by_role("link", name="Find the optimal path").click()
        ann.get_by_label("Weight on changes").fill("1")
        save(ann, "Ann", "A benchmark.")
        arrive_at(ann, 4)
        for tab in TABS:
            open_tab(ann, tab)
            assert not ann.get_by_role("button", name="Try again").count(), tab
        open_tab(ann, "options")
        least = api.open_round(NOVEMBER).policy_options().iloc[0]
        assert agrees(
            ann.locator(".table").last.locator("tbody td:last-child").first.inner_text(), least["loss"]
        )

        open_tab(ann, "forecast")
        ann.get_by_label("Set against").select_option(f"{NOVEMBER}@1")
        settled(ann)
        assert_forecast_is_stored(ann, f"{NOVEMBER}@4")
        first = api.open_round(f"{NOVEMBER}@1").forecast().central.loc["2025Q4":]
        assert_drawn(ann.locator(".plot").first, f"Version {NOVEMBER}@1", first[RATE])
        open_tab(ann, "changes")
        ann.get_by_label("Since").select_option(f"{NOVEMBER}@1")
        settled(ann)
        assert_drawn(ann.locator(".plot").first, "Total", central[RATE] - first[RATE])
        sign_off(ann, f"{NOVEMBER}@4", tmp_path)

        bob.get_by_role("link", name="Series").click()
        bob.get_by_label("Words in").fill("mps.gdp")
        bob.get_by_label("Words in").press("Enter")
        bob.get_by_role("link", name="mps.gdp", exact=True).first.click()
        assert float(bob.locator("tbody td").nth(1).inner_text()) == pytest.approx(
            api.series("mps.gdp").iloc[-1]
        )
    kowhai("verify", home=home)


def test_the_demo_gives_a_path_to_drag_and_two_peoples_changes_to_it_are_both_kept(installed, browser, home):
    with serving(installed, cheap(home), "--demo") as link, person(browser, link) as page:
        page.get_by_role("link", name="Apply judgment").click()
        expect(page.get_by_role("slider")).to_have_count(12)
        assert f"{DEMO}@1" in page.url and "simulated" in page.locator(".caveat").inner_text().lower()

        def signed(author, values):
            path = {"id": "rate", "variable": RATE, "values": values, "replaces": True}
            api.open_round(DEMO).tune({"author": author, "reason": "A view.", "path": [path]})

        signed("Ann", {"2026Q1": 6.5, "2026Q2": 6.5})
        page.goto(page.url.replace("@1", "@2"))
        boxes = page.get_by_role("group", name="Type the path")
        boxes.get_by_label("2026Q2").fill("7")
        signed("Bob", {"2026Q1": 6.75, "2026Q2": 6.5, "2026Q4": 7.5})
        page.goto(page.url.replace("@2", "@3"))
        page.get_by_role("button", name="Go on from the latest").click()
        expect(boxes.get_by_label("2026Q4")).to_have_value("7.5")
        assert [boxes.get_by_label(each).input_value() for each in ("2026Q1", "2026Q2")] == ["6.75", "7"]

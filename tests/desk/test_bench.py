"""Judgment through the desk's interface, against the same judgment given in Python."""

from pathlib import Path

import numpy as np
import pytest

from kowhai import api
from kowhai.desk.choices import as_offered
from kowhai.desk.forms import fields_of, typed_for
from kowhai.desk.unsaved import Card, read_cards
from kowhai.tasks.judgment.file import EXAMPLES, parse_judgments, read_judgments
from kowhai.tasks.judgment.kinds import KINDS
from support.desk import HOSTILE, card, holder
from support.rounds import DEMO

RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
HOLD = card("path", variable=RATE, values__2026Q1="6.5", values__2026Q2=" 6.75")
SIGNED = {"author": "Ann", "reason": "A view."}
MIXED = """author = "a"
reason = "b"
[[path]]
variable = "gdp_growth_annual"
changes = { 2026Q1 = -0.00001, 2026Q2 = 100.0 }
shocks = { demand = 2, e_g = 0 }
timing = { demand = "anticipated" }
models = ["nzsim", "bvar"]
expires = 2026-05-01
"""


@pytest.fixture
def desk(demo_home):
    return holder(demo_home)


def tried(desk, *cards, bands=False, **more):
    return desk.post(
        f"/api/rounds/{DEMO}/what-if", params={"bands": bands}, json={"cards": cards, **more}
    ).json()


def saved(desk, version, *cards, **signed):
    return desk.post(f"/api/rounds/{DEMO}@{version}/save", json={"cards": cards, **SIGNED, **signed})


def test_every_saved_judgment_comes_back_from_its_form_as_it_was():
    files = [*EXAMPLES.glob("*.toml"), Path(__file__).parents[1] / "tasks/pack/every_kind.toml"]
    judgments = [
        each for file in (*map(read_judgments, files), parse_judgments(MIXED, "")) for each in file.judgments
    ]
    assert {each.kind for each in judgments} == set(KINDS)
    for each in judgments:
        typed = as_offered(typed_for(each))
        assert {box.partition(".")[0] for box in typed} <= fields_of(each.kind).keys()
        (reading,) = read_cards(
            [Card(kind=each.kind, typed=typed)], each.author, each.reason, (), trying=False
        )
        assert reading.asks.to_json() == each.to_json()


def test_a_what_if_stores_nothing_and_shows_what_saving_then_stores(desk):
    answer = tried(desk, HOLD, bands=True, variables=[INFLATION])
    assert list(api.query("SELECT version FROM v_rounds")["version"]) == [1]
    assert saved(desk, 1, HOLD).json()["saved"] == f"{DEMO}@2"
    stored = api.open_round(DEMO)
    assert stored.forecast().central.loc["2026Q1":"2026Q2", RATE].tolist() == pytest.approx([6.5, 6.75])
    for variable, path in stored.forecast().central.loc["2025Q4":].items():
        np.testing.assert_allclose(answer["central"][variable], path, atol=1e-9)
    drawn = {trace["name"]: trace["y"][-12:] for trace in answer["plots"][0]["data"]}
    for name, column in {
        "With your changes": "central",
        "5th percentile": "p05",
        "75th percentile": "p75",
    }.items():
        np.testing.assert_allclose(drawn[name], stored.forecast().bands(INFLATION)[column][-12:], atol=1e-9)
    (bars,) = answer["shocks"]["data"]
    shocks = stored.table("shocks").query("model == 'nzsim' and scenario == 'judgment'")
    assert sum(bars["y"]) == pytest.approx(shocks["standardised"].sum())
    size = stored.table("judgment_size").query("model == 'nzsim' and scenario == 'judgment'")
    assert f"<dd>{size['chi2'].item():.2f}</dd>" in answer["html"]["size"]


def test_each_refusal_stands_beside_its_box_in_a_forms_words(desk):
    cases = [
        (card("path", variable=RATE, values__2026Q1="6,5"), "values.2026Q1", "decimal point"),
        (card("path", variable=RATE, values__2026Q1="nan"), "values.2026Q1", "not a number"),
        (card("path", variable=RATE, values__2026Q1="6", values__2026Q3="-4"), "values.2026Q3", "lower"),
        (card("path", values__2026Q1="6"), "variable", "needed"),
        (
            card("path", variable=RATE, values__2026Q1="6", scenario="baseline"),
            "scenario",
            "builds the scenario",
        ),
        (card("nowcast", variable=INFLATION, values__2025Q3="2"), "values.2025Q3", "already released"),
        (card("range", variable=INFLATION, quarters="next year", above="1"), "quarters", "next year"),
        (card("assumption", name="trend_growth", value="9"), "value", "tick “I mean this value”"),
        (card("optimal_policy", weights__0__value="1"), "weights.0.key", "both halves"),
    ]
    for given, box, words in cases:
        answer = tried(desk, given)
        (reading,) = answer["cards"]
        assert not answer["followed"] and words in reading["problems"].get(box, ""), (given, reading)
        assert not any(mark in reading["problems"][box] for mark in ("--", "[[", " = ", "kowhai "))
        assert saved(desk, 1, given).status_code == 422


def test_a_form_that_is_not_filled_in_yet_holds_up_saving_but_not_the_what_if(desk):
    answer = tried(desk, HOLD, card("range"))
    assert answer["followed"] and [each["waiting"] for each in answer["cards"]] == [False, True]
    assert saved(desk, 1, HOLD, card("range")).json()["cards"][1]["problems"]
    assert "reason" in saved(desk, 1, HOLD, reason=" ").json()["error"]


def test_a_colleagues_work_is_shown_and_is_undone_only_with_leave(desk):
    saved(desk, 1, HOLD, author="Bob", reason=HOSTILE)
    mine = card("path", id="path-policy_rate-2026Q1", variable=RATE, values__2026Q1="7")
    assert saved(desk, 1, mine).json() == {"latest": f"{DEMO}@2"}
    since = desk.get(f"/api/rounds/{DEMO}@1/since").json()["html"]
    assert "Bob" in since and "6.75 in 2026Q2" in since and "<script>" not in since
    (reading,) = saved(desk, 2, mine).json()["cards"]
    assert reading["leave_of"] == "Bob" and "takes the place of" in reading["says"]
    mine["typed"]["replaces"] = "Bob"
    assert saved(desk, 2, mine).json()["saved"] == f"{DEMO}@3"


def test_a_new_card_never_takes_the_place_of_a_saved_judgment_unasked(desk):
    saved(desk, 1, card("path", variable=RATE, values__2026Q1="6.5", values__2027Q1="7"))
    saved(desk, 2, card("path", variable=RATE, values__2026Q1="6.5", values__2026Q2="6"))
    rates = api.open_round(f"{DEMO}@3").forecast().central[RATE]
    assert rates[["2026Q1", "2026Q2", "2027Q1"]].tolist() == pytest.approx([6.5, 6, 7])


def test_the_scenario_shown_is_named_as_a_judgment_would_name_it_and_the_others_are_tried_too(desk):
    assert tried(desk, scenario="Judgment")["scenario"] == "judgment"
    assert "builds the scenario 'market' itself" in tried(desk, scenario="market")["error"]
    (reading,) = tried(desk, card("path", variable=RATE, values__2026Q1="-5", scenario="other"))["cards"]
    assert "lower bound" in reading["problems"]["values.2026Q1"]


def test_a_card_says_whether_it_ends_copies_or_passes_over_the_saved_judgment_that_it_began_as(desk):
    saved(desk, 1, HOLD)
    first = {**HOLD["typed"], "id": "path-policy_rate-2026Q1", "scenario": "judgment"}

    def says(**changes):
        return tried(desk, {"kind": "path", "typed": first | changes, "from": first})["cards"][0]["says"]

    assert says(**{"values.2026Q1": "", "values.2026Q2": ""}).startswith(
        "It ends “path-policy_rate-2026Q1”, by Ann"
    )
    assert "It is a copy" in says(scenario="other") and "It is a copy" not in says()
    assert "It is for NZSIM only." in says(models="nzsim")


def test_the_form_gives_the_trend_that_the_forecast_has_and_not_the_models_own(desk):
    saved(desk, 1, card("nowcast", variable="gdp_growth_quarterly", values__2025Q4="4"))
    round = api.open_round(DEMO)
    own, alone = (
        f"{round.forecast(each).central['trend_growth']['2025Q4']:.2f}" for each in (None, "baseline")
    )
    assert (
        own != alone and f"per person (the forecast has {own})" in desk.get(f"/rounds/{DEMO}/workbench").text
    )


def test_a_page_from_before_a_colleagues_version_cannot_approve(desk):
    saved(desk, 1, HOLD)
    answer = desk.post(f"/api/rounds/{DEMO}@1/approve", json={"by": "Cy", "latest": f"{DEMO}@1"})
    assert f"{DEMO}@2 has been saved since" in answer.json()["error"]


def test_a_waiver_covers_only_the_failures_that_the_page_showed(desk):
    saved(desk, 1, HOLD)
    waivers = dict.fromkeys(["convergence", "second_person"], "A test.")
    answer = desk.post(f"/api/rounds/{DEMO}@2/approve", json={"by": "Ann", "waivers": waivers, "shown": {}})
    assert "not those last shown" in answer.json()["error"] and api.open_round(DEMO).status == "draft"

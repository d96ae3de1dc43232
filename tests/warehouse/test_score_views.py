from datetime import date

import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.past_forecasts import past_forecasts
from kowhai.warehouse.records import Event, Result
from support.stored import add_round, quarterly, release, tamper

GDP = {"variable": "gdp_growth_annual", "period": "2025Q1"}


def judged(key, central):
    place = {"model": "nzsim", **GDP}
    ledger = [("up", "applied", "desk"), ("down", "kept", "committee"), ("up", "withdrawn", "someone else")]
    tables = {
        "forecasts": pd.DataFrame(
            {**place, "scenario": ["baseline", "judgment"], "central": [1.0, central], "p05": 0.0, "p95": 2.2}
        ),
        "judgments": pd.DataFrame(ledger, columns=["judgment_id", "action", "author"]).assign(
            scenario="judgment"
        ),
        "judgment_effects": pd.DataFrame(
            {**place, "scenario": "judgment", "judgment_id": ["up", "down"], "value": [1.25, -0.5]}
        ),
        "tracks": pd.DataFrame({"track": ["market", "constant"], "period": "2025Q1", "value": 4.0}),
    }
    return key, "scenario", Result(tables)


def released(key, growth):
    rows = {
        "model": "data",
        "variable": ["gdp_growth_annual", "gdp_level"],
        "period": "2025Q1",
        "value": growth,
    }
    return key, "data", Result({"history": pd.DataFrame(rows)})


@pytest.fixture
def rounds(warehouse):
    approved = add_round(warehouse, judged("approved", 1.5), date(2024, 8, 14))
    warehouse.add_events(approved, [Event("approved", "governor")])
    add_round(warehouse, judged("afterthought", 2.0), date(2024, 8, 14))
    assert warehouse.query("SELECT * FROM v_round_errors").empty
    add_round(warehouse, released("revised", 2.5), date(2025, 11, 26))
    add_round(warehouse, released("first", 2.0), date(2025, 8, 20))
    add_round(warehouse, released("abroad", 9.0), date(2025, 6, 15), country="au")
    return warehouse


def test_the_approved_version_is_scored_against_first_and_latest_outcomes(rounds):
    found = rounds.query(
        "SELECT version, horizon, against, error, within_90 FROM v_round_errors"
        " WHERE scenario = 'judgment' ORDER BY against"
    )
    assert found.values.tolist() == [[1, 2, "first", -0.5, 1], [1, 2, "latest", -1.0, 0]]
    assert set(rounds.query("SELECT variable FROM v_outcomes")["variable"]) == {"gdp_growth_annual"}


def test_judgment_is_scored_as_a_whole_and_by_author(rounds):
    found = rounds.query(
        "SELECT author, n, helped, hurt, mae_with, mae_without, mse_without FROM v_judgment_scores"
        " WHERE against = 'first' ORDER BY mae_without"
    )
    assert found.values.tolist() == [
        ["committee", 1, 0, 1, 0.5, 0.0, 0.0],
        ["(all)", 1, 1, 0, 0.5, 1.0, 1.0],
        ["desk", 1, 1, 0, 0.5, 1.75, 1.75**2],
    ]


@pytest.mark.parametrize(("code", "scored"), [("rate_from_track", []), ("track_source", ["2025Q1"])])
def test_a_rate_that_a_round_took_from_the_banks_track_is_not_scored(warehouse, code, scored):
    rates = pd.DataFrame({"variable": "policy_rate", "period": ["2025Q1", "2025Q2"]})
    tables = {
        "forecasts": rates.assign(model="nzsim", scenario="baseline", central=4.0),
        "tracks": rates[["period"]].assign(track="market", value=4.0),
        "notices": pd.DataFrame({"code": [code]}),
    }
    add_round(warehouse, ("then", "scenario", Result(tables)), date(2025, 2, 19))
    outcomes = Result({"history": rates.assign(model="data", value=3.9)})
    add_round(warehouse, ("now", "data", outcomes), date(2025, 8, 20))
    errors = warehouse.query("SELECT period FROM v_round_errors WHERE against = 'first' ORDER BY 1")
    assert list(errors["period"]) == [*scored, "2025Q2"]
    offered = past_forecasts(warehouse, "nz", date(2025, 8, 20), "nzsim")
    assert sorted(offered["period"]) == sorted([*scored, "2025Q2"] * 2)


def test_the_pool_is_offered_earlier_rounds_baselines_and_market_tracks(rounds):
    found = past_forecasts(rounds, "nz", date(2025, 2, 19), "nzsim")
    assert set(zip(found["forecaster"], found["central"], strict=True)) == {("nzsim", 1.0), ("market", 4.0)}
    assert past_forecasts(rounds, "nz", date(2024, 8, 14), "nzsim").empty


def scored(warehouse):
    rows = warehouse.query("SELECT round, version, scenario FROM v_round_errors WHERE against = 'first'")
    return sorted(map(tuple, rows.to_numpy()))


def test_a_quarter_is_scored_once_and_never_on_a_version_written_after_the_outcome(warehouse):
    add_round(warehouse, judged("first cut", 1.4), date(2024, 8, 14))
    add_round(warehouse, judged("second cut", 1.5), date(2024, 8, 20))
    add_round(warehouse, released("first", 2.0), date(2025, 8, 20))
    honest = [("nz-2024-08-20", 1, "baseline"), ("nz-2024-08-20", 1, "judgment")]
    assert scored(warehouse) == honest
    hindsight = add_round(warehouse, judged("hindsight", 2.0), date(2024, 8, 20))
    warehouse.add_events(hindsight, [Event("approved", "governor")])
    assert scored(warehouse) == honest


def test_a_round_first_judged_after_the_outcome_has_only_its_baseline_scored(warehouse):
    add_round(warehouse, released("first", 2.0), date(2025, 8, 20))
    add_round(warehouse, judged("hindsight", 2.0), date(2024, 8, 14))
    assert scored(warehouse) == [("nz-2024-08-14", 1, "baseline")]
    assert warehouse.query("SELECT * FROM v_judgment_scores").empty


def test_a_version_made_after_the_outcomes_release_was_ingested_is_not_scored(warehouse):
    add_round(warehouse, judged("honest", 1.5), date(2024, 8, 14))
    warehouse.add_release(release("news", date(2025, 6, 19)), [quarterly([100.0])])
    add_round(warehouse, judged("hindsight", 2.0), date(2024, 8, 14))
    key, kind, result = released("first", 2.0)
    sources = pd.DataFrame([{"release": "news", "published": "2025-06-19"}])
    add_round(warehouse, (key, kind, Result({**result.tables, "sources": sources})), date(2025, 8, 20))
    assert scored(warehouse) == [("nz-2024-08-14", 1, "baseline"), ("nz-2024-08-14", 1, "judgment")]


@pytest.mark.parametrize("source", ["round", "backtest"])
def test_the_pool_learns_nothing_from_a_forecast_that_was_altered(warehouse, url, source):
    if source == "round":
        add_round(warehouse, judged("k", 2.0), date(2024, 11, 27))
    else:
        warehouse.save_step(*judged("k", 2.0))
        warehouse.add_backtest("nz-2024Q1-2024Q4", "nz", {}, {"2024Q1": "k"})
    tamper(url, "UPDATE forecasts SET central = 0")
    with pytest.raises(WarehouseError, match="not as it was stored"):
        past_forecasts(warehouse, "nz", date(2025, 2, 19), "nzsim")


def test_a_pseudo_round_is_not_scored_holds_no_outcomes_and_takes_no_real_ones_place(rounds):
    def record():
        views = "v_outcomes", "v_round_errors", "v_judgment_errors", "v_judgment_scores"
        forecasts = past_forecasts(rounds, "nz", date(2026, 2, 18), "nzsim")
        return [sorted(rows.astype(str).values.tolist()) for rows in (*map(read, views), forecasts)]

    def read(view):
        return rounds.query(f"SELECT * FROM {view}")

    before = record()
    assert all(before)
    for day in date(2024, 5, 22), date(2024, 8, 14), date(2024, 9, 30):
        twin = add_round(rounds, judged("imagined", 7.0), day, pseudo=True)
    for day in date(2025, 6, 30), date(2025, 12, 31):
        add_round(rounds, released("cut", 8.0), day, pseudo=True)
    assert record() == before
    listed = rounds.query("SELECT version, of_record FROM v_rounds WHERE pseudo")
    assert listed.values.tolist() == [[1, 0]] * 5
    assert set(rounds.query("SELECT central FROM v_headline WHERE pseudo")["central"]) == {7.0}
    assert not any(version.pseudo for version in rounds.versions())
    assert rounds.related("nz", twin.as_of, pseudo=True) == [twin]
    with pytest.raises(WarehouseError, match="only a real round can be approved"):
        rounds.add_events(twin, [Event("approved", "governor")])


def test_the_rounds_of_a_country_called_pseudo_are_real(warehouse):
    version = add_round(warehouse, judged("own", 1.5), country="pseudo")
    assert not version.pseudo and version.of_record

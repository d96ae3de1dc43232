from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.records import Event, Result, StaleVersion
from support.stored import add_round, forecast_step, quarterly, release

AWKWARD = "'); DROP TABLE versions; -- \\N\t\\.\n%s :name ? Kōwhai 📈"


def test_every_vintage_is_kept_and_storing_a_release_again_changes_nothing(warehouse):
    newer, older = release("b", date(2025, 12, 18)), release("a")
    assert warehouse.add_release(newer, [quarterly([1, 2.5, 3]), quarterly([9], kind="projection")])
    assert warehouse.add_release(older, [quarterly([1, 2], id="GDP")])
    assert not warehouse.add_release(older, [quarterly([7, 7])])

    found = [
        (stored.release, stored.data.kind, list(stored.data.values))
        for stored in warehouse.read_series("Gdp")
    ]
    assert found == [(older, "history", [1, 2]), (newer, "history", [1, 2.5, 3]), (newer, "projection", [9])]
    assert warehouse.read_series("gdp")[0].data.values.index.equals(quarterly([1, 2]).values.index)
    listed = warehouse.list_series().set_index("kind").loc["history"]
    assert list(listed[["first", "last"]]) == [date(2025, 3, 31), date(2025, 9, 30)]


def test_the_last_date_recorded_for_a_release_applies_even_if_it_is_earlier(warehouse):
    warehouse.add_release(release(), [quarterly([1])])
    for day in (25, 1, 1):
        warehouse.redate_release("r1", date(2025, 9, day), "calendar")
    assert [(found.published, found.basis) for found in warehouse.releases()] == [
        (date(2025, 9, 1), "calendar")
    ]
    assert warehouse.query("SELECT period, published FROM v_series").values.tolist() == [
        ["2025Q1", "2025-09-01"]
    ]
    assert list(warehouse.query("SELECT action FROM v_audit ORDER BY entry").action) == [
        "ingested",
        *["redated"] * 2,
    ]


def test_a_release_with_one_bad_series_stores_nothing(warehouse):
    with pytest.raises(ValueError, match="finite"):
        warehouse.add_release(release(), [quarterly([1]), quarterly([np.nan], id="cpi")])
    assert warehouse.releases() == [] and warehouse.read_series("gdp") == []


def test_a_step_comes_back_bit_for_bit_and_in_order(warehouse):
    bits = np.random.default_rng(0).integers(0, 2**64, 3000, dtype=np.uint64).view(float)
    values = [*bits[np.isfinite(bits)], 5e-324, np.inf, -np.inf, np.nan, 3.0, -0.0]
    tracks = pd.DataFrame({"track": AWKWARD, "period": pd.Period("2025Q4"), "value": values})
    fits = pd.DataFrame({"model": ["", None], "converged": [False, None], "evaluations": [np.int64(7), None]})
    tables = {"tracks": tracks, "fits": fits, "notices": pd.DataFrame()}
    warehouse.save_step("k", "test", Result(tables, {"z": np.float64(0.1), "a": [AWKWARD]}, {"draws": bits}))
    warehouse.save_step("k", "another", Result())

    step = warehouse.load_step("k")
    pd.testing.assert_frame_equal(step.tables["tracks"], tracks.assign(period="2025Q4"), check_exact=True)
    assert list(step.tables["fits"].loc[0, list(fits)]) == ["", False, 7]
    assert step.tables["fits"].loc[1].isna().all() and step.tables["notices"].empty
    assert list(step.details.items()) == [("z", 0.1), ("a", [AWKWARD])]
    assert step.arrays["draws"].tobytes() == bits.tobytes()
    assert warehouse.load_step("k", tables=False).tables == {}
    assert warehouse.verify().problem is None


def test_text_that_no_database_can_hold_is_marked_and_not_fatal(warehouse):
    version = add_round(warehouse, forecast_step("k", 2.0, reason="a\x00b"))
    warehouse.add_events(version, [Event("waived", "d\udc80sk")])
    assert list(warehouse.table(version, "judgments").reason) == ["a\ufffdb"]
    assert warehouse.events(version)[-1].actor == "d\ufffdsk"
    assert warehouse.verify().problem is None


def test_a_column_that_would_be_lost_is_refused(warehouse):
    with pytest.raises(ValueError, match="centre"):
        warehouse.save_step("k", "test", Result({"forecasts": pd.DataFrame({"centre": [1.0]})}))
    assert not warehouse.has_step("k")


def test_a_version_is_added_only_when_it_differs_from_the_latest(warehouse):
    keys = ["a", "a", "b", "a"]
    assert [add_round(warehouse, forecast_step(key, 2.0)).version for key in keys] == [1, 1, 2, 3]
    assert warehouse.version("nz-2025-11-26").version == 3
    second = warehouse.version("nz-2025-11-26@2")
    assert second.steps == {"scenario": "b"} and second.as_of == date(2025, 11, 26)
    assert abs(second.created_at - datetime.now(UTC)) < timedelta(minutes=10)
    assert list(warehouse.query("SELECT latest FROM v_rounds ORDER BY version").latest) == [0, 0, 1]
    assert len(warehouse.query("SELECT * FROM forecasts")) == 4
    with pytest.raises(StaleVersion, match="@3 is"):
        add_round(warehouse, forecast_step("c", 2.0), parent=2)


def test_a_step_in_two_roles_is_shown_once_and_an_unstored_step_is_refused(warehouse):
    warehouse.save_step(*forecast_step("k", 2.0))
    start = ("nz-2025-01-01", "nz", date(2025, 1, 1), False, {})
    with pytest.raises(WarehouseError, match="no step gone"):
        warehouse.add_version(*start, {"a": "k", "b": "gone"}, [])
    version = warehouse.add_version(*start, {"a": "k", "b": "k"}, [])
    assert version.version == 1
    assert (
        len(warehouse.table(version, "forecasts")) == len(warehouse.query("SELECT * FROM v_forecasts")) == 2
    )


def test_approval_belongs_to_one_version_and_is_given_once(filled):
    assert [version.status for version in filled.versions("nz")] == ["draft", "approved"]
    assert filled.versions("au") == []
    version = filled.version("nz-2025-11-26")
    with pytest.raises(WarehouseError, match="already approved"):
        filled.add_events(version, [Event("waived", "desk"), Event("approved", "desk")])
    assert [(entry.action, entry.actor) for entry in filled.events(version)][1:] == [
        ("applied", "desk"),
        ("approved", "governor"),
    ]
    assert filled.query("SELECT approved_by FROM v_rounds WHERE status = 'approved'").values.tolist() == [
        ["governor"]
    ]


def test_a_wrong_name_for_a_round_says_what_there_is(filled):
    with pytest.raises(WarehouseError, match="Did you mean 'nz-2025-11-26'"):
        filled.version("nz-2025-11-27")
    for number in ("3", "0", "", "two", "²", "9" * 30):
        with pytest.raises(WarehouseError, match="latest is nz-2025-11-26@2"):
            filled.version(f"nz-2025-11-26@{number}")


def test_a_backtest_is_not_a_round(warehouse):
    warehouse.save_step(*forecast_step("k", 2.0))
    stored = warehouse.add_backtest("nz-2010Q1-2024Q4", "nz", {"seed": 1}, {"2010Q1": "k"})
    assert warehouse.backtests("nz") == [stored] and warehouse.backtests("au") == []
    assert warehouse.versions() == [] and warehouse.query("SELECT * FROM v_forecasts").empty


def test_judgment_is_ranked_among_the_latest_versions_of_earlier_like_rounds(warehouse):
    def store(year, chi2, country="nz", **unlike):
        size = {
            "model": "m",
            "scenario": "market",
            "shocks": "all",
            "timing": "surprise",
            "tunes": 8,
            "chi2": chi2,
        }
        step = str(chi2), "size", Result({"judgment_size": pd.DataFrame([size | unlike])})
        add_round(warehouse, step, date(year, 1, 1), country)

    store(2018, 50.0, shocks="policy")
    store(2019, 51.0, timing="anticipated")
    store(2020, 52.0, country="au")
    for year, chi2 in [(2021, 53.0), (2021, 1.0), (2022, 9.0), (2023, 4.0), (2024, 54.0)]:
        store(year, chi2)
    ranks = warehouse.query(
        "SELECT earlier_rounds, chi2_rank FROM v_judgment_size WHERE round = 'nz-2023-01-01'"
    )
    assert ranks.values.tolist() == [[2, 2]]

from datetime import date

import numpy as np
import pandas as pd
import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.splice import Splicer, ragged_edge
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly

TODAY = date(2025, 11, 26)


@pytest.fixture
def warehouse():
    return Workspace.current(create=True).warehouse


def spliced(warehouse, sources, kind="quantity", as_of=TODAY, revised_to=None):
    recipe = {"label": "x", "kind": kind, "sources": sources, "release_lag": 80}
    return Splicer(country({"x": recipe}), Vintage(warehouse, as_of, revised_to=revised_to)).series("x")


def test_uncovered_quarters_take_the_next_sources_growth_and_record_it(warehouse):
    publish(warehouse, "2025-09-18", best=quarterly("2024Q3", [200, 202]))
    publish(warehouse, "2025-10-01", other=quarterly("2024Q2", [8, 10, 50, 55]))
    result = spliced(warehouse, ["best", "other"])
    assert result.values.tolist() == pytest.approx([160, 200, 202, 222.2])
    assert [result.origins[quarter].source.id for quarter in result.values.index] == [
        "other",
        "best",
        "best",
        "other",
    ]


def test_a_restatement_leads_its_rank_and_earlier_quarters_keep_their_growth(warehouse):
    publish(warehouse, "2025-06-19", table=quarterly("2023Q1", range(99, 108)))
    publish(warehouse, "2025-11-26", statement=quarterly("2023Q2", range(150, 159)))
    found = spliced(warehouse, [["table", "statement"]]).values.tolist()
    assert found == pytest.approx([148.5, *range(150, 159)])


@pytest.mark.parametrize("typed", ["table", "statement"])
def test_a_few_typed_quarters_go_in_as_they_are_whichever_source_came_last(warehouse, typed):
    publish(warehouse, "2025-03-20", table=quarterly("2022Q1", range(100, 112)))
    publish(warehouse, "2025-06-19", statement=quarterly("2023Q1", range(104, 113)))
    publish(warehouse, "2025-09-18", **{typed: quarterly("2025Q2", [120])})
    publish(warehouse, "2025-09-19", **{typed: quarterly("2024Q1", [108.5])})
    expected = [*range(100, 108), 108.5, *range(109, 113), 120]
    assert spliced(warehouse, [["table", "statement"]]).values.tolist() == pytest.approx(expected)


def test_one_new_month_completes_a_quarter_with_the_months_released_before(warehouse):
    months = pd.Series([1.0, 2, 6, 7, 8, 12], pd.date_range("2025-04-30", periods=6, freq="ME"))
    publish(warehouse, "2025-09-20", frequency="M", jobs=months[:5])
    publish(warehouse, "2025-10-20", frequency="M", jobs=months[5:])
    assert spliced(warehouse, ["jobs"]).values.tolist() == [3, 9]


def test_one_new_change_is_chained_to_those_released_before(warehouse):
    publish(warehouse, "2025-06-19", change=quarterly("2024Q3", [5, 1, -2]))
    publish(warehouse, "2025-09-18", change=quarterly("2025Q2", [4]))
    values = spliced(warehouse, [{"id": "change", "form": "percent_change"}]).values
    assert (100 * values.pct_change()).iloc[1:].tolist() == pytest.approx([1, -2, 4])


@pytest.mark.parametrize("seed", range(5))
def test_however_a_series_is_cut_into_files_it_comes_out_whole(warehouse, seed):
    rng = np.random.default_rng(seed)
    whole = quarterly("2015Q1", 100 * np.exp(np.cumsum(rng.normal(0.005, 0.01, 40))))
    cuts = [0, *sorted(rng.choice(range(1, 40), 5, replace=False)), 40]
    for day, piece in enumerate(rng.permutation(6), 10):
        first = max(cuts[piece] - rng.integers(12), 0)
        publish(warehouse, f"2025-06-{day}", **{"ab"[rng.integers(2)]: whole[first : cuts[piece + 1]]})
    np.testing.assert_allclose(spliced(warehouse, [["a", "b"]]).values, whole, rtol=1e-12)


def test_a_stale_price_gives_no_estimate_of_the_current_quarter(warehouse):
    publish(
        warehouse,
        "2025-11-01",
        "market",
        "D",
        rate=pd.Series(2.0, pd.bdate_range("2025-07-01", "2025-10-31")),
    )
    assert len(spliced(warehouse, ["rate"], "rate", date(2025, 11, 21)).values) == 2
    assert len(spliced(warehouse, ["rate"], "rate", date(2025, 11, 22)).values) == 1


def test_a_gap_that_no_source_covers_stays_missing(warehouse):
    publish(
        warehouse,
        "2025-09-18",
        best=quarterly("2024Q3", [200, np.nan, 204]),
        apart=quarterly("2020Q1", [1, 2]),
    )
    np.testing.assert_array_equal(spliced(warehouse, ["best", "apart"]).values, [200, np.nan, 204])


def test_published_changes_are_chained_into_a_level(warehouse):
    publish(warehouse, "2025-09-18", change=quarterly("2024Q3", [5, 1, -2]))
    values = spliced(warehouse, [{"id": "change", "form": "percent_change"}]).values
    assert (100 * values.pct_change()).iloc[1:].tolist() == pytest.approx([1, -2])


def test_the_current_quarter_carries_the_last_price_to_its_end(warehouse):
    days = pd.bdate_range("2025-06-02", "2025-12-31")
    prices = pd.Series(
        np.select([days < "2025-10-01", days < "2025-11-03", days < "2025-11-26"], [3, 2, 1], 9.0), days
    )
    publish(warehouse, "2026-01-05", "market", "D", rate=prices)
    values = spliced(warehouse, ["rate"], "rate").values
    # June alone is no quarter. October has 23 of the December quarter's 66 weekdays.
    assert values.rename(index=str).to_dict() == pytest.approx({"2025Q3": 3, "2025Q4": (23 * 2 + 43) / 66})


def test_a_past_quarter_with_only_some_of_its_prices_is_missing(warehouse):
    publish(
        warehouse,
        "2025-11-14",
        "market",
        "D",
        rate=pd.Series(2.0, pd.bdate_range("2025-07-01", "2025-11-13")),
    )
    assert list(map(str, spliced(warehouse, ["rate"], "rate", date(2026, 2, 18)).values.index)) == ["2025Q3"]


def test_monthly_data_need_all_three_months(warehouse):
    months = pd.Series([1.0, 2, 6, 7, 8], pd.date_range("2025-04-30", periods=5, freq="ME"))
    publish(warehouse, "2025-09-20", frequency="M", jobs=months)
    assert spliced(warehouse, ["jobs"]).values.tolist() == [3]


@pytest.mark.parametrize(("required", "expected"), [(False, [101, 104, 107]), (True, [101, np.nan, 107])])
def test_one_missing_month_is_interpolated_unless_the_series_is_required(warehouse, required, expected):
    months = pd.Series(np.arange(100.0, 109), pd.date_range("2025-01-31", periods=9, freq="ME"))
    publish(warehouse, "2025-10-20", frequency="M", index=months.drop(pd.Timestamp("2025-04-30")))
    recipe = {"label": "x", "kind": "price", "sources": ["index"], "required": required}
    found = Splicer(country({"x": recipe}), Vintage(warehouse, TODAY)).series("x")
    np.testing.assert_allclose(found.values, expected)
    guessed = [str(each.interpolated) for each in found.origins.values() if each.interpolated]
    assert guessed == ([] if required else ["2025-04"])


def test_pseudo_real_time_cuts_later_data_to_the_ragged_edge(warehouse):
    publish(warehouse, "2025-09-18", gdp=quarterly("2023Q3", range(100, 108)))
    values = spliced(warehouse, ["gdp"], as_of=date(2024, 11, 15), revised_to=TODAY).values
    assert str(values.index[-1]) == "2024Q2"


def test_a_quarter_is_out_exactly_its_lag_after_its_last_day():
    assert [str(ragged_edge(25, date(2025, 10, day))) for day in (24, 25)] == ["2025Q2", "2025Q3"]


@pytest.mark.parametrize("revised_to", [TODAY, None])
def test_a_gap_in_changes_beyond_the_edge_discards_nothing_before_it(warehouse, revised_to):
    day = "2025-09-18" if revised_to else "2024-11-01"
    publish(warehouse, day, change=quarterly("2023Q4", [5, 1, -2, np.nan, 3]))
    sources = [{"id": "change", "form": "percent_change"}]
    values = spliced(warehouse, sources, as_of=date(2024, 11, 15), revised_to=revised_to).values
    assert (100 * values.pct_change()).iloc[1:].tolist() == pytest.approx([1, -2])


def test_a_release_wholly_beyond_the_edge_hides_no_earlier_one(warehouse):
    publish(warehouse, "2025-03-20", gdp=quarterly("2024Q1", [100, 101, 102, 103]))
    publish(warehouse, "2025-09-18", gdp=quarterly("2025Q1", [104, 105]))
    values = spliced(warehouse, ["gdp"], as_of=date(2024, 11, 15), revised_to=TODAY).values
    assert values.tolist() == [100, 101]


@pytest.mark.parametrize("later", [[], [102, 103]])
def test_quarters_beyond_the_edge_do_not_decide_between_releases_of_one_day(warehouse, later):
    publish(warehouse, "2025-09-18", gdp=quarterly("2024Q1", [100, 101, *later]))
    publish(warehouse, "2025-09-18", gdp=quarterly("2024Q1", [100, 99]))
    values = spliced(warehouse, ["gdp"], as_of=date(2024, 11, 15), revised_to=TODAY).values
    assert values.tolist() == [100, 99]


@pytest.mark.parametrize("frequency", ["D", "M", "Q"])
@pytest.mark.parametrize("form", ["level", "percent_change"])
def test_history_that_starts_in_the_rounds_own_quarter_gives_no_values(warehouse, frequency, form):
    publish(
        warehouse, "2025-11-20", frequency=frequency, new=pd.Series([1.0], pd.to_datetime(["2025-10-31"]))
    )
    assert spliced(warehouse, [{"id": "new", "form": form}]).values.empty


def test_a_long_table_that_edits_one_quarter_leaves_the_later_ones_as_published(warehouse):
    publish(warehouse, "2025-09-18", cpi=quarterly("2023Q1", range(100, 110)))
    publish(warehouse, "2025-09-19", publisher="user", cpi=quarterly("2023Q1", [*range(100, 108), 107.5]))
    assert spliced(warehouse, ["cpi"]).values.tolist() == [*range(100, 108), 107.5, 109]


def test_a_short_correction_leads_a_longer_file_of_the_same_day(warehouse):
    publish(warehouse, "2025-09-18", gdp=quarterly("2024Q4", [100, 110, 102]))
    publish(warehouse, "2025-09-18", publisher="user", gdp=quarterly("2025Q1", [101]))
    assert spliced(warehouse, ["gdp"]).values.tolist() == [100, 101, 102]


def test_days_in_a_long_silence_still_count_in_the_current_quarter(warehouse):
    days = pd.bdate_range("2025-10-01", "2025-12-31")
    prices = pd.Series((days - days[0]).days, days, dtype=float)
    publish(warehouse, "2026-01-05", "market", "D", rate=prices.drop(days[10:40]))
    found = spliced(warehouse, ["rate"], "rate", date(2025, 12, 31)).values.item()
    assert found == pytest.approx(prices.clip(upper=90).mean())

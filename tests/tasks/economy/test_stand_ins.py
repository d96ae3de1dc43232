import re
from datetime import date

import pandas as pd
import pytest

from kowhai.errors import StaleDataError
from kowhai.notices import Code
from kowhai.tasks.backtest.origins import find_origin
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.origin import build_origin
from kowhai.tasks.economy.recorded import part_quarter
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.forecasters.model import context_of
from kowhai.tasks.judgment.fixings import against_the_record
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.data import refuse_failures, verdicts
from kowhai.warehouse.records import Release, SeriesData
from support.economies import country, publish, quarterly

DAY = date(2026, 2, 18)
RATE = {"label": "Rate", "kind": "rate", "release_lag": 1}
TRACKS = {"policy_rate": ["daily"], "published": ["track"]}
POLICY = {"policy_rate": RATE | {"sources": ["daily", "monthly", "policy_rate"]}}
BILL = {"bill_rate": RATE | {"sources": ["bill", "bill_rate"]}}
PLAIN = country(POLICY, tracks=TRACKS)
SPREAD = country(POLICY | BILL, tracks=TRACKS, spread={"series": "bill_rate"})
EITHER = pytest.mark.parametrize("described", [PLAIN, SPREAD], ids=["no spread", "spread"])


@pytest.fixture
def warehouse(home):
    """History to 2025Q4, with a policy rate of 2.5 and a spread of 0.2 throughout."""
    warehouse = Workspace(home).warehouse
    level = quarterly("2000Q1", [100 * 1.005**at for at in range(104)])
    rates = {"policy_rate": quarterly("2000Q1", [2.5] * 104), "bill_rate": quarterly("2000Q1", [2.7] * 104)}
    publish(warehouse, "2026-01-01", cpi=level, gdp=level, **rates)
    return warehouse


def fix(warehouse, first, last, rate, id="daily"):
    publish(warehouse, last, "market", "D", **{id: pd.Series(rate, pd.bdate_range(first, last))})


def track(warehouse, day, first="2026Q1"):
    publish(warehouse, day, "projection", track=quarterly(first, [2.25, 2.3, 2.4, 2.5]))


def validated(warehouse, described, day=DAY, revised_to=None):
    """The origin and its warnings on the policy rate, once its data have passed."""
    vintage = Vintage(warehouse, day, revised_to=revised_to)
    origin = build_origin(described, vintage)
    found = verdicts(origin.economy, vintage, ())
    refuse_failures(found, "xx")
    failed = found[~found["passed"] & (found["series"] == "policy_rate")]
    return origin, [*(each.code for each in origin.notices if each.subject == "policy_rate"), *failed["name"]]


def now(origin, name="policy_rate"):
    return origin.economy.values(name)[origin.quarter]


@EITHER
@pytest.mark.parametrize("last", [None, "2025-11-13", "2026-01-20"])
def test_the_banks_track_of_this_quarter_stands_in_with_one_note_and_is_no_history(
    warehouse, described, last
):
    if last:
        fix(warehouse, "2025-10-01", last, 2.5)
    track(warehouse, "2026-02-18")
    origin, said = validated(warehouse, described)
    assert now(origin) == 2.25 and said == [Code.RATE_FROM_TRACK]
    assert released_history(origin.economy)["policy_rate"].iloc[-1:].to_dict() == {pd.Period("2025Q4"): 2.5}
    assert "constant" not in origin.tracks.paths
    later = build_origin(described, Vintage(warehouse, date(2026, 5, 20))).economy
    assert pd.isna(later.values("policy_rate")["2026Q1"])


def test_the_bill_rate_keeps_its_own_figure_or_else_follows_the_policy_rate(warehouse):
    track(warehouse, "2026-02-18")
    assert now(validated(warehouse, SPREAD)[0], "bill_rate") == pytest.approx(2.25 + 0.2)
    fix(warehouse, "2026-01-01", "2026-02-17", 2.6, "bill")
    origin, _ = validated(warehouse, SPREAD)
    assert (now(origin, "bill_rate"), origin.economy.spread["2026Q1"]) == pytest.approx((2.6, 0.35))


def test_a_stale_bill_rate_does_not_hide_a_recorded_policy_rate(warehouse):
    fix(warehouse, "2026-01-01", "2026-02-17", 2.25)
    assert now(validated(warehouse, SPREAD)[0], "bill_rate") == pytest.approx(2.25 + 0.2)


def test_the_market_track_starts_from_the_banks_figure(warehouse):
    quotes = {"bill": 2.6, "s1": 2.7, "s2": 2.9, "s3": 3.0, "s5": 3.2}
    curve = {"fixings": ["bill"], "bills": {"bill": 90}, "swaps": {"s1": 1, "s2": 2, "s3": 3, "s5": 5}}
    for id, quote in quotes.items():
        fix(warehouse, "2026-01-01", "2026-02-17", quote, id)
    track(warehouse, "2026-02-18")
    described = country(POLICY | BILL, tracks=TRACKS | {"curve": curve}, spread={"series": "bill_rate"})
    origin, _ = validated(warehouse, described)
    assert origin.tracks.paths["market"]["2026Q1"] == 2.25
    assert Code.TRACK_MOVED not in {each.code for each in origin.notices}


def test_a_judgment_can_move_only_the_days_after_the_track_came_out(warehouse):
    track(warehouse, "2026-02-18")
    economy = validated(warehouse, PLAIN)[0].economy
    assert part_quarter(economy, "policy_rate").left == 30 / 64
    context, quarter = context_of(economy), economy.origin
    assert against_the_record("policy_rate", {quarter: 2.15}, context) is None
    assert "its track, by which it averages 2.25" in against_the_record("policy_rate", {quarter: 5}, context)


@EITHER
@pytest.mark.parametrize(
    ("published", "first"), [("2025-11-26", "2026Q1"), ("2026-02-19", "2026Q1"), ("2026-02-10", "2026Q2")]
)
def test_a_track_from_last_quarter_or_tomorrow_or_without_this_quarter_does_not_save_the_round(
    warehouse, described, published, first
):
    fix(warehouse, "2025-10-01", "2025-11-13", 2.5)
    fix(warehouse, "2026-01-01", "2026-02-17", 2.6, "bill")
    track(warehouse, published, first)
    with pytest.raises(StaleDataError, match="policy rate in 2026Q1 is unknown.*ends on 2025-11-13"):
        validated(warehouse, described)


def test_a_track_whose_day_is_only_estimated_does_not_save_the_round(warehouse):
    release = Release("key", "track.csv", "test", "plain", date(2026, 1, 31), "estimated")
    data = SeriesData("track", "track", "", "Q", "projection", quarterly("2026Q1", [2.25, 2.3]))
    warehouse.add_release(release, [data])
    with pytest.raises(StaleDataError, match="has no value before 2026-02-18"):
        validated(warehouse, PLAIN)


@EITHER
@pytest.mark.parametrize("held", ["nothing", "stale days", "stale days and yesterday"])
def test_the_table_that_the_error_asks_for_gives_the_true_mean(warehouse, home, tmp_path, described, held):
    if held != "nothing":
        fix(warehouse, "2025-10-01", "2025-11-13", 2.5)
    if held == "stale days and yesterday":
        fix(warehouse, "2026-02-17", "2026-02-17", 2.25)
    with pytest.raises(StaleDataError) as stopped:
        validated(warehouse, described)
    asked = re.search(r"columns (\S+) and .* weekday from (\S+) to (\S+)\.", str(stopped.value))
    rows = [
        f"{day.date()},{2.5 if day < pd.Timestamp('2026-02-02') else 2.25}"
        for day in pd.bdate_range(asked[2], asked[3])
    ]
    (tmp_path / "rates.csv").write_text("\n".join([asked[1], *rows]))
    ingest(Workspace(home), [tmp_path / "rates.csv"])
    assert now(validated(warehouse, described)[0]) == pytest.approx((22 * 2.5 + 42 * 2.25) / 64)


@EITHER
@pytest.mark.parametrize("day", [date(2026, 1, 1), date(2026, 1, 9)])
def test_in_a_quarters_first_days_the_last_fixing_is_carried(warehouse, described, day):
    fix(warehouse, "2025-10-01", "2025-12-24", 2.5)
    fix(warehouse, "2025-12-25", "2025-12-31", 2.25)
    fix(warehouse, "2026-01-05", "2026-01-08", 2.6, "bill")
    origin, said = validated(warehouse, described, day)
    assert (now(origin), part_quarter(origin.economy, "policy_rate").left, said) == (2.25, 1, [])


def test_a_country_that_names_no_daily_rate_goes_on_with_its_months_or_quarters(warehouse):
    described = country(POLICY | BILL, tracks={"published": ["track"]}, spread={"series": "bill_rate"})
    track(warehouse, "2026-02-18")
    fix(warehouse, "2026-01-01", "2026-02-17", 2.6, "bill")
    origin, said = validated(warehouse, described)
    assert pd.isna(now(origin)) and said == [Code.RATE_INFERRED]
    publish(warehouse, "2026-02-02", "market", "M", monthly=pd.Series({pd.Timestamp("2026-01-31"): 2.4}))
    assert now(validated(warehouse, described)[0]) == pytest.approx(2.4)
    assert now(validated(warehouse, PLAIN)[0]) == 2.25


def test_a_pseudo_round_takes_no_later_track_and_is_not_stopped(warehouse):
    track(warehouse, "2026-02-18")
    later = date(2026, 6, 1)
    assert pd.isna(now(validated(warehouse, PLAIN, date(2026, 2, 17), later)[0]))
    assert now(validated(warehouse, PLAIN, DAY, later)[0]) == 2.25


@pytest.mark.parametrize("pseudo", [False, True])
def test_a_backtest_is_never_given_the_banks_figure(warehouse, pseudo):
    track(warehouse, "2026-02-02")
    origin = find_origin(PLAIN, Vintage.of_everything(warehouse), pd.Period("2026Q1"), pseudo)
    assert pd.isna(now(origin)) and origin.tracks.paths["published"]["2026Q1"] == 2.25


@pytest.mark.parametrize("resumes", ["2026-01-21", "2026-01-27"])
def test_a_silence_with_one_rate_on_both_sides_is_filled_and_no_older_track_overrides_it(warehouse, resumes):
    fix(warehouse, "2025-10-01", "2025-12-31", 2.5)
    fix(warehouse, resumes, "2026-01-30", 2.5)
    fix(warehouse, "2026-02-02", "2026-02-17", 1.5)
    track(warehouse, "2026-01-30")
    origin, said = validated(warehouse, PLAIN)
    assert now(origin) == pytest.approx((22 * 2.5 + 42 * 1.5) / 64) and Code.RATE_FROM_TRACK not in said


def test_a_track_does_not_stand_in_after_a_recorded_decision_that_it_could_not_know(warehouse):
    fix(warehouse, "2025-10-01", "2025-11-13", 2.5)
    fix(warehouse, "2026-02-02", "2026-02-10", 2.25)
    track(warehouse, "2026-02-02")
    assert now(validated(warehouse, PLAIN)[0]) == 2.25
    fix(warehouse, "2026-02-11", "2026-02-17", 1.5)
    with pytest.raises(StaleDataError, match="policy rate in 2026Q1 is unknown"):
        validated(warehouse, PLAIN)


def test_a_track_stands_in_for_no_longer_than_a_daily_price_does(warehouse):
    track(warehouse, "2026-01-14")
    assert now(validated(warehouse, PLAIN, date(2026, 2, 4))[0]) == 2.25
    with pytest.raises(StaleDataError, match="policy rate in 2026Q1 is unknown"):
        validated(warehouse, PLAIN, date(2026, 2, 5))

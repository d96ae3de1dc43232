from datetime import date
from itertools import count

import numpy as np
import pandas as pd
import pytest

from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.config.tracks import BondCurveSettings, CurveSettings, TrackSettings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.tracks import build_tracks
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.warehouse.records import Release, SeriesData
from kowhai.warehouse.store import Warehouse
from support.economies import publish

BILLS, SWAPS = {"b30": 30, "b60": 60, "b90": 90}, {f"s{T}": T for T in (1, 2, 3, 4, 5, 7, 10)}
QUOTES = dict(
    zip([*BILLS, *SWAPS], (1.79, 1.83, 1.88, 2.01, 2.21, 2.39, 2.54, 2.68, 2.90, 3.13), strict=True)
)
CURVE = TrackSettings(
    curve=CurveSettings(bills=BILLS, swaps=SWAPS, fixings=("later", "b90"), bills_lead=False)
)
NO_SPREAD = pd.Series(0.0, pd.period_range("2010Q1", "2035Q4", freq="Q"))


@pytest.fixture
def warehouse(home):
    return Workspace(home).warehouse


@pytest.fixture
def store(warehouse):
    keys = count()

    def add(series, kind="market", published=date(2030, 1, 1), frequency=None):
        frequency = frequency or ("D" if kind == "market" else "Q")
        dated = {id: pd.Series(values, dtype=float).rename(pd.Timestamp) for id, values in series.items()}
        release = Release(f"key{next(keys)}", "file.csv", "test", "table", published, "user")
        warehouse.add_release(
            release, [SeriesData(id, id, "", frequency, kind, v) for id, v in dated.items()]
        )

    return add


@pytest.fixture
def tracks(warehouse):
    def build(settings, as_of, spread=NO_SPREAD, current=None):
        return build_tracks(settings, Vintage(warehouse, date.fromisoformat(as_of)), spread, current)

    return build


def curve_of(day, quotes=QUOTES):
    return {id: {day: quote} for id, quote in quotes.items()}


def test_the_market_track_is_mean_forwards_less_each_quarters_spread(store, tracks):
    store(curve_of("2017-12-29"))
    spread = NO_SPREAD + np.where(NO_SPREAD.index.year == 2019, 0.3, 0.1)
    path = tracks(CURVE, "2018-01-01", spread).paths["market"]
    assert list(path.index) == list(pd.period_range("2018Q1", "2020Q4", freq="Q"))
    np.testing.assert_allclose(path[["2018Q1", "2018Q4", "2019Q4"]], [1.807, 2.118, 2.286], atol=0.001)


def test_the_market_track_is_the_policy_rate_that_bills_and_swaps_price_and_does_not_lead_it(store, tracks):
    """The rate rises steadily by 50 basis points a quarter, and each quote is its fair price plus 0.18."""

    def rate(years):
        return 2 + 2 * years

    def discount(years):
        return np.exp(-(rate(years / 2) + 0.18) * years / 100)

    quotes = {id: 100 * (1 / discount(days / 365) - 1) * 365 / days for id, days in BILLS.items()}
    swaps = {"s1": 1, "s2": 2, "s3": 3}
    for id, years in swaps.items():
        quotes[id] = 100 * (1 - discount(years)) / (discount(np.arange(0.5, years + 0.1, 0.5)).sum() / 2)
    days = pd.bdate_range("2018-01-01", "2018-12-31")
    truth = pd.Series(rate((days - pd.Timestamp("2018-02-14")).days / 365), days)
    store(curve_of("2018-02-14", quotes) | {"cash": truth[:"2018-02-14"]})
    spread = NO_SPREAD + 0.18 + 0.25 * (NO_SPREAD.index == "2018Q1")  # today's holds the expected rise
    settings = TrackSettings(policy_rate=("cash",), curve=CurveSettings(bills=BILLS, swaps=swaps))
    path = tracks(settings, "2018-02-15", spread).paths["market"]
    np.testing.assert_allclose(path[:4], truth.groupby(days.to_period("Q")).mean(), atol=0.015)


BONDS = {"g1": 1, "g2": 2, "g5": 5}
WITH_BONDS = TrackSettings(
    policy_rate=("cash",),
    curve=CurveSettings(bills=BILLS, swaps=SWAPS),
    bond_curves=(BondCurveSettings(bills=BILLS, bonds=BONDS),),
)


@pytest.mark.parametrize(
    ("frequency", "dated", "as_of", "words"),
    [
        ("D", "2003-11-15", "2003-11-16", "2003-11-15"),
        ("M", "2003-11-30", "2003-12-28", "the means of 2003-11"),
    ],
)
def test_without_swaps_the_track_is_the_policy_rate_that_bills_and_bonds_price(
    store, tracks, frequency, dated, as_of, words
):
    """From 15 November the rate rises by a point a year. Bonds are fairly priced, and bills 0.3 higher."""

    def discount(years):
        return np.exp(-(5 + years / 2) * years / 100)

    quotes = {id: 100 * (1 / discount(days / 365) - 1) * 365 / days + 0.3 for id, days in BILLS.items()}
    for id, years in BONDS.items():
        quotes[id] = 100 * (1 - discount(years)) / (discount(np.arange(0.5, years + 0.1, 0.5)).sum() / 2)
    days = pd.bdate_range("2003-10-01", "2005-09-30")
    truth = pd.Series(5 + (days - pd.Timestamp("2003-11-15")).days / 365, days)
    store(curve_of(dated, quotes), frequency=frequency)
    store({"cash": truth})
    found = tracks(WITH_BONDS, as_of, NO_SPREAD + 0.3)
    np.testing.assert_allclose(
        found.paths["market"][:8], truth.groupby(days.to_period("Q")).mean(), atol=0.03
    )
    assert f"{words} through bills of 30, 60, 90 days and bonds of 1, 2, 5 years" in found.sources["market"]
    assert "no bond curve" in tracks(WITH_BONDS, dated).missing["market"]
    assert "market" in tracks(WITH_BONDS, "2004-01-10").stale


def test_bonds_leave_a_track_from_swaps_alone_and_do_not_stand_in_for_stale_swaps(store, tracks):
    store(curve_of("2017-12-29"))
    before = tracks(WITH_BONDS, "2018-01-01")
    for day in "2017-12-29", "2018-02-14":
        store(curve_of(day, {id: QUOTES[id] for id in BILLS} | dict.fromkeys(BONDS, 1.9)))
    after = tracks(WITH_BONDS, "2018-01-01")
    assert after.paths["market"].equals(before.paths["market"]) and "swaps of 1, 2" in after.sources["market"]
    assert "swap curve is stale" in tracks(WITH_BONDS, "2018-02-15").missing["market"]


def test_daily_and_monthly_quotes_make_no_curve_together(store, tracks):
    store(curve_of("2003-11-30", dict.fromkeys(BILLS, 5.0)))
    store(curve_of("2003-11-30", dict.fromkeys(BONDS, 5.0)), frequency="M")
    assert "all daily or all monthly" in tracks(WITH_BONDS, "2003-12-04").missing["market"]


def test_a_monthly_forward_curve_lasts_until_the_next_is_due(store, tracks):
    store({"FZCF0D": {"2026-02-27": 4.0}, "FZCF100D": {"2026-02-27": 4.0}})
    store({"FIRMMCRTD": dict.fromkeys(pd.bdate_range("2026-01-01", "2026-04-20"), 4.0)})
    settings = Workspace.current().country("au").tracks
    assert "forward curve of 2026-02-27" in tracks(settings, "2026-04-06").sources["market"]
    assert "stale" in tracks(settings, "2026-04-15").missing["market"]


def test_later_bills_count_for_past_days_and_leave_the_curve_alone(store, tracks):
    store(curve_of("2017-12-29"))
    before = tracks(CURVE, "2018-01-15").paths["market"]
    store({"later": dict.fromkeys(pd.bdate_range("2018-01-01", "2018-02-28"), 2.88)})
    after = tracks(CURVE, "2018-01-15").paths["market"]
    assert after.iloc[0] - before.iloc[0] == pytest.approx(10 / 65, abs=0.005)
    pd.testing.assert_series_equal(after.iloc[1:], before.iloc[1:])


def test_a_term_premium_grows_with_the_years_ahead(store, tracks):
    store(curve_of("2017-12-29"))
    plain = tracks(CURVE, "2018-01-01").paths["market"]
    lowered = tracks(CURVE.model_copy(update={"term_premium": 0.2}), "2018-01-01").paths["market"]
    assert (plain - lowered)["2019Q4"] == pytest.approx(0.2 * 1.88, abs=0.002)


@pytest.mark.parametrize(
    ("quotes", "as_of", "reason"),
    [
        (QUOTES, "2018-02-15", "stale: it is of 2017-12-29, 48 days old"),
        (QUOTES, "2017-12-29", "no swap curve"),
        ({id: QUOTES[id] for id in BILLS}, "2018-01-01", "no swap curve"),
        ({**QUOTES, "s2": 22.1}, "2018-01-01", "No smooth curve fits"),
    ],
)
def test_a_curve_that_is_stale_unknown_partial_or_garbled_gives_a_reason(
    store, tracks, quotes, as_of, reason
):
    store(curve_of("2017-12-29", quotes))
    found = tracks(CURVE, as_of)
    assert reason in found.missing["market"] and "market" not in found.paths


def test_futures_are_weighted_by_days_and_stop_at_the_last_whole_quarter(store, tracks):
    prices = {"05": 4.1, "06": 4.3, "07": 4.4, "08": 4.5, "09": 4.9, "10": 5.0}
    store({f"f.2026-{month}": {"2026-05-14": price} for month, price in prices.items()})
    store({"cash": dict.fromkeys(pd.bdate_range("2026-03-02", "2026-05-14"), 4.0)})
    path = tracks(TrackSettings(policy_rate=("cash",), futures="f."), "2026-05-15").paths["market"]
    np.testing.assert_allclose(
        path, [(30 * 4.0 + 31 * 4.1 + 30 * 4.3) / 91, (31 * 4.4 + 31 * 4.5 + 30 * 4.9) / 92]
    )


def test_a_forward_curve_stands_in_for_futures_and_is_not_extrapolated(store, tracks):
    store({"now": {"2020-12-31": 1.0}, "year": {"2020-12-31": 2.0}})
    path = tracks(TrackSettings(futures="f.", forwards={"year": 1, "now": 0}), "2021-01-01").paths["market"]
    np.testing.assert_allclose(path, 1 + np.array([45.5, 136, 227.5, 319.5]) / 365)


def test_a_published_track_keeps_only_its_own_quarters_and_its_own_season(store, tracks):
    given = {"2025-12-31": 3.6, "2026-06-30": 4.2, "2026-12-31": 4.7}
    store({"cash": given}, "projection", date(2026, 5, 5))
    settings = TrackSettings(published=("cash",))
    assert tracks(settings, "2026-06-15").paths["published"].rename(str).to_dict() == {
        "2026Q2": 4.2,
        "2026Q4": 4.7,
    }
    assert "No projection of cash" in tracks(settings, "2026-05-04").missing["published"]
    assert "stale" in tracks(settings, "2026-11-01").missing["published"]


def test_the_constant_track_holds_the_last_rate_and_never_a_stale_one(store, tracks):
    days = pd.bdate_range("2025-09-01", "2025-11-13")
    store({"cash": dict(zip(days, np.where(days < "2025-10-09", 3.0, 2.5), strict=True))})
    settings = TrackSettings(policy_rate=("cash",))
    np.testing.assert_allclose(tracks(settings, "2025-11-26").paths["constant"], [2.5 + 3 / 66] + [2.5] * 11)
    assert "stale" in tracks(settings, "2026-02-18").missing["constant"]
    estimated = tracks(settings, "2026-02-18", current=PartQuarter(mean=2.4, last=2.25, left=0.5, leeway=1.0))
    assert (
        list(estimated.paths["constant"]) == [2.4] + [2.25] * 11 and "stale" in estimated.sources["constant"]
    )


def test_new_zealands_real_rounds_get_the_tracks_that_their_files_allow(home, data_folder, tracks):
    rbnz, workspace = data_folder / "nz/rbnz", Workspace(home)
    files = ["tables/hb2-daily-close.xlsx", "mps/mpsnov25-data.xlsx", "third-party-extracts/NZD_BILL_90D.csv"]
    ingest(workspace, [rbnz / name for name in files])
    november = tracks(workspace.country("nz").tracks, "2025-11-26")
    assert "2025-11-13" in november.sources["market"]
    assert november.paths["market"]["2026Q4"] == pytest.approx(2.47, abs=0.01)
    assert november.paths["published"]["2026Q4"] == pytest.approx(2.28, abs=0.005)
    assert (
        "stale: it is of 2025-11-13" in tracks(workspace.country("nz").tracks, "2026-02-18").missing["market"]
    )


def test_a_zero_curve_that_rises_evenly_gives_forwards_that_rise_twice_as_fast(tmp_path):
    warehouse, terms = Warehouse(f"sqlite:///{tmp_path / 'w.db'}"), {f"z{n}": n / 4 for n in range(14)}
    days = pd.bdate_range("2012-09-01", "2012-09-30")
    yields = {id: pd.Series(3 + 0.2 * years, days) for id, years in terms.items()}
    publish(warehouse, "2012-09-30", "market", "D", **yields)
    vintage = Vintage(warehouse, date(2012, 10, 1))
    path = build_tracks(TrackSettings(zeros=terms), vintage, pd.Series(dtype=float), None).paths["market"]
    middles = [
        (each.start_time + (each.end_time - each.start_time) / 2 - days[-1]).days for each in path.index
    ]
    np.testing.assert_allclose(path, 3 + 0.4 * np.array(middles) / 365, atol=1e-3)

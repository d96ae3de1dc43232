"""Files as a forecast team might send them between two real rounds."""

import json
import re
from collections import Counter
from datetime import date

import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import DataError, EstimationError, Remedy, StaleDataError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.rounds.data import validate
from support.command import kowhai, table
from support.corruption import DAYS, Corrupter, trials
from support.rounds import FEBRUARY, NOVEMBER, opened, run_plainly

pytestmark = pytest.mark.slow

QUOTES = {
    "INM.DP1.N": 2.25,
    "INM.DB01.NZZV": 2.45,
    "INM.DB03.NZZV": 2.5,
    "INM.DS01.NZZC": 2.7,
    "INM.DS02.NZZC": 3.05,
}
MARKETS = pd.DataFrame(QUOTES, pd.bdate_range("2025-11-14", "2026-02-17", name="date"))
TENFOLD = MARKETS.copy()
TENFOLD.loc["2026-01-19":"2026-01-20", "INM.DP1.N"] *= 10


@pytest.fixture
def sent(nz_home, tmp_path):
    """Open a round with this content as the new file sent.csv, and validate it."""

    def send(content, day):
        (tmp_path / "sent.csv").write_text(content)
        round = opened(nz_home, "nz", day, [tmp_path / "sent.csv"], ["nzsim"])
        validate(round)
        return round.origin.economy

    return send


@pytest.mark.parametrize(
    ("series", "content", "day"),
    [
        ("consumption", "quarter,GDE.Q.EC1.RS,published\n2025Q3,45596,2025-12-18\n", "2025-12-19"),
        ("gdp", "quarter,GDP06.Q.QT0.rs,published\n2025Q4,70800,2026-03-19\n", "2026-03-20"),
        ("gdp", "quarter,GDP06.Q.QT0.rs,published\n2025Q3,70602,2026-03-19\n2025Q4,70800,\n", "2026-03-20"),
    ],
    ids=["consumption", "one quarter", "two quarters"],
)
def test_typed_quarters_are_added_to_the_whole_history(nz_home, sent, series, content, day, tmp_path):
    give_the_cash_rate(nz_home, tmp_path, pd.Timestamp(day) - pd.Timedelta(days=1))
    before = opened(nz_home, "nz", day).origin.economy.values(series).dropna()
    after = sent(content, day).values(series).dropna()
    assert str(after.index[0]) == "1992Q2"
    pd.testing.assert_series_equal(after[:-1], before, rtol=1e-5)
    assert after.iloc[-1] == float(content.splitlines()[-1].split(",")[1])


@pytest.mark.parametrize(
    ("content", "day", "said"),
    [
        (
            "quarter,CPIQ.SE9A,published\n2025Q1,1299,2026-02-19\n2025Q2,1325,\n2025Q3,1355,\n2025Q4,1390,\n",
            "2026-02-19",
            "sent.csv.*mpsfeb26-data.xlsx",
        ),
        (
            "year,GDP06.Q.QT0.rs\n2021,270000\n2022,278000\n2023,282000\n",
            "2026-03-20",
            "sent.csv is annual.*Withdraw",
        ),
        ((MARKETS / 100).to_csv(), "2026-02-18", r"INM.DP1.N in sent.csv\) is 0.0225"),
        (TENFOLD.to_csv(), "2026-02-19", r"sent.csv\) is 22.5 at 2026-01-19"),
        (
            "quarter,GDP06.Q.QT0.rs,published\n2025Q4,708,2026-03-19\n",
            "2026-03-20",
            "sent.csv.*708 in 2025Q4",
        ),
        (
            "quarter,mps.ocr,published\n2026Q1,2.25,2026-02-19\n",
            "2026-02-19",
            "sent.csv ends mps.ocr in 2026Q1",
        ),
        (
            "quarter,GDP06.Q.QT0.rs,status\n2025Q4,69543,actual\n2026Q1,70000,forecast\n",
            "2026-03-30",
            "sent.csv.*holds gdp",
        ),
    ],
    ids=[
        "a scenario as history",
        "annual",
        "fractions",
        "tenfold on two days",
        "last figure cut short",
        "one quarter of a track",
        "undated with a forecast",
    ],
)
def test_a_wrong_file_stops_the_round_and_is_named(sent, content, day, said):
    with pytest.raises(DataError, match=said):
        sent(content, day)


def test_sound_market_rates_pass_and_give_the_current_quarter(sent):
    assert sent(MARKETS.to_csv(), "2026-02-18").values("policy_rate")["2026Q1"] == 2.25


@pytest.mark.parametrize(
    ("id", "kind", "quarter", "factor"),
    [
        ("mps.ocr", "history", -1, 0.1),
        ("mps.ocr", "projection", 5, 10),
        ("mps.p", "history", -1, 1372 / 1327),
    ],
)
def test_one_wrong_value_in_a_statement_stops_the_round(nz_home, id, kind, quarter, factor):
    corrupter = Corrupter(Workspace(nz_home), NOVEMBER)
    (release,) = [each for each in corrupter.warehouse.releases() if each.name == "mpsfeb26-data.xlsx"]
    contents = corrupter.warehouse.read_release(release.key)
    next(each for each in contents if (each.id, each.kind) == (id, kind)).values.iloc[quarter] *= factor
    corrupter.swap(release, contents)
    with pytest.raises(DataError, match=f"{id} in mpsfeb26-data.xlsx"):
        corrupter.validated(date(2026, 2, 18))


def test_a_back_dated_round_asks_for_the_day_of_a_new_quarter_that_only_an_estimate_hides(
    nz_home, sent, tmp_path
):
    content = "quarter,GDP06.Q.QT0.rs\n2025Q4,69543\n"
    with pytest.raises(DataError, match="sent.csv, whose day is estimated as 2026-04-02, holds gdp") as asked:
        sent(content, "2026-03-30")
    assert asked.value.remedy is Remedy.GIVE_PUBLICATION_DAY
    ingest(Workspace(nz_home), [tmp_path / "sent.csv"], date(2026, 3, 19))
    give_the_cash_rate(nz_home, tmp_path, "2026-03-27")
    assert sent(content, "2026-03-30").values("gdp")["2025Q4"] == 69543


def test_a_quarter_without_fresh_prices_is_shown_as_a_guess(nz_home):
    said = list(api.open_round(FEBRUARY).notices.query("subject == 'twi'")["message"])
    assert len(said) == 1 and re.search("of 2025-11-14.*2026Q1 is a guess", said[0])


def test_february_without_the_daily_rate_has_the_banks_own_figure_in_every_forecast(nz_home):
    sql = f"SELECT * FROM v_forecasts WHERE round = '{FEBRUARY}' AND period = '2026Q1'"
    rows = table("query", sql, home=nz_home).set_index("variable")
    # The cash rate was 2.25 all quarter, and the 90-day rate averaged 2.50 to 17 February.
    assert {"nzsim", "bvar", "pool"} <= set(rows.loc["policy_rate", "model"])
    assert rows.loc["policy_rate", "central"].to_numpy() == pytest.approx(2.25)
    assert rows.loc["bill_rate", "central"].to_numpy() == pytest.approx(2.5, abs=0.005)
    said = api.open_round(FEBRUARY).notices.query("subject == 'policy_rate'")
    assert list(said["code"]) == ["rate_from_track"]


def test_meetings_that_omit_a_cut_which_the_daily_rate_lacks_are_refused(nz_home, tmp_path):
    def tuned(decisions, **how):
        file = tmp_path / "meetings.toml"
        keys = 'author = "desk"\nscenario = "hold"\nreason = "Hold."'
        file.write_text(f"[[meetings]]\n{keys}\ndecisions = {{ {decisions} }}")
        return kowhai("tune", FEBRUARY, file, home=nz_home, **how)

    assert "but the bank's own track has 2.25" in tuned("2026-02-18 = 2.25", check=False).stderr
    for decided, mean in (2.25, 2.25), (2.0, (35 * 2.25 + 29 * 2.0) / 64):
        tuned(f"2025-11-26 = 2.25, 2026-02-18 = {decided}")
        rates = api.open_round(FEBRUARY).forecast("hold").central["policy_rate"]
        assert rates["2026Q1"] == pytest.approx(mean)


def give_the_cash_rate(home, folder, until):
    """The publishers' daily files end before the cut of November 2025, and a later round needs the rate."""
    days = pd.bdate_range("2025-11-14", until, name="date")
    rates = pd.Series(2.25, days, name="INM.DP1.N").mask(days <= "2025-11-26", 2.5)
    rates.to_csv(folder / "cash.csv")
    ingest(Workspace(home), [folder / "cash.csv"])


def test_a_true_extreme_is_accepted_by_name_on_the_audit_chain_and_nothing_else_with_it(nz_home, tmp_path):
    def check(value, **how):
        (tmp_path / "gdp.csv").write_text(f"quarter,GDP06.Q.QT0.rs,published\n2025Q4,{value},2026-03-19\n")
        return kowhai("validate", *place, "--data", "gdp.csv", "--format", "csv", home=nz_home, **how)

    give_the_cash_rate(nz_home, tmp_path, "2026-03-19")
    place = "--country", "nz", "--as-of", "2026-03-20"
    stopped = check(66000, check=False)
    assert "gdp,new,2025Q4,,66000.0,gdp.csv" in stopped.stdout.splitlines()
    assert f"kowhai accept gdp 2025Q4 {' '.join(place)}" in stopped.stderr
    assert "needs a reason" in kowhai("accept", "gdp", *place, home=nz_home, check=False).stderr
    kowhai("accept", "gdp", "2025Q4", *place, "--by", "desk", "--reason", "An earthquake", home=nz_home)
    round = run_plainly(nz_home, "nz", "2026-03-20", models=["nzsim"], keep_parameters=True)
    assert round.notices["message"].str.endswith("Accepted by desk: An earthquake").any()
    entry = table("query", "SELECT * FROM v_audit WHERE action = 'accepted'", home=nz_home).iloc[0]
    assert (entry["file"], entry["reason"], json.loads(entry["details"])["period"]) == (
        "gdp.csv",
        "An earthquake",
        "2025Q4",
    )
    kowhai("verify", home=nz_home)
    assert "6600 in 2025Q4" in check(6600, check=False).stderr
    kowhai("replay", "nz-2026-03-20", home=nz_home)


def test_seeded_corruptions_stop_the_round_or_do_no_harm_and_no_real_round_is_stopped(nz_home):
    corrupter = Corrupter(Workspace(nz_home), NOVEMBER)
    for day in DAYS:
        corrupter.uncorrupted(day)
    done = list(trials(corrupter, seed=0, count=18))
    assert [trial for trial in done if trial.outcome not in ("stopped", "harmless")] == []
    assert Counter(trial.outcome for trial in done)["stopped"] >= 9


def test_an_estimate_that_rests_on_a_withdrawn_file_is_not_kept(nz_home):
    kowhai("withdraw", "hm7.xlsx", "--reason", "It is a draft.", home=nz_home)
    with pytest.raises(EstimationError, match="nzsim cannot be kept: it rests on hm7.xlsx"):
        run_plainly(nz_home, "nz", "2026-02-18", models=["nzsim"], keep_parameters=True)


def test_a_transposed_cpi_stops_the_round_until_a_later_file_corrects_it(sent, nz_home):
    with pytest.raises(DataError, match="1372 in 2025Q4"):
        sent("quarter,CPIQ.SE9A,published\n2025Q4,1372,2026-01-23\n", "2026-01-26")
    # Other series are overdue on that day, and nothing else is then wrong.
    with pytest.raises(StaleDataError) as refusal:
        sent("quarter,CPIQ.SE9A,published\n2025Q4,1327,2026-01-24\n", "2026-01-26")
    assert "- cpi" not in str(refusal.value)
    assert opened(nz_home, "nz", "2026-01-26").origin.economy.values("cpi")["2025Q4"] == 1327

"""The parts of a change, against forecasts that were made for each part alone."""

import pandas as pd
import pytest

from kowhai import api
from support.command import kowhai
from support.rounds import DEMO, FEBRUARY, NOVEMBER, run_plainly

SIGNED = {"author": "Ann", "reason": "A test."}


def part(rows, **wanted):
    """The sum of the rows that have these values, as quarters by variables."""
    chosen = rows[(rows[list(wanted)] == pd.Series(wanted)).all(axis=1)]
    return chosen.pivot_table(index="period", columns="variable", values="value", aggfunc="sum")


def assert_same(found, expected):
    assert len(found) and (found - expected.reindex_like(found)).abs().to_numpy().max() < 1e-8


def test_each_judgments_part_is_what_it_adds_in_its_turn(demo_home):
    floor = {"id": "floor", "value": -1.0}
    cuts = {"id": "cuts", "variable": "policy_rate", "values": {"2027Q1": -0.5}}
    prices = {"id": "prices", "variable": "cpi_inflation_annual", "values": {"2026Q4": 3.0}}
    neutral = {"id": "neutral", "name": "neutral_rate", "value": 6.0}
    old = api.open_round(DEMO)
    asked = {**SIGNED, "assumption": [neutral], "path": [prices, cuts], "lower_bound": [floor]}
    new = old.tune(asked)
    rows = new.explain(old, by="judgment", all_models=False)
    assumed = old.what_if({**SIGNED, "assumption": [neutral]})
    priced = old.what_if({**SIGNED, "assumption": [neutral], "path": [prices]})
    assert_same(part(rows, cause="assumptions", judgment="neutral"), assumed - old.forecast().central)
    assert_same(part(rows, judgment="prices", action="added", author="Ann"), priced - assumed)
    # The path is below the country's bound, so it cannot be forecast without the bound that follows it.
    assert_same(part(rows, judgment="cuts + floor"), new.forecast().central - priced)

    back = kowhai("explain", new.name, old.name, "--by", "judgment", home=demo_home).stdout
    assert "prices ended Ann A test." in " ".join(back.split())
    with pytest.raises(api.KowhaiError, match="Did you mean 'judgment'"):
        new.explain(old, by="judgement")


@pytest.mark.slow
def test_a_releases_part_is_the_forecast_with_it_less_the_forecast_had_it_come_as_expected(
    demo_home, tmp_path
):
    old = api.open_round(DEMO)
    foreseen = old.forecast().central.loc["2025Q3", "gdp_growth_quarterly"]

    def released(growth):
        gdp = api.series("simulated.gdp")[:"2025Q2"]
        gdp[pd.Period("2025Q3")] = (1 + growth / 100) * gdp.iloc[-1]
        gdp.to_frame().assign(published="2025-11-26").to_csv(late := tmp_path / f"{growth}.csv")
        return run_plainly(demo_home, "demo", "2025-11-26", [late], keep_parameters=True)

    as_expected, strong = released(foreseen), released(2.0)
    rows = strong.explain(old, by="series", all_models=False)
    assert_same(part(rows, series="gdp"), strong.forecast().central - as_expected.forecast().central)
    facts = rows[rows["series"] == "gdp"].iloc[0]
    assert facts[["cause", "quarters"]].tolist() == ["new_data", "2025Q3"]
    assert facts[["expected", "outcome", "surprise"]].tolist() == pytest.approx([foreseen, 2, 2 - foreseen])
    printed = kowhai("explain", old.name, strong.name, "--by", "series", home=demo_home).stdout
    assert f"gdp 2025Q3 {foreseen:.2f} 2.00 {2 - foreseen:.2f} percent change" in " ".join(printed.split())


@pytest.mark.slow
def test_time_passing_is_the_same_whatever_was_judged_and_a_judgments_lost_effect_stands_apart(demo_home):
    unjudged = api.open_round(DEMO)
    later = run_plainly(demo_home, "demo", "2026-02-18", keep_parameters=True)
    without = later.explain(unjudged, by="series", all_models=False)
    dearer = {"variable": "oil_price_growth_quarterly", "values": {"2026Q1": 60}}
    judged = unjudged.tune({**SIGNED, "path": [dearer]})
    rows = later.explain(judged, by="series", all_models=False)
    assert_same(part(rows, series="(time passing)"), part(without, series="(time passing)"))
    assert "(judgments ageing)" not in set(without["series"])
    assert part(rows, series="(judgments ageing)")["cpi_inflation_annual"].abs().max() > 0.05

    start = {
        "withdraw": [{"id": "path-oil_price_growth_quarterly-2026Q1"}],
        "start_from": [{"name": "baseline"}],
    }
    alone = judged.tune({**SIGNED, **start})
    assert "(judgments ageing)" not in set(later.explain(alone, by="series", all_models=False)["series"])


@pytest.mark.slow
def test_the_series_of_real_rounds_add_up_to_the_stored_change_with_nothing_unnamed(nz_home):
    old, new = api.open_round(NOVEMBER), api.open_round(FEBRUARY)
    rows = new.explain(old, by="series", all_models=False)
    parts = rows[rows["cause"] != "total"]
    assert_same(part(parts, model="nzsim"), new.forecast().central - old.forecast().central)
    news = parts[parts["cause"] == "new_data"].groupby("series").first()
    assert {"(time passing)", "cpi", "gdp", "employment", "market track"} <= set(news.index)
    assert "(other)" not in set(parts["series"])
    assert news.loc["policy_rate", "quarters"] == "2025Q4"  # the round's own quarter has no outcome yet
    errors = new.history() - old.forecast().central
    assert news.loc["cpi", "surprise"] == pytest.approx(errors.loc["2025Q4", "cpi_inflation_quarterly"])
    assert news.loc["gdp", "surprise"] == pytest.approx(errors.loc["2025Q3", "gdp_growth_quarterly"])


@pytest.mark.slow
def test_an_indicator_that_comes_in_as_forecast_has_no_effect(nz_home, tmp_path):
    old = api.open_round(NOVEMBER)
    growth = old.forecast().central["employment_growth_quarterly"]["2025Q4"]
    level = api.open_round(FEBRUARY).history()["employment_level"]["2025Q3"] * (1 + growth / 100)
    (tmp_path / "employment.csv").write_text(f"quarter,mps.emp\n2025Q4,{float(level)!r}\n")
    kowhai("ingest", tmp_path / "employment.csv", "--published", "2026-02-18", home=nz_home)
    kowhai("run", "--country=nz", "--as-of=2026-02-18", "--model=nzsim", "--keep-parameters", home=nz_home)
    rows = api.open_round(FEBRUARY).explain(old, by="series", all_models=False)
    news = rows[(rows["cause"] == "new_data") & (rows["variable"] == "gdp_growth_annual")]
    effects = news["value"].abs().groupby(news["series"]).max()
    assert effects.get("employment", 0.0) < 0.005 < effects["gdp"]

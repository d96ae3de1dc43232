"""Rounds whose models lack part of their data."""

from dataclasses import replace

import pandas as pd
import pytest

from kowhai.errors import ConfigError, EstimationError
from kowhai.models.library.catalogue import model_names
from kowhai.notices import Code
from kowhai.tasks.config.model_spec import WORLD_SERIES
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO_DATE
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.rounds.opening import country_model, open_round
from kowhai.tasks.rounds.run import plan_round
from support.command import kowhai
from support.rounds import DEMO, calibrated, opened, run_plainly


def failures(home, name, first, models=()):
    """The notices of a planned demo round, in which the series starts in the quarter `first`."""
    round = opened(home, "demo", "2025-11-26", models=models)
    economy = round.origin.economy
    cut = replace(economy.series[name], values=economy.series[name].values[pd.Period(first) :])
    origin = replace(round.origin, economy=replace(economy, series={**economy.series, name: cut}))
    return plan_round(Workspace(home), replace(round, origin=origin), "", False).failures


def test_an_empty_observable_stops_the_headlines_round_and_leaves_another_model_out(demo_home):
    with pytest.raises(
        EstimationError, match="nzsim has no data for piW_obs: wage comes from simulated.wage"
    ):
        failures(demo_home, "wage", "2030Q1")
    (demo_home / "models").mkdir()
    (demo_home / "models" / "lenient.toml").write_text('extends = "nzsim"\noptional = ["piW_obs"]')
    unobserved, left_out = failures(demo_home, "wage", "2030Q1", ["lenient", "nzsim"])
    assert (unobserved.code, unobserved.model) == (Code.NOT_OBSERVED, "lenient")
    assert (left_out.code, left_out.model) == (Code.FORECASTER_LEFT_OUT, "nzsim")


def test_a_country_without_the_worlds_series_runs_nzsim_and_is_told_so(demo_home):
    workspace = Workspace(demo_home)
    demo = workspace.country("demo")
    series = {name: recipe for name, recipe in demo.series.items() if name not in WORLD_SERIES}
    round = open_round(workspace, demo.model_copy(update={"series": series}), DEMO_DATE, {"nzsim": "nzsim"})
    assert prepare(round.origin.economy, round.models[0]).data.shape[1] == 9
    (notice,) = round.file_notices
    assert (notice.code, notice.subject) == (Code.NOT_OBSERVED, "foreign_gdp, import_price, oil_price")


@pytest.mark.parametrize("typed", ["oil_prise", "oil_prices", "Oil_price"])
def test_a_misspelt_name_of_an_optional_series_stops_the_model(demo_home, typed):
    workspace = Workspace(demo_home)
    demo = workspace.country("demo")
    series = {typed if name == "oil_price" else name: recipe for name, recipe in demo.series.items()}
    with pytest.raises(ConfigError, match=f"reads a series 'oil_price'.* but has '{typed}'"):
        country_model(workspace, demo.model_copy(update={"series": series}), "nzsim", "nzsim")


def test_an_exchange_rate_that_rises_the_other_way_is_refused(demo_home):
    (demo_home / "countries").mkdir()
    (demo_home / "countries/demo.toml").write_text('extends = "demo"\nseries.twi.rise_is = "depreciation"')
    with pytest.raises(EstimationError, match="nzsim takes a rise in twi for appreciation"):
        failures(demo_home, "cpi", "1990Q1")
    for name in model_names():
        recipes = Workspace(demo_home).model_spec(name).observables.values()
        assert [each.rise_is for each in recipes if "twi" in each.series] == ["appreciation"]


def test_a_late_start_is_an_error_unless_the_series_is_known_to_start_then(demo_home):
    assert failures(demo_home, "wage", "1999Q4") == ()
    (short,) = failures(demo_home, "wage", "2009Q1")
    assert (short.code, short.severity, short.model) == (Code.SAMPLE_SHORT, "error", "nzsim")
    assert "starts in 2009Q2, but the model expects it from 1999Q1" in short.message
    (demo_home / "countries").mkdir()
    (demo_home / "countries" / "demo.toml").write_text('extends = "demo"\nseries.wage.starts = "2009Q1"')
    assert failures(demo_home, "wage", "2009Q1") == ()


@pytest.mark.slow
def test_a_model_with_a_short_sample_runs_and_fails_completeness(home):
    (calibrated(home) / "countries").mkdir()
    (home / "countries" / "demo.toml").write_text('extends = "demo"\nstart = "1980Q1"')
    assert run_plainly(home, "demo", "2025-11-26").models[0] == "nzsim"
    refusal = kowhai("approve", DEMO, home=home, check=False).stderr
    assert "completeness" in refusal and "expects it from 1980Q1" in refusal

"""Every library model on the publishers' real files, and the Australian round."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.assumptions import ASSUMPTIONS
from kowhai.tasks.forecasters.fitting import fit
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.kinds.base import NO_AIDS
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.file import parse_judgments
from kowhai.tasks.judgment.scenario import central_path, run_scenario
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.releases.withdrawal import withdraw
from kowhai.tasks.replication.estimates import pose
from kowhai.tasks.replication.paper import read_paper
from support.australia import australian_releases, statement_track
from support.command import kowhai, table
from support.needs import ROOT
from support.rounds import built_once, cheap

pytestmark = pytest.mark.slow

DAYS = {"nz": date(2025, 11, 26), "au": date(2026, 6, 15)}
NEW_ZEALAND = ("nzsim", "nzsim-adaptive", "liu2006", "multisector", "multisector-calibrated")
MODELS = [*(("nz", name) for name in NEW_ZEALAND), ("au", "nimark2009"), ("au", "jn2011")]
MODELS += [("nz", "qpm"), ("au", "qpm")]


@pytest.fixture(scope="session")
def au_releases(tmp_path_factory, data_folder):
    return australian_releases(tmp_path_factory, data_folder)


@pytest.fixture(scope="session")
def stored_au(tmp_path_factory, au_releases):
    """The whole Australian round, by the real command."""

    def build(home):
        shutil.copytree(au_releases, home, dirs_exist_ok=True)
        kowhai("run", "--country", "au", "--as-of", DAYS["au"], home=home)

    return built_once(tmp_path_factory, "au", build)


@pytest.fixture(scope="session")
def one_statement(tmp_path_factory, data_folder):
    """The least that a New Zealand round needs."""
    files = ("mps/mpsnov25-data.xlsx", "tables/hb2-daily-close.xlsx", "tables/hb1-daily.xlsx")
    return built_once(
        tmp_path_factory,
        "one-statement",
        lambda home: ingest(Workspace(home), [data_folder / "nz/rbnz" / file for file in files]),
    )


def prepared_model(home, code, name):
    workspace = Workspace(home)
    economy = build_economy(workspace.country(code), Vintage(workspace.warehouse, DAYS[code]))
    spec = workspace.model_spec(name).model_copy(update={"estimated": False})
    return prepare(economy, open_model(name, spec))


def query(home, sql):
    return Workspace(home).warehouse.query(sql)


@pytest.mark.parametrize(("code", "name"), MODELS)
def test_each_model_forecasts_and_takes_every_kind_of_tune(code, name, request):
    prepared = prepared_model(
        request.getfixturevalue({"nz": "one_statement", "au": "au_releases"}[code]), code, name
    )
    model, origin, context = prepared.model.equations, prepared.economy.origin, RoundContext(DAYS[code])
    estimate = prepared.model.estimate(prepared, Sampling(), 0, None, NO_AIDS)
    tunable = TunableModel(
        lambda *given: fit(prepared, estimate, *given), ForecastSettings(), 0, model.values, ASSUMPTIONS
    )
    soon, later, (policy,) = origin + 1, origin + 4, prepared.model.spec.shocks.policy

    def judged(kind, text):
        return parse_judgments(f'author = "desk"\nreason = "A view."\n[[{kind}]]\n{text}', "test").judgments

    def change(kind, text):
        return central_path(tunable, "judgment", judged(kind, text), context) - baseline

    def bands(kind, text, variable):
        rows = run_scenario(tunable, "judgment", judged(kind, text), context)["forecasts"]
        return rows.set_index(["variable", "period"]).loc[variable, str(later)]

    baseline = central_path(tunable, "baseline", (), context)
    assert baseline[list(KEY_VARIABLES)].stack().between(-3, 8).all()
    for variable in KEY_VARIABLES:
        tuned = change("path", f'variable = "{variable}"\nchanges = {{ {soon}-{later} = 0.25 }}')
        assert tuned.loc[soon:later, variable].to_numpy() == pytest.approx(0.25)
    for timing in ("surprise", "anticipated"):
        text = (
            f'variable = "policy_rate"\nchanges = {{ {soon} = 0.25 }}\nshocks = "policy"\ntiming = "{timing}"'
        )
        tighter = change("path", text)
        assert tighter.loc[soon, "policy_rate"] == pytest.approx(0.25)
        assert tighter.loc[later, "cpi_inflation_annual"] < 0
    assert change("shock", f'name = "{policy}"\nvalues = {{ {soon} = 1 }}').loc[soon, "gdp_growth_annual"] < 0

    nowcast = change("nowcast", f'variable = "cpi_inflation_quarterly"\nvalues = {{ {origin} = 1.5 }}')
    assert (baseline + nowcast).loc[origin, "cpi_inflation_quarterly"] == pytest.approx(1.5)
    neutral = change("assumption", 'name = "neutral_rate"\nvalue = 5.0')
    assert (baseline + neutral).loc[later, "neutral_rate"] == pytest.approx(5.0)
    assert neutral["policy_rate"].iloc[-1] > 0
    parameter = model.estimated[0].name
    moved = change("parameter", f'name = "{parameter}"\nvalue = {0.9 * model.values[parameter]}')
    assert moved["gdp_growth_annual"].abs().max() > 1e-4

    inflation = baseline.loc[later, "cpi_inflation_annual"]
    soft = f'variable = "cpi_inflation_annual"\nquarters = "{later}"\n'
    assert bands("range", f"{soft}above = {inflation}", "cpi_inflation_annual")["p05"] > inflation
    assert bands("moment", f"{soft}mean = {inflation + 0.2}", "cpi_inflation_annual")["p50"] > inflation + 0.1
    likely = f"{soft}above = {inflation}\nprobability = 0.8"
    assert bands("probability", likely, "cpi_inflation_annual")["p25"] > inflation
    floor = baseline.loc[later, "policy_rate"] - 0.1
    assert bands("lower_bound", f"value = {floor}", "policy_rate")["p05"] >= floor - 1e-6

    days = pd.Series(3.0, pd.bdate_range(origin.start_time, DAYS[code], inclusive="left"))
    meeting = judged("meetings", f'decisions = {{ {DAYS[code]} = 3.25 }}\nuntil = "{soon}"')
    decided = central_path(tunable, "judgment", meeting, RoundContext(DAYS[code], daily_rate=days))
    assert decided.loc[soon, "policy_rate"] == pytest.approx(3.25)


def test_the_australian_round_runs_both_models_and_the_bvar_on_every_track(stored_au):
    rows = query(stored_au, "SELECT * FROM v_forecasts WHERE period >= '2026Q2'")
    tracks = query(stored_au, "SELECT * FROM v_tracks").pivot(index="period", columns="track", values="value")
    assert set(tracks) == {"market", "bvar", "published", "constant"}
    assert tracks["constant"].iloc[1:].to_numpy() == pytest.approx(4.35)

    for model in ("nimark2009", "jn2011", "bvar"):
        paths = rows[rows["model"] == model].pivot(
            index="period", columns=["scenario", "variable"], values="central"
        )
        assert paths["baseline"][list(KEY_VARIABLES)].stack().between(0, 7).all()
        for name, track in tracks.items():
            both = pd.concat([track, paths[name]["policy_rate"]], axis=1).iloc[:8].dropna()
            assert len(both) >= 4
            np.testing.assert_allclose(both.iloc[:, 0], both.iloc[:, 1], atol=1e-8)


def test_the_published_track_is_the_statement_s(stored_au, data_folder):
    rows = query(stored_au, "SELECT period, value FROM v_tracks WHERE track = 'published'")
    stored, published = dict(rows.to_numpy()), statement_track(data_folder)
    assert {quarter: stored[quarter] for quarter in published} == pytest.approx(published)


def test_blocks_are_labelled_as_estimated_or_calibrated(stored_au):
    rows = query(
        stored_au, "SELECT name, source FROM v_assumptions WHERE model = 'jn2011' AND name LIKE '%.%'"
    )
    assert dict(rows.to_numpy()) == {
        **dict.fromkeys(["foreign.ys", "foreign.pis", "foreign.Rs", "fiscal.g"], "estimated"),
        **dict.fromkeys(["fiscal.tk", "fiscal.ty", "fiscal.tc", "fiscal.tw"], "calibrated"),
        "satellite.unemployment_rate": "estimated",
    }


def test_a_supplied_tax_rate_joins_the_fiscal_var(au_releases, home):
    shutil.copytree(au_releases, home)
    quarters = pd.period_range("1995Q1", "2025Q4", freq="Q", name="quarter")
    rates = pd.Series(
        np.random.default_rng(0).normal(20, 0.5, len(quarters)), quarters, name="income_tax_rate"
    )
    rates.to_csv(home / "tax.csv")
    ingest(Workspace(home), [home / "tax.csv"], date(2026, 4, 1))

    prepared = prepared_model(home, "au", "jn2011")
    assert set(prepared.blocks[1].estimated) == {"g", "ty"}
    assert prepared.fixed["e_ty"] == pytest.approx(100 * 0.5 / 20, rel=0.15)


def test_the_foreign_rate_goes_on_with_changes_in_the_federal_funds_rate(au_releases, data_folder):
    rate = prepared_model(au_releases, "au", "nimark2009").economy.values("foreign_rate")
    funds = pd.read_csv(data_folder / "world/fred/FEDFUNDS.csv", index_col=0, parse_dates=True)["FEDFUNDS"]
    expected = funds["2025-10":"2025-12"].mean() - funds["2023-07":"2023-09"].mean()
    assert rate["2025Q4"] - rate["2023Q3"] == pytest.approx(expected)


def test_the_smooth_trend_is_the_hodrick_prescott_filter_where_no_quarter_is_volatile(au_releases):
    prepared = prepared_model(au_releases, "au", "nimark2009")
    economy = replace(
        prepared.economy, country=prepared.economy.country.model_copy(update={"volatility": ()})
    )
    gap = prepare(economy, prepared.model).data["ys"].dropna()
    np.testing.assert_allclose(gap, hpfilter(economy.log("foreign_gdp")[gap.index], 16_000)[0], atol=1e-6)


@pytest.mark.parametrize(("name", "series", "quarters"), [("nimark2009", 13, 62), ("jn2011", 15, 58)])
def test_the_australian_papers_samples_can_be_built(name, series, quarters, au_releases):
    workspace = Workspace(au_releases)
    problem = pose(read_paper(name), workspace, Vintage(workspace.warehouse, DAYS["au"])).baseline
    assert problem.data.shape == (quarters, series)
    assert set(problem.data) == set(problem.model.observed)
    assert problem.data.drop(columns="y_market", errors="ignore").notna().all(axis=None)
    assert 0.5 < problem.fixed["ys_ys_1"] < 1.5


def test_the_documented_third_country_runs_with_no_change_to_the_source(home):
    blocks = re.findall(
        r"^```(sh|python)[^\n]*\n(.*?)^```",
        (ROOT / "docs/your-own-model.md").read_text(),
        re.MULTILINE | re.DOTALL,
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    cheap(home)
    for language, code in blocks:
        command = [sys.executable, "-c", code] if language == "python" else ["sh", "-ec", code]
        done = subprocess.run(
            command, cwd=home.parent, env={**os.environ, "PATH": path}, capture_output=True, check=False
        )
        assert done.returncode == 0, done.stderr

    sql = "SELECT * FROM v_forecasts WHERE scenario = 'baseline' AND period = '2028Q3'"
    last = table("query", sql, home=home).groupby(["model", "variable"])["central"].last()
    for model in ("qpm", "small", "gaps", "bvar"):
        # The long-run means of the simulation
        assert last[model][list(KEY_VARIABLES)].to_numpy() == pytest.approx([4, 3, 2.4], abs=0.75)


def test_australias_cpi_is_overdue_as_soon_as_its_trimmed_mean_is_out(au_releases, home, data_folder):
    workspace = Workspace(shutil.copytree(au_releases, home))
    withdraw(workspace.warehouse, "cpi.csv", "desk", "It is made up.")
    ingest(workspace, [next(data_folder.rglob("GCPIOCPMTMQP.csv"))], date(2026, 4, 29))
    # This is before the CPI is overdue by its own lag.
    refused = kowhai("validate", "--country", "au", "--as-of", "2026-04-30", home=home, check=False).stderr
    assert "cpi (GCPIAG in g01hist.xlsx) ends in 2025Q4, but 2026Q1 should be out" in refused


def test_a_back_dated_round_lists_the_files_that_only_an_estimate_hides(stored_au):
    hidden = query(stored_au, "SELECT subject FROM v_notices WHERE code = 'file_hidden'")
    assert list(hidden["subject"]) == ["GDPC1.csv"]


def test_2020_is_not_in_australias_cpi_seasonals(au_releases, home):
    workspace = Workspace(shutil.copytree(au_releases, home))
    withdraw(workspace.warehouse, "cpi.csv", "desk", "It is made up.")
    economy = build_economy(workspace.country("au"), Vintage(workspace.warehouse, DAYS["au"]))
    # With 2020 they are -0.23 and 0.15. A mean of seven such quarters has a standard error near 0.08.
    assert economy.unseen_growth("cpi")["2026Q2":"2026Q3"].tolist() == pytest.approx([0.02, 0.03], abs=0.05)

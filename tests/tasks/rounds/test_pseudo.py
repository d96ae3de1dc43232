"""Pseudo rounds: later data cut to the ragged edge, kept apart from real rounds."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from kowhai import api
from kowhai.errors import ConfigError, DataError, EstimationError
from kowhai.hints import with_hint
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Executor
from kowhai.tasks.judgment.file import parse_judgments
from kowhai.tasks.rounds.data import validate
from kowhai.tasks.rounds.opening import chosen_models, open_round, round_day, take_in
from kowhai.tasks.rounds.proposal import store_round, tune
from kowhai.tasks.rounds.run import gather, plan_round
from support.backtests import Altered
from support.command import kowhai, table
from support.rounds import DEMO, built_once, calibrated, cheap, opened, run_plainly

PSEUDO = f"pseudo-{DEMO}"
LATER = "2026-05-20"


def view(id):
    return f"""
[[path]]
id = "{id}"
variable = "policy_rate"
values = {{ 2026Q3 = 4.0 }}
author = "desk"
reason = "A view."
"""


@pytest.fixture(scope="session")
def stored_twins(tmp_path_factory, stored_demo):
    """The demo, tuned; a pseudo round of its day on later data, tuned otherwise; and a later real round."""

    def build(home):
        shutil.copytree(stored_demo, home, dirs_exist_ok=True)
        workspace = Workspace(home)
        tune(workspace.warehouse, DEMO, parse_judgments(view("real"), "real"), "desk")
        take_in(workspace, workspace.country("demo"), date.fromisoformat(LATER), ())
        done = kowhai("run", "--demo", "--pseudo", home=home)
        (home.parent / "stdout").write_text(done.stdout)
        tune(workspace.warehouse, PSEUDO, parse_judgments(view("imagined"), "imagined"), "desk")
        run_plainly(home, "demo", LATER, keep_parameters=True)

    return built_once(tmp_path_factory, "twins", build)


@pytest.fixture
def twins(stored_twins, home):
    return shutil.copytree(stored_twins, home, dirs_exist_ok=True)


def test_a_pseudo_round_needs_a_past_day_that_the_data_reach(home):
    country = Workspace(home).country("nz")
    for day in None, date(2199, 1, 1):
        with pytest.raises(ConfigError, match="needs a date before today"):
            round_day(country, day, pseudo=True)
    with pytest.raises(DataError, match="cannot be run on 2003-12-04. There are no data on cpi for 2003Q3"):
        opened(home, "nz", "2003-12-04", pseudo=True)


def test_a_pseudo_round_has_the_revised_figures_of_the_quarters_that_were_out(demo_home):
    true = opened(demo_home, "demo", "2025-11-26").origin.economy.values("gdp").dropna()
    opened(demo_home, "demo", LATER)
    round = opened(demo_home, "demo", "2025-11-26", pseudo=True)
    cut = round.origin.economy.values("gdp").dropna()
    later = pd.read_csv(demo_home / f"demo/simulated-statistics-{LATER}.csv", index_col="date")
    assert round.inputs.name == PSEUDO and round.inputs.revised_to == date.fromisoformat(LATER)
    assert cut.index.equals(true.index) and str(cut.index[-1]) == "2025Q2"
    assert cut.iloc[-1] == later["simulated.gdp"]["2025Q2"] != true.iloc[-1]


@pytest.mark.slow
def test_a_real_round_and_a_pseudo_round_of_one_day_share_nothing(twins):
    listed = table("rounds", home=twins)[["round", "version", "pseudo"]].values.tolist()
    real, pseudo = ([[name, number, name == PSEUDO] for number in (1, 2)] for name in (DEMO, PSEUDO))
    assert listed == [*real, *pseudo, [f"demo-{LATER}", 1, False]]
    judged = api.query("SELECT DISTINCT round, judgment_id FROM v_judgments WHERE author = 'desk'")
    assert dict(judged.values.tolist()) == {DEMO: "real", PSEUDO: "imagined", f"demo-{LATER}": "real"}
    assert len(judged) == 3
    last = api.query("SELECT DISTINCT last_round FROM v_table WHERE round = :r", {"r": f"demo-{LATER}"})
    assert last["last_round"].tolist() == [DEMO]
    keys = {
        each.round: each.steps["estimate/nzsim"] for each in Workspace(twins).warehouse.versions(None, True)
    }
    assert keys[f"demo-{LATER}"] == keys[DEMO] != keys[PSEUDO]
    assert set(table("review", f"demo-{LATER}", "--show", "record", home=twins)["forecast_round"]) == {DEMO}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pseudo_round_after_a_real_one_is_not_carried_into_compared_or_ranked(twins):
    with pytest.raises(EstimationError, match="No estimate of nzsim is stored"):
        run_plainly(twins, "demo", "2026-02-18", keep_parameters=True, pseudo=True)
    round = run_plainly(calibrated(twins), "demo", "2026-02-18", pseudo=True)
    assert set(round.table("judgments")["author"]) == {"kowhai"} and round.record().empty
    assert round.forecast_table()["last_round"].isna().all()
    assert set(round.table("judgment_size")["earlier_rounds"]) == {0}
    assert "judgment_not_carried" not in set(round.notices["code"])


@pytest.mark.slow
def test_a_pseudo_round_verifies_and_replays_but_is_neither_approved_nor_reviewed(twins):
    opened(twins, "demo", "2026-08-19")  # a still later release changes nothing that is stored
    kowhai("verify", home=twins)
    assert table("replay", PSEUDO, home=twins)["agrees"].all()
    assert "only a real round can be approved" in kowhai("approve", PSEUDO, home=twins, check=False).stderr
    for arguments in [PSEUDO], [DEMO, "--against", PSEUDO]:
        assert (
            "is not scored and holds no outcomes"
            in kowhai("review", *arguments, home=twins, check=False).stderr
        )
    causes = (
        table("explain", f"{DEMO}@1", f"{PSEUDO}@1", home=twins).groupby("cause")["value"].agg(np.linalg.norm)
    )
    assert causes["data_revisions"] > 0.01 and "software" not in causes


@pytest.mark.slow
def test_every_output_of_a_pseudo_round_says_so(stored_twins, twins, tmp_path):
    assert "PSEUDO ROUND" in (stored_twins.parent / "stdout").read_text()
    assert "PSEUDO ROUND" in (twins / "packs" / f"{PSEUDO}@1.html").read_text()
    for command in ["show"], ["show", "--scenario", "market"], ["table"], ["risks"], ["decompose"]:
        assert "PSEUDO ROUND" in kowhai(*command, PSEUDO, home=twins).stdout
        rows = table(*command, PSEUDO, home=twins)
        assert rows["pseudo"].all() and set(rows["round"]) == {PSEUDO}
    assert "PSEUDO" not in kowhai("show", DEMO, home=twins).stdout
    assert "PSEUDO ROUND" in kowhai("explain", f"{PSEUDO}@1", f"{DEMO}@1", home=twins).stdout
    for command in "table", "report":
        kowhai(command, PSEUDO, "--out", path := tmp_path / f"{command}.xlsx", home=twins)
        assert "PSEUDO ROUND" in str(CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python())
    round = api.open_round(PSEUDO)
    assert round.pseudo and "pseudo round" in repr(round) and "pseudo_round" in set(round.notices["code"])
    with pytest.warns(UserWarning) as raised:
        round.forecast()
    assert any(f"revisions of releases up to {LATER}" in str(each.message) for each in raised)


# New Zealand on 4 December 2003

NATIONAL_ACCOUNTS = (
    "GD",
    "SNEQ",
    "OTIT",
    "mps.gdp",
    "mps.c",
    "mps.x",
    "mps.ik",
    "mps.pm",
    "mps.tot",
    "mps.tpgdp",
)


def december_2003(home, source, alter):
    """The round's tables, on releases whose values `alter` gives."""
    workspace = Workspace(cheap(home))
    workspace.__dict__["warehouse"] = Altered(workspace.warehouse_url, source, alter)
    country = workspace.country("nz")
    models = chosen_models(workspace, country, ["multisector-calibrated"])
    round = open_round(workspace, country, date(2003, 12, 4), models, pseudo=True)
    plan = plan_round(workspace, round, validate(round), False)
    version = store_round(
        gather(workspace, plan, Executor(workspace.warehouse).complete(plan.jobs)), None, "desk"
    )
    names = (
        "forecasts",
        "tracks",
        "history",
        "observables",
        "checks",
        "notices",
        "probabilities",
        "assumptions",
    )
    return {name: workspace.warehouse.table(version, name) for name in names}


def ruined_after(prices, accounts, quarters, months):
    """Every later value is wrong enough to stop a round that looked at it. So are all projections."""

    def alter(stored):
        data = stored.data
        history = months if data.id.startswith(("CPIM", "ECTM")) else quarters
        history = accounts if data.id.startswith(NATIONAL_ACCOUNTS) else history
        history = "2003-12-31" if data.id.startswith("SOE") else history
        last = {"market": prices, "history": history}.get(data.kind, "1900-01-01")
        noise = np.random.default_rng(0).uniform(2, 50, len(data.values))
        return data.values.mask(data.values.index > last, data.values * noise)

    return alter


@pytest.fixture(scope="module")
def releases(tmp_path_factory, data_folder):
    workspace = Workspace(cheap(tmp_path_factory.mktemp("releases")))
    take_in(
        workspace,
        workspace.country("nz"),
        date(2003, 12, 4),
        [data_folder / "nz", data_folder / "indicators"],
    )
    return workspace.warehouse


@pytest.mark.slow
def test_nothing_after_its_ragged_edge_reaches_a_pseudo_round(releases, tmp_path):
    """Prices reached 3 December, national accounts June, other quarters September, and months October."""
    plain = december_2003(tmp_path / "a", releases, lambda stored: stored.data.values)
    ruined = december_2003(
        tmp_path / "b", releases, ruined_after("2003-12-03", "2003-06-30", "2003-09-30", "2003-10-31")
    )
    for name, rows in plain.items():
        assert len(rows)
        pd.testing.assert_frame_equal(ruined[name], rows, check_exact=True)
    assert set(plain["tracks"]["track"]) == {"market", "bvar", "constant"}
    source = plain["notices"].query("code == 'track_source' and subject == 'market'")["message"].item()
    assert "the means of 2003-11 through bills of 30, 60, 90 days and bonds of 1, 2, 5, 10 years" in source
    assert "market_track" in set(plain["checks"]["series"])
    old = plain["checks"].query("not passed and series == 'import_value'")
    assert old[["period", "severity"]].values.tolist() == [["2002Q2", "warning"]]


@pytest.mark.slow
def test_a_fault_just_before_its_day_stops_a_pseudo_round(releases, tmp_path):
    with pytest.raises(DataError, match="pseudo-nz-2003-12-04 failed validation") as raised:
        december_2003(
            tmp_path, releases, ruined_after("2003-12-02", "2003-06-30", "2003-09-30", "2003-10-31")
        )
    assert "--country nz --as-of 2003-12-04 --pseudo --reason" in with_hint(raised.value)

import re
import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.library.catalogue import load_named
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.comparisons import Replicated
from kowhai.tasks.replication.paper import PAPERS, read_paper
from kowhai.tasks.replication.replicate import pose_problem
from support.command import kowhai
from support.library import simulate
from support.rounds import built_once


@pytest.fixture(scope="session")
def stored_releases(tmp_path_factory, data_folder):
    parts = ("nz/rbnz/tables", "nz/rbnz/mps/mpsnov25-data.xlsx", "nz/statsnz/infoshare", "world/gvar")
    paths = [data_folder / part for part in parts]
    return built_once(tmp_path_factory, "papers", lambda home: ingest(Workspace(home), paths))


def at_the_file_s_values(name, data=None):
    model = load_named(name)
    values = {each.name: model.values[each.name] for each in model.estimated}
    chains = np.tile(list(values.values()), (1, comparisons.SIMULATIONS, 1))
    posterior = Posterior(chains, names=tuple(values), statistics=np.zeros(0), details={"mode": values})
    return Replicated(
        read_paper(name), Problem(model, pd.DataFrame() if data is None else data), posterior, {}
    )


@pytest.mark.parametrize("name", [name for name in PAPERS if name != "multisector"])
def test_the_model_file_holds_the_paper_s_estimates(name):
    table = comparisons.compare_posteriors(at_the_file_s_values(name)).dropna(subset="paper")
    differing = {
        row.parameter for row in table.itertuples() if row.here[0] != pytest.approx(row.paper[0], rel=1e-3)
    }
    assert len(table) == len(read_paper(name).posterior)
    assert differing == ({"e_s", "e_pi"} if name == "nimark2009" else set())


# The expected values in the next three tests come from Dynare 5.3.
@pytest.mark.parametrize(
    ("name", "variable", "shares"),
    [
        ("nimark2009", "y", [0.07, 0.16, 0.01, 0.33, 0.02, 0.19, 0.11, 0.03, 0.09]),
        ("jn2011", "x", [0.03, 0.90, 0.00, 0.07, 0.00]),
    ],
)
def test_variance_shares_leave_out_measurement_error(name, variable, shares):
    table = comparisons.compare_shares(at_the_file_s_values(name))
    assert table.query("variable == @variable")["file"].to_numpy() == pytest.approx(shares, abs=0.0051)


def test_responses_are_per_unit_of_the_shock():
    table = comparisons.compare_responses(at_the_file_s_values("liu2006"))
    assert table["file"].to_numpy()[:6] == pytest.approx([-0.44, -0.96, -0.46, -0.62, 0.71, 2.14], abs=0.0051)
    assert list(table.query("not `same sign`")[["shock", "variable"]].iloc[0]) == ["e_a = 1", "q"]


def test_moments_are_medians_over_samples_as_long_as_the_data():
    done = at_the_file_s_values("nzsim", simulate(load_named("nzsim"), quarters=84))
    medians = (
        comparisons.compare_moments(done, np.random.default_rng(0)).set_index("series")["model, here"].str[0]
    )
    assert medians[["r_obs", "pi_obs", "dy_obs"]].to_numpy() == pytest.approx([1.61, 0.30, 1.16], rel=0.05)


def test_forecast_errors_sum_over_their_window():
    """With no data before it, a forecast is the steady state, so each error here is one."""
    model = load_named("multisector")
    system, quarters = model.solve(), pd.period_range("1999Q4", "2001Q4", freq="Q")
    data = pd.DataFrame(
        {name: system.initial_mean[system.position(name)] + 1 for name in model.observed}, quarters
    )
    data.iloc[0] = np.nan
    done = at_the_file_s_values("multisector", data)
    done = replace(done, paper=done.paper.model_copy(update={"origins": (quarters[1], quarters[1])}))

    table = (
        comparisons.compare_accuracy(done)
        .query("source == 'file'")
        .drop(columns="source")
        .set_index("series")
    )
    np.testing.assert_allclose(table, [[1] * 8, range(1, 9), [1, 2, 3, 4, 4, 4, 4, 4]], atol=1e-8)


@pytest.mark.slow
def test_nzsim_s_data_are_as_volatile_as_the_paper_s_but_for_the_cpi(stored_releases):
    workspace, paper = Workspace(stored_releases), read_paper("nzsim")
    sds = pose_problem(paper, workspace, Vintage(workspace.warehouse, date(2026, 1, 1))).data.std()
    assert [name for name, sd in paper.moments.items() if not sd.data[1] <= sds[name] <= sd.data[2]] == [
        "pi_obs"
    ]


@pytest.mark.slow
def test_the_command_writes_a_page_whose_counts_match_its_tables(stored_releases, home):
    shutil.copytree(stored_releases, home)
    kowhai("replicate", "--model", "liu2006", "--draws", 160, home=home)
    page = (home.parent / "replication.md").read_text(encoding="utf-8")

    rows = re.findall(
        r"^\| \w+ \| \S+ \[(\S+), (\S+)\] \| (\S+) \[.*?\] \| (\S+) \| \S+ \|$", page, re.MULTILINE
    )
    inside = [verdict == "yes" for *_, verdict in rows]
    for (low, high, here, _), said in zip(rows, inside, strict=True):
        if float(here) not in (float(low), float(high)):  # one that rounds to a bound may lie on either side
            assert said == (float(low) < float(here) < float(high))
    assert len(rows) == 20
    assert re.search(rf"\| liu2006 \| 1991Q1-2004Q4 \| \S+ \| {sum(inside)} of 20 \|", page)


@pytest.mark.slow
def test_missing_data_are_named_and_no_page_is_written(home):
    done = kowhai("replicate", "--model", "jn2011", home=home, check=False)
    assert "Replicating jn2011 needs Trimmed mean for 1993Q2-2007Q3" in done.stderr
    assert not (home.parent / "replication.md").exists()

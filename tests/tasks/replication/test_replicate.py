"""The command: its page, its resumption and its export."""

import re
import shutil
from dataclasses import replace
from datetime import date
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import DataError
from kowhai.files import WriteError
from kowhai.models.estimation.problem import Problem
from kowhai.models.language.loading import parse_model
from kowhai.progress import silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication import nzsim
from kowhai.tasks.replication.estimates import Estimator, pose, re_estimate
from kowhai.tasks.replication.exercise import Exercise
from kowhai.tasks.replication.paper import PAPERS, read_paper
from kowhai.tasks.replication.replicate import EXHIBITS, export_papers
from support import dynare
from support.australia import australian_releases
from support.command import kowhai, table
from support.papers import near_the_file, new_zealand_releases

DAY = date(2026, 6, 15)
AR = """var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end; varobs y;
shocks; var e; stderr 1; end; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"""
# Each paper's tables and figures of results.
RESULTS = {
    "nzsim": ("3 5 6", "1 2 3 4 5 6 7 8 9 10"),
    "liu2006": ("2 3", "1 2 3 4 5 6 7"),
    "multisector": ("1", "1 2 3 4 5 6 7"),
    "nimark2009": ("1 2 3", "1 2 3 4 5"),
    "jn2011": ("1 2 3 A1 A2 A3 A4 A5", "1 2 3 A1 A2 A3 A4 A5"),
}


@pytest.fixture(scope="session")
def releases(tmp_path_factory, data_folder):
    builders = {"nz": new_zealand_releases, "au": australian_releases}
    return {country: build(tmp_path_factory, data_folder) for country, build in builders.items()}


def posed(name, releases):
    workspace = Workspace(releases[read_paper(name).country])
    return pose(read_paper(name), workspace, Vintage(workspace.warehouse, DAY))


def estimator_in(home, progress=silent, kind=Estimator):
    workspace = Workspace(home)
    return kind(workspace, Vintage(workspace.warehouse, DAY), 160, progress)


def test_an_interrupted_estimate_resumes_and_a_finished_one_is_reused_for_the_same_data_only(tmp_path):
    data = pd.DataFrame({"y": np.sin(np.arange(20))}, pd.period_range("2000Q1", periods=20, freq="Q"))
    problem = Problem(parse_model(AR, "ar"), data)

    def interrupt(line):
        if "steps of each chain" in line:
            raise KeyboardInterrupt

    def run(folder, problem):
        lines = []
        estimate = estimator_in(tmp_path / folder, lines.append).sample("ar", problem, "mean")
        return estimate.posterior.chains, lines[0]

    with pytest.raises(KeyboardInterrupt):
        estimator_in(tmp_path / "cut", interrupt).sample("ar", problem, "mean")
    (resumed, resuming), (reused, reusing), (whole, _) = (
        run(folder, problem) for folder in ("cut", "cut", "whole")
    )
    assert resuming.startswith("ar: resuming after") and reusing == "ar: already estimated"
    assert np.array_equal(resumed, whole) and np.array_equal(reused, whole)
    assert not list((tmp_path / "cut/checkpoints").iterdir())
    assert run("cut", replace(problem, data=2 * data))[1] == "ar: searching for the mode"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "liu"], "liu2006"),
        (["--out", "absent/page.html"], "does not exist"),
        (["--export", "files", "--out", "page.html"], "--export writes no page"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(options, message, home):
    assert message in kowhai("replicate", *options, home=home, check=False).stderr
    assert not list(home.parent.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--export", "files"]])
def test_missing_data_are_named_and_nothing_is_written(options, home):
    done = kowhai("replicate", "--model", "jn2011", *options, home=home, check=False)
    assert "Replicating jn2011 needs Trimmed mean for 1993Q2-2007Q3" in done.stderr
    assert list(home.parent.iterdir()) == [home]


@pytest.mark.slow
def test_nzsim_s_data_are_as_volatile_as_the_paper_s_but_for_the_cpi(releases):
    sds, reported = posed("nzsim", releases).baseline.data.std(), read_paper("nzsim").moments
    assert [name for name, sd in reported.items() if not sd.data[1] <= sds[name] <= sd.data[2]] == ["pi_obs"]


@pytest.mark.slow
def test_the_australian_variants_have_the_data_that_they_name(releases):
    nimark, medium = posed("nimark2009", releases), posed("jn2011", releases)
    for problem in nimark.baseline, nimark.variants["trade_in_logs"]:
        bounds = {each.name: each.p4 for each in problem.model.estimated}
        for name in "xshare", "mshare":
            assert bounds[name] == pytest.approx(problem.data[name].std(), rel=0.03)
    shifted, small = medium.variants["co_trended"].data, medium.variants["small_errors"]
    assert shifted[["dw_obs", "di_obs", "dim_obs"]].mean().to_numpy() == pytest.approx(
        shifted["dy_obs"].mean()
    )
    pd.testing.assert_frame_equal(shifted.diff(), medium.baseline.data.diff())
    assert small.fixed["di_obs"] ** 2 == pytest.approx(0.001 * small.data["di_obs"].var())


class AtTheFile(Estimator):
    def _posterior(self, name, problem, sampling):
        return near_the_file(problem)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_every_table_and_figure_of_results_has_a_row(name, releases, monkeypatch):
    # test_exercise.py runs the two pseudo rounds, which are slow and store their steps.
    monkeypatch.setattr(Exercise, "run", Mock(side_effect=DataError("It is not run.")))
    estimator = estimator_in(releases[read_paper(name).country], kind=AtTheFile)
    done = re_estimate(posed(name, releases), estimator)
    if origins := done.paper.origins:
        done = replace(done, paper=done.paper.model_copy(update={"origins": (origins[0], origins[0] + 1)}))
    exhibits = [exhibit for source in EXHIBITS[name] for exhibit in source(done, estimator)]
    tables, figures = (numbers.split() for numbers in RESULTS[name])
    expected = {f"Table {number}" for number in tables} | {f"Figure {number}" for number in figures}
    assert {each.label for each in exhibits if not each.label.startswith("Section")} == expected
    for exhibit in exhibits:
        assert bool(exhibit.blocks) == (exhibit.verdict != "impossible"), exhibit.label
        assert not [each for each in exhibit.blocks if getattr(each, "text", "").startswith("Left out")]
    if name == "multisector":
        assert [each.verdict == "impossible" for each in exhibits[:4]] == [False, False, False, True]
    if name == "jn2011":
        assert {each.label for each in exhibits if "flat priors" in each.cause} == {"Table A2", "Table A3"}
        (policy,) = (each for each in exhibits if each.label == "Figure 2")
        assert list(policy.blocks[1].charts[0].lines) == ["jn2011", "jn2011, flat priors"]
    if name == "nzsim":  # the file's adaptive weights are the paper's
        assert [each.verdict for each in exhibits if each.label == "Section 6"] == ["reproduced"]
    if name == "nimark2009":  # both estimates are at the file's values, so the errors change nothing
        assert "agree: 5 of 5" in exhibits[-1].finding and "not scored" in exhibits[-1].finding
        assert (
            "100 times smaller" in exhibits[2].finding and "95%, and ours 90%" in exhibits[2].blocks[0].note
        )
    if name == "liu2006":  # these are the paper's own estimates, so there is no miss to explain
        (estimates,) = (each for each in exhibits if each.label == "Table 3")
        assert (estimates.verdict, len(estimates.blocks)) == ("reproduced", 1)


@pytest.mark.slow
def test_nzsim_s_diagnosis_estimates_on_data_scaled_by_the_gap_in_the_marginal_likelihood(releases):
    asked = {}

    class Recording(Estimator):
        def _posterior(self, name, problem, sampling):
            asked[name], posterior = problem.data, near_the_file(problem)
            laplace = -772 + problem.data.count().sum() * np.log(0.5)
            return replace(
                posterior, details={**posterior.details, "marginal_likelihoods": {"laplace": laplace}}
            )

    estimator, found = estimator_in(releases["nz"], kind=Recording), posed("nzsim", releases)
    baseline = estimator.sample("nzsim", found.baseline, "mean")
    reach, scaled = (each.text for each in nzsim.diagnosis(found.paper, baseline, estimator))
    # Dynare 5.3 gives -1169.0005 at the file's values.
    assert "model is -1,169" in reach and "-772 looks out of reach" in reach and "0.5 times" in scaled
    pd.testing.assert_series_equal(asked["nzsim, scaled data"].std(), asked["nzsim"].std() / 2)
    pd.testing.assert_series_equal(asked["nzsim, scaled data"].mean(), asked["nzsim"].mean())


@pytest.mark.slow
def test_the_page_is_offline_and_its_counts_match_its_tables_as_does_the_markdown(releases, home, browser):
    shutil.copytree(releases["nz"], home)
    command = "replicate", "--model", "liu2006", "--draws", 160
    assert kowhai(*command, home=home).stdout == "replication.html\n"
    path, seen = home.parent / "replication.html", []
    page = browser.new_page()
    page.on("request", lambda request: seen.append(request.url))
    page.goto(path.as_uri())
    summary, estimates = (
        [
            row.split("\t")
            for row in page.locator(f".table:has(h3:text('{title}')) tbody tr").all_inner_texts()
        ]
        for title in ("Liu (2006)", "Table 3.")
    )
    assert page.locator(".panel:has(h3:text('Figure 1.')) figure svg").count() == 20
    assert seen == [path.as_uri()]
    assert "readings that we inferred" in page.locator(".table:has(h3:text('Liu (2006)'))").inner_text()
    for _, paper, here, said in estimates:
        _, low, high = map(float, re.findall(r"[\d.]+", paper))
        assert (said == "yes") == (low <= float(here.split()[0]) <= high)
    count = f"Numbers that agree: {sum(row[-1] == 'yes' for row in estimates)} of 20."
    assert [row[0] for row in summary[:3]] == ["Table 2", "Table 3", "Figure 1"]
    assert summary[1][2] == "differs" and summary[1][3].startswith(count) and "singular" in summary[1][3]

    assert "already estimated" in kowhai(*command, "--out", "page.md", home=home).stderr
    assert f"| Table 3 | Posterior estimates | differs | {count}" in (home.parent / "page.md").read_text(
        "utf-8"
    )


@pytest.mark.slow
def test_exported_files_give_the_replication_s_likelihood_in_the_model_commands_and_in_dynare(
    releases, tmp_path
):
    problems, folder = {}, tmp_path / "files"
    for name in PAPERS:
        home = releases[read_paper(name).country]
        kowhai("replicate", "--model", name, "--export", folder, home=home)
        found = posed(name, releases)
        problems[name] = found.baseline
        assert all((folder / f"{name}_{variant}.mod").is_file() for variant in found.variants)
        problems |= {
            f"{name}_{each}": found.variants[each]
            for each in ("closed", "no_errors")
            if each in found.variants
        }
    theirs = dynare.run([dynare.posterior_job(folder / f"{name}.mod") for name in problems], tmp_path)
    for (name, problem), rows in zip(problems.items(), theirs, strict=True):
        ours = problem.likelihood(problem.names).plain(rows[list(problem.names)].to_numpy())
        assert ours == pytest.approx(rows["log_likelihood"].to_numpy(), rel=1e-9), name
        for data in [], ["--data", folder / f"{name}_data.csv"]:
            printed = table("model", "loglik", folder / f"{name}.mod", *data, home=tmp_path / "home")
            assert printed["log_likelihood"].item() == pytest.approx(ours[0], abs=1e-6), name


@pytest.mark.slow
def test_an_export_replaces_no_file_that_differs(releases, tmp_path):
    workspace = Workspace(releases["nz"])
    paths = export_papers(workspace, ["multisector"], tmp_path)
    assert export_papers(workspace, ["multisector"], tmp_path) == paths
    (edited := tmp_path / "december-2003.toml").write_text("# My own view")
    paths[0].unlink()
    with pytest.raises(WriteError, match="december-2003.toml"):
        export_papers(workspace, ["multisector"], tmp_path)
    assert edited.read_text() == "# My own view" and not paths[0].exists()

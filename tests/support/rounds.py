"""Stored rounds that many tests read. Each is run once a session, and then copied.

The demo is run by the real command. The others run the same tasks without Prefect, which is quicker.
"""

import shutil
from datetime import date

import pytest
from filelock import FileLock

from kowhai import api
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Executor
from kowhai.tasks.judgment.file import EXAMPLES, read_judgments
from kowhai.tasks.pack.write import write_pack
from kowhai.tasks.rounds.data import validate
from kowhai.tasks.rounds.opening import chosen_models, open_round, take_in
from kowhai.tasks.rounds.proposal import store_round, tune
from kowhai.tasks.rounds.run import gather, plan_round
from support.command import kowhai

# Far too few draws to converge: these rounds test the machinery, not the sampler.
CHEAP = "[sampling]\ndraws = 160\nchains = 8\nstarts = 1\ness = 0\nlimit = 1\n"
DEMO = "demo-2025-11-26"
NOVEMBER, FEBRUARY = "nz-2025-11-26", "nz-2026-02-18"


def cheap(home):
    home.mkdir(parents=True, exist_ok=True)
    (home / "settings.toml").write_text(CHEAP)
    return home


def opened(home, country, as_of, data=(), models=(), keep_parameters=False, pseudo=False):
    workspace, day = Workspace(home), date.fromisoformat(as_of)
    described = workspace.country(country)
    take_in(workspace, described, day, data)
    models = chosen_models(workspace, described, models)
    return open_round(workspace, described, day, models, keep_parameters, pseudo)


def run_plainly(home, country, as_of, data=(), models=(), keep_parameters=False, file=None, pseudo=False):
    """A round without Prefect and without its pack."""
    workspace, round = Workspace(home), opened(home, country, as_of, data, models, keep_parameters, pseudo)
    plan = plan_round(workspace, round, validate(round), keep_parameters)
    outcomes = Executor(workspace.warehouse).complete(plan.jobs)
    return api.Round(workspace, store_round(gather(workspace, plan, outcomes), file, "desk"))


def built_once(factory, name, build):
    """The workspace that `build` makes, shared by a parallel run's processes. Treat it as read-only."""
    base = factory.getbasetemp()
    folder = (base.parent if base.name.startswith("popen-") else base) / name
    with FileLock(f"{folder}.lock"):
        if not (folder / "built").exists():
            shutil.rmtree(folder, ignore_errors=True)
            build(cheap(folder / "home"))
            (folder / "built").touch()
    return folder / "home"


@pytest.fixture(scope="session")
def stored_demo(tmp_path_factory):
    def build(home):
        done = kowhai("run", "--demo", home=home)
        (home.parent / "stdout").write_text(done.stdout)
        (home.parent / "stderr").write_text(done.stderr)

    return built_once(tmp_path_factory, "demo", build)


@pytest.fixture
def demo_home(stored_demo, home):
    """This test's workspace, holding demo-2025-11-26@1."""
    return shutil.copytree(stored_demo, home, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def stored_november(tmp_path_factory, data_folder):
    """All New Zealand releases but none of their files, and NZSIM's round nz-2025-11-26@1."""

    def build(home):
        releases = shutil.copytree(data_folder / "nz", home.parent / "releases")
        run_plainly(home, "nz", "2025-11-26", [releases], ["nzsim"])
        for folder in [releases, *releases.rglob("*")]:
            folder.chmod(0o700)
        shutil.rmtree(releases)

    return built_once(tmp_path_factory, "november", build)


@pytest.fixture(scope="session")
def stored_nz(tmp_path_factory, stored_november):
    def build(home):
        shutil.copytree(stored_november, home, dirs_exist_ok=True)
        workspace = Workspace(home)
        tune(workspace.warehouse, NOVEMBER, read_judgments(EXAMPLES / "rate-path.toml"), "desk")
        run_plainly(home, "nz", "2026-02-18", models=["nzsim"])
        write_pack(workspace, workspace.warehouse.version(FEBRUARY))

    return built_once(tmp_path_factory, "nz", build)


@pytest.fixture
def nz_home(stored_nz, home):
    """This test's workspace, with all New Zealand releases but none of their files, and NZSIM's rounds
    nz-2025-11-26@1, @2 (with the example rate-path.toml) and nz-2026-02-18@1."""
    return shutil.copytree(stored_nz, home, dirs_exist_ok=True)


def calibrated(home):
    """Make the workspace's NZSIM skip estimation, for tests of everything else."""
    (home / "models").mkdir(parents=True, exist_ok=True)
    (home / "models" / "nzsim.toml").write_text('extends = "nzsim"\nestimated = false\n')
    return home

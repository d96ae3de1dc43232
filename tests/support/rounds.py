"""Stored rounds that many tests read. Each is run once a session, by the real command, and then copied."""

import shutil
from datetime import date

import pytest
from filelock import FileLock

from kowhai import api
from kowhai.flows.hosting.runtime import prefect_session
from kowhai.tasks.judgment.file import EXAMPLES
from support.command import kowhai

# Far too few draws to converge: these rounds test the machinery, not the sampler.
CHEAP = "[sampling]\ndraws = 160\nchains = 8\nstarts = 1\ness = 0\nlimit = 1\n"
DEMO = "demo-2025-11-26"
NOVEMBER, FEBRUARY = "nz-2025-11-26", "nz-2026-02-18"


def cheap(home):
    home.mkdir(parents=True, exist_ok=True)
    (home / "settings.toml").write_text(CHEAP)
    return home


def run_nz(home, as_of, *arguments, check=True):
    return kowhai(
        "run", "--country", "nz", "--as-of", as_of, "--model", "nzsim", *arguments, home=home, check=check
    )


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


def keep_output(done, home):
    (home.parent / "stdout").write_text(done.stdout)
    (home.parent / "stderr").write_text(done.stderr)


@pytest.fixture(scope="session")
def stored_demo(tmp_path_factory):
    return built_once(
        tmp_path_factory, "demo", lambda home: keep_output(kowhai("run", "--demo", home=home), home)
    )


@pytest.fixture
def demo_home(stored_demo, home):
    """This test's workspace, holding demo-2025-11-26@1."""
    return shutil.copytree(stored_demo, home, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def stored_nz(tmp_path_factory, data_folder):
    def build(home):
        releases = shutil.copytree(data_folder / "nz", home.parent / "releases")
        keep_output(run_nz(home, "2025-11-26", "--data", releases), home)
        for folder in [releases, *releases.rglob("*")]:
            folder.chmod(0o700)
        shutil.rmtree(releases)
        kowhai("tune", NOVEMBER, EXAMPLES / "rate-path.toml", home=home)
        run_nz(home, "2026-02-18")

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


def run_here(home, country, as_of, data=(), models=(), judgment=None, keep_parameters=False):
    """Run the flow in this process, which saves starting Prefect again. `home` must be KOWHAI_HOME."""
    with prefect_session(home):
        from kowhai.flows.round import forecast_round

        day = date.fromisoformat(as_of)
        return api.open_round(
            forecast_round(country, day, tuple(data), tuple(models), judgment, keep_parameters)
        )

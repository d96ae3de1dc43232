"""New Zealand's real rounds, for the sequences of a quarter's work."""

import shutil

import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.pack.signing import approve
from kowhai.tasks.rounds.proposal import tune
from support.quarter import EVERY_WAIVER, FILES
from support.rounds import FEBRUARY, built_once, run_plainly


@pytest.fixture(scope="session")
def stored_february(tmp_path_factory, stored_november):
    def build(home):
        shutil.copytree(stored_november, home, dirs_exist_ok=True)
        run_plainly(home, "nz", "2026-02-18", models=["nzsim"], keep_parameters=True)
        workspace = Workspace(home)
        version = tune(workspace.warehouse, FEBRUARY, read_judgments(FILES / "february.toml"), "desk")
        approve(workspace, version, "governor", "Agreed.", EVERY_WAIVER)

    return built_once(tmp_path_factory, "february", build)


@pytest.fixture
def november(stored_november, home):
    """This test's workspace, with nz-2025-11-26@1."""
    return shutil.copytree(stored_november, home, dirs_exist_ok=True)


@pytest.fixture
def february(stored_february, home):
    """The same with nz-2026-02-18@1, and @2, which is tuned with february.toml and approved."""
    return shutil.copytree(stored_february, home, dirs_exist_ok=True)

"""The steps of a quarter's work on New Zealand's rounds, in the current workspace."""

import tomllib

from kowhai import api
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.versions.checks import CHECKS, check_forecast
from kowhai.tasks.versions.read import open_version
from support.needs import ROOT
from support.rounds import run_plainly

FILES = ROOT / "tests/tasks/rounds/judgments"
EVERY_WAIVER = dict.fromkeys(CHECKS, "A quick run.")


def tuned(name, file, **more):
    """The round after one of the files, with `more` as keys at its top."""
    return api.open_round(name).tune(tomllib.loads((FILES / f"{file}.toml").read_text()) | more)


def run(as_of, data=(), file=None):
    return run_plainly(Workspace.current().home, "nz", as_of, data, ["nzsim"], True, file)


def stored(name):
    return open_version(Workspace.current().warehouse, name)


def failures(name):
    """What each check that the version fails says."""
    checks = check_forecast(stored(name), Workspace.current().settings.checks)
    return checks[~checks["passed"]].groupby("name")["message"].sum().to_dict()

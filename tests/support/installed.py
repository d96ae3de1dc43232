"""Kowhai as users get it: a wheel of the committed source, in an environment of its own."""

import os
import subprocess
import sys

import pytest

from support.needs import ROOT, need, program
from support.rounds import built_once

UV = [sys.executable, "-m", "uv", "--quiet"]


def own_environment():
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, env=own_environment(), capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The environment's folder."""
    need((ROOT / ".git").exists(), "a git checkout")

    def build(folder):
        run(program("git"), "clone", "--quiet", ROOT, "clone", cwd=folder)
        run(*UV, "build", "--python", sys.executable, "--out-dir", "dist", "clone", cwd=folder)
        run(*UV, "venv", "--python", sys.executable, "venv", cwd=folder)
        options = "--python", "venv", "--compile-bytecode", "-c", ROOT / "constraints.txt"
        run(*UV, "pip", "install", *options, *folder.glob("dist/*.whl"), cwd=folder)

    return built_once(tmp_path_factory, "installed", build) / "venv"

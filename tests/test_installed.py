import os
import shutil
import subprocess
import sys

import pytest

from support.needs import ROOT, need, program
from support.rounds import DEMO, cheap

UV = [sys.executable, "-m", "uv", "--quiet"]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.release
def test_the_demo_runs_outside_the_checkout_from_a_wheel_and_from_a_git_url(home, tmp_path):
    need((ROOT / ".git").exists(), "a git checkout")
    run(program("git"), "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
    run(*UV, "build", "--python", sys.executable, "--out-dir", "dist", "clone", cwd=tmp_path)
    run(*UV, "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    install = [
        *UV,
        "pip",
        "install",
        "--python",
        "venv",
        "--compile-bytecode",
        "-c",
        ROOT / "constraints.txt",
    ]
    for source in (next(tmp_path.glob("dist/*.whl")), f"git+{ROOT.as_uri()}"):
        run(*install, "--reinstall-package", "kowhai", source, cwd=tmp_path)
        done = run(tmp_path / "venv/bin/kowhai", "run", "--demo", cwd=cheap(home))
        assert f"{DEMO}@1" in done.stdout
        assert not any(word in done.stderr for word in ("Warning", "Traceback"))
        shutil.rmtree(home)

import os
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


@pytest.mark.slow
def test_a_wheel_and_a_git_url_install_the_same_files_and_the_demo_runs_from_them(home, tmp_path):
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
    installed = []
    for source in (f"git+{ROOT.as_uri()}", next(tmp_path.glob("dist/*.whl"))):
        run(*install, "--reinstall-package", "kowhai", source, cwd=tmp_path)
        files = tmp_path.glob("venv/lib/*/site-packages/kowhai/**/*.*")
        installed.append({path: path.read_bytes() for path in files if path.suffix != ".pyc"})
    assert installed[0] and installed[0] == installed[1]
    done = run(tmp_path / "venv/bin/kowhai", "run", "--demo", cwd=cheap(home))
    assert f"{DEMO}@1" in done.stdout
    assert not any(word in done.stderr for word in ("Warning", "Traceback"))

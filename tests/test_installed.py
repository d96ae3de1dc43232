import pytest

from support.installed import UV, run
from support.needs import ROOT
from support.rounds import DEMO, cheap


def contents(package):
    files = (path for path in package.rglob("*.*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(package): path.read_bytes() for path in files}


@pytest.mark.slow
def test_a_wheel_and_a_git_url_install_the_same_files_and_the_demo_runs_from_them(installed, home, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    run(*UV, "pip", "install", "--python", installed, "--no-deps", "--target", tmp_path, source, cwd=tmp_path)
    from_wheel = contents(next(installed.glob("lib/*/site-packages/kowhai")))
    assert from_wheel and from_wheel == contents(tmp_path / "kowhai")
    done = run(installed / "bin/kowhai", "run", "--demo", cwd=cheap(home))
    assert f"{DEMO}@1" in done.stdout
    assert not any(word in done.stderr for word in ("Warning", "Traceback"))

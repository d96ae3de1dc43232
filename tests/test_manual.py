"""The manual's links lead somewhere, and its commands and snippets run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from kowhai.cli.main import app
from support import backtests, rounds
from support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNABLE = re.compile(r"^```(sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# test_library_rounds.py runs your-own-model.md, and checks the round that it gives.
TO_RUN = [page for page in PAGES if RUNNABLE.search(page.read_text()) and page.name != "your-own-model.md"]
DRIVER = """
import subprocess
names = {{"__name__": "__main__"}}
for language, text in {blocks!r}:
    exec(text, names) if language == "python" else subprocess.run(["bash", "-euc", text], check=True)
"""


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(group, path=()):
    for name, command in group.commands.items():
        yield from (
            commands(command, (*path, name)) if hasattr(command, "commands") else [((*path, name), command)]
        )


def test_every_link_leads_to_a_page_and_heading_that_exist():
    broken = []
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            linked = page.parent / target if target else page
            if not linked.exists() or (heading and heading not in anchors(linked)):
                broken.append(f"{page.name}: {target}#{heading}")
    assert broken == []


def test_every_command_has_an_example_in_its_help_and_a_place_in_the_manual():
    manual = "\n".join(page.read_text() for page in PAGES)
    for path, command in commands(get_command(app)):
        assert f"kowhai {' '.join(path)}" in command.help, path
        assert f"kowhai {' '.join(path)}" in manual, path


@pytest.mark.slow
@pytest.mark.parametrize("page", TO_RUN, ids=lambda page: page.stem)
def test_a_pages_commands_and_snippets_run_in_order(page, home, tmp_path, request):
    if page.stem == "tutorial":
        (tmp_path / "releases").symlink_to(request.getfixturevalue("data_folder") / "nz")
    else:
        shutil.copytree(request.getfixturevalue("stored_demo"), home)
        (home / "settings.toml").write_text(rounds.CHEAP + backtests.CHEAP)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = DRIVER.format(blocks=RUNNABLE.findall(page.read_text()))
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr

"""A draft's pack is drawn once, and again whenever it could differ."""

import shutil

import pytest

from kowhai import api
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.write import write_pack
from kowhai.tasks.versions.checks import check_forecast
from kowhai.tasks.versions.read import open_version
from support.command import kowhai
from support.rounds import DEMO


@pytest.fixture
def drawings(monkeypatch, demo_home):
    """The pages drawn so far, which hold only their number and a workbook."""
    shutil.rmtree(demo_home / "packs")
    pages = []

    def draw(workspace, version):
        pages.append(b'%d <a href="data:application/x;base64,bnVtYmVycw==">' % len(pages))
        return pages[-1]

    monkeypatch.setattr("kowhai.tasks.pack.current.current_pack", draw)
    return pages


def written(home, path=None):
    workspace = Workspace(home)
    return write_pack(workspace, workspace.warehouse.version(f"{DEMO}@1"), path)


def test_a_pack_that_the_workspace_holds_serves_for_a_copy_and_for_the_workbook(
    demo_home, drawings, tmp_path
):
    kept = written(demo_home).read_bytes()
    assert written(demo_home, tmp_path / "copy.html").read_bytes() == kept
    assert written(demo_home, tmp_path / "numbers.xlsx").read_bytes() == b"numbers"
    assert len(drawings) == 1


def test_a_pack_is_drawn_again_after_an_edit_a_new_limit_or_any_new_record(demo_home, drawings):
    path = written(demo_home)
    path.write_bytes(path.read_bytes().replace(b"0 <a", b"9 <a"))
    assert written(demo_home).read_bytes().startswith(drawings[1])
    with (demo_home / "settings.toml").open("a") as settings:
        settings.write("\n[checks]\nfrom_market = 0.01\n")
    assert written(demo_home).read_bytes().startswith(drawings[2])
    api.open_round(DEMO).tune({"author": "desk", "reason": "A test.", "lower_bound": [{"value": 1}]})
    assert written(demo_home).read_bytes().startswith(drawings[3])


def test_a_withdrawal_reaches_the_pack_of_a_draft_that_read_the_file(demo_home):
    kowhai("withdraw", "simulated-track-2025-11-26.csv", "--reason", "It is a draft.", home=demo_home)
    assert "has been withdrawn" in (demo_home / "packs" / f"{DEMO}@1.html").read_text()
    workspace = Workspace(demo_home)
    checks = check_forecast(open_version(workspace.warehouse, DEMO), workspace.settings.checks)
    assert not checks.set_index("name").at["completeness", "passed"]

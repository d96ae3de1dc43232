import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from kowhai import files
from kowhai.files import WriteError, make_folder, make_own_folder, whole_file


@pytest.fixture(autouse=True)
def lax_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def rights(path):
    return stat.S_IMODE(path.stat().st_mode)


def write(path):
    with whole_file(path) as draft:
        draft.write_text("new")
    return path


def test_files_and_the_folders_made_for_them_are_private(tmp_path):
    tmp_path.chmod(0o777)
    file = write(tmp_path / "a" / "b" / "pack.html")
    assert [rights(path) for path in (file, file.parent, file.parent.parent)] == [0o600, 0o700, 0o700]


@pytest.mark.parametrize(("folder", "file"), [(0o2770, 0o660), (0o2755, 0o640)])
def test_a_folder_shared_with_a_group_passes_on_the_groups_rights_alone(tmp_path, folder, file):
    tmp_path.chmod(folder)
    assert rights(write(tmp_path / "packs" / "pack.html")) == file
    assert rights(tmp_path / "packs") == folder & 0o2770
    make_own_folder(tmp_path / "own")
    assert rights(write(tmp_path / "own" / "secret")) == 0o600


def test_a_replaced_file_gains_no_rights(tmp_path):
    write(tmp_path / "a.csv")
    tmp_path.chmod(0o2770)
    assert rights(write(tmp_path / "a.csv")) == 0o600


def test_sigterm_leaves_neither_a_draft_nor_its_folder(tmp_path):
    script = """if True:
        import signal, sys, pathlib, kowhai.files
        with kowhai.files.whole_file(pathlib.Path(sys.argv[1])) as draft:
            draft.write_text("half")
            signal.raise_signal(signal.SIGTERM)"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "new" / "a.db"], check=False)
    assert done.returncode == 128 + signal.SIGTERM and list(tmp_path.iterdir()) == []


def test_on_windows_a_draft_and_its_folders_inherit_the_rights_of_their_place(tmp_path, monkeypatch):
    """There, a folder made with mode 700 is its owner's alone, and a file moved out of it stays so."""
    monkeypatch.setattr(files, "WINDOWS", True)
    make_folder(tmp_path / "team")
    with whole_file(tmp_path / "team" / "a.xlsx") as draft:
        assert draft.parent == tmp_path / "team" and rights(draft.parent) == 0o777
    make_own_folder(tmp_path / "home")
    assert rights(tmp_path / "home") == 0o700


def test_a_file_that_excel_has_open_is_named_and_kept(tmp_path, monkeypatch):
    def refuse(*_):
        error = PermissionError(13, "Access is denied")
        error.winerror = 5
        raise error

    (tmp_path / "a.xlsx").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(WriteError, match=r"a.xlsx: Access is denied. Close it .* such as Excel"):
        write(tmp_path / "a.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

import errno
from pathlib import Path

import pytest

from kowhai.errors import WarehouseError
from kowhai.models.estimation.checkpoint import Checkpoint


def test_a_full_disk_is_a_failure_of_storage_and_leaves_the_last_state(tmp_path, monkeypatch):
    def run_out_of_room(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    checkpoint = Checkpoint(tmp_path / "state", b"inputs")
    checkpoint.save("first")
    monkeypatch.setattr(Path, "write_bytes", run_out_of_room)
    with pytest.raises(WarehouseError, match="No space left"):
        checkpoint.save("second")
    assert checkpoint.load() == "first"
    assert list(tmp_path.iterdir()) == [checkpoint.path]

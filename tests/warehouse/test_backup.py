from pathlib import Path

import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.backup import back_up, restore
from kowhai.warehouse.results import all_tables
from kowhai.warehouse.store import Warehouse
from support.stored import (
    DATABASES,
    add_round,
    fill,
    forecast_step,
    new_url,
    plain,
    quarterly,
    release,
    tamper,
)


@pytest.mark.parametrize("destination", DATABASES)
def test_a_backup_of_either_database_restores_exactly_into_either(filled, destination, tmp_path):
    file = tmp_path / "back ups #1?" / "100%41.db"
    assert back_up(filled.database, file) == filled.verify()
    content = file.read_bytes()
    restored = Warehouse(new_url(destination, tmp_path / "new"))

    assert restore(restored.database, file) == filled.verify()
    for table in all_tables():
        everything = f"SELECT * FROM {table.name} ORDER BY 1, 2"
        pd.testing.assert_frame_equal(restored.query(everything), filled.query(everything), check_exact=True)
    assert restored.versions() == filled.versions()
    assert add_round(restored, forecast_step("next", 1.0)).version == 3 and restored.verify().problem is None
    assert list(file.parent.iterdir()) == [file] and file.read_bytes() == content


def test_a_sqlite_warehouse_in_use_moves_with_its_latest_writes(warehouse, tmp_path):
    old = fill(Warehouse(new_url("sqlite", tmp_path / "old")))
    assert restore(warehouse.database, old.database.file) == old.verify()


def test_neither_backup_nor_restore_replaces_anything(filled, tmp_path):
    file = tmp_path / "backup.db"
    back_up(filled.database, file)
    with pytest.raises(WarehouseError, match="already exists"):
        back_up(filled.database, file)
    with pytest.raises(WarehouseError, match="already holds data"):
        restore(filled.database, file)


def test_a_damaged_backup_restores_nothing(warehouse, tmp_path):
    good = tmp_path / "good.db"
    back_up(fill(Warehouse(new_url("sqlite", tmp_path / "old"))).database, good)
    content = good.read_bytes()
    damaged = {"cut": content[: len(content) // 2], "empty": b"", "text": b"a,b\n" * 500}
    for name, bytes_ in {**damaged, "edited": content, "newer": content}.items():
        (tmp_path / name).write_bytes(bytes_)
    tamper(f"sqlite:///{tmp_path / 'edited'}", "UPDATE forecasts SET central = 0")
    tamper(f"sqlite:///{tmp_path / 'newer'}", "UPDATE schema_version SET version_num = '9999'")
    causes = dict.fromkeys(damaged, "Cannot read") | {
        "edited": "entry 3",
        "newer": "newer Kowhai",
        "gone": "no file",
    }
    for name, cause in causes.items():
        with pytest.raises(WarehouseError, match=cause):
            restore(warehouse.database, tmp_path / name)
    assert warehouse.verify().entries == 0


def test_a_warehouse_that_fails_verification_leaves_no_backup(filled, url, tmp_path):
    tamper(url, "UPDATE forecasts SET central = 0")
    with pytest.raises(WarehouseError, match="no backup was made.*entry 3"):
        back_up(filled.database, tmp_path / "backups" / "a.db")
    assert not (tmp_path / "backups").exists()


def test_an_index_that_was_rolled_back_fails_verification_and_backup(tmp_path):
    url = new_url("sqlite", tmp_path)
    warehouse = fill(Warehouse(url))
    file, old = warehouse.database.file, warehouse.database.file.read_bytes()
    warehouse.add_release(release("r2"), [quarterly([100.2, 101.3])])
    with plain(url) as connection:
        (size,) = connection.execute("PRAGMA page_size").fetchone()
        named = "SELECT rootpage FROM sqlite_master WHERE tbl_name = 'series' AND sql LIKE 'CREATE INDEX%'"
        (page,) = connection.execute(named).fetchone()
    new, place = bytearray(file.read_bytes()), slice((page - 1) * size, page * size)
    new[place] = old[place]
    file.write_bytes(new)

    damaged = Warehouse(url)
    assert len(damaged.read_series("gdp")) == 1 and "damaged" in damaged.verify().problem
    with pytest.raises(WarehouseError, match="damaged"):
        back_up(damaged.database, tmp_path / "backup.db")


def test_a_backup_on_a_network_share_is_written_and_restored(tmp_path, monkeypatch):
    """On Windows the URI of such a path names a host, which SQLite refuses."""
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path}")
    old, new = (Warehouse(new_url("sqlite", tmp_path / name)) for name in ("old", "new"))
    file = Path(f"/{tmp_path}/backup.db")
    assert back_up(fill(old).database, file) == restore(new.database, file) == old.verify()

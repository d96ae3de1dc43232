import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.backup import back_up, restore
from kowhai.warehouse.results import all_tables
from kowhai.warehouse.store import Warehouse
from support.stored import DATABASES, add_round, fill, forecast_step, new_url, tamper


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
    assert (tmp_path / "old" / "warehouse.db-wal").stat().st_size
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

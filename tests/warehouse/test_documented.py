import re

import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse import schema
from kowhai.warehouse.backup import back_up
from kowhai.warehouse.results import RESULTS, all_tables
from kowhai.warehouse.store import Warehouse
from kowhai.warehouse.views import view_definitions
from support.needs import ROOT
from support.postgres import postgres
from support.stored import add_round, fill, forecast_step, new_url, plain

PAGE = (ROOT / "docs" / "sql.md").read_text()
OPERATIONS = (ROOT / "docs" / "operations.md").read_text()


def test_every_table_view_and_column_of_a_view_is_documented(tmp_path):
    warehouse = Warehouse(new_url("sqlite", tmp_path))
    listed = set(re.findall(r"`(\w+)`", PAGE.partition("## Views")[2]))
    for name in view_definitions():
        assert {name, *warehouse.query(f"SELECT * FROM {name}").columns} - listed == set(), name
    tables = {table.name for table in all_tables()} - set(RESULTS)
    assert tables - set(re.findall(r"`(\w+)`", schema.__doc__)) == set()
    assert set(re.findall(r"`(v_\w+)`", PAGE)) <= set(view_definitions())


def test_the_documented_role_reads_everything_and_writes_nothing(tmp_path):
    url = postgres().new_database()
    database = url.rpartition("/")[2]
    with plain(url) as administrator:
        administrator.execute(
            f"CREATE ROLE kowhai LOGIN PASSWORD 'k'; ALTER DATABASE {database} OWNER TO kowhai"
        )
        owner = fill(Warehouse(postgres().url(database, "kowhai", "k")))
        administrator.execute(re.search(r"```sql\n(.*?)```", OPERATIONS, re.DOTALL)[1])
    with owner.database.writing() as connection:
        connection.exec_driver_sql("CREATE VIEW v_added_later AS SELECT 1 AS one")

    reader = Warehouse(postgres().url(database, "kowhai_reader", "PASSWORD"))
    assert len(reader.query("SELECT * FROM v_forecasts, v_added_later")) == 4
    assert back_up(reader.database, tmp_path / "backup.db") == reader.verify() == owner.verify()
    with pytest.raises(WarehouseError, match="permission denied"):
        add_round(reader, forecast_step("mine", 9.0))

import re
import shutil
import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from kowhai.errors import WarehouseError
from kowhai.warehouse.migrate import MIGRATIONS, REVISIONS, VERSION_TABLE, upgrade
from kowhai.warehouse.schema import metadata
from kowhai.warehouse.store import Warehouse
from support.stored import new_url, plain

NEXT_MIGRATION = f"""
import sqlalchemy as sa
from alembic import op
revision, down_revision = "next", "{REVISIONS[-1]}"
def upgrade():
    rebuild = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    with op.batch_alter_table("forecasts", recreate=rebuild) as table:
        table.add_column(sa.Column("p99", sa.Double()))
"""


def test_the_migrations_build_exactly_the_declared_schema(warehouse):
    with warehouse.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []


def test_migrations_are_listed_and_cannot_drift_with_the_live_schema():
    scripts = list(ScriptDirectory(str(MIGRATIONS)).walk_revisions())
    assert tuple(script.revision for script in reversed(scripts)) == REVISIONS
    for path in MIGRATIONS.rglob("*.py"):
        assert not re.search(r"^\s*(from|import) (kowhai|\.)", path.read_text(), re.MULTILINE), path


def test_a_migration_that_rebuilds_a_table_keeps_its_rows_views_and_triggers(filled, url, tmp_path):
    later = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
    (later / "versions" / "next.py").write_text(NEXT_MIGRATION)
    before = filled.verify()
    with filled.database.writing() as connection:
        upgrade(connection, later)
    assert filled.verify() == before and before.unguarded == ()
    assert (
        len(filled.query("SELECT p99 FROM forecasts")) == len(filled.query("SELECT * FROM v_forecasts")) == 4
    )
    with plain(url) as connection, pytest.raises(Exception, match="append-only"):
        connection.execute("DELETE FROM forecasts")
    with pytest.raises(WarehouseError, match=r"newer Kowhai: it has schema next.*Upgrade Kowhai"):
        Warehouse(url)


def test_a_database_with_a_clashing_table_is_left_as_it_was(url):
    with plain(url) as connection:
        connection.execute("CREATE TABLE forecasts (mine INTEGER)")
        with pytest.raises(WarehouseError, match="or an empty database"):
            Warehouse(url)
        connection.execute("CREATE TABLE releases (mine INTEGER)")


def test_opening_a_current_warehouse_does_not_import_alembic(tmp_path):
    url = new_url("sqlite", tmp_path)
    Warehouse(url)
    code = (
        f"import sys, kowhai.warehouse.store as s; s.Warehouse({url!r}); sys.exit('alembic' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

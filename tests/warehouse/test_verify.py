import re

import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.encoding import digest
from kowhai.warehouse.records import Event, Result
from kowhai.warehouse.results import all_tables
from kowhai.warehouse.store import Warehouse
from support.stored import add_round, fill, forecast_step, new_url, plain, tamper

# The entry numbers are those that support.stored.fill describes.
CHANGES = {
    "UPDATE audit SET actor = '' WHERE entry IN (4,6)": r"entry 4 \(applied, nz-2025-11-26@1\) has been",
    "UPDATE audit SET recorded_at = '2020-01-01 00:00:00' WHERE entry = 7": r"entry 7 .* altered",
    "DELETE FROM audit WHERE entry = 1": "entry 1 is missing",
    "DELETE FROM audit WHERE entry = 4": "entry 4 is missing",
    "DELETE FROM audit WHERE entry = 7": "entry 7 is missing",
    "UPDATE forecasts SET central = central + 1e-15 WHERE step_id = 2": r"entry 5 .*@2.* step 2",
    "UPDATE judgments SET reason = 'x'": r"entry 3 .*@1.* step 1",
    "DELETE FROM judgments WHERE step_id = 2": "entry 5 .* step 2",
    "INSERT INTO tracks VALUES (1, 1, 'market', '2026Q1', 9)": "entry 3 .* step 1",
    "UPDATE step_arrays SET content = 'x'": "entry 3 .* step 1",
    "UPDATE steps SET details = '{}'": "entry 3 .* step 1",
    "UPDATE versions SET simulated = false WHERE id = 2": "entry 5 .* the version",
    "UPDATE version_steps SET step_id = 1": "entry 5 .* the version",
    "DELETE FROM versions WHERE id = 2": "entry 5 .* gone",
    "UPDATE observations SET value = 1": "entry 1 .*r1.csv.* observations",
    "UPDATE release_dates SET published = '2020-01-01' WHERE id = 2": "entry 2 .* publication date",
    "INSERT INTO release_dates VALUES (3, 1, '2020-01-01', 'user')": "last date of release r1.csv is missing",
    "INSERT INTO versions SELECT 3, purpose, name, 3, country, as_of, simulated, created_at, steps, inputs"
    " FROM versions WHERE id = 2": "for nz-2025-11-26@3 is missing",
}


def test_verify_names_the_first_entry_that_each_change_affects(filled, url):
    assert filled.verify().problem is None and filled.verify().entries == 7
    tables = [table.name for table in all_tables()]
    tamper(url, *(f"CREATE TABLE kept_{name} AS SELECT * FROM {name}" for name in tables))
    with plain(url) as connection:
        for change, expected in CHANGES.items():
            connection.execute(change)
            assert re.search(expected, filled.verify().problem or ""), change
            changed = next(word for word in change.split() if word in tables)
            connection.execute(f"DELETE FROM {changed}")
            connection.execute(f"INSERT INTO {changed} SELECT * FROM kept_{changed}")
    assert filled.verify().problem is None
    assert set(filled.verify().unguarded) == set(tables)


def test_a_value_of_the_wrong_type_in_sqlite_is_reported_like_any_other_change(tmp_path):
    url = new_url("sqlite", tmp_path)
    warehouse = fill(Warehouse(url))
    tamper(url, "UPDATE versions SET created_at = 'yesterday', inputs = x'00' WHERE id = 2")
    assert "entry 5" in warehouse.verify().problem


def test_a_new_entry_does_not_cover_up_a_removed_one(filled, url):
    tamper(url, "DELETE FROM audit WHERE entry = 7")
    filled.add_events(filled.versions()[-1], [Event("approved", "someone else")])
    assert "entry 7 is missing" in filled.verify().problem


def test_an_altered_step_is_found_before_a_round_reuses_it(filled, url):
    filled.save_step("unused", "estimate", Result(details={"converged": False}))
    tamper(url, "UPDATE steps SET details = '{}' WHERE key = 'unused'")
    assert "no version uses yet" in filled.verify().problem


def test_only_a_pinned_head_shows_that_the_whole_end_was_removed(filled, url):
    head = filled.verify().head
    add_round(filled, forecast_step("third", 3.0))
    assert filled.verify(head.upper()).problem is None
    head = filled.verify().head
    cuts = ["audit WHERE entry > 7", "audit_heads WHERE entry > 7", "version_steps WHERE version_id = 3"]
    tamper(url, *(f"DELETE FROM {rows}" for rows in [*cuts, "versions WHERE id = 3"]))
    assert filled.verify().problem is None
    assert "rewritten or cut short" in filled.verify(head).problem


def test_an_entry_with_a_recomputed_hash_breaks_the_link_to_the_next(filled, url):
    entry = filled.query("SELECT * FROM audit WHERE entry = 3").assign(actor="x").to_dict("records")[0]
    forged = digest(*list(entry.values())[:-1])
    tamper(url, f"UPDATE audit SET actor = 'x', hash = '{forged}' WHERE entry = 3")
    assert "entry 3 has been replaced" in filled.verify().problem


def test_the_database_refuses_every_way_of_changing_a_row(filled, url):
    everything = {table.name: list(table.columns.keys()) for table in all_tables()}
    with plain(url) as connection:
        for name, columns in everything.items():
            if "line" in columns:
                connection.execute(f"INSERT INTO {name} (step_id, line) VALUES (1, 99)")
            last = columns[-1]
            attempts = [f'UPDATE {name} SET "{last}" = "{last}"', f"DELETE FROM {name}"]
            if url.startswith("sqlite"):
                attempts.append(f"INSERT OR REPLACE INTO {name} SELECT * FROM {name}")
            else:
                attempts.append(f"TRUNCATE {name} CASCADE")
            for attempt in attempts:
                with pytest.raises(Exception, match="append-only"):
                    connection.execute(attempt)
        if url.startswith("sqlite"):
            with pytest.raises(Exception, match="append-only"):
                connection.execute(
                    "REPLACE INTO releases SELECT 9, key, 'x', 'x', 'x', ingested_at FROM releases"
                )


def test_a_version_is_refused_if_another_versions_entry_has_been_altered(filled, url):
    tamper(url, "UPDATE audit SET action = 'noted' WHERE entry = 7")
    with pytest.raises(WarehouseError, match="audit entry 7 has been altered"):
        Warehouse(url).version("nz-2025-11-26@1")

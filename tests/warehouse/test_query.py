import re
import signal
from dataclasses import replace
from datetime import date

import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.query import BATCH_ROWS, run_query
from kowhai.warehouse.views import view_definitions
from support.postgres import postgres
from support.stored import add_round, forecast_step, plain, quarterly, release

ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"
FORGED = "INSERT INTO tracks VALUES (1, 1, 'market', '2026Q1', 9)"


def test_a_query_cannot_write_to_the_warehouse_or_to_a_file(filled, url, tmp_path):
    folder = tmp_path if url.startswith("sqlite") else postgres().folder
    file = folder / "written"
    head = filled.verify()
    for statement in (
        FORGED,
        f"{FORGED} RETURNING *",
        f"WITH added AS ({FORGED} RETURNING *) SELECT * FROM added",
        f"SELECT 1; COMMIT; {FORGED}",
        f"COMMIT; BEGIN READ WRITE; {FORGED}; COMMIT",
        "CREATE TABLE mine (x INTEGER)",
        "CREATE TEMP TABLE mine AS SELECT 1",
        "SELECT 1 AS x INTO mine",
        "DROP VIEW v_rounds",
        "PRAGMA user_version = 3",
        "PRAGMA query_only = OFF",
        f"ATTACH '{file}' AS other",
        f"VACUUM INTO '{file}'",
        f"COPY (SELECT 1) TO '{file}'",
        f"SELECT lo_export(lo_from_bytea(0, 'x'), '{file}')",
        "",
        "-- nothing",
    ):
        with pytest.raises(WarehouseError, match="cannot change the warehouse"):
            filled.query(statement)
    assert filled.verify() == head and not file.exists()
    assert add_round(filled, forecast_step("after", 1.0)).version == 3


def test_ordinary_sql_is_left_as_typed(filled):
    sql = "-- a note\nSELECT ':a; 5%' AS x, 7 % 4 AS y FROM v_rounds WHERE round LIKE 'nz%';"
    assert filled.query(sql).values.tolist() == [[":a; 5%", 3]] * 2
    counted = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 4) SELECT avg(i) FROM n"
    )
    assert filled.query(counted).values.tolist() == [[2.5]]


def test_parameters_are_values_and_both_databases_answer_alike(filled):
    sql = (
        "SELECT as_of, simulated FROM v_rounds WHERE as_of = :day AND round LIKE 'nz%' AND approved_by = :who"
    )
    day = date(2025, 11, 26)
    assert filled.query(sql, {"day": day, "who": "governor"}).to_csv(index=False).split()[1] == "2025-11-26,1"
    assert filled.query(sql, {"day": day, "who": "x' OR '1' = '1"}).empty


def test_what_is_not_a_number_is_null_in_both_databases(filled):
    endless = "9e999" if filled.database.is_sqlite else "CAST('Infinity' AS FLOAT)"
    [part] = run_query(filled.database, f"SELECT {endless} - {endless} AS gap, {endless} AS endless")
    assert part.rows == [(None, float("inf"))]


def test_every_view_runs_and_a_misspelt_one_gets_a_suggestion(filled):
    for name in view_definitions():
        assert len(filled.query(f"SELECT * FROM {name}").columns) > 3
    with pytest.raises(WarehouseError, match="Did you mean 'v_forecasts'"):
        filled.query("SELECT * FROM v_forecast")


def test_the_views_are_right_for_another_client_whatever_its_style_of_dates(filled, url):
    series = [replace(quarterly([1], id=letter), frequency=letter) for letter in "ADMQ"]
    filled.add_release(release("r2"), series)
    with plain(url) as connection:  # PostgreSQL's is 31/03/2025 in these tests
        periods = connection.execute("SELECT period FROM v_series WHERE release = 'r2' ORDER BY series_id")
        assert periods.fetchall() == [("2025",), ("2025-03-31",), ("2025-03",), ("2025Q1",)]
        if not filled.database.is_sqlite:
            # A date has become text wherever PostgreSQL's own account of a view casts one.
            views = connection.execute("SELECT definition FROM pg_views WHERE schemaname = 'public'")
            dated = re.compile(r"\.(date|as_of|published|\w+_at)\)::text")
            assert [found[0] for (sql,) in views if (found := dated.search(sql))] == []


def test_ctrl_c_stops_an_endless_query(filled):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            filled.query(ENDLESS.format("count(*)"))
    finally:
        signal.signal(signal.SIGALRM, before)
    assert add_round(filled, forecast_step("after", 1.0)).version == 3


def test_the_first_rows_of_an_endless_result_come_without_the_rest(filled):
    parts = run_query(filled.database, ENDLESS.format("i"))
    assert [i for (i,) in next(parts).rows] == list(range(1, BATCH_ROWS + 1))
    parts.close()
    assert add_round(filled, forecast_step("after", 1.0)).version == 3


def test_a_small_result_holds_up_no_write_while_it_is_being_read(filled):
    parts = run_query(filled.database, "SELECT version FROM v_rounds")
    assert len(next(parts).rows) == 2 and add_round(filled, forecast_step("meanwhile", 1.0)).version == 3

"""Small made-up records, and plain connections that go round Kowhai's own code."""

import sqlite3
from contextlib import closing, contextmanager
from datetime import date

import numpy as np
import pandas as pd

from kowhai.warehouse.records import Event, Release, Result, SeriesData, round_name
from kowhai.warehouse.results import all_tables
from support.postgres import postgres

DATABASES = ("sqlite", "postgresql")


def new_url(database, folder):
    return f"sqlite:///{folder / 'warehouse.db'}" if database == "sqlite" else postgres().new_database()


@contextmanager
def plain(url):
    if url.startswith("sqlite"):
        connection = sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None)
    else:
        import psycopg

        connection = psycopg.connect(url, autocommit=True)
    with closing(connection):
        yield connection


def tamper(url, *statements):
    """Do what only the database's owner can: remove the triggers, then change rows."""
    with plain(url) as connection:
        if url.startswith("sqlite"):
            for (name,) in connection.execute(
                "SELECT name FROM sqlite_master WHERE type = 'trigger'"
            ).fetchall():
                connection.execute(f"DROP TRIGGER {name}")
        else:
            for table in all_tables():
                connection.execute(f"ALTER TABLE {table.name} DISABLE TRIGGER ALL")
        for statement in statements:
            connection.execute(statement)


def release(key="r1", published=date(2025, 9, 18)):
    return Release(key, f"{key}.csv", "Simulated", "table", published, "user")


def quarterly(values, id="gdp", kind="history"):
    ends = pd.date_range("2025-03-31", periods=len(values), freq="QE", unit="us")
    return SeriesData(id, "Output", "index", "Q", kind, pd.Series(values, ends, dtype=float))


def forecast_step(key, rate, reason="Guidance", scenario="judgment"):
    """The arguments of `save_step`."""
    place = {"scenario": scenario, "variable": "policy_rate"}
    tables = {
        "forecasts": pd.DataFrame(
            {"model": "nzsim", **place, "period": ["2025Q4", "2026Q1"], "central": rate}
        ),
        "judgments": pd.DataFrame(
            [{**place, "period": "2026Q1", "value": rate, "author": "desk", "reason": reason}]
        ),
    }
    return key, "scenario", Result(tables, {"rate": rate}, {"draws": np.full((2, 3), rate)})


def add_round(warehouse, step, day=date(2025, 11, 26), country="nz", parent=None, pseudo=False):
    warehouse.save_step(*step)
    events = [Event("created", "desk"), Event("applied", "desk", "Guidance", {"id": "hold"})]
    steps, inputs = {"scenario": step[0]}, {"seed": 1, "headline": {"model": "nzsim", "scenario": "judgment"}}
    return warehouse.add_version(
        round_name(country, day, pseudo), country, day, True, inputs, steps, events, parent
    )


def fill(warehouse, reason="Guidance"):
    """Entries: 1 ingested, 2 redated, 3-4 the first version, 5-6 the second, 7 its approval."""
    warehouse.add_release(release(), [quarterly([100.1, 101.2])])
    warehouse.redate_release("r1", date(2025, 9, 19), "calendar")
    add_round(warehouse, forecast_step("first", 2.25))
    second = add_round(warehouse, forecast_step("second", 1 / 3, reason))
    warehouse.add_events(second, [Event("approved", "governor")])
    return warehouse


def assert_same_round(warehouse, reference):
    """Both hold one version, with exactly the same estimates and forecasts."""
    (version,), (expected,) = warehouse.versions(), reference.versions()
    for name, keys in (("estimates", ["parameter"]), ("forecasts", ["scenario", "variable", "period"])):
        ours, theirs = (
            source.table(stored, name).sort_values(["model", *keys], ignore_index=True)
            for source, stored in ((warehouse, version), (reference, expected))
        )
        assert len(theirs)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert warehouse.verify().problem is None

"""Time the queries of docs/sql.md on a warehouse of 400 versions of made-up numbers.

python benchmarks/warehouse.py [--url URL_OF_AN_EMPTY_DATABASE]
"""

import argparse
import re
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.warehouse.records import Event, Release, Result, SeriesData
from kowhai.warehouse.store import Warehouse

ROUNDS, VERSIONS_EACH = 100, 4
MODELS = ("nzsim", "nzsim-adaptive", "liu2006", "multisector", "bvar")
TRACKS = ("market", "bvar", "published", "constant")
SCENARIOS = ("baseline", *TRACKS, *(f"{track}-policy" for track in TRACKS))
VARIABLES = (*KEY_VARIABLES, *(f"variable_{number}" for number in range(22)))
BANDS = ["central", "p05", "p25", "p50", "p75", "p95"]
INPUT_BYTES = 60_000  # a version holds its models' text and its settings
QUERIES = Path(__file__).parents[1] / "docs" / "sql.md"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", help="by default, a temporary SQLite file")
    url = parser.parse_args().url
    with tempfile.TemporaryDirectory() as folder:
        warehouse = Warehouse(url or f"sqlite:///{folder}/warehouse.db")
        if warehouse.verify().entries:
            parser.error("the database is not empty, and nothing added to a warehouse can be removed")
        seconds, _ = timed(fill, warehouse, np.random.default_rng(0))
        rows = warehouse.query("SELECT count(*) FROM forecasts").iloc[0, 0]
        print(f"Stored {len(warehouse.versions())} versions ({rows:,} forecast rows) in {seconds:.0f} s")
        for title, sql in re.findall(
            r"^### (.*?)\n.*?```sql\n(.*?)```", QUERIES.read_text(), re.DOTALL | re.MULTILINE
        ):
            runs = [timed(warehouse.query, sql) for _ in range(3)]
            print(f"{max(run[0] for run in runs):7.3f} s (slowest of 3) {len(runs[0][1]):5} rows  {title}")
        seconds, verification = timed(warehouse.verify)
        print(
            f"{seconds:7.1f} s to verify {verification.entries} entries: {verification.problem or 'intact'}"
        )


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def fill(warehouse, rng):
    for origin in pd.period_range(end="2026Q4", periods=ROUNDS, freq="Q"):
        day = date(origin.year, origin.month - 1, 26)
        store_release(warehouse, day, rng)
        shared = store_forecasts(warehouse, origin, SCENARIOS, "", rng)
        for number in range(VERSIONS_EACH):
            tuned = store_forecasts(warehouse, origin, ["judgment"], number, rng) if number else {}
            events = [Event("applied" if number else "created", "forecasting team")]
            inputs = {"models": "x" * INPUT_BYTES, "headline": {"model": "nzsim", "scenario": "judgment"}}
            version = warehouse.add_version(f"demo-{day}", "demo", day, True, inputs, shared | tuned, events)
        warehouse.add_events(version, [Event("approved", "committee")])


def store_release(warehouse, day, rng):
    ends = pd.date_range("1990-03-31", day, freq="QE")
    series = [
        SeriesData(f"simulated.{name}", name, "", "Q", "history", pd.Series(rng.random(len(ends)), ends))
        for name in ("gdp", *VARIABLES)
    ]
    warehouse.add_release(Release(str(day), f"{day}.csv", "Simulated", "table", day, "file"), series)


def store_forecasts(warehouse, origin, scenarios, number, rng):
    """One step for each model and scenario, as in a real round. Returns their keys by role."""
    periods = pd.period_range(origin, periods=12).astype(str)
    grid = pd.MultiIndex.from_product([VARIABLES, periods], names=["variable", "period"]).to_frame(
        index=False
    )
    steps = {}
    for model in MODELS:
        for scenario in scenarios:
            place = {"model": model, "scenario": scenario}
            size = {**place, "shocks": "all", "timing": "surprise", "tunes": 8, "chi2": rng.chisquare(8)}
            tables = {
                "forecasts": grid.assign(**place, **{band: rng.random(len(grid)) for band in BANDS}),
                "judgment_size": pd.DataFrame([size]),
            }
            if (model, scenario) == (MODELS[0], "judgment"):
                tables["judgments"] = grid[:24].assign(scenario=scenario, action="applied", value=2.0)
            role = f"forecast/{model}/{scenario}"
            steps[role] = f"{origin}/{number}/{role}"
            warehouse.save_step(steps[role], "forecast", Result(tables))
    return steps


if __name__ == "__main__":
    main()

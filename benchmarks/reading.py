"""Time and memory of `kowhai ingest` on large tables of made-up numbers, and on nearly empty sheets.

python benchmarks/reading.py [--rows 1000000] [--only WORD] [--keep FOLDER]
"""

import argparse
import csv
import io
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter

from kowhai.tasks.readers.recognise import read_releases

DAYS = [date(1995, 1, 1) + timedelta(number) for number in range(10_000)]
QUARTERS = [f"{year}Q{quarter}" for year in range(2000, 2025) for quarter in range(1, 5)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", default="", help="a part of the names of the files to time")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the files for the next run")
    given = parser.parse_args()
    tables = {
        "long-daily.csv": long_table(given.rows, DAYS),
        "long-quarterly.csv": long_table(given.rows, QUARTERS),
        "wide-panel.csv": panel(given.rows),
        "wide-columns.csv": many_columns(given.rows),
        "long-daily.xlsx": long_table(given.rows, DAYS),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name in tables if given.only in name):
            path = (given.keep or Path(scratch)) / name
            if not path.exists():
                (write_csv if path.suffix == ".csv" else write_workbook)(path, tables[name])
            measure_ingest(path, Path(scratch) / f"workspace-{name}")
    for place in ("I1000000", "XFD1", "XFD1000000"):
        measure_stray_notes(place, sheets=12)


def measure_ingest(path, home):
    """The command runs in a new process and an empty workspace. Memory is that process's peak."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "kowhai", "ingest", str(path)]
    process = subprocess.Popen(
        command, env=os.environ | {"KOWHAI_HOME": str(home)}, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{path.name} was not ingested")
    seconds, busy = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{seconds:6.1f} s ({busy:.1f} s of CPU) {megabytes:5.0f} MB  {path.name}", flush=True)


def measure_stray_notes(place, sheets):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        for number in range(sheets):
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["quarter", *QUARTERS[:8]])
            sheet.write_column("B1", [f"x{number}", *range(8)])
            sheet.write(place, "note")
    start = time.perf_counter()
    (reading,) = read_releases(saved.getvalue(), "notes.xlsx")
    print(f"{time.perf_counter() - start:6.2f} s to read {len(reading.series)} sheets with a note in {place}")


def figures(rng, count):
    return [round(rng.uniform(100, 900), 4) for _ in range(count)]


def long_table(rows, dates):
    rng = random.Random(0)
    yield ["series", "date", "value"]
    for row in range(rows):
        yield [f"series_{row // len(dates)}", dates[row % len(dates)], *figures(rng, 1)]


def panel(rows):
    """Two values a row. No column of dates is a million days long, so the rows need a key."""
    rng = random.Random(0)
    yield ["region", "date", "price", "volume"]
    for row in range(rows):
        yield [f"R{row // len(DAYS)}", DAYS[row % len(DAYS)], *figures(rng, 2)]


def many_columns(values):
    rng, width = random.Random(0), max(1, values // len(DAYS))
    yield ["date", *(f"series_{number}" for number in range(width))]
    for day in DAYS:
        yield [day, *figures(rng, width)]


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def write_workbook(path, rows):
    with xlsxwriter.Workbook(path, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)


if __name__ == "__main__":
    main()

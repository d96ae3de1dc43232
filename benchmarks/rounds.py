"""Time and memory of whole commands, each in a new process, beside another install of Kowhai.

python benchmarks/rounds.py DATA [--against PYTHON] [--only WORD]... [--keep FOLDER]

DATA holds the folders nz, au, world and indicators. PYTHON is the interpreter of an environment that holds
another release. The installs take turns at each command. Run it on an otherwise idle machine.
"""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from kowhai.tasks.judgment.file import EXAMPLES

NOVEMBER, FEBRUARY = "nz-2025-11-26", "nz-2026-02-18"
SHORT = 5  # repeats of a command that takes seconds, of which the least counts
MODELS = "SELECT count(DISTINCT model) FROM v_estimates"
WORST_ESTIMATE = "SELECT max(rhat), min(ess) FROM v_estimates WHERE as_of = (SELECT max(as_of) FROM v_rounds)"


@dataclass(frozen=True)
class Command:
    """A command, and the one whose workspace it starts from."""

    name: str
    label: str
    arguments: list
    after: str | None = None
    repeats: int = 1
    without_packs: bool = False


def commands(data, scratch):
    def run(country, day, *more):
        folders = data / country, data / "world", data / "indicators" / country, data / "indicators/world"
        return ["run", "--country", country, "--as-of", day, *(f"--data={each}" for each in folders), *more]

    cpi = australian_cpi(data, scratch)
    february = run("nz", "2026-02-18", "--model", "nzsim")
    return [
        Command("first", "New Zealand, first round", run("nz", "2025-11-26", "--model", "nzsim")),
        Command("next", "The next quarter, re-estimated", february, "first"),
        Command("kept", "The next quarter, kept parameters", [*february, "--keep-parameters"], "first"),
        Command("australia", "Australia, first round", run("au", "2026-06-15", "--data", cpi)),
        Command("report", "report, with the pack up to date", ["report", NOVEMBER], "first", SHORT),
        Command("draw", "report, drawing a first round's pack", ["report", NOVEMBER], "first", SHORT, True),
        Command("changes", "report, drawing the next quarter's", ["report", FEBRUARY], "kept", SHORT, True),
        Command("query", "query", ["query", "SELECT 1"], "first", SHORT),
        Command("tune", "tune", ["tune", NOVEMBER, EXAMPLES / "rate-path.toml"], "first", SHORT),
    ]


def australian_cpi(data, scratch):
    """A file that adds a made-up March quarter, for which the data have the trimmed mean but no CPI."""
    table = pd.read_excel(data / "au/rba/xls/g01hist.xlsx", header=10, index_col=0, engine="calamine")
    cpi = table["GCPIAG"].dropna().to_period("Q").rename_axis("quarter")
    cpi[cpi.index[-1] + 1] = 1.01 * cpi.iloc[-1]
    cpi.to_csv(scratch / "cpi.csv")
    return scratch / "cpi.csv"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--against")
    parser.add_argument("--only", action="append", help="first, next, kept, australia, report, changes, ...")
    parser.add_argument("--keep", type=Path, help="a folder for the workspaces, in which --only finds them")
    given = parser.parse_args()
    pythons = [sys.executable, *filter(None, [given.against])]
    with tempfile.TemporaryDirectory() as scratch:
        installs = {python: (given.keep or Path(scratch)) / str(n) for n, python in enumerate(pythons)}
        for python, folder in installs.items():
            if not folder.exists():  # the first run after installing compiles the kernels
                measure(python, folder, Command("demo", "", ["run", "--demo"]))
        print("| Command | Seconds | GB | Other's seconds | Times as fast | Largest R-hat | Fewest draws |")
        for command in commands(given.data, Path(scratch)):
            if not given.only or command.name in given.only:
                print(compare(installs, command), flush=True)


def compare(installs, command):
    """The command's row of the table."""
    turns = [[measure(*each, command) for each in installs.items()] for _ in range(command.repeats)]
    (seconds, memory), *others = map(min, zip(*turns, strict=True))
    cells = [command.label, f"{seconds:.2f}", f"{memory / 1e9:.2f}"]
    cells += [f"{others[0][0]:.2f}", f"{others[0][0] / seconds:.2f}"] if others else ["", ""]
    if command.arguments[0] == "run":
        homes = [folder / command.name for folder in installs.values()]
        if len({first_row(home, MODELS) for home in homes}) > 1:
            sys.exit(f"{command.label}: the installs did not estimate the same models.")
        rhat, draws = first_row(homes[0], WORST_ESTIMATE)
        cells += [f"{rhat:.3f}", f"{draws:.0f}"]
    return f"| {' | '.join(cells)} |"


def first_row(home, query):
    with closing(sqlite3.connect(home / "warehouse.db")) as database:
        return database.execute(query).fetchone()


def measure(python, folder, command):
    """Seconds, and the peak memory, sampled, of the process and its children, Prefect's server among them."""
    home = folder / command.name
    shutil.rmtree(home, ignore_errors=True)
    if command.after:
        shutil.copytree(folder / command.after, home)
    if command.without_packs:
        shutil.rmtree(home / "packs")
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [python, "-P", "-m", "kowhai", *map(str, command.arguments)],
            env={**os.environ, "KOWHAI_HOME": str(home)},
            stdout=output,
            stderr=output,
        )
        watching = threading.Thread(target=process.wait)
        watching.start()
        while watching.is_alive():
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                peak = max(peak, sum(each.memory_info().rss for each in [parent, *parent.children(True)]))
            watching.join(0.25)
        seconds = time.perf_counter() - start
        output.seek(0)
        if process.returncode:
            sys.exit(output.read())
    return seconds, peak


if __name__ == "__main__":
    main()

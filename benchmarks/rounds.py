"""Time and memory of whole commands, each in a new process. Run it on an otherwise idle machine.

python benchmarks/rounds.py DATA [--full]

DATA holds the folders nz, au and world. --full adds each country's round with all its models.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import psutil

from kowhai import api
from kowhai.tasks.judgment.file import EXAMPLES

NOVEMBER = "nz-2025-11-26"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    given = parser.parse_args()
    nz = ["run", "--country", "nz", "--data", given.data / "nz", "--as-of", "2025-11-26"]
    au = ["run", "--country", "au", "--data", given.data / "au", "--data", given.data / "world"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        measure("demo, compiling if need be", folder / "first", "run", "--demo")
        measure("demo", folder / "demo", "run", "--demo")
        measure("--help", folder / "demo", "--help")
        measure_round("New Zealand, NZSIM", folder / "nzsim", *nz, "--model", "nzsim")
        measure_judgment("NZSIM and the BVAR")
        if given.full:
            measure_round("New Zealand, all models", folder / "nz", *nz)
            measure_judgment("all models")
            measure_round("Australia, all models", folder / "au", *au, "--as-of", "2026-04-14")


def measure(label: str, home: Path, *arguments: object) -> None:
    """Memory is the peak, sampled, of the process and its children, Prefect's server among them."""
    os.environ["KOWHAI_HOME"] = str(home)
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [sys.executable, "-m", "kowhai", *map(str, arguments)], stdout=output, stderr=output
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        output.seek(0)
        if process.returncode:
            sys.exit(output.read())
    print(f"{label:40} {seconds:7.2f} s {peak / 1e9:6.2f} GB", flush=True)


def measure_round(label: str, home: Path, *arguments: object) -> None:
    measure(label, home, *arguments)
    worst = api.query("SELECT model, max(rhat) AS rhat, min(ess) AS ess FROM v_estimates GROUP BY model")
    for model, rhat, ess in worst.to_numpy():
        print(f"    {model}: largest R-hat {rhat:.3f}, fewest effective draws {ess:.0f}", flush=True)


def measure_judgment(label: str) -> None:
    measure(f"tune, {label}", Path(os.environ["KOWHAI_HOME"]), "tune", NOVEMBER, EXAMPLES / "rate-path.toml")
    warnings.simplefilter("ignore", UserWarning)  # what each path implies is not at issue here
    round, times = api.open_round(f"{NOVEMBER}@1"), []
    for step in range(21):
        values = {"2026Q1-2027Q4": 2 + step / 20}
        path = {
            "author": "benchmark",
            "reason": "Timing.",
            "path": [{"variable": "policy_rate", "values": values}],
        }
        start = time.perf_counter()
        round.what_if(path)
        times.append(time.perf_counter() - start)
    print(
        f"    what-if: median {1000 * statistics.median(times[1:]):.0f} ms; the first took {times[0]:.2f} s",
        flush=True,
    )


if __name__ == "__main__":
    main()

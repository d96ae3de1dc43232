"""Time 60 origins of NZSIM and the BVAR, killed half-way and resumed. Run it on an otherwise idle machine.

python benchmarks/backtest.py DATA

DATA holds the folder nz. Both models are estimated at every origin. The target is 30 minutes on two cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HALF_WAY = "estimate nzsim at 2017Q3"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspace")
    given = parser.parse_args()
    command = [sys.executable, "-m", "kowhai", "backtest", "--country", "nz", "--model", "nzsim"]
    command += [
        "--from",
        "2010Q1",
        "--to",
        "2024Q4",
        "--as-of",
        "2025-11-26",
        "--data",
        str(given.data / "nz"),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["KOWHAI_HOME"] = str(given.keep or scratch)
        total = run("until killed", command, HALF_WAY) + run("resumed", command)
        print(f"{'60 origins in all':20} {total / 60:6.1f} min")
        run("again, all stored", command)


def run(label: str, command: list[str], kill_at: str | None = None) -> float:
    start, lines = time.perf_counter(), []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        for line in process.stderr:
            lines.append(line.strip())
            if kill_at and line.startswith(kill_at):
                process.kill()
                break
        else:
            if process.wait() or kill_at:
                sys.exit("\n".join(lines))
    seconds = time.perf_counter() - start
    work = "; ".join(line.partition(";")[0] for line in lines if "forecasts to compute" in line)
    print(f"{label:20} {seconds / 60:6.1f} min  ({work})", flush=True)
    return seconds


if __name__ == "__main__":
    main()

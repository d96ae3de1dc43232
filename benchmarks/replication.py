"""Time the replication of all five papers, killed half-way and resumed. Run it on an otherwise idle machine.

python benchmarks/replication.py DATA

DATA holds the folders nz, au and world. The target is 30 minutes on two cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HALF_WAY = "jn2011, flat priors: "
LINES = 2  # of that estimate's progress, after which it is killed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspace and the page")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = given.keep or Path(scratch)
        os.environ["KOWHAI_HOME"] = str(home)
        home.mkdir(exist_ok=True)
        page = home / "replication.html"
        command = [sys.executable, "-m", "kowhai", "replicate", "--out", str(page)]
        command += [f"--data={given.data / folder}" for folder in ("nz", "au", "world")]
        killed, before = run("until killed", command, kill=True)
        resumed, after = run("resumed", command)
        print(f"{'in all':20} {(killed + resumed) / 60:6.1f} min {processor_seconds() / 60:6.1f} CPU-min")
        if again := sorted(begun(before) & begun(after)):
            sys.exit(f"These were begun again: {'; '.join(again)}.")
        if not any(line.startswith(f"{HALF_WAY}resuming") for line in after):
            sys.exit("The estimate under way did not resume.")
        written = page.read_bytes()
        _, last = run("again, all stored", command)
        if begun(last) or page.read_bytes() != written:
            sys.exit("The stored estimates did not give the same page.")
        print(f"It resumed, and made no estimate twice. The page takes {len(written) / 1e6:.1f} MB.")


def run(label: str, command: list[str], kill: bool = False) -> tuple[float, list[str]]:
    start, spent, lines = time.perf_counter(), processor_seconds(), []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        for line in process.stderr:
            lines.append(line.strip())
            if kill and sum(each.startswith(HALF_WAY) for each in lines) > LINES:
                process.kill()
                break
        else:
            if process.wait() or kill:
                sys.exit("\n".join(lines))
    seconds, spent = time.perf_counter() - start, processor_seconds() - spent
    work = f"{len(begun(lines))} estimates begun"
    print(f"{label:20} {seconds / 60:6.1f} min {spent / 60:6.1f} CPU-min  ({work})", flush=True)
    return seconds, lines


def begun(lines: list[str]) -> set[str]:
    return {line.partition(":")[0] for line in lines if line.endswith("searching for the mode")}


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    main()

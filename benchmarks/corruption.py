"""How many seeded corruptions of New Zealand's real releases stop a round, or leave its forecast alone.

python benchmarks/corruption.py DATA [--count 300] [--seed 1]

DATA holds the folder nz. The forecast is NZSIM's, at the parameters estimated for 2025-11-26.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

from kowhai.tasks.config.workspace import Workspace

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.corruption import DAYS, Corrupter, trials
from support.rounds import NOVEMBER, run_plainly


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run_plainly(Path(folder), "nz", "2025-11-26", [options.data / "nz"], ["nzsim"])
        corrupter = Corrupter(Workspace(Path(folder)), NOVEMBER)
        for day in DAYS:
            corrupter.uncorrupted(day)
        print(f"None of the {len(DAYS)} uncorrupted rounds was stopped.")
        table = pd.DataFrame(trials(corrupter, options.seed, options.count))
    print(pd.crosstab(table["kind"], table["outcome"], margins=True).to_string())
    print(table[table["outcome"].isin(["missed", "unnamed"])].to_string(index=False))


if __name__ == "__main__":
    main()

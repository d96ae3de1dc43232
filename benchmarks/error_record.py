"""Write the library's record of the headline's errors for a country, which sizes a first round's bands.

python benchmarks/error_record.py DATA nz|au

DATA holds the folders nz, au, world and indicators. It runs a backtest in the current workspace.
"""

import argparse
from pathlib import Path

from accuracy import CASES, run

from kowhai.models.library.catalogue import LIBRARY
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.scoring.targets import HEADLINE


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("country", choices=CASES)
    given = parser.parse_args()
    workspace = Workspace.current(create=True)
    lead = workspace.country(given.country).models[0]
    command = f"backtest --country {given.country} --from 2001Q1 --to 2025Q4 --model {lead}".split()
    command += ["--as-of=2026-09-30", "--refit=8"]
    command += [f"--data={given.data / folder}" for folder in (given.country, "world", "indicators")]
    backtest = run(workspace.warehouse, given.country, command)
    write_record(
        workspace.warehouse.table(backtest, "backtest_errors"), LIBRARY / f"errors/{given.country}.csv"
    )


def write_record(errors, path):
    """A row for each origin and variable, with a column for each horizon."""
    own = errors[(errors["forecaster"] == HEADLINE) & (errors["against"] == "latest")]
    own = own[own["variable"].isin(KEY_VARIABLES)]
    record = own.pivot(index=["origin", "variable"], columns="horizon", values="error")
    record.to_csv(path, float_format="%.2f", lineterminator="\n")


if __name__ == "__main__":
    main()

"""Run a country's backtest, and print the scores of each forecaster, of the pool and of NZSIM on each track.

python benchmarks/accuracy.py DATA nz|au

DATA holds the folders nz, au and world. It uses the current workspace, so a second run estimates nothing.
"""

import argparse
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kowhai.tasks.backtest import scores
from kowhai.tasks.backtest.display import chosen_errors, models_of
from kowhai.tasks.config.workspace import Workspace
from kowhai.warehouse.records import Backtest
from kowhai.warehouse.store import Warehouse

GROWTH, HEADLINE, CONSUMPTION = "gdp_growth_annual", "cpi_inflation_annual", "consumption_growth_cumulative"


@dataclass(frozen=True)
class Case:
    folders: tuple[str, ...]
    options: str
    variables: dict[str, str]  # inflation, growth and the rate, with their labels


CASES = {
    "nz": Case(
        ("nz",),
        "--as-of 2025-11-26 --refit 4",
        {
            "cpi_inflation_ex_one_offs": "Inflation without GST",
            GROWTH: "GDP growth",
            "bill_rate": "90-day rate",
        },
    ),
    "au": Case(
        ("au", "world"),
        "--as-of 2026-06-30 --refit 8",
        {HEADLINE: "Inflation", GROWTH: "GDP growth", "policy_rate": "Cash rate"},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("country", choices=CASES)
    given = parser.parse_args()
    case = CASES[given.country]
    command = f"backtest --country {given.country} --from 2010Q1 --to 2024Q4 {case.options}".split()
    command += [f"--data={given.data / folder}" for folder in case.folders]
    workspace = Workspace.current(create=True)
    warehouse, country = workspace.warehouse, workspace.country(given.country)
    backtest = run(warehouse, given.country, command)
    errors = chosen_errors(warehouse, backtest, country)
    samples = {
        "Origins 2010-17": errors[errors["origin"] < "2018"],
        "Origins 2018-24": errors[errors["origin"] > "2018"],
        "**All origins**": errors,
        "All, with 2020-21 targets": chosen_errors(warehouse, backtest, country, pandemic=True),
        "All, against the earliest releases held": chosen_errors(warehouse, backtest, country, "first"),
    }
    if given.country == "nz":
        cut = run(warehouse, given.country, [*command, "--pseudo"])
        samples["All, with no true vintages"] = chosen_errors(warehouse, cut, country)
    each_forecaster(errors, case)
    pool_against_benchmarks(samples, case, backtest.inputs["lags"])
    if given.country == "nz":
        on_each_track(errors, models_of(backtest))


def run(warehouse: Warehouse, country: str, command: list[str]) -> Backtest:
    done = subprocess.run(
        [sys.executable, "-m", "kowhai", *command], capture_output=True, text=True, check=False
    )
    stored = re.search(r"Stored as (\S+)@(\d+)", done.stderr)
    if stored is None:
        sys.exit(done.stderr)
    print(done.stderr[stored.start() :], file=sys.stderr)
    return next(
        one for one in warehouse.backtests(country) if (one.name, str(one.version)) == stored.groups()
    )


def each_forecaster(errors: pd.DataFrame, case: Case) -> None:
    table = scores.summarise(errors).set_index(["forecaster", "variable", "horizon"])
    rows = [
        [f"`{name}`", *(" / ".join(cell(table, name, v, h) for h in (1, 4, 8)) for v in case.variables)]
        for name in table.index.unique(0)
        if "+" not in name
    ]
    show(["Forecaster", *case.variables.values()], [[c.replace("- / - / -", "") for c in r] for r in rows])


def pool_against_benchmarks(samples: dict[str, pd.DataFrame], case: Case, lags: dict[str, int]) -> None:
    rivals = dict(zip(case.variables, ("ar1", "ar1", "no-change"), strict=True))
    rows = []
    for label, errors in samples.items():
        errors = errors[(errors["horizon"] == 4) & errors["forecaster"].isin(["pool", *rivals.values()])]
        pairs = scores.compare(errors, lags).set_index(["forecaster", "rival", "variable"])
        covered = scores.summarise(errors).set_index(["forecaster", "variable"])["coverage_90"]
        rows.append([label])
        for variable, rival in rivals.items():
            pair = pairs.loc["pool", rival, variable]
            rows[-1] += [f"{pair.ratio:.2f} ({pair.n:.0f}; p {pair.p_value:.2f})"]
            rows[-1] += [f"{covered['pool', variable]:.0%}"]
    ratios = "Inflation over `ar1`", "Growth over `ar1`", "Rate over `no-change`"
    show(["", *(heading for ratio in ratios for heading in (ratio, "Covered"))], rows)


def on_each_track(errors: pd.DataFrame, models: list[str]) -> None:
    table = scores.conditioning_table(errors, "bill_rate", models)
    table = table.set_index(["forecaster", "variable", "horizon"])
    labels = {"bill_rate": "90-day rate", CONSUMPTION: "Consumption", HEADLINE: "Inflation"}
    rows = [
        [
            *(f"`{name}`", label, *(cell(table, name, variable, h) for h in range(1, 9))),
            f"{table['unconditional'][name, variable, 4]:.2f}",
        ]
        for name in ("nzsim", "nzsim+bvar", "nzsim+market", "nzsim+published")
        for variable, label in labels.items()
    ]
    show(["Forecaster", "Variable", *map(str, range(1, 9)), "Unconditional, 4"], rows)


def cell(table: pd.DataFrame, *at: object) -> str:
    return f"{table['rmse'][at]:.2f} ({table['n'][at]})" if at in table.index else "-"


def show(headings: list[str], rows: list[list[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    print(lines[0], "|" + "---|" * len(headings), *lines[1:], "", sep="\n")


if __name__ == "__main__":
    main()

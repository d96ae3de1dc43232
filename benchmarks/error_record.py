"""Backtest a country's headline, print the scores that docs/accuracy.md quotes, and write its errors.

python benchmarks/error_record.py DATA nz|au

DATA holds the folders nz, au, world and indicators. It runs in the current workspace. The bands that it
scores rest on the record as it was, so run it again after the record has changed.
"""

import argparse
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd
from accuracy import CASES, run, show

from kowhai.models.library.catalogue import LIBRARY
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.tasks.backtest.origins import find_origin
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.economy.outcomes import outcomes_known
from kowhai.tasks.forecasters.indicators.forecaster import Indicators
from kowhai.tasks.judgment.conditions import LAST_HORIZON
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.scoring.error_widths import BARE
from kowhai.tasks.scoring.targets import HEADLINE

FIRST, LAST, AS_OF = "2001Q1", "2025Q4", date(2026, 9, 30)
SPANS = {"2010-24": ("2010Q1", "2024Q4"), "2001-09": ("2001Q1", "2009Q4"), "2025": ("2025Q1", "2025Q4")}
SIMPLE = ("ar1", "ar1", "no-change")  # the rivals for inflation, growth and the rate


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("country", choices=CASES)
    given = parser.parse_args()
    workspace = Workspace.current(create=True)
    lead = workspace.country(given.country).models[0]
    command = f"backtest --country {given.country} --from {FIRST} --to {LAST} --model {lead}".split()
    command += [f"--as-of={AS_OF}", "--refit=8"]
    command += [f"--data={given.data / folder}" for folder in (given.country, "world", "indicators")]
    backtest = run(workspace.warehouse, given.country, command)
    errors = workspace.warehouse.table(backtest, "backtest_errors")
    print_scores(errors, given.country, lead)
    latest = errors[errors["against"] == "latest"]
    unpriced = latest[(latest["forecaster"] == lead) & (latest["variable"] == POLICY_RATE)]
    bare = pd.concat([bare_errors(workspace, given.country), unpriced.assign(forecaster=BARE)])
    both = pd.concat([latest[latest["forecaster"] == HEADLINE], bare])
    write_record(both, LIBRARY / f"errors/{given.country}.csv")


def print_scores(errors, country, lead):
    errors = errors[(errors["against"] == "latest") & ~errors["period"].between("2020Q1", "2021Q4")]
    rows = []
    for label, (first, last) in SPANS.items():
        chosen = errors[errors["origin"].between(first, last)]
        for (variable, name), simple in zip(CASES[country].variables.items(), SIMPLE, strict=True):
            own = chosen[chosen["variable"] == variable]
            ratios = [ratio(own, horizon, rival) for horizon, rival in ((1, simple), (4, simple), (8, lead))]
            inside = own.loc[own["forecaster"] == HEADLINE, "pit"].astype(float).between(0.05, 0.95)
            rows.append([label, name, *ratios, f"{inside.mean():.0%}"])
    show(["Origins", "Variable", "1", "4", "8, over the model alone", "Covered"], rows)


def ratio(errors, horizon, rival):
    wide = errors[errors["horizon"] == horizon].pivot(index="origin", columns="forecaster", values="error")
    squares = wide.reindex(columns=[HEADLINE, rival]).dropna() ** 2
    return (
        f"{(squares[HEADLINE].sum() / squares[rival].sum()) ** 0.5:.2f} ({len(squares)})"
        if len(squares)
        else "-"
    )


def bare_errors(workspace, code):
    """The errors of the headline's conditions on inflation and growth, had there been no indicators."""
    country, latest = workspace.country(code), Vintage(workspace.warehouse, AS_OF)
    outcomes, rows = outcomes_known(build_economy(country, latest)), []
    for quarter in pd.period_range(FIRST, LAST, freq="Q"):
        origin = find_origin(country, latest, quarter)
        kept = {
            name: each if name == country.indicators.core else each[:0]
            for name, each in origin.timely.items()
        }
        paths = Indicators().forecast(replace(origin, timely=kept, projections={}), {}).paths
        for variable in INFLATION, GROWTH:
            errors = (paths[variable]["central"] - outcomes[variable]).dropna()[
                quarter : quarter + LAST_HORIZON
            ]
            rows += [(BARE, str(quarter), variable, (at - quarter).n, error) for at, error in errors.items()]
    return pd.DataFrame(rows, columns=["forecaster", "origin", "variable", "horizon", "error"])


def write_record(errors, path):
    """A row for each forecaster, origin and variable, with a column for each horizon."""
    own = errors[errors["variable"].isin(KEY_VARIABLES)]
    record = own.pivot(index=["forecaster", "origin", "variable"], columns="horizon", values="error")
    record.to_csv(path, float_format="%.2f", lineterminator="\n")


if __name__ == "__main__":
    main()

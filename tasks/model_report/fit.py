"""The filter's forecasts one period ahead, against the data."""

from collections.abc import Sequence

import pandas as pd

from kowhai.models.analysis.fit import one_step_fit, one_step_predictions
from kowhai.tasks.model_report.sharing import (
    DATA,
    by_data,
    decimals_for,
    described,
    for_each,
    having,
    key_of,
    lacking_data,
    rows_by,
    shared_chart,
    values_used,
    with_line,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Panel, Table

HEADINGS = {
    "variable": "Variable",
    "model": "Model",
    "quarters": "Periods",
    "bias": "Bias",
    "rmse": "RMSE",
    "r_squared": "R-squared",
    "coverage": "Share inside the band",
}


def prediction_table(subject: Subject) -> pd.DataFrame:
    """Return rows of variable, period, data, predicted, p05 and p95, in the data's own periods."""
    table = one_step_predictions(subject.on_data(), subject.problem.presample)
    return table.assign(period=subject.dated(table["period"]))


def fit_blocks(subjects: Sequence[Subject], variables: Sequence[str] = ()) -> list[Block]:
    """Return charts and scores for those of the variables that have data, or for all if none of them has."""
    blocks = lacking_data(subjects, "the one-step fit")
    for which, group in by_data(subjects):
        tables, failed = for_each(group, "the one-step fit", prediction_table)
        blocks += failed
        if not tables:
            continue
        names = observed_among(variables, group[0])
        found = {
            subject: rows_by(table.rename(columns={"predicted": "central"}), ["variable"], "period")
            for subject, table in tables.items()
        }
        charts = []
        for name in names:
            paths = having(found, (name,))
            chart = shared_chart(name, described(name, paths), paths, subjects)
            charts.append(with_line(chart, DATA, next(iter(paths.values()))["data"]))
        note = (
            f"Each forecast uses the data up to the period before. {values_used(tables)} "
            "The band is the filter's own interval, which takes the parameters as known."
        )
        blocks += [Panel(f"One-step forecasts{which}", charts, note, 2), *_scores(which, list(tables), names)]
    return blocks


def observed_among(variables: Sequence[str], subject: Subject) -> list[str]:
    """Return those of the variables that have data, or all that have if none of them does."""
    return [name for name in dict.fromkeys(variables) if name in subject.observed] or list(subject.observed)


def _scores(which: str, subjects: Sequence[Subject], names: Sequence[str]) -> list[Block]:
    scores = [
        one_step_fit(each.on_data(), each.problem.presample).assign(model=key_of(each)) for each in subjects
    ]
    table = pd.concat([own[own["variable"] == name] for name in names for own in scores], ignore_index=True)
    if table.empty:
        return []
    decimals = decimals_for(table["rmse"].min())
    shown = table[[key for key in HEADINGS if key != "model" or len(subjects) > 1]]
    note = "Bias is the data less the forecast."
    if any(subject.problem.treatments.scales for subject in subjects):
        note += " Periods with scaled shocks are not counted."
    return [
        Table(
            f"One-step errors{which}",
            shown.rename(columns=HEADINGS),
            note,
            {"Bias": decimals, "RMSE": decimals},
        )
    ]

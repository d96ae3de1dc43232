"""Computing a stored version again, from the warehouse alone, and comparing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kowhai.tasks.keys import software
from kowhai.tasks.rounds import forecasts
from kowhai.tasks.rounds.data import data_job
from kowhai.tasks.rounds.inputs import VersionInputs
from kowhai.tasks.rounds.state import Job, Round, Tables
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse

TOLERANCE = 1e-8
# Their wording may improve from one release to the next, and they hold no results.
_MESSAGES = ("notices", "checks")


def replay(warehouse: Warehouse, version: Version) -> pd.DataFrame:
    """One row for each table of each step. Data are rebuilt from the releases; draws are the stored ones."""
    round = Round.stored(warehouse, version)
    rows = [
        {"step": job.role, **row}
        for job in _jobs(round, VersionInputs.restore(version.inputs))
        if job.role in version.steps
        for row in _compare(warehouse.load_step(version.steps[job.role]).tables, job.compute())
    ]
    table = pd.DataFrame(rows)
    return table.assign(agrees=table["largest_difference"] <= TOLERANCE)


def by_table(compared: pd.DataFrame) -> pd.DataFrame:
    totals = {"rows": "sum", "largest_difference": "max", "agrees": "all"}
    table = compared.groupby("table", sort=False).agg(totals).reset_index()
    return table.assign(largest_difference=table["largest_difference"].map("{:.1e}".format))


def disagreement(version: Version, compared: pd.DataFrame) -> str:
    first = compared[~compared["agrees"]].iloc[0]
    then, now = version.inputs["software"], software()
    changed = [name for name in now if then.get(name) != now[name]]
    cause = f"These have changed since: {', '.join(changed)}." if changed else "The software is the same."
    return (
        f"{version.name} differs from its replay, first in the {first['table']} of {first['step']}. {cause} "
        "Check the stored rows with: kowhai verify"
    )


def _jobs(round: Round, inputs: VersionInputs) -> Iterator[Job]:
    yield data_job(round, checked=False)
    yield forecasts.tracks_job(round)
    for model in round.models:
        yield forecasts.model_job(round, model)
        yield forecasts.sensitivity_job(round, model)
        yield forecasts.analysis_job(round, model)
    for role in round.steps:
        if role.startswith("forecast/"):
            _, model, scenario = role.split("/", 2)
            yield forecasts.scenario_job(round, model, scenario, inputs.judgments)
    yield forecasts.pool_job(round)


def _compare(stored: Tables, computed: Tables) -> Iterator[dict[str, object]]:
    for name in (name for name in {**stored, **computed} if name not in _MESSAGES):
        old, new = (tables.get(name, pd.DataFrame()) for tables in (stored, computed))
        if len(old) or len(new):
            yield {"table": name, "rows": len(old), "largest_difference": _largest_difference(old, new)}


def _largest_difference(old: pd.DataFrame, new: pd.DataFrame) -> float:
    """Absolute, or relative for values above one; infinite if the rows are not the same rows."""
    if len(old) != len(new):
        return np.inf
    largest = 0.0
    for column in old.columns:
        then = old[column].reset_index(drop=True)
        now = new[column].reset_index(drop=True) if column in new else pd.Series(np.nan, then.index)
        known = then.notna()
        if not known.equals(now.notna()):
            return np.inf
        if pd.api.types.is_numeric_dtype(then):
            a, b = (values[known].to_numpy(dtype=float) for values in (then, now))
            differs = a != b
            gaps = np.abs(a[differs] - b[differs]) / np.maximum(1, np.minimum(np.abs(a), np.abs(b))[differs])
            largest = max(largest, float(gaps.max(initial=0.0)))
        elif list(map(str, then[known])) != list(map(str, now[known])):
            return np.inf
    return largest

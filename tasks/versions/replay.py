"""Computing a stored version again, from the warehouse alone, and comparing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError, Remedy, SolutionError, WarehouseError
from kowhai.models.estimation.diagnostics import describe_draws
from kowhai.models.estimation.posterior import Posterior, SampledEstimate
from kowhai.tasks.forecasters.kinds.estimation import estimate_result
from kowhai.tasks.jobs import Executor, Results
from kowhai.tasks.judgment.context import INFORMED
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.keys import software
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.data import data_result, verdicts
from kowhai.tasks.rounds.earlier import ledger_entries, trail_of
from kowhai.tasks.rounds.inputs import OWN_INFORMED
from kowhai.tasks.rounds.renewal import stored_agenda
from kowhai.tasks.rounds.scenarios import is_judged, scenario_result
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.records import Result, Tables

TOLERANCE = 1e-8
# These rows rest on numerical derivatives with a step of 1e-5, which magnify a processor's own rounding.
IDENTIFICATION_TOLERANCE = 1e-5
IDENTIFICATION = "identification"
_OWN_SOFTWARE = {"kowhai": "its release", "code": "its code"}


def replay(version: StoredVersion) -> pd.DataFrame:
    """A row for each table of each step: its `rows`, their `largest_difference`, and whether it `agrees`.

    The stored draws, with their diagnostics, and the pool's past errors are inputs. Any other stored
    result that is not computed again differs infinitely. Notices and the wording of checks are not compared,
    since releases may change them. Nor are the data checks of another release, which had other checks.
    """
    steps, computed = version.round.steps, _recomputed(version)
    same_release = version.inputs.software["kowhai"] == software()["kowhai"]
    rows = []
    for role in {**steps, **computed}:
        stored = version.warehouse.load_step(steps[role]) if role in steps else Result()
        again = computed.get(role, Result())
        again = again if same_release else _as_far_as(stored, again)
        rows += [{"step": str(role), **row} for row in _compare(role, stored, again)]
    table = pd.DataFrame([row for row in rows if same_release or row["table"] != "checks"])
    allowed = np.where(table["table"] == IDENTIFICATION, IDENTIFICATION_TOLERANCE, TOLERANCE)
    return table.assign(agrees=table["largest_difference"] <= allowed)


def by_table(compared: pd.DataFrame) -> pd.DataFrame:
    """The comparison with one row for each table."""
    totals = {"rows": "sum", "largest_difference": "max", "agrees": "all"}
    table = compared.groupby("table", sort=False).agg(totals).reset_index()
    return table.assign(largest_difference=table["largest_difference"].map("{:.1e}".format))


def disagreement(version: StoredVersion, compared: pd.DataFrame) -> WarehouseError:
    """The error that names the first difference, and the software that made the version."""
    first = compared[~compared["agrees"]].iloc[0]
    then, now = version.inputs.software, software()
    changed = [_OWN_SOFTWARE.get(name, name) for name in now if then.get(name) != now[name]]
    cause = f"these have changed since: {', '.join(changed)}" if changed else "the software is the same"
    return WarehouseError(
        f"{version.name} differs from its replay, first in the {first['table']} of {first['step']}. "
        f"Kowhai {then['kowhai']} made it, and {cause}.",
        Remedy.VERIFY,
    )


def _recomputed(version: StoredVersion) -> Results:
    round, inputs = version.round, version.inputs
    found = verdicts(round.economy, round.vintage, round.inputs.accepted)
    results = {Role(Part.DATA): data_result(round.economy, found)}
    for job, outcome in Executor(round.warehouse, afresh=True).complete(stored_agenda(round)).items():
        results |= outcome.results if job.compute else {}
    for model in map(round.model, round.models):
        results[Role(Part.ESTIMATE, model.name)] = estimate_result(model.prepared, _described(model.estimate))
    for role in round.steps:
        if role.model in round.models and is_judged(role):
            with suppress(JudgmentError, SolutionError):
                results[role] = scenario_result(round, role, inputs.in_force)
    entries = ledger_entries(version.record, round.warehouse.events(version.record))
    listed = inputs.judgments[: len(version.record.inputs["judgments"])]  # less any that an upgrade spelt out
    ledger = Ledger(listed, tuple(entries), inputs.unmet)
    judgments = ledger.table(round.context, trail_of(round.warehouse, version.record).dates(ledger))
    if version.record.inputs["format"] == 1:
        judgments = judgments.replace(OWN_INFORMED, INFORMED, regex=True)
    return results | {Role(Part.JUDGMENTS): Result({"judgments": judgments})}


def _as_far_as(stored: Result, computed: Result) -> Result:
    """The computed result without the tables and columns that an earlier release did not store."""
    filled = {name: table.dropna(axis=1, how="all").columns for name, table in stored.tables.items()}
    return Result(
        {name: table.filter(filled[name]) for name, table in computed.tables.items() if name in filled}
    )


def _described(estimate: SampledEstimate) -> SampledEstimate:
    """The estimate with its moments and percentiles taken again from its draws, if those are stored."""
    if not (isinstance(estimate, Posterior) and estimate.names):
        return estimate
    described = describe_draws(estimate.chains)
    return replace(estimate, statistics=np.hstack([described, estimate.statistics[:, described.shape[1] :]]))


def _compare(role: Role, stored: Result, computed: Result) -> Iterator[dict[str, object]]:
    then, now = _comparable(stored.tables), _comparable(computed.tables)
    for name in {**then, **now}:
        old, new = (tables.get(name, pd.DataFrame()) for tables in (then, now))
        if name != "notices" and (len(old) or len(new)):
            difference = _largest_difference(old.drop(columns="message", errors="ignore"), new)
            yield {"table": name, "rows": len(old), "largest_difference": difference}
    if stored.arrays and role.part not in (Part.ESTIMATE, Part.ERRORS):
        yield {"table": "arrays", "rows": len(stored.arrays), "largest_difference": np.inf}


def _comparable(tables: Tables) -> Tables:
    """The tables, with the rows on identification as one of their own, and sources in a fixed order."""
    if "sources" in tables:
        tables = {**tables, "sources": tables["sources"].sort_values(["series_id", "release"])}
    rows = tables.get("model_statistics", pd.DataFrame())
    if "source" not in rows:
        return tables
    derived = rows["source"] == IDENTIFICATION
    return {**tables, "model_statistics": rows[~derived], IDENTIFICATION: rows[derived]}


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

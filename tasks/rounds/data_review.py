"""A round's data alone, before it runs: whether they pass, what has changed, and accepting what is true."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from kowhai.errors import ConfigError, DataError, Remedy, unknown_name
from kowhai.models.statespace.system import QuarterValues
from kowhai.notices import Code, Notice
from kowhai.tasks.checking.acceptance import record_acceptance
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.editions import by_period
from kowhai.tasks.rounds.data import abridged, critical_failures, verdicts
from kowhai.tasks.rounds.earlier import related
from kowhai.tasks.rounds.opening import open_round
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.records import Version

CHANGE_COLUMNS = ["series", "change", "period", "before", "after", "file"]
_ROUNDING = 1e-6  # points


@dataclass(frozen=True, eq=False)
class DataReview:
    """What a round on this day would find in its data."""

    round: str  # its name
    economy: Economy
    verdicts: pd.DataFrame
    notices: list[Notice]  # of failures that would not stop it, and of files that it would not see
    last_round: Version | None  # the newest version dated on or before that day
    changes: pd.DataFrame  # since that version


def review_data(workspace: Workspace, country: Country, as_of: date, pseudo: bool = False) -> DataReview:
    """Validate what is stored, as a round would. Nothing is estimated or stored."""
    round = open_round(workspace, country, as_of, {}, pseudo=pseudo)
    economy = round.origin.economy
    found = verdicts(economy, round.vintage, round.inputs.accepted)
    warnings = abridged(found).query("not passed and severity == 'warning'").drop_duplicates("message")
    notices = [Notice(Code.DATA_CHECK, "warning", *row) for row in warnings[["message", "series"]].to_numpy()]
    earlier = [each for each in related(workspace.warehouse, round.inputs) if each.as_of <= as_of]
    last = workspace.warehouse.version(earlier[-1].name) if earlier else None
    rows = list(_changes(StoredRound.of(workspace.warehouse, last).economy, economy)) if last else []
    changes = pd.DataFrame(rows, columns=CHANGE_COLUMNS).astype({"before": float, "after": float})
    return DataReview(round.inputs.name, economy, found, [*round.file_notices, *notices], last, changes)


def accept(
    workspace: Workspace,
    country: Country,
    as_of: date,
    series: str,
    period: str | None,
    actor: str,
    reason: str,
    pseudo: bool = False,
) -> list[str]:
    """Accept a series' critical failures on `as_of`, or those of one quarter, and return their messages."""
    if not reason.strip():
        raise ConfigError("Accepting a figure needs a reason.", Remedy.GIVE_REASON)
    round = open_round(workspace, country, as_of, {}, pseudo=pseudo)
    quarter = period and str(parse_quarter(period))
    found = verdicts(round.origin.economy, round.vintage, round.inputs.accepted)
    if series not in set(found["series"]):
        raise ConfigError(unknown_name("series", series, set(found["series"])))
    failed = critical_failures(found[found["series"] == series])
    chosen = failed[failed["period"] == quarter] if quarter else failed
    if chosen.empty:
        place = f"{series} in {quarter}" if quarter else series
        raise DataError(f"There is nothing to accept: {place} fails no critical check as of {as_of}.")
    if len(faulty := chosen[chosen["reading"].isna()]):
        raise DataError(f"This cannot be accepted: {faulty['message'].iloc[0]}", Remedy.CORRECT_DATA)
    record_acceptance(workspace.warehouse, country.code, chosen, actor, reason)
    return list(chosen["message"])


def _changes(old: Economy, new: Economy) -> Iterator[tuple[object, ...]]:
    """Each series' lost quarters, its largest revision and its new quarters."""
    for name, recipe in new.country.series.items():
        before, after = _sample(old, name), _sample(new, name)
        for quarter, change in _changed_quarters(
            before, after, recipe.kind == "rate", old.origin, new.origin
        ):
            origin = (new if quarter in after else old).series[name].origins[quarter]
            yield name, change, str(quarter), before.get(quarter), after.get(quarter), origin.release.name


def _sample(economy: Economy, name: str) -> QuarterValues:
    return by_period(economy.values(name).dropna()) if name in economy.series else {}


def _changed_quarters(
    before: QuarterValues, after: QuarterValues, is_rate: bool, then: pd.Period, now: pd.Period
) -> Iterator[tuple[pd.Period, str]]:
    """`then` and `now` are the two rounds' own quarters, of which only a part was known."""
    shared = sorted(before.keys() & after.keys())
    sizes = {at: abs(after[at] - before[at]) / (1 if is_rate else before[at] / 100) for at in shared}
    moved = [quarter for quarter in shared if sizes[quarter] > _ROUNDING]
    yield from _listed(dict.fromkeys(before.keys() - after.keys(), "lost"))
    if revised := [quarter for quarter in moved if quarter < then]:
        count = "" if len(revised) == 1 else f", the largest of {len(revised)}"
        yield max(revised, key=sizes.__getitem__), f"revised{count}"
    renewed = (after.keys() - before.keys()) | {quarter for quarter in moved if quarter >= then}
    yield from _listed({quarter: "so far" if quarter == now else "new" for quarter in renewed})


def _listed(changes: dict[pd.Period, str]) -> list[tuple[pd.Period, str]]:
    """The changes in order. Of very many, the first stands for all but the last four."""
    ordered = sorted(changes.items())
    if len(ordered) <= 5:
        return ordered
    first, change = ordered[0]
    return [(first, f"{change}, the first of {len(ordered)}"), *ordered[-4:]]

"""The data step: the series that a round uses, where they came from, and whether they can be trusted."""

from collections.abc import Sequence

import pandas as pd

from kowhai.errors import DataError, Remedy, StaleDataError
from kowhai.tasks.checking.acceptance import Acceptance, knowing, with_acceptances
from kowhai.tasks.checking.series import series_checks
from kowhai.tasks.checking.tracks import MARKET_TRACK, track_checks
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.roles import Part
from kowhai.tasks.rounds.opening import OpenRound
from kowhai.warehouse.records import Result

OUTCOMES = "data"  # stands in place of a model's name in the history table
MOST_STORED = 10  # failures of one check on one series
MOST_SHOWN = 12  # failures in an error


def validate(round: OpenRound) -> str:
    """Check the round's data, store the data step and return its key. A critical failure stops the round."""
    inputs, warehouse, economy = round.inputs, round.vintage.warehouse, round.origin.economy
    key = step_key(
        Part.DATA, inputs.country, inputs.as_of, inputs.revised_to, inputs.releases, inputs.accepted
    )
    if not warehouse.has_step(key):
        found = verdicts(economy, round.vintage, inputs.accepted)
        refuse_failures(found, inputs.name)
        warehouse.save_step(key, Part.DATA, data_result(economy, found))
    return key


def verdicts(economy: Economy, vintage: Vintage, accepted: Sequence[Acceptance]) -> pd.DataFrame:
    """A row for each check that a series passes, and for each failure."""
    from kowhai.validation.data import validate_data

    checks = [*series_checks(economy, vintage), *track_checks(economy, vintage)]
    found = validate_data([knowing(check, accepted) for check in checks])
    repeated = found.duplicated(["series", "name", "severity", "message"])
    found = with_acceptances(found[~repeated], accepted)
    return _with_old_surprises(found, economy.origin) if vintage.revised_to else found


def critical_failures(found: pd.DataFrame) -> pd.DataFrame:
    return found[~found["passed"] & (found["severity"] == "critical")]


def refuse_failures(found: pd.DataFrame, round: str) -> None:
    """Raise a DataError that lists the critical failures, if there are any, with every file among them."""
    failed = critical_failures(found)
    if failed.empty:
        return
    # Each file's first failure goes before any file's second, and each series' before any series' second.
    turns = failed.assign(
        of_series=failed.groupby(["file", "series"], dropna=False).cumcount(),
        of_file=failed.groupby("file", dropna=False).cumcount(),
    )
    first = turns.sort_values(["of_series", "of_file"], kind="stable")["message"].drop_duplicates()
    more = [f"and {len(first) - MOST_SHOWN} more"] if len(first) > MOST_SHOWN else []
    lines = "".join(f"\n  - {line}" for line in [*first.iloc[:MOST_SHOWN], *more])
    message = f"The data for {round} failed validation.{lines}"
    if (failed["name"] == "stale").all():
        raise StaleDataError(message, Remedy.CORRECT_DATA)
    acceptable = failed.dropna(subset="reading")
    if acceptable.empty:
        raise DataError(message, Remedy.CORRECT_DATA)
    series, period = acceptable[["series", "period"]].iloc[0]
    raise DataError(message, Remedy.CORRECT_OR_ACCEPT, (series, period, round))


def data_result(economy: Economy, found: pd.DataFrame) -> Result:
    """The data step's rows of `sources`, `history` and `checks`, from the verdicts."""
    history = long_form(released_history(economy), "variable").assign(model=OUTCOMES)
    return Result({"sources": _sources(economy), "history": history, "checks": abridged(found)})


def abridged(found: pd.DataFrame) -> pd.DataFrame:
    """The verdicts as rows of the `checks` table, with only the first of many failures that are alike."""
    from kowhai.validation.runner import COLUMNS

    alike = found.groupby(["series", "name", "severity"], sort=False)["message"]
    position, left_out = alike.cumcount() + 1, alike.transform("size") - MOST_STORED
    more = (" " + left_out.astype(str) + " more rows fail likewise.").where(
        (position == MOST_STORED) & (left_out > 0), ""
    )
    kept = found.assign(message=found["message"] + more)[position <= MOST_STORED]
    return kept[COLUMNS].reset_index(drop=True)


def _with_old_surprises(found: pd.DataFrame, origin: pd.Period) -> pd.DataFrame:
    """A pseudo round has no earlier rounds, in which people would have accepted what then surprised them.

    So a surprise of over a year ago is a warning, as is any fault in quotes too old to give the track.
    """
    is_old = found["period"].astype("str") < str(origin - 4)
    is_surprise = found["name"].isin(["unusual", "daily jump"]) | (found["series"] == MARKET_TRACK)
    return found.assign(severity=found["severity"].mask(is_old & is_surprise & ~found["passed"], "warning"))


def _sources(economy: Economy) -> pd.DataFrame:
    used = dict.fromkeys(
        (each.source.id, each.release.key, each.release.name, str(each.release.published), each.release.basis)
        for spliced in economy.series.values()
        for quarter, each in spliced.origins.items()
        if quarter >= economy.quarters[0] and each.source.id
    )
    return pd.DataFrame(list(used), columns=["series_id", "release", "file", "published", "basis"])

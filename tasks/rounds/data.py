"""The data step: the series that a round uses, where they came from, and whether they can be trusted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pandas as pd

from kowhai.errors import DataError, StaleDataError
from kowhai.tasks.config.country import SeriesSource
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.splice import Edition, Provenance, ragged_edge
from kowhai.tasks.economy.tracks import daily_rate
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.shortfalls import find_shortfalls
from kowhai.tasks.rounds.state import Job, Round, Tables
from kowhai.validation.series import SeriesCheck, ValueSource

OUTCOMES = "data"  # stands in place of a model's name in the history table
GRACE = timedelta(days=14)  # a release may be this late before its series is stale
MOST_SHOWN = 10


def validate(round: Round, passed_over: Mapping[Path, str] = {}) -> None:
    """Store the data step. A critical failure stops the round."""
    round.complete(data_job(round))
    checks = round.table("data", "checks")
    assert checks is not None
    failed = checks[~checks["passed"].astype(bool)]
    failed = failed[failed["severity"] == "critical"]
    critical = list(dict.fromkeys(failed["message"]))
    if critical:
        more = [f"and {len(critical) - MOST_SHOWN} more"] if len(critical) > MOST_SHOWN else []
        unread = [f"{path} could not be read: {reason}" for path, reason in passed_over.items()]
        lines = "\n".join(f"  - {line}" for line in [*critical[:MOST_SHOWN], *more, *unread])
        raise (StaleDataError if (failed["name"] == "stale").all() else DataError)(
            f"The data for {round.basis.name} failed validation, so nothing was estimated.\n{lines}\n"
            "Give missing or corrected files with --data. Set a faulty one aside with: kowhai withdraw FILE"
        )


def data_job(round: Round, checked: bool = True) -> Job:
    def compute() -> Tables:
        history = long_form(released_history(round.economy), "variable").assign(model=OUTCOMES)
        return {"sources": _sources(round.economy), "history": history, **(_checks(round) if checked else {})}

    basis = round.basis
    return Job("data", step_key("data", basis.country, basis.as_of, basis.releases, checked), compute)


def _checks(round: Round) -> Tables:
    from kowhai.validation.data import validate_data

    return {"checks": validate_data(list(series_checks(round.economy, round.vintage)))}


def long_form(wide: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows of period, `name` and value, without the missing ones."""
    rows = wide.rename_axis(index="period").reset_index().melt("period", var_name=name)
    return rows.dropna().astype({"period": str})


def series_checks(economy: Economy, vintage: Vintage) -> Iterator[SeriesCheck]:
    """Each series as spliced, and each source that stands behind another, since it may lead next time."""
    country = economy.country
    volatile = {quarter for span in country.volatility for quarter in pd.period_range(span.first, span.last)}
    shortfalls = find_shortfalls(country, vintage)
    for name, recipe in country.series.items():
        spliced = economy.series[name]
        if not spliced.editions and not recipe.required:
            continue
        check = SeriesCheck(
            name=name,
            values=spliced.values,
            origins=_origins(spliced.origins),
            sought=tuple(source.id for rank in recipe.sources for source in rank),
            required=recipe.required,
            timely=recipe.timely,
            expected_last=ragged_edge(recipe.release_lag, economy.as_of - GRACE),
            start=economy.quarters[0],
            level=recipe.kind != "rate",
            lowest=recipe.lowest,
            highest=recipe.highest,
            largest_jump=recipe.largest_jump,
            turbulent=frozenset(volatile | set(recipe.turbulent)),
        )
        prices = _daily_prices(recipe.sources[0], vintage)
        leading = replace(check, prices=prices, shortfall=shortfalls.get(name, ""))
        yield _with_revisions(leading, spliced.editions[0]) if spliced.editions else check
        for edition in spliced.editions[1:]:
            alone = replace(check, required=False, timely=False, expected_last=None)
            yield _with_revisions(
                replace(alone, values=edition.values, origins=_origins(edition.origins)), edition
            )


def _daily_prices(rank: tuple[SeriesSource, ...], vintage: Vintage) -> "pd.Series[float] | None":
    daily = [
        source.id
        for source in rank
        if any(each.data.frequency == "D" for each in vintage.editions(source.id))
    ]
    return daily_rate(vintage, daily) if daily else None


def _with_revisions(check: SeriesCheck, edition: Edition) -> SeriesCheck:
    if edition.previous is None:
        return check
    before = edition.previous
    return replace(
        check, latest=edition.values, previous=before.values, unit=edition.unit, previous_unit=before.unit
    )


def _origins(provenance: Mapping[pd.Period, Provenance]) -> dict[pd.Period, ValueSource]:
    return {quarter: ValueSource(each.release.name, each.source.id) for quarter, each in provenance.items()}


def _sources(economy: Economy) -> pd.DataFrame:
    used = dict.fromkeys(
        (each.source.id, each.release.key, each.release.name, str(each.release.published), each.release.basis)
        for spliced in economy.series.values()
        for quarter, each in spliced.origins.items()
        if quarter >= economy.quarters[0]
    )
    return pd.DataFrame(list(used), columns=["series_id", "release", "file", "published", "basis"])

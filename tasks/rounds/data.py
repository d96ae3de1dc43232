"""The data step: the series that a round uses, where they came from, and whether they can be trusted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from kowhai.errors import DataError, Remedy, StaleDataError
from kowhai.tasks.config.country import SeriesSource
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.economy.splice import Edition, Provenance, ragged_edge
from kowhai.tasks.economy.tracks import daily_rate
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.roles import Part
from kowhai.tasks.rounds.opening import OpenRound
from kowhai.tasks.rounds.shortfalls import find_shortfalls
from kowhai.validation.series import SeriesCheck, ValueSource
from kowhai.warehouse.records import Result

OUTCOMES = "data"  # stands in place of a model's name in the history table
GRACE = timedelta(days=14)  # a release may be this late before its series is stale
MOST_SHOWN = 10


def validate(round: OpenRound) -> str:
    """Check the round's data, store the data step and return its key. A critical failure stops the round."""
    inputs, warehouse = round.inputs, round.vintage.warehouse
    key = step_key(Part.DATA, inputs.country, inputs.as_of, inputs.releases)
    if warehouse.has_step(key):
        return key
    result = data_result(round.origin.economy, round.vintage)
    checks = result.tables["checks"]
    failed = checks[~checks["passed"] & (checks["severity"] == "critical")]
    if critical := list(dict.fromkeys(failed["message"])):
        more = [f"and {len(critical) - MOST_SHOWN} more"] if len(critical) > MOST_SHOWN else []
        unread = [
            f"{path} could not be read: {reason}" for path, reason in round.ingested.passed_over.items()
        ]
        lines = "".join(f"\n  - {line}" for line in [*critical[:MOST_SHOWN], *more, *unread])
        kind = StaleDataError if (failed["name"] == "stale").all() else DataError
        raise kind(
            f"The data for {inputs.name} failed validation, so nothing was estimated.{lines}",
            Remedy.CORRECT_DATA,
        )
    warehouse.save_step(key, Part.DATA, result)
    return key


def data_result(economy: Economy, vintage: Vintage) -> Result:
    """The data step's rows of `sources`, `history` and `checks`."""
    from kowhai.validation.data import validate_data

    history = long_form(released_history(economy), "variable").assign(model=OUTCOMES)
    checks = validate_data(list(series_checks(economy, vintage)))
    return Result({"sources": _sources(economy), "history": history, "checks": checks})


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

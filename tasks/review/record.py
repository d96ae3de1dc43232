"""Earlier headlines, beside what happened and what the central bank had published."""

import pandas as pd

from kowhai.errors import ConfigError, unknown_name
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.economy.origin import recent_projections
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.rounds.earlier import related
from kowhai.tasks.scoring.targets import look_up
from kowhai.tasks.versions.read import StoredVersion, open_version
from kowhai.warehouse.records import Version
from kowhai.warehouse.scored import scored_places
from kowhai.warehouse.standing import REVOKED

PLACE = ["variable", "period"]
COLUMNS = [
    *("forecast_round", "forecast_version", "origin", *PLACE, "horizon", "steps"),
    *("forecast", "outcome", "error", "published", "published_error"),
]
OUTCOME = "outcome"


def past_forecasts(version: StoredVersion) -> pd.DataFrame:
    """Return the record as this version sees it: the rows of `errors_of` for each earlier quarter's headline.

    A quarter counts once, and a judgment that was stored after an outcome is not scored on it, both as in
    `v_round_errors`. Where no outcome is known yet, the row is from the quarter's forecast. With no earlier
    quarter, there are no rows.
    """
    warehouse, country = version.warehouse, version.record.country
    start = version.inputs.round.origin.start_time.date()
    earlier = [
        each
        for each in related(warehouse, version.inputs.round)
        if each.as_of < start and each.simulated == version.record.simulated
    ]
    scored, tables = scored_places(warehouse, country) if earlier else pd.DataFrame(), []
    for each in earlier:
        own = scored[(scored["round"] == each.round) & (scored["version"] == each.version)]
        if each.of_record or len(own):
            rows = errors_of(StoredVersion(warehouse, each), version)
            tables.append(rows[among(rows, own).where(rows["outcome"].notna(), each.of_record)])
    if not tables:
        return errors_of(version, version).iloc[:0]
    return pd.concat(tables, ignore_index=True)


def successive_forecasts(version: StoredVersion, variable: str) -> pd.DataFrame:
    """Return a chart's lines by quarter: `outcome`, and then each quarter's forecast, the version's own last.

    A forecast's column is named for the quarter in which it was made, like "2025Q4". The table starts a year
    before the first forecast.
    """
    own, outcomes = errors_of(version, version), outcomes_in(version)
    if variable not in set(own["variable"]):
        raise ConfigError(unknown_name("released variable", variable, own["variable"].unique()))
    rows = pd.concat([past_forecasts(version), own])
    lines = wide_form(rows[rows["variable"] == variable], "origin", "forecast")
    released = outcomes[variable].loc[lines.index[0] - 4 :].dropna().rename(OUTCOME)
    return pd.concat([released, lines], axis=1).sort_index().rename_axis("period")


def errors_of(version: StoredVersion, later: StoredVersion) -> pd.DataFrame:
    """Return a version's headline beside the outcomes that a later one holds, as rows of `COLUMNS`.

    There is a row for each figure that was still to be released, of every variable that is released but
    levels, whose bases change. `outcome` and the errors are NaN until then. `horizon` counts quarters from
    the `origin`, and `steps` from the variable's last release. `published` is the central bank's newest
    projection on the round's date, if it had one.
    """
    origin, known = version.inputs.round.origin, outcomes_in(version)
    rows = version.forecast_rows(None, None).rename(columns={"central": "forecast"})
    rows = rows[rows["variable"].isin(known.columns)]
    rows = rows[pd.isna(look_up(known, rows["period"], rows["variable"]))]
    quarters = pd.PeriodIndex(rows["period"], freq="Q").asi8
    last_released = {name: values.dropna().index[-1].ordinal for name, values in known.items()}
    outcome = look_up(outcomes_in(later), rows["period"], rows["variable"])
    published = look_up(_published(version), rows["period"], rows["variable"])
    return rows.assign(
        forecast_round=version.record.round,
        forecast_version=version.record.version,
        origin=str(origin),
        horizon=quarters - origin.ordinal,
        steps=quarters - rows["variable"].map(last_released),
        outcome=outcome,
        error=rows["forecast"] - outcome,
        published=published,
        published_error=published - outcome,
    )[COLUMNS].reset_index(drop=True)


def holder_of_outcomes(version: StoredVersion, reference: str | None = None) -> StoredVersion:
    """Return the version whose data a review uses: the one named, or else the newest that is not revoked."""
    warehouse, own = version.warehouse, version.record
    _refuse_pseudo(own)
    if reference is not None:
        require_later(version, later := open_version(warehouse, reference))
        return later
    standing = [
        each
        for each in warehouse.versions(own.country)
        if each.status != REVOKED and each.simulated == own.simulated and each.as_of >= own.as_of
    ]
    return StoredVersion(warehouse, standing[-1]) if standing else version


def require_later(version: StoredVersion, later: StoredVersion) -> None:
    """Raise ConfigError unless the second version can hold outcomes for the first."""
    then, now = version.record, later.record
    _refuse_pseudo(then, now)
    if (then.country, then.simulated) != (now.country, now.simulated) or then.as_of > now.as_of:
        raise ConfigError(f"{later.name} is not a later round of the same country as {version.name}.")


def outcomes_in(version: StoredVersion) -> pd.DataFrame:
    """Return the released rates and rates of change that a version holds, as quarters by variables."""
    rows = version.rows("history", model=OUTCOMES).dropna(subset="value")
    return wide_form(rows[~rows["variable"].str.endswith("_level")], "variable")


def among(rows: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the rows whose variable and period are among those of the others."""
    places = set(zip(others["variable"], others["period"], strict=True))
    found = [place in places for place in zip(rows["variable"], rows["period"], strict=True)]
    return pd.Series(found, rows.index, dtype=bool)


def _refuse_pseudo(*versions: Version) -> None:
    for version in versions:
        if version.pseudo:
            raise ConfigError(
                f"{version.name} is of a pseudo round, which is not scored and holds no outcomes."
            )


def _published(version: StoredVersion) -> pd.DataFrame:
    settings = version.inputs.round.country.tracks
    recent = recent_projections(settings.projections, version.round.vintage, settings.published_stale_days)
    paths = {variable: each.path for variable, each in recent.items()}
    track = version.rows("tracks", track="published")
    if len(track):
        paths[POLICY_RATE] = wide_form(track, "track")["published"]
    return pd.DataFrame(paths)

"""The checks of a version's headline, each of which must pass or be waived before it is approved."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, OUTPUT_GAP, POLICY_RATE
from kowhai.tasks.config.checks import CheckLimits
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.kinds.setting import TARGET, Assumption
from kowhai.tasks.judgment.people import same_person
from kowhai.tasks.rounds.data import OUTCOMES, critical_failures
from kowhai.tasks.versions.notices import estimates_used, unconverged, withdrawal_notices
from kowhai.tasks.versions.read import StoredVersion

CHECKS = (
    *("first_quarter_jump", "end_points", "output_gap", "lower_bound"),
    *("distance_from_market", "distance_from_last_round", "convergence", "completeness", "second_person"),
)
PASSED, FAILED, WAIVED, NOT_APPLICABLE = "passed", "failed", "waived", "not_applicable"
FIRST_YEAR = 4
LONG_RUN = 80  # quarters
ROUNDING = 1e-8


class CheckReading(NamedTuple):
    """One figure of the forecast, which passes if it is at most its limit.

    The `reading` is NaN if the check lacks its data, and None if it does not apply. The `message` says which,
    or else how it would fail.
    """

    name: str
    series: str
    period: str | None
    reading: float | None
    upper_limit: float
    message: str


def check_forecast(version: StoredVersion, limits: CheckLimits, approver: str | None = None) -> pd.DataFrame:
    """Return rows of the `checks` table for the headline. `second_person` is made only for an approver."""
    from kowhai.validation.forecasts import within_limits

    readings = [
        *_plausibility(version, limits),
        _from_market(version, limits),
        *_from_last_quarter(version, limits),
        *_soundness(version),
        *([] if approver is None else [_second_person(version, approver)]),
    ]
    rows = pd.DataFrame(readings).astype({"reading": float, "upper_limit": float})
    applies = pd.Series([each.reading is not None for each in readings])
    passed = within_limits(rows[applies]).reindex(rows.index, fill_value=True)
    return rows.assign(
        stage="forecast",
        severity="critical",
        passed=passed,
        verdict=passed.map({True: PASSED, False: FAILED}).where(applies, NOT_APPLICABLE),
        message=rows["message"].mask(passed & applies, ""),
    )


def _distance(check: str, variable: str, gaps: "pd.Series[float]", limit: float, other: str) -> CheckReading:
    """The largest gap."""
    if gaps.isna().all():
        message = f"{variable} cannot be compared with {other}, as the figures for that are missing."
        return CheckReading(check, variable, None, math.nan, limit, message)
    worst = int(gaps.abs().argmax())
    quarter, gap = gaps.index[worst], float(gaps.iloc[worst])
    side = "above" if gap > 0 else "below"
    message = f"{variable} in {quarter} is {abs(gap):.2f} points {side} {other}; the limit is {limit:g}."
    return CheckReading(check, variable, str(quarter), abs(gap), limit, message)


def _plausibility(version: StoredVersion, limits: CheckLimits) -> Iterator[CheckReading]:
    """How the forecast starts, where it ends, and the levels that it reaches."""
    paths = version.central_paths()
    history = wide_form(version.rows("history", model=OUTCOMES), "variable")
    jumps = limits.rate_jump, limits.inflation_jump, limits.growth_jump
    for variable, limit in zip(KEY_VARIABLES, jumps, strict=True):
        released, path = history[variable].dropna(), paths[variable].dropna()
        jump = path[path.index > released.index[-1]].iloc[:1] - released.iloc[-1]
        yield _distance("first_quarter_jump", variable, jump, limit, "the last release")

    end = paths.iloc[-1:]
    target, usual = _target(version, end.index[0]), history[GROWTH].dropna().iloc[-LONG_RUN:].mean()
    yield _distance("end_points", INFLATION, end[INFLATION] - target, limits.end_inflation, "the target")
    yield _distance("end_points", GROWTH, end[GROWTH] - usual, limits.end_growth, "its 20-year mean")

    if OUTPUT_GAP in paths:
        yield _distance("output_gap", OUTPUT_GAP, paths[OUTPUT_GAP], limits.output_gap, "zero")
    else:
        yield CheckReading(
            "output_gap", OUTPUT_GAP, None, None, limits.output_gap, "The model reports no gap."
        )
    yield _lower_bound(version, paths[POLICY_RATE])


def _target(version: StoredVersion, quarter: pd.Period) -> float:
    """The inflation target that the headline has in that quarter."""
    origin, country = version.inputs.round.origin, version.inputs.round.country
    judged = {
        judgment.starts or origin: judgment.value
        for judgment in version.headline_judgments
        if isinstance(judgment, Assumption) and judgment.name == TARGET
    }
    begun = [start for start in judged if start <= quarter]
    return judged[max(begun)] if begun else country.assumptions.inflation_target


def _lower_bound(version: StoredVersion, rates: "pd.Series[float]") -> CheckReading:
    """How far the rate goes below the country's bound, as a `[[lower_bound]]` may let it."""
    origin, bound = version.inputs.round.origin, version.inputs.round.country.assumptions.lower_bound
    if bound is None:
        return CheckReading(
            "lower_bound", POLICY_RATE, None, None, ROUNDING, "The country has no lower bound."
        )
    rates = rates[rates.index >= origin]
    lowest = np.full(len(rates), bound)
    # Recorded days may lie below the bound. Only then is the round's own record of them needed.
    if rates.iloc[0] < bound and (at_origin := version.round.context.floor(bound).at_origin) is not None:
        lowest[0] = at_origin
    worst = int(np.argmax(lowest - rates.to_numpy()))
    quarter, rate = str(rates.index[worst]), float(rates.iloc[worst])
    message = f"{POLICY_RATE} is {rate:.2f} in {quarter}, below the lower bound of {bound:g}."
    return CheckReading("lower_bound", POLICY_RATE, quarter, lowest[worst] - rate, ROUNDING, message)


def _first_year(version: StoredVersion) -> pd.DataFrame:
    paths = version.central_paths()
    return paths[paths.index >= version.inputs.round.origin].iloc[:FIRST_YEAR]


def _from_market(version: StoredVersion, limits: CheckLimits) -> CheckReading:
    check, tracks = "distance_from_market", version.inputs.round.country.tracks
    if not (tracks.curve or tracks.futures or tracks.forwards or tracks.zeros or tracks.bond_curves):
        message = "The country file names no market prices."
        return CheckReading(check, POLICY_RATE, None, None, limits.from_market, message)
    market = version.rows("tracks", track="market")
    if market.empty:
        message = f"This round has no market track to compare {POLICY_RATE} with."
        return CheckReading(check, POLICY_RATE, None, math.nan, limits.from_market, message)
    gaps = _first_year(version)[POLICY_RATE] - wide_form(market, "track")["market"]
    return _distance(check, POLICY_RATE, gaps, limits.from_market, "the market's")


def _from_last_quarter(version: StoredVersion, limits: CheckLimits) -> Iterator[CheckReading]:
    check, last, first_year = "distance_from_last_round", version.quarter_before, _first_year(version)
    then = None if last is None else last.central_paths()
    for name in KEY_VARIABLES:
        if last is None or then is None or then.index[-1] < first_year.index[0]:
            message = "There is no earlier quarter's forecast of these quarters to compare with."
            yield CheckReading(check, name, None, None, limits.from_last_round, message)
        else:
            changes = first_year[name] - then[name]
            yield _distance(check, name, changes, limits.from_last_round, f"the forecast of {last.name}")


def _soundness(version: StoredVersion) -> Iterator[CheckReading]:
    failed = unconverged(version)
    for model in estimates_used(version):
        message = f"The estimate of {model} has not converged."
        yield CheckReading("convergence", model, None, float(model in failed), 0, message)
    errors = [
        *(notice.message for notice in withdrawal_notices(version)),
        *version.rows("notices", severity="error")["message"],
        *critical_failures(version.rows("checks"))["message"],
    ]
    yield CheckReading("completeness", "round", None, len(errors), 0, " ".join(errors))


def _second_person(version: StoredVersion, approver: str) -> CheckReading:
    moving = [each for each in version.inputs.judgments if each.moves_forecast]
    own = [f"'{each.id}'" for each in moving if same_person(each.author, approver)]
    message = f"{approver} wrote {', '.join(dict.fromkeys(own))}, and so would approve their own judgment."
    return CheckReading("second_person", "round", None, len(own), 0, message)

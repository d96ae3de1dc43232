"""Checking the round's forecast, and signing a version off."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from kowhai.errors import ConfigError, DataError, JudgmentError, Remedy, WarehouseError, unknown_name
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, OUTPUT_GAP, POLICY_RATE
from kowhai.tasks.config.checks import CheckLimits
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.versions.notices import estimates_used, unconverged, withdrawal_notices
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.records import Event

CHECKS = (
    *("first_quarter_jump", "end_points", "output_gap", "lower_bound"),
    *("distance_from_market", "distance_from_last_round", "convergence", "completeness"),
)
FIRST_YEAR = 4
LONG_RUN = 80  # quarters
ROUNDING = 1e-8


class CheckReading(NamedTuple):
    """One figure of the forecast, which passes if it is at most its limit."""

    check: str
    series: str
    period: str
    reading: float
    limit: float
    message: str


def approve(
    version: StoredVersion, approver: str, waivers: Mapping[str, str], limits: CheckLimits
) -> pd.DataFrame:
    """Sign the version off, and return its checks. `waivers` gives a reason for each check that may fail."""
    if version.record.status == "approved":
        raise WarehouseError(f"{version.name} is already approved. A version is approved once.")
    if not approver.strip():
        raise ConfigError("An approval needs the approver's name.")
    for name, reason in waivers.items():
        if name not in CHECKS:
            raise ConfigError(unknown_name("check", name, CHECKS))
        if not reason.strip():
            raise ConfigError(f"Waiving {name} needs a reason.", Remedy.GIVE_REASON)
    if withdrawn := withdrawal_notices(version):
        lines = "".join(f"\n  - {notice.message}" for notice in withdrawn)
        place = version.record.country, str(version.record.as_of)
        raise DataError(
            f"{version.name} cannot be approved, as it rests on withdrawn data:{lines}",
            Remedy.RUN_AGAIN,
            place,
        )
    checks = check_forecast(version, limits)
    failed = {str(name): list(rows["message"]) for name, rows in checks[~checks["passed"]].groupby("name")}
    if unwaived := [name for name in CHECKS if name in failed and name not in waivers]:
        lines = "".join(f"\n  - {name}: {message}" for name in unwaived for message in failed[name])
        raise JudgmentError(
            f"{version.name} is not approved, as it fails these checks:{lines}", Remedy.WAIVE, unwaived
        )
    waived = [
        Event("waived", approver, waivers[name], {"check": name, "failures": failed[name]}) for name in failed
    ]
    passed = [name for name in CHECKS if name in set(checks["name"]) and name not in failed]
    details = {"passed": passed, "waived": list(failed), "limits": limits.model_dump()}
    version.warehouse.add_events(version.record, [*waived, Event("approved", approver, details=details)])
    return checks


def check_forecast(version: StoredVersion, limits: CheckLimits) -> pd.DataFrame:
    """Rows of the `checks` table for the headline. A check with nothing to compare has none."""
    from kowhai.validation.forecasts import validate_forecast

    readings = [*_plausibility(version, limits), *_distances(version, limits), *_soundness(version)]
    return validate_forecast(pd.DataFrame(readings))


def _distance(
    check: str, variable: str, gaps: "pd.Series[float]", limit: float, other: str
) -> Iterator[CheckReading]:
    """The largest gap, if there is any quarter to compare."""
    if gaps.notna().any():
        worst = int(gaps.abs().argmax())
        quarter, gap = gaps.index[worst], float(gaps.iloc[worst])
        side = "above" if gap > 0 else "below"
        message = f"{variable} in {quarter} is {abs(gap):.2f} points {side} {other}; the limit is {limit:g}."
        yield CheckReading(check, variable, str(quarter), abs(gap), limit, message)


def _plausibility(version: StoredVersion, limits: CheckLimits) -> Iterator[CheckReading]:
    """How the forecast starts, where it ends, and the levels that it reaches."""
    paths, assumptions = version.central_paths(), version.inputs.round.country.assumptions
    history = wide_form(version.rows("history", model=OUTCOMES), "variable")
    jumps = limits.rate_jump, limits.inflation_jump, limits.growth_jump
    for variable, limit in zip(KEY_VARIABLES, jumps, strict=True):
        released, path = history[variable].dropna(), paths[variable].dropna()
        jump = path[path.index > released.index[-1]].iloc[:1] - released.iloc[-1]
        yield from _distance("first_quarter_jump", variable, jump, limit, "the last release")

    end, target = paths.iloc[-1:], assumptions.inflation_target
    usual = history[GROWTH].dropna().iloc[-LONG_RUN:].mean()
    yield from _distance("end_points", INFLATION, end[INFLATION] - target, limits.end_inflation, "the target")
    yield from _distance("end_points", GROWTH, end[GROWTH] - usual, limits.end_growth, "its 20-year mean")

    if OUTPUT_GAP in paths:
        yield from _distance("output_gap", OUTPUT_GAP, paths[OUTPUT_GAP], limits.output_gap, "zero")
    lowest, quarter, bound = paths[POLICY_RATE].min(), paths[POLICY_RATE].idxmin(), assumptions.lower_bound
    if bound is not None:
        message = f"{POLICY_RATE} is {lowest:.2f} in {quarter}, below the lower bound of {bound:g}."
        yield CheckReading("lower_bound", POLICY_RATE, str(quarter), bound - lowest, ROUNDING, message)


def _distances(version: StoredVersion, limits: CheckLimits) -> Iterator[CheckReading]:
    """How far its first year is from the market's track and from the last round's forecast."""
    paths = version.central_paths()
    first_year = paths[paths.index >= version.inputs.round.origin].iloc[:FIRST_YEAR]
    if len(market := version.rows("tracks", track="market")):
        gaps = first_year[POLICY_RATE] - wide_form(market, "track")["market"]
        yield from _distance("distance_from_market", POLICY_RATE, gaps, limits.from_market, "the market's")
    if last := version.round_before:
        changes, other = first_year - last.central_paths(), f"the forecast of {last.name}"
        for name in KEY_VARIABLES:
            yield from _distance(
                "distance_from_last_round", name, changes[name], limits.from_last_round, other
            )


def _soundness(version: StoredVersion) -> Iterator[CheckReading]:
    failed = unconverged(version)
    for model in estimates_used(version):
        message = f"The estimate of {model} has not converged."
        yield CheckReading("convergence", model, "", float(model in failed), 0, message)
    errors = version.rows("notices", severity="error")
    yield CheckReading("completeness", "round", "", len(errors), 0, " ".join(errors["message"]))

"""When each country's round is due, and whether one was missed while the service was down."""

import asyncio
import json
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
from prefect import schedules
from prefect.server.schemas.schedules import CronSchedule

from kowhai.errors import ConfigError
from kowhai.files import whole_file
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.schedule import cron_line, listed_times
from kowhai.tasks.config.workspace import Workspace

SCHEDULED = "auto-scheduled"  # Prefect's tag on a run that a schedule made
MOST_LISTED = 350  # as many times as fit in one of Prefect's rules


def next_round(country: Country, now: datetime) -> datetime:
    try:
        return due_times(country, now, MOST_LISTED)[0]
    except (ValueError, LookupError):
        raise ConfigError(
            f"The schedule of {country.code}, {country.schedule!r} in '{country.timezone}', never comes due. "
            'List a later date, or write the likes of schedule = "0 9 15 2,5,8,11 *" and '
            'timezone = "Pacific/Auckland".'
        ) from None


def due_times(country: Country, start: datetime, most: int, end: datetime | None = None) -> list[datetime]:
    """The listed times from `start` on, and then the cron line's from the quarter after the last of them."""
    zone, listed = ZoneInfo(country.timezone), listed_times(country.schedule)
    due = [local for moment in listed if (local := moment.replace(tzinfo=zone)) >= start]
    if listed:
        next_quarter = pd.Period(listed[-1], "Q") + 1
        start = max(start, next_quarter.start_time.to_pydatetime().replace(tzinfo=zone))
    if line := cron_line(country.schedule):
        cron = CronSchedule(cron=line, timezone=country.timezone)
        due += asyncio.run(cron.get_dates(n=most, start=start, end=end))
    return [moment for moment in due if end is None or moment <= end][:most]


def prefect_schedule(country: Country, now: datetime) -> schedules.Schedule:
    """Prefect cannot start a cron line on a given day, so after a list its times are listed too."""
    if not listed_times(country.schedule):
        return schedules.Cron(cron_line(country.schedule), timezone=country.timezone, slug="round")
    times = ",".join(f"{moment:%Y%m%dT%H%M%S}" for moment in due_times(country, now, MOST_LISTED))
    return schedules.RRule(f"RDATE:{times}", timezone=country.timezone, slug="round")


def local_date(moment: datetime, country: Country) -> date:
    return moment.astimezone(ZoneInfo(country.timezone)).date()


def is_covered(workspace: Workspace, country: Country, day: date) -> bool:
    """Whether a round of that day or later is stored, so that the schedule has no need to run one."""
    return day <= _covered_until(workspace, country)


def missed_rounds(workspace: Workspace, country: Country, now: datetime) -> list[datetime]:
    """What fell due since the service last started and has no round of its date or later, once a day."""
    try:
        last = json.loads(_record(workspace, country).read_text())
    except FileNotFoundError:
        return []
    # The schedule may have been edited since, and only the one then in force can have been missed.
    then = country.model_copy(update={key: last[key] for key in ("schedule", "timezone")})
    due = due_times(then, datetime.fromisoformat(last["started"]), 1000, now)
    covered = _covered_until(workspace, country)
    return list({day: moment for moment in due if (day := local_date(moment, country)) > covered}.values())


def record_start(workspace: Workspace, country: Country, now: datetime) -> None:
    content = {"started": now.isoformat(), "schedule": country.schedule, "timezone": country.timezone}
    with whole_file(_record(workspace, country)) as draft:
        draft.write_text(json.dumps(content))


def _covered_until(workspace: Workspace, country: Country) -> date:
    """A version stored ahead of its date lacks the later releases, so it covers no day after its storing."""
    versions = workspace.warehouse.versions(country.code)
    days = [min(version.as_of, local_date(version.created_at, country)) for version in versions]
    return max(days, default=date.min)


def _record(workspace: Workspace, country: Country) -> Path:
    return workspace.home / "service" / f"{country.code}.json"

"""When each country's round is due, and whether one was missed while the service was down."""

import asyncio
import json
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.server.schemas.schedules import CronSchedule

from kowhai.errors import ConfigError
from kowhai.files import whole_file
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace


def next_round(country: Country, now: datetime) -> datetime:
    try:
        schedule = CronSchedule(cron=country.schedule, timezone=country.timezone)
        return asyncio.run(schedule.get_dates(n=1, start=now))[0]
    except (ValueError, IndexError):
        raise ConfigError(
            f"The schedule of {country.code}, '{country.schedule}' in '{country.timezone}', never comes "
            'due. Write the likes of schedule = "0 9 15 2,5,8,11 *" and timezone = "Pacific/Auckland".'
        ) from None


def local_date(moment: datetime, country: Country) -> date:
    return moment.astimezone(ZoneInfo(country.timezone)).date()


def missed_rounds(workspace: Workspace, country: Country, now: datetime) -> list[datetime]:
    """What fell due since the service last started and has no round of its date or later, once a day."""
    try:
        last = json.loads(_record(workspace, country).read_text())
    except FileNotFoundError:
        return []
    # The schedule may have been edited since, and only the one then in force can have been missed.
    schedule = CronSchedule(cron=last["schedule"], timezone=last["timezone"])
    due = asyncio.run(schedule.get_dates(start=datetime.fromisoformat(last["started"]), end=now))
    newest = max((version.as_of for version in workspace.warehouse.versions(country.code)), default=date.min)
    return list({day: moment for moment in due if (day := local_date(moment, country)) > newest}.values())


def record_start(workspace: Workspace, country: Country, now: datetime) -> None:
    content = {"started": now.isoformat(), "schedule": country.schedule, "timezone": country.timezone}
    with whole_file(_record(workspace, country)) as draft:
        draft.write_text(json.dumps(content))


def _record(workspace: Workspace, country: Country) -> Path:
    return workspace.home / "service" / f"{country.code}.json"

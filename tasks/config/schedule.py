"""A country file's `schedule` is a cron line, or a list of meeting dates that a cron line may follow."""

from contextlib import suppress
from datetime import date, datetime, time
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator

USUAL_TIME = time(9)


def listed_times(schedule: "Schedule") -> list[datetime]:
    """Return the local times of the listed rounds, in order."""
    return sorted(filter(None, map(_local_time, [] if isinstance(schedule, str) else schedule)))


def cron_line(schedule: "Schedule") -> str:
    """Return the cron line, or '' if there is none."""
    entries = [schedule] if isinstance(schedule, str) else schedule
    return next((entry for entry in entries if _local_time(entry) is None), "")


def usual_day(schedule: "Schedule", quarter: pd.Period) -> date:
    """Return the day in the cron line or, if that names no plain day, the 15th of the second month."""
    start = quarter.start_time.date()
    day, months = [*cron_line(schedule).split(), "", "", "", ""][2:4]
    within = [
        int(month) for month in months.split(",") if month.isdigit() and 0 <= int(month) - start.month < 3
    ]
    if within and day.isdigit() and 1 <= int(day) <= 28:
        return date(start.year, within[0], int(day))
    return date(start.year, start.month + 1, 15)


def _local_time(entry: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(entry), USUAL_TIME)
    with suppress(ValueError):
        return datetime.fromisoformat(entry)
    return None


def _as_text(given: Any) -> Any:
    """Entries are kept as text, which a stored version holds as it is."""
    if isinstance(given, str) and _local_time(given) is None:
        return given
    entries = [str(entry) for entry in (given if isinstance(given, list | tuple) else [given])]
    others = [entry for entry in entries if _local_time(entry) is None]
    if not entries or len(others) > 1 or any(len(entry.split()) < 5 for entry in others):
        raise ValueError("List dates like 2027-02-10 or 2027-02-10T07:30:00, and at most one cron line.")
    if any(moment.tzinfo for moment in filter(None, map(_local_time, entries))):
        raise ValueError("A listed time is in the country's timezone, so leave out its offset.")
    return entries


Schedule = Annotated[str | list[str], BeforeValidator(_as_text)]

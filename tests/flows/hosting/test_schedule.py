import asyncio
from contextlib import nullcontext
from datetime import UTC, date, datetime, timedelta

import pytest

from kowhai.errors import ConfigError
from kowhai.tasks.config.workspace import Workspace
from support.stored import add_round, forecast_step


@pytest.fixture
def schedule(prefect_home):
    from kowhai.flows.hosting import schedule

    return schedule


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def country(**changes):
    settings = {"schedule": "0 9 15 2,5,8,11 *", "timezone": "Pacific/Auckland"} | changes
    return Workspace.current(create=True).country("nz").model_copy(update=settings)


def test_rounds_fall_due_at_local_time_in_summer_and_winter(schedule):
    assert schedule.next_round(country(), utc(2026, 1, 1)) == utc(2026, 2, 14, 20)
    assert schedule.next_round(country(), utc(2026, 3, 1)) == utc(2026, 5, 14, 21)
    assert schedule.local_date(utc(2026, 2, 14, 20), country()) == date(2026, 2, 15)


def test_new_zealand_follows_the_statements_and_then_its_cron_line(schedule):
    nz, start = Workspace.current().country("nz"), utc(2026, 3, 1)
    days = ["2026-05-27", "2026-09-02", "2026-12-09", "2027-02-10", "2027-05-15", "2027-08-15"]
    due = schedule.due_times(nz, start, 6)
    assert [f"{moment:%Y-%m-%d %H:%M}" for moment in due] == [f"{day} 09:00" for day in days]
    assert (due[0], due[2]) == (utc(2026, 5, 26, 21), utc(2026, 12, 8, 20))

    rule = schedule.prefect_schedule(nz, start)
    from prefect.server.schemas.schedules import RRuleSchedule

    assert asyncio.run(RRuleSchedule(rrule=rule.rrule, timezone=rule.timezone).get_dates(6, start)) == due


@pytest.mark.parametrize(
    ("written", "due"),
    [
        ('"0 9 10 2,5,8,11 *"', utc(2026, 5, 9, 21)),
        ("[2026-06-03T07:30:00, 2026-02-04]", utc(2026, 6, 2, 19, 30)),
        ("2026-06-03", utc(2026, 6, 2, 21)),
        ('["2026-06-03"]', utc(2026, 6, 2, 21)),
        ('["3 June 2026"]', "List dates like"),
        ("[]", "List dates like"),
        ("[2026-06-03T07:30:00Z]", "leave out its offset"),
        ("[2026-02-04]", "List a later date"),
    ],
)
def test_a_users_schedule_replaces_the_shipped_dates(schedule, home, written, due):
    (home / "countries").mkdir(parents=True)
    (home / "countries" / "nz.toml").write_text(f'extends = "nz"\nschedule = {written}')
    with pytest.raises(ConfigError, match=due) if isinstance(due, str) else nullcontext():
        assert schedule.next_round(Workspace(home).country("nz"), utc(2026, 3, 1)) == due


def test_every_shipped_country_is_due_within_a_quarter(schedule):
    workspace, now = Workspace.current(), utc(2026, 3, 1)
    assert all(
        (schedule.next_round(workspace.country(code), now) - now).days < 93 for code in workspace.countries()
    )


@pytest.mark.parametrize(
    "mistake", [{"schedule": "quarterly"}, {"schedule": "0 9 31 2 *"}, {"timezone": "Wellington"}]
)
def test_a_schedule_that_cannot_fire_is_refused(schedule, mistake):
    with pytest.raises(ConfigError, match="never comes due"):
        schedule.next_round(country(**mistake), utc(2026, 1, 1))


def test_a_round_is_missed_if_it_fell_due_in_service_and_nothing_as_new_is_stored(schedule):
    workspace, now = Workspace.current(create=True), utc(2025, 9, 1)
    assert schedule.missed_rounds(workspace, country(), now) == []
    schedule.record_start(workspace, country(), utc(2025, 1, 1))
    assert schedule.missed_rounds(workspace, country(), utc(2025, 2, 14, 19)) == []
    add_round(workspace.warehouse, forecast_step("a", 2.0), date(2025, 2, 15))
    add_round(workspace.warehouse, forecast_step("a", 2.0), date(2025, 8, 15), "au")
    edited = country(schedule="0 9 * * *")
    assert schedule.missed_rounds(workspace, edited, now) == [utc(2025, 5, 14, 21), utc(2025, 8, 14, 21)]
    add_round(workspace.warehouse, forecast_step("a", 2.0), date(2025, 8, 20))
    assert schedule.missed_rounds(workspace, country(), now) == []


def test_a_round_prepared_ahead_of_its_date_does_not_stand_in_for_the_scheduled_one(schedule):
    workspace, now = Workspace.current(create=True), datetime.now(UTC)
    today = schedule.local_date(now, country())
    meeting = today + timedelta(7)
    nz = country(schedule=[str(meeting)])
    schedule.record_start(workspace, nz, now)
    add_round(workspace.warehouse, forecast_step("rehearsal", 2.0), meeting)
    assert schedule.is_covered(workspace, nz, today) and not schedule.is_covered(workspace, nz, meeting)
    assert len(schedule.missed_rounds(workspace, nz, now + timedelta(9))) == 1

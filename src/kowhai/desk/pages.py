"""The pages that belong to no one round: the list of rounds, the stored series, and starting a round."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

import pandas as pd
from fastapi import APIRouter, Request, Response

from kowhai.desk.html import page
from kowhai.desk.state import Desk, TheDesk
from kowhai.errors import KowhaiError
from kowhai.tasks.config.country import Country
from kowhai.tasks.judgment.wording import counted, day
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table
from kowhai.tasks.pack.styles import THICK
from kowhai.tasks.readers.periods import name_periods
from kowhai.tasks.readers.sheets import SIZE_LIMIT
from kowhai.tasks.releases.lookup import list_series, series_values
from kowhai.tasks.versions.notices import shown_notices
from kowhai.warehouse.records import StoredSeries, Version

router = APIRouter()
MOST_LISTED, MOST_VINTAGES, MOST_VALUES = 200, 6, 24


@router.get("/")
def home(desk: TheDesk, request: Request) -> Response:
    versions = desk.versions()
    by_round = sorted(versions, key=lambda each: (each.as_of, each.round, each.version), reverse=True)
    rounds = [list(own) for _, own in groupby(by_round, lambda each: each.round)]
    latest = {each.country: each for each in reversed(versions) if not each.pseudo}
    waiting = [(version, list(_waiting(desk, version))) for version in latest.values()]
    return page(request, "home.html", rounds=rounds, waiting=waiting, running=desk.runs.running)


@router.get("/series")
def all_series(desk: TheDesk, request: Request, find: str = "") -> Response:
    listed = list_series(desk.warehouse)
    text = (listed["id"] + " " + listed["label"].fillna("")).str.casefold() if len(listed) else listed["id"]
    for word in find.casefold().split() if len(listed) else ():
        listed = listed[text[listed.index].str.contains(word, regex=False)]
    return page(
        request, "series_list.html", rows=listed.head(MOST_LISTED).to_dict("records"), count=len(listed)
    )


@router.get("/series/one")
def one_series(desk: TheDesk, request: Request, id: str, kind: str = "", as_of: str = "") -> Response:
    """A series as it was known on a day, and as each release had it."""
    known_on = _day(as_of)
    values = series_values(desk.warehouse, id, known_on, projection=kind == "projection")
    stored = [each for each in desk.warehouse.read_series(id) if each.data.kind in set(values["kind"])]
    stored.sort(key=lambda each: each.release.published, reverse=True)
    blocks = list(_series_blocks(id, stored, values, known_on))
    return page(request, "series.html", id=id, label=stored[0].data.label if stored else "", blocks=blocks)


@router.get("/run")
def new_round(desk: TheDesk, request: Request) -> Response:
    workspace, used = desk.workspace(), [each.country for each in desk.versions()]
    countries: dict[str, Country | None] = {}
    for code in dict.fromkeys([*used[:1], *workspace.countries()]):
        try:
            countries[code] = workspace.country(code)
        except KowhaiError:  # starting its round says what is wrong with its file
            countries[code] = None
    return page(request, "run.html", countries=countries, run=desk.runs.latest, limit=SIZE_LIMIT)


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise KowhaiError(f"'{text}' is not a date. Write it like 2025-11-26.") from None


def _waiting(desk: Desk, version: Version) -> Iterator[str]:
    """What a country's latest version still needs of someone."""
    try:
        source = desk.source(version.name)
        notices = shown_notices(source)
    except KowhaiError as error:
        yield str(error)
        return
    if version.status != "approved":
        standing = [
            each
            for each in desk.versions(version.country)
            if each.round == version.round and each.status == "approved"
        ]
        until = f" Until then, version {standing[0].version} stands." if standing else ""
        yield (
            f"It waits for approval.{until}"
            if version.status == "draft"
            else f"It is {version.status}.{until}"
        )
    yield from (source.plainly(each.message) for each in notices if each.severity == "error")
    if version.status == "draft" and (warnings := sum(each.severity == "warning" for each in notices)):
        yield f"It has {counted(warnings, 'warning')}, listed under Data."


def _series_blocks(
    id: str, stored: list[StoredSeries], values: pd.DataFrame, known_on: date | None
) -> Iterator[Block]:
    if stored:
        drawn = [each for each in stored if not each.release.withdrawn][:MOST_VINTAGES]
        lines = {
            f"{number}. {each.release.name}, {each.release.published}": each.data.values
            for number, each in enumerate(drawn, 1)
        }
        frame = pd.concat(lines, axis=1, sort=True).iloc[:, ::-1]
        chart = Chart(id, stored[0].data.unit, frame, styles={next(iter(lines)): THICK}, any_scale=True)
        yield Panel(
            "As each release had it"
            if len(drawn) == len(stored)
            else f"As the last {len(drawn)} releases had it",
            [chart],
        )
    last = values.tail(MOST_VALUES)[::-1]
    columns = {
        "Period": last["period"],
        "Value": last["value"].map("{:.10g}".format),
        "From": last["file"],
        "Published": last["published"].astype(str),
    }
    yield Table(
        f"The latest values, as known {f'on {day(known_on)}' if known_on else 'now'}", pd.DataFrame(columns)
    )
    vintages = [
        (
            each.release.name,
            str(each.release.published),
            each.release.basis,
            "–".join(name_periods(pd.DatetimeIndex(each.data.values.index[[0, -1]]), each.data.frequency)),
            "Withdrawn" * each.release.withdrawn,
        )
        for each in stored
    ]
    yield Table(
        "Vintages", pd.DataFrame(vintages, columns=["File", "Published", "Day taken from", "Covers", ""])
    )

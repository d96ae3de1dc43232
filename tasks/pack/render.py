"""Putting a version's pack together, as HTML and as a workbook of its numbers."""

import base64
from collections.abc import Iterator, Sequence
from itertools import count
from string import ascii_uppercase
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from kowhai.tasks.judgment.wording import day, in_words
from kowhai.tasks.pack.annex.checks import the_checks, the_data
from kowhai.tasks.pack.annex.estimation import the_estimation
from kowhai.tasks.pack.annex.figures import the_figures
from kowhai.tasks.pack.annex.judgment import the_detail
from kowhai.tasks.pack.annex.models import the_models
from kowhai.tasks.pack.annex.tracks import the_tracks
from kowhai.tasks.pack.blocks import Block, Section, StaffText, Text
from kowhai.tasks.pack.committee import TITLES
from kowhai.tasks.pack.committee.changes import changes_of, what_changed
from kowhai.tasks.pack.committee.forecast import the_forecast
from kowhai.tasks.pack.committee.judgments import the_judgments
from kowhai.tasks.pack.committee.options import the_options
from kowhai.tasks.pack.committee.record import the_record
from kowhai.tasks.pack.committee.risks import the_risks
from kowhai.tasks.pack.page import templates
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.staff_text import by_section
from kowhai.tasks.pack.workbook import workbook_of
from kowhai.tasks.versions.checks import WAIVED
from kowhai.tasks.versions.summary import caveats
from kowhai.warehouse.records import AuditEntry
from kowhai.warehouse.standing import APPROVED

# Stored packs hold this mark, where what has happened to the version since is said. So it cannot change.
SINCE = b"<!--since-->"


class Pack(NamedTuple):
    """A pack is the content of its two files."""

    html: bytes
    workbook: bytes


def render_pack(source: PackSource, checks: pd.DataFrame, signatures: Sequence[AuditEntry] = ()) -> Pack:
    """Return a version's pack: a draft or, given the entries of its approval and waivers, an approved one."""
    status = APPROVED if signatures else "draft"
    sections = build_sections(source, checks)
    workbook = workbook_of(source.record, status, sections)
    signed = list(_signatures(source, signatures))
    return Pack(_html(source, status, signed, sections, workbook).encode(), workbook)


def build_sections(source: PackSource, checks: pd.DataFrame) -> list[Section]:
    """Return the committee's sections, and then those of the annex."""
    changes = changes_of(source)
    committee = (
        the_forecast(source, checks),
        the_judgments(source),
        what_changed(source, changes),
        the_options(source),
        the_risks(source),
        the_record(source),
    )
    annex = {
        "Notices and checks": the_checks(source, checks),
        "The figures in full": the_figures(source, changes),
        "Assumptions and judgment": the_detail(source),
        "What the tracks imply": the_tracks(source),
        "The models compared": the_models(source),
        "Estimation": the_estimation(source),
        "Data": the_data(source),
    }
    written, author = by_section(source.record.note), source.warehouse.events(source.record)[0].actor
    numbered = [
        Section(str(number), title, _with_staff_text(list(blocks), StaffText(author, written[title])))
        for number, title, blocks in zip(count(1), TITLES, committee)
    ]
    lettered = [
        Section(letter, title, list(annex[title]))
        for letter, title in zip(ascii_uppercase, annex, strict=False)
    ]
    return numbered + lettered


def _with_staff_text(blocks: list[Block], written: StaffText) -> list[Block]:
    """The staff's text follows the sentences that open its section."""
    place = next((place for place, block in enumerate(blocks) if not isinstance(block, Text)), len(blocks))
    return [*blocks[:place], written, *blocks[place:]] if written.paragraphs else blocks


def _html(
    source: PackSource, status: str, signed: list[str], sections: list[Section], workbook: bytes
) -> str:
    environment = templates()
    environment.filters["day"] = day
    return environment.get_template("pack.html").render(
        version=source.record,
        country=source.country.name,
        status=status,
        signatures=signed,
        since=Markup(SINCE.decode()),
        caveats=caveats(source.record),
        sections=sections,
        workbook=base64.b64encode(workbook).decode(),
    )


def _signatures(source: PackSource, entries: Sequence[AuditEntry]) -> Iterator[str]:
    for entry in entries:
        if entry.action == APPROVED:
            yield f"Approved by {entry.actor} on {source.local_day(entry)}. {entry.reason}".strip()
        elif entry.action == WAIVED:
            check = in_words(entry.details["check"]).lower()
            yield f"{entry.actor} waived the check on {check}: {entry.reason}"

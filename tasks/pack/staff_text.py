"""The staff's own text. It is a version's note, which headings share out among the committee's sections."""

import re

from kowhai.errors import ConfigError, Remedy, WarehouseError, unknown_name
from kowhai.tasks.judgment.people import check_signature
from kowhai.tasks.pack.committee import TITLES
from kowhai.tasks.rounds.other_software import made_by_other_software
from kowhai.tasks.rounds.proposal import commit, propose
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse
from kowhai.warehouse.versions import NOTE

_HEADING = re.compile(r"\s*#+\s+(.*?)\s*")
_TITLES = {title.casefold(): title for title in TITLES}


def add_note(warehouse: Warehouse, reference: str, text: str, author: str) -> Version:
    """Store a round's latest version again with this text as its note, unless it has that note already.

    `reference` is NAME, or NAME@VERSION to insist that the text stands beside that version's figures.
    """
    text = text.strip()
    check_signature(author, text)
    if "\0" in text:
        raise ConfigError("The note is not plain text. Save it as a text file.")
    for heading in filter(None, map(_HEADING.fullmatch, text.splitlines())):
        if _spaced(heading[1]).casefold() not in _TITLES:
            raise ConfigError(unknown_name("section of the pack", heading[1], TITLES))
    version, newest = warehouse.version(reference), warehouse.version(reference.partition("@")[0])
    if version.name != newest.name:
        raise WarehouseError(f"{newest.name} is newer than {version.name}, and a note goes on the latest.")
    if text == version.note:
        return version
    if made_by_other_software(version):
        message = f"Other software made {version.name}, so a new version could not keep its figures."
        raise WarehouseError(message, Remedy.RUN_ANEW, [version.round])
    return commit(propose(StoredRound.of(warehouse, version), None), author, NOTE, text)


def by_section(note: str) -> dict[str, list[str]]:
    """Return the note's paragraphs by the title of their section. Those before any heading open the first."""
    lines: dict[str, list[str]] = {title: [] for title in TITLES}
    title = TITLES[0]
    for line in note.splitlines():
        heading = _HEADING.fullmatch(line)
        if heading and _spaced(heading[1]).casefold() in _TITLES:
            title, line = _TITLES[_spaced(heading[1]).casefold()], ""
        lines[title].append(line)
    return {title: _paragraphs("\n".join(own)) for title, own in lines.items()}


def _paragraphs(text: str) -> list[str]:
    """A blank line starts a paragraph, and so does an item of a list."""
    parts = re.split(r"\n\s*\n|\n(?=[ \t]*(?:[-*•]|\d{1,2}\.) )", text)
    return [_spaced(part) for part in parts if part.strip()]


def _spaced(text: str) -> str:
    return " ".join(text.split())

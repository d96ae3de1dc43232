"""These readers take Stats NZ's release CSVs and the exports of its Infoshare service."""

import re
from collections.abc import Iterable
from dataclasses import replace

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_day, read_stamps
from kowhai.tasks.readers.long_tables import read_long
from kowhai.tasks.readers.numbers import is_number
from kowhai.tasks.readers.reading import Heading, Reading, SeriesSet, dated_rows, distinct, read_columns
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.tasks.readers.workbooks import Cells, Grid
from kowhai.warehouse.records import Frequency, SeriesData

_INFOSHARE_TITLE = re.compile(r"\((qrtly|monthly|annual)[-a-z/]*\)$")
_FREQUENCIES: dict[str, Frequency] = {"q": "Q", "m": "M", "a": "A"}
_MAGNITUDES = {"3": "thousands", "6": "millions", "9": "billions"}
_FLAGGED = re.compile(r"(.*\d) ?[EPR]")


def read_release_csv(document: Document) -> list[Reading]:
    """Return a long table headed 'Series_reference' as one release, or nothing for another kind of file."""
    sheet = document.first_sheet
    corner = sheet.find("series reference")
    if corner is None:
        return []
    header = corner[0]
    names = {fold(cell): column for column, cell in enumerate(sheet.rows[header])}
    if not {"period", "data value"} <= names.keys():
        return []
    titles = [column for name, column in names.items() if name == "group" or name.startswith("series title")]

    def heading(cells: Cells) -> Heading:
        unit, magnitude = (
            text(cells[names[name]]) if name in names else "" for name in ("units", "magnitude")
        )
        label = ", ".join(text(cells[column]) for column in titles if cells[column] not in ("", "NA"))
        return Heading(text(cells[corner[1]]), label, f"{unit} {_MAGNITUDES.get(magnitude, '')}".strip())

    rows = dated_rows(sheet, header, names["period"], [names["data value"]])
    before, last = (heading(sheet.rows[row]) for row in [rows[0], *rows][-2:])
    if before.id == last.id and before.label != last.label and before.label.startswith(last.label):
        raise DataError(f"line {rows[-1] + 1} stops part-way, so the file is cut short. Get it again.")
    series = _without_zero_indexes(
        read_long(sheet, rows, corner[1], names["period"], names["data value"], heading)
    )
    # A reference begins with its subject's code: CPI, SNE for GDP, HLF for the labour force.
    subject = series[0].id[:3].lower() if series else ""
    return [Reading("Stats NZ", "Stats NZ CSV", series, f"statsnz-{subject}")]


def read_infoshare(document: Document) -> list[Reading]:
    """Return an Infoshare export as one release, or nothing if the file is of another kind.

    A series' ID is the table's reference and its column's labels, joined by points.
    """
    sheet = document.first_sheet
    top = [fold(row[0]) if row else "" for row in sheet.rows[:10]]
    title = next((row for row, cell in enumerate(top) if _INFOSHARE_TITLE.search(cell)), None)
    if title is None:
        return []
    firsts = [fold(row[0]) for row in sheet.rows]
    if "table information" not in firsts or not (reference := _footnote(sheet, firsts, "table reference")):
        raise DataError("the Infoshare export lacks its footer, so it may be cut short. Export it again.")
    body = replace(
        sheet, rows=[[*map(_unflagged, row)] for row in sheet.rows[: firsts.index("table information")]]
    )
    start = next((row for row in range(title, len(body.rows)) if read_stamps(body.rows[row][0])), None)
    if start is None:
        raise DataError("the Infoshare export has no periods down its side. Export it with time as the rows.")
    labels, unit = _labels(body.rows[title + 1 : start]), _footnote(sheet, firsts, "units")
    headings = {
        column: Heading(f"{reference}.{label}", f"{text(sheet.rows[title][0])}: {label}", unit)
        for column, label in labels.items()
        if any(is_number(row[column]) for row in body.rows[start:])
    }
    frequency = _FREQUENCIES[firsts[title].rpartition("(")[2][0]]
    series = _without_zero_indexes(read_columns(body, start - 1, 0, headings, "day first", frequency))
    updated = firsts.index("last updated") + 1 if "last updated" in firsts else len(firsts)
    days = (read_day(row[0]) for row in sheet.rows[updated:])
    return [Reading("Stats NZ", "Infoshare", series, "infoshare", max(filter(None, days), default=None))]


def _footnote(sheet: Sheet, firsts: list[str], label: str) -> str:
    below = sheet.rows[firsts.index(label) + 1 :] if label in firsts else []
    return next((text(row[0]) for row in below if row[0] != ""), "")


def _labels(rows: Grid) -> dict[int, str]:
    """Each header row names a dimension once, over the first of the columns that it spans."""
    labels: dict[int, list[str]] = {}
    for row in rows:
        current = ""
        for column in range(1, len(row)):
            if current := text(row[column]) or current:
                labels.setdefault(column, []).append(current)
    return {column: ".".join(parts) for column, parts in labels.items()}


def _unflagged(cell: object) -> object:
    flagged = _FLAGGED.fullmatch(cell) if isinstance(cell, str) else None
    return flagged[1] if flagged else cell


def _without_zero_indexes(found: Iterable[SeriesData]) -> SeriesSet:
    """Stats NZ writes 0 where an index was not compiled. A zero in any other unit is a value."""
    return distinct(
        replace(series, values=series.values[series.values != 0])
        if fold(series.unit).startswith("index")
        else series
        for series in found
    )

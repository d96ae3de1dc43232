"""This reader takes a table of Statistics Canada as displayed. Its form for databases is a keyed table.

An ID is the table's number and the series' members, in the alphabetical order of their dimensions and without
footnote numbers. It changes if a member is renamed, and a table in which two rows have the same name is
refused. The form for databases has neither fault. French files are not read.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import known_on, latest_day, scaled_unit
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.numbers import is_missing, is_number, read_numbers
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import dated_series, named_frequency, read_row_dates
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import Frequency, SeriesData

_FOOTER = re.compile(r"(symbol legend|footnotes|table corrections)$|how to cite")
_NUMBER = re.compile(r"\d\d-\d\d-\d{4}-\d\d")
_FIGURE = re.compile(r"(-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?) ?[A-Eprst]{0,3}")  # 59,736E
_WITHHELD = re.compile(r"(\.\.\.?|x|F)[prt]?")
_MULTIPLIER = re.compile(r" ?\(x 1((?:,000)+)\)")
_MARK = re.compile(r"(.*\S) (\d\d?)")
_BEFORE_OWN_NUMBER = re.compile(r".*\b(to|and|or|under|over|than|of|no\.|aged?|level|grade)", re.IGNORECASE)
_TIME = "reference period"
_LOADING_FORM = "Download the table for database loading instead."
_Members: TypeAlias = tuple[tuple[str, str], ...]  # dimensions, each with its member


@dataclass(frozen=True, eq=False)
class _Display:
    sheet: Sheet
    top: int  # the first row of headings
    header: int  # the row that names the dimensions down the side
    end: int  # the first row of the footer
    first: int  # the first column of values
    across: bool  # whether the periods run along the header, and not down the side
    footnotes: frozenset[str]


def read_statcan(document: Document) -> list[Reading]:
    """Return the table as one release, or nothing if the file is of another kind.

    A series is named statcan.<table>.<members>, in the alphabetical order of the members' dimensions.
    """
    sheet = document.first_sheet
    lines = [text(cells[0]) for cells in sheet.rows[:12] if cells and cells[0] != ""]
    facts = {fold(label): fact for label, _, fact in (line.partition(": ") for line in lines) if fact}
    number = _NUMBER.match(facts.get("table", ""))
    if not number and not {"frequency", "release date"} <= facts.keys():
        return []
    stated = facts.get("frequency") or "".join(lines[1:2])  # older files have it bare, under the title
    frequency = named_frequency(stated)
    if frequency is None:
        raise DataError(f"its frequency is '{stated}', which cannot be stored.")
    display = _find_display(sheet)
    title = _unmarked(display, lines[0])
    found = _series(display, number[0] if number else _MULTIPLIER.sub("", title), title, frequency)
    published = latest_day([facts.get("release date", "")])
    series = known_on(published, map(mark_listed_price, found))
    return [Reading("Statistics Canada", "Statistics Canada table", series, "statcan", published)]


def _find_display(sheet: Sheet) -> _Display:
    rows = sheet.rows
    end = next((row for row, cells in enumerate(rows) if _FOOTER.match(fold(cells[0]))), len(rows))
    footnotes = frozenset(text(cells[0]) for cells in rows[end:] if text(cells[0]).isdigit())
    filled = [row for row in range(end) if any(cell != "" for cell in rows[row][1:])]
    time = sheet.find(_TIME)
    if filled and time and not any(map(read_stamps, rows[time[0]])):
        return _Display(sheet, filled[0], time[0], end, time[1] + 1, False, footnotes)
    for row in filled if time is None else ():
        dated = [column for column, cell in enumerate(rows[row]) if read_stamps(cell)]
        if dated and dated[0] > 0:
            return _Display(sheet, filled[0], row, end, dated[0], True, footnotes)
    raise DataError(f"its periods are neither its last row of headings nor down its side. {_LOADING_FORM}")


def _series(display: _Display, table: str, title: str, frequency: Frequency) -> Iterator[SeriesData]:
    figures = [[_figure(cell, display.sheet.delimiter) for cell in cells] for cells in display.sheet.rows]
    sheet = replace(display.sheet, rows=figures)
    lines = list(_lines(display, sheet))
    rows = [row for row, _, _ in lines]
    columns = [j for j in range(display.first, sheet.width) if any(sheet.rows[row][j] != "" for row in rows)]
    values = read_numbers(sheet, rows, columns)
    if display.across:
        row_dates = read_row_dates(display.sheet.transpose(), columns, display.header)
    else:
        row_dates = read_row_dates(display.sheet, rows, display.first - 1)
    over = _column_members(display)
    cells: dict[tuple[_Members, str], list[tuple[int, int]]] = {}
    for i, (_, beside, units) in enumerate(lines):
        for j, column in enumerate(columns):
            cells.setdefault((over[column] + beside, units[column]), []).append((i, j))
    for (members, unit), places in cells.items():
        down, along = np.array(places).T
        heading = _heading(table, title, members, unit)
        dates = row_dates.take(along if display.across else down)
        if len(np.unique(dates.days)) < len(places):
            raise DataError(
                f"{sheet.place(rows[down[-1]], 0)}: two series are both '{heading.id}'. {_LOADING_FORM}"
            )
        if not np.isnan(values[down, along]).all():
            yield dated_series(heading, dates, values[down, along], frequency)


def _lines(display: _Display, sheet: Sheet) -> Iterator[tuple[int, _Members, list[str]]]:
    """Each row of values, with its members and each column's unit. Both are written only when they change."""
    side = range(display.first if display.across else display.first - 1)
    names = [_unmarked(display, sheet.rows[display.header][column]) for column in side]
    members = [""] * len(side)
    units = [""] * sheet.width if display.across else _spread(display, sheet.rows[display.header])
    for row in range(display.header + 1, display.end):
        written = display.sheet.rows[row]
        filled = [cell for cell in sheet.rows[row][display.first :] if cell != ""]
        members = [_unmarked(display, written[column]) or members[column] for column in side]
        if filled and written[display.first - 1] != "":
            yield row, tuple(zip(names, members, strict=True)), units
        elif any(is_number(cell) or is_missing(cell) for cell in filled):
            raise DataError(f"{sheet.place(row, display.first - 1)} does not say what its row's values are.")
        elif filled:
            units = _spread(display, written)


def _column_members(display: _Display) -> list[_Members]:
    rows = [cells for cells in display.sheet.rows[display.top : display.header] if any(cells)]
    names = [_unmarked(display, cells[display.first - 1] or cells[0]) for cells in rows]
    members = [[_unmarked(display, cell) for cell in _spread(display, cells)] for cells in rows]
    return [
        tuple((name, spread[column]) for name, spread in zip(names, members, strict=True))
        for column in range(display.sheet.width)
    ]


def _spread(display: _Display, cells: Sequence[object]) -> list[str]:
    """A heading stands over the first of the columns that it spans."""
    spread = [""] * display.first
    for cell in cells[display.first :]:
        spread.append(text(cell) or spread[-1])
    return spread


def _figure(cell: object, delimiter: str) -> object:
    """The number without the letters that grade its quality. Between commas, a comma marks thousands."""
    if not isinstance(cell, str):
        return cell
    if figure := _FIGURE.fullmatch(cell):
        return figure[1].replace(",", "") if delimiter in (",", "") else figure[1]
    return ".." if _WITHHELD.fullmatch(cell) else cell


def _unmarked(display: _Display, cell: object) -> str:
    """The name without its footnotes' numbers, which change with what else is selected."""
    multiplier = _MULTIPLIER.search(text(cell))
    name, limit = _MULTIPLIER.sub("", text(cell)).removesuffix(" (map)"), 100
    while (mark := _MARK.fullmatch(name)) and not _BEFORE_OWN_NUMBER.fullmatch(mark[1]):
        if display.end == len(display.sheet.rows):
            raise DataError(
                f"its footnotes are missing, so '{name}' may end in the number of one. Get it again."
            )
        if mark[2] not in display.footnotes or int(mark[2]) >= limit:
            break
        name, limit = mark[1], int(mark[2])
    return name.removesuffix(" c") + (multiplier[0] if multiplier else "")  # c marks a correction


def _heading(table: str, title: str, members: _Members, unit: str) -> Heading:
    """A multiplier is written on the title, a member or the unit, whichever fits what is selected."""
    written = ".".join(member for _, member in sorted(members))
    name = _MULTIPLIER.sub("", written)
    multiplier = _MULTIPLIER.search(f"{unit} {written} {title}")
    scale = scaled_unit("", str(multiplier[1].count("0"))) if multiplier else ""
    unit = _MULTIPLIER.sub("", unit)
    label = f"{_MULTIPLIER.sub('', title)}: {name}"
    return Heading(f"statcan.{table}.{name}", label, unit if scale in unit else f"{unit} {scale}".strip())

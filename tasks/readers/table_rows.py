"""Every row of a user's table is accounted for here, as data, a heading or a note."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.layout import Layout
from kowhai.tasks.readers.numbers import holds_figures, is_missing, is_number
from kowhai.tasks.readers.reading import dated_rows, is_footer
from kowhai.tasks.readers.sheets import fold, short_line, text
from kowhai.tasks.readers.statuses import Status, names_forecast, status_of
from kowhai.tasks.readers.workbooks import Cells

_SPLIT_NUMBER = re.compile(r"(?:^|,)-?\d{1,3},\d")
_MARKED_LABEL = re.compile(r"\*|(#|notes?\b).*(q[1-4]|\d{4})")
_SENTENCE = 5  # words; fewer could name a part of the table


@dataclass(frozen=True, eq=False)
class DataRows:
    """The rows of a table, by what they hold."""

    data: list[int]
    notes: list[str]  # the folded text of the other rows
    sections: dict[int, Status]  # rows such as 'Forecast', which speak for those under them


def find_rows(layout: Layout) -> DataRows:
    """Return the rows of a dated table. A DataError names one whose figures would be lost or misplaced."""
    assert layout.dates is not None
    sheet, columns = layout.sheet, layout.value_columns()
    data = dated_rows(sheet, layout.start - 1, layout.dates, columns)
    edges = pairwise([-1, *data, len(sheet.rows)])
    between = (row for before, after in edges if after > before + 1 for row in range(before + 1, after))
    others = {row: filled for row in between if (filled := [cell for cell in sheet.rows[row] if cell != ""])}
    for row, filled in others.items():
        _check_no_figures(layout, row, filled, columns)
    above = {fold(cell) for row, filled in others.items() if row < layout.start for cell in filled}
    sections: dict[int, Status] = {}
    for row, filled in others.items():
        if data[0] < row < data[-1] and not above.issuperset(map(fold, filled)):
            sections |= _section(layout, row, filled)
        elif (layout.header or 0) < row < data[0] and filled == [sheet.rows[row][layout.dates]]:
            sections |= {row: status} if (status := _section_status(filled[0])) else {}
    return DataRows(data, [" ".join(map(fold, filled)) for filled in others.values()], sections)


def check_lengths(layout: Layout, rows: Sequence[int], columns: Sequence[int]) -> None:
    """Raise a DataError if a line of a text file has lost or gained a cell, which would move its values."""
    sheet = layout.sheet
    if not sheet.lengths or sheet.origin or not columns:
        return
    if sheet.transposed:
        for line in columns:
            _check_short(layout, line, rows[-1], [sheet.rows[row][line] for row in rows])
        return
    last = max(columns)
    headed = sheet.width if layout.header is None else sheet.lengths[layout.header]
    shortest = min(sheet.lengths[row] for row in rows)
    for line in (row for row in rows if not last < sheet.lengths[row] <= headed):
        cells = sheet.rows[line]
        moved = [cell for column, cell in enumerate(cells) if column != layout.dates and is_number(cell)]
        _check_short(layout, line, last, [*moved, *(cells[column] for column in columns)])
        spills = sheet.lengths[line] > shortest or any(map(is_number, cells[last + 1 : last + 2]))
        if sheet.delimiter == "," and sheet.lengths[line] > headed and spills:
            _check_long(layout, line, headed, cells[min(columns) : last + 2])


def _check_long(layout: Layout, line: int, headed: int, values: Cells) -> None:
    if _SPLIT_NUMBER.search(",".join(map(str, values))):
        raise DataError(
            f"line {line + 1} has {layout.sheet.lengths[line]} cells under {headed} headings. "
            "Quote any number that holds a comma, or remove the extra cell."
        )


def _check_short(layout: Layout, line: int, last: int, values: Cells) -> None:
    length = layout.sheet.lengths[line]
    if length <= last and not all(map(is_missing, values)):
        raise short_line(layout.sheet, line, last + 1)


def _check_no_figures(layout: Layout, row: int, filled: Cells, columns: Sequence[int]) -> None:
    assert layout.dates is not None
    cells = layout.sheet.rows[row]
    values = [cells[column] for column in columns]
    if row < layout.start:
        if row != layout.header and read_stamps(cells[layout.dates]) and any(map(is_number, values)):
            raise DataError(
                f"{layout.sheet.place(row, layout.dates)}: a dated row of values stands above the headings. "
                "Move it under them, or remove it."
            )
    elif _is_marked_data(filled[0], values) or not _is_note(layout, cells, filled):
        named = (cell for column, cell in enumerate(cells) if column == layout.dates or layout.name(column))
        if holds_figures(values) or any(map(is_number, named)):
            raise DataError(
                f"{layout.sheet.place(row, layout.dates)}: '{text(cells[layout.dates])[:40]}' is not a date, "
                "but its row holds figures. Write dates like 2025Q3, 2025-09 or 2025-09-30."
            )


def _is_marked_data(label: object, values: Cells) -> bool:
    """'*Q3' beside 1.7 is no footnote. A note that ends ', 2025' is one."""
    marked = _MARKED_LABEL.match(fold(label))
    return bool(marked) and any(
        is_number(cell) and not re.fullmatch(r"(19|20)\d\d", text(cell)) for cell in values
    )


def _is_note(layout: Layout, cells: Cells, filled: Cells) -> bool:
    """Whether the row is a total, a sentence, a numbered footnote or the headings again."""
    return (
        is_footer(filled[0])
        or is_footer(cells[layout.dates or 0])
        or any(len(text(cell).split()) >= _SENTENCE for cell in filled)
        or (len(filled) == 2 and len(text(filled[0])) < 4 and " " in text(filled[1]))
        or (layout.header is not None and cells == layout.sheet.rows[layout.header])
    )


def _section(layout: Layout, row: int, filled: Cells) -> dict[int, Status]:
    """Words between rows of data are a status, a note, or the name of something else."""
    label = filled[0]
    if status := _section_status(label):
        return {row: status}
    words = " ".join(map(fold, filled))
    sentence = len(words.split()) >= _SENTENCE and not re.search("forecast|projection", words)
    unlettered = all(is_missing(cell) or not any(map(str.isalpha, text(cell))) for cell in filled)
    if is_footer(label) or sentence or unlettered:
        return {}
    place = layout.sheet.place(row, layout.sheet.rows[row].index(label))
    raise DataError(
        f"{place}: '{text(label)[:40]}' stands between rows of data, so those under it may be of another "
        "series. Put it in a column of its own or, if it is a note, begin it with 'Note:'."
    )


def _section_status(label: object) -> Status | None:
    return Status.FORECAST if names_forecast(label) else status_of(label)

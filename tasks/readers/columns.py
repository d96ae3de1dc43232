"""Every column of a user's table is accounted for here, as values, a key, a status or remarks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Literal, TypeAlias, get_args

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.layout import DATE_NAMES, PUBLISHED, REMARKS, Layout
from kowhai.tasks.readers.numbers import holds_figures, is_missing, is_number
from kowhai.tasks.readers.sheets import fold, text
from kowhai.tasks.readers.statuses import ANSWERS, bare_word, is_status
from kowhai.tasks.readers.workbooks import Cells
from kowhai.tasks.readers.years import part_of_year

_Role: TypeAlias = Literal["values", "key", "status", "switch", "remarks", "times", "unknown"]

ID_NAMES = (
    *("series id", "series", "id", "variable", "code", "series name", "name", "indicator"),
    *("ticker", "symbol", "mnemonic"),
)
KEY_NAME = re.compile(
    r"(country|region|(ref )?area|geo(graphy)?|location|economy|state|province|city|iso ?[23]?c?|sector"
    r"|industry|product|commodity|currency|scenario|group|bank|firm|entity|tenor|maturity|sex|gender|age)"
    r"( ?(code|id|name))?"
)
_CODE_NAME = re.compile(r".+ (id|no\.?|key)|.+code")
_SWITCH_NAME = re.compile(r"(is ?)?(forecast|projection|projected|fcst|proj)( flag| dummy)?\??")
_NOTE_NAME = re.compile(r"label|title|units?|week ?day|day of (the )?week|dow|month name")
_TIME_NAME = re.compile(
    r"date|day|time|period|quarter|month|year|update|revis|releas|vintage|as.?of|end|start|matur"
)


@dataclass(eq=False)
class Columns:
    """The columns of a table by what they hold, but for those of dates."""

    ids: int | None = None  # of a long table
    values: list[int] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)  # such as the country, which tell series apart
    statuses: list[int] = field(default_factory=list)
    switches: list[int] = field(default_factory=list)  # yes or no, under a heading such as 'is forecast'
    remarks: list[int] = field(default_factory=list)


def find_columns(layout: Layout, rows: Sequence[int]) -> Columns:
    """Return what each column holds in these rows of data. A DataError names one that is in doubt."""
    ids, with_figures = _id_column(layout, rows), set(layout.value_columns())
    roles: dict[_Role, list[int]] = {role: [] for role in get_args(_Role)}
    for column in range(layout.sheet.width):
        if column not in (layout.dates, ids) and fold(layout.name(column)) not in PUBLISHED:
            roles[_role(layout, rows, column, column in with_figures)].append(column)
    found = Columns(ids, roles["values"], roles["key"], roles["status"], roles["switch"], roles["remarks"])
    unknown = roles["unknown"]
    if ids is not None and fold(layout.name(ids)) == "series id":  # which should need no key
        found.keys, unknown = [], sorted(found.keys + unknown)
    for column in unknown:
        (found.keys if _tells_apart(layout, rows, found, column) else found.remarks).append(column)
    found.keys.sort()
    return found


def key_cells(layout: Layout, rows: Sequence[int], column: int) -> Cells:
    """Return each row's cell in a column of IDs or keys, where merged cells may give each only once."""
    cells = layout.sheet.cells(rows, column)
    if "" not in cells:
        return cells
    if _is_merged(cells):
        return filled_down(cells)
    raise DataError(
        f"{layout.sheet.place(rows[cells.index('')], column)} names no series. "
        f"Give every row its {layout.name(column) or 'series ID'}."
    )


def filled_down(cells: Cells) -> Cells:
    """Return the cells with each empty one repeating the one before."""
    filled: Cells = []
    for cell in cells:
        filled.append(filled[-1] if cell == "" and filled else cell)
    return filled


def _role(layout: Layout, rows: Sequence[int], column: int, with_figures: bool) -> _Role:
    name = fold(layout.name(column))
    special = any(form.fullmatch(name) for form in (KEY_NAME, _CODE_NAME, _SWITCH_NAME))
    if with_figures and not special and holds_figures(layout.sheet.cells(rows[:100], column)):
        return "values"  # which spares a look at every cell
    cells = [cell for cell in dict.fromkeys(layout.sheet.cells(rows, column)) if cell != ""]
    if _is_key(name, cells, len(rows)):
        return "key"
    if cells and _SWITCH_NAME.fullmatch(name) and all(fold(cell) in ANSWERS for cell in cells):
        return "switch"
    if with_figures and (holds_figures(cells) or (name and all(map(is_missing, cells)))):
        return "values"
    if cells and (_heads_statuses(layout, name) or all(map(is_status, cells))):
        return "status"
    if REMARKS.fullmatch(name) or _NOTE_NAME.fullmatch(name):
        return "remarks"
    return "unknown" if cells and not _holds_times(layout, rows, column, cells) else "times"


def _heads_statuses(layout: Layout, name: str) -> bool:
    """'GDP status' does beside a column 'GDP', but 'employment status' may head a key."""
    owner, _, word = name.rpartition(" ")
    owned = owner in ("", "obs", "data") or layout.column(owner) is not None
    return word in ("status", "flag", "flags") and owned


def _is_merged(cells: Cells) -> bool:
    repeats = any(cell == following != "" for cell, following in pairwise(cells))
    return cells[0] != "" and not repeats and 3 * cells.count("") >= len(cells)


def _id_column(layout: Layout, rows: Sequence[int]) -> int | None:
    column = layout.column(*ID_NAMES)
    if column == layout.dates:  # the corner of a table whose dates run across
        return None
    names = [] if column is None else [cell for cell in layout.sheet.cells(rows, column) if cell != ""]
    is_series = all(map(is_number, set(names))) and 2 * len(set(names)) > len(names)
    return column if names and not is_series else None


def _is_key(name: str, cells: Cells, count: int) -> bool:
    """'Industry' may head the codes of industries, which repeat, or a series of their output."""
    known, coded = KEY_NAME.fullmatch(name), _CODE_NAME.fullmatch(name)
    if not (known or coded) or all(map(is_missing, cells)):
        return False
    if any(map(is_number, cells)):
        whole = all(text(cell).isdigit() or not is_number(cell) for cell in cells)
        return bool(known and coded) or (whole and 2 * len(cells) <= count)
    return bool(known) and not all(is_status(cell) and len(bare_word(cell)) > 1 for cell in cells)


def _holds_times(layout: Layout, rows: Sequence[int], column: int, cells: Cells) -> bool:
    """Whether the column counts the rows or says more of their dates."""
    name = fold(layout.name(column))
    if name and not _TIME_NAME.search(name) and all(isinstance(cell, date) for cell in cells):
        row = next(row for row in rows if layout.sheet.rows[row][column] != "")
        raise DataError(
            f"{layout.sheet.place(row, column)} is formatted as a date. Format the values as numbers "
            "or, if they are dates, put 'date' in their heading."
        )
    if len(cells) > 1 and all(map(part_of_year, cells)) and _is_annual(layout, rows):
        raise DataError(
            f"{layout.sheet.place(rows[0], column)}: '{text(cells[0])}' may be a part of a calendar year or "
            "of a financial one. Write dates in one column, like 2025Q3 or 2025-09."
        )
    return name in DATE_NAMES or all(
        is_number(cell) or is_missing(cell) or read_stamps(cell) for cell in cells
    )


def _is_annual(layout: Layout, rows: Sequence[int]) -> bool:
    return any(stamp.span == "A" for stamp in read_stamps(layout.sheet.rows[rows[0]][layout.dates or 0]))


def _tells_apart(layout: Layout, rows: Sequence[int], found: Columns, column: int) -> bool:
    """Whether words under an unknown heading are a key. They are remarks if no series has two of them."""
    assert layout.dates is not None
    cells = layout.sheet.cells(rows, column)
    leads = column < min(found.values, default=0)
    if not leads and 3 * cells.count("") >= len(cells):
        return False
    if leads and cells[0] == "" and 2 * cells.count("") >= len(cells):
        return False
    cells = filled_down(cells)
    known = [key_cells(layout, rows, j) for j in (found.ids, *found.keys) if j is not None]
    series, parts = _count(*known), _count(*known, cells)
    if parts == series:
        return False
    dates = layout.sheet.cells(rows, layout.dates)
    if _count(*known, dates, cells) > _count(*known, dates) and layout.column(*PUBLISHED) is None:
        return True
    unrepeated = parts == len(rows) > 2
    if KEY_NAME.fullmatch(fold(layout.name(column))) or (leads and not unrepeated):
        return True
    if unrepeated and not leads:
        return False
    row = rows[next(i for i, cell in enumerate(cells) if cell != cells[0])]
    raise DataError(
        f"{layout.sheet.place(row, column)}: '{text(layout.sheet.rows[row][column])[:40]}' could name "
        "another series, or be a remark. Head its column 'group' if it tells series apart, "
        "and 'notes' if not."
    )


def _count(*columns: Cells) -> int:
    """The number of different rows that these columns hold, in any letter case."""
    folded = []
    for cells in columns:
        names = {cell: text(cell).casefold() for cell in set(cells)}
        folded.append(map(names.__getitem__, cells))
    return len(set(zip(*folded, strict=True))) or 1

"""The rows of headings over a user's table are read here, into a name, unit and status for each column."""

from collections.abc import Sequence
from dataclasses import dataclass

from kowhai.errors import DataError
from kowhai.tasks.readers.columns import ID_NAMES, KEY_NAME, filled_down
from kowhai.tasks.readers.layout import Layout, check_headings
from kowhai.tasks.readers.sheets import fold, text
from kowhai.tasks.readers.statuses import Status, bare_word, is_status, read_statuses, status_of

VALUE_NAMES = ("value", "values", "obs value", "data value", "observation", "data", "close")
_ROWS_ABOVE = 3


@dataclass(frozen=True)
class ColumnHeading:
    """What the headings say of one column of values."""

    name: str  # '' if they give none, or only a word such as 'value'
    keys: tuple[str, ...]  # from other rows of headings, such as the country
    unit: str
    status: Status


def read_headings(layout: Layout, columns: Sequence[int], long: bool) -> list[ColumnHeading]:
    """Return the headings of these columns of values. In a `long` table, one of them may have no name."""
    if len(columns) > 1 or any(map(layout.name, columns)):
        check_headings(layout, list(columns))
    grid = {row: [text(layout.sheet.rows[row][j]) for j in columns] for row in _heading_rows(layout)}
    labels = {row: fold(layout.sheet.rows[row][layout.dates or 0]) for row in range(layout.start)}
    unit_row = next((row for row, label in labels.items() if label in ("unit", "units")), None)
    units = ["" if unit_row is None else text(layout.sheet.rows[unit_row][j]) for j in columns]
    status_row = next((row for row in grid if _gives_statuses(grid[row], row == layout.header)), None)
    rest = {row: cells for row, cells in grid.items() if row not in (status_row, unit_row) and any(cells)}
    names, keys = _names(layout, rest, labels, len(columns))
    statuses = _statuses(layout, status_row, columns, names)
    keys = _told_apart(names, keys, statuses, list(rest.values()))
    names = _without_generic(names, long)
    return [ColumnHeading(*parts) for parts in zip(names, keys, units, statuses, strict=True)]


def _without_generic(names: list[str], long: bool) -> list[str]:
    """The names, with '' for the one that adds nothing to the ID in a row or to the file's name."""
    used = set(map(fold, names))
    generic = [name for name in VALUE_NAMES if name in used]
    if len(used) == 1 and (long or generic):
        return [""] * len(names)
    return ["" if long and fold(name) in generic[:1] else name for name in names]


def _heading_rows(layout: Layout) -> range:
    """The row of names, those between it and the data, and the few that adjoin it above."""
    if layout.header is None:
        return range(0)
    top = layout.header
    while top > max(0, layout.header - _ROWS_ABOVE) and any(layout.sheet.rows[top - 1]):
        top -= 1
    return range(top, layout.start)


def _gives_statuses(cells: list[str], names_columns: bool) -> bool:
    """Letters such as 'e' and 'h' in the row of names are a model's variables."""
    telling = any(status_of(cell) or bare_word(cell) == "f" for cell in cells)
    if names_columns:
        words = all(len(cell) > 2 and is_status(cell) for cell in cells)
        return words and any(status_of(cell) == Status.ACTUAL for cell in cells) and len(set(cells)) > 1
    return telling and all(map(is_status, cells))


def _names(
    layout: Layout, grid: dict[int, list[str]], labels: dict[int, str], count: int
) -> tuple[list[str], list[tuple[str, ...]]]:
    """Each column's name and keys. The rows used for them are taken out of `grid`."""
    key_rows = [row for row in grid if KEY_NAME.fullmatch(labels[row])]
    others = [row for row in grid if row not in key_rows]
    named = [row for row in others if labels[row] in ID_NAMES]
    if layout.header in others:
        chosen = [layout.header]
    else:  # it holds keys or statuses
        chosen = named[:1] or ([] if layout.header in key_rows else others[-1:])
    names = _spread(grid.pop(chosen[0])) if chosen else [""] * count
    keys = [_spread(grid.pop(row)) for row in key_rows]
    return names, [tuple(row[i] for row in keys if row[i]) for i in range(count)]


def _spread(cells: list[str]) -> list[str]:
    """A merged heading is written once, over the first of its columns."""
    return [str(cell) for cell in filled_down([*cells])]


def _statuses(layout: Layout, row: int | None, columns: Sequence[int], names: list[str]) -> list[Status]:
    if row is None:
        return [Status.UNMARKED] * len(columns)
    cells = [layout.sheet.rows[row][column] for column in columns]
    meanings = read_statuses(cells)
    pairs = zip(names, cells, strict=True)
    marked = {fold(name) for name, cell in pairs if meanings[cell] in (Status.ESTIMATE, Status.FORECAST)}
    statuses = []
    for i, (name, spread) in enumerate(zip(map(fold, names), filled_down(cells), strict=True)):
        meaning = meanings[spread]
        if cells[i] == "" and meaning in (Status.ESTIMATE, Status.FORECAST):
            if name in marked:
                meaning = Status.UNMARKED
            elif name not in map(fold, names[:i]):
                meaning = "that this column is a forecast too, or not"
        if isinstance(meaning, str):
            raise DataError(
                f"{layout.sheet.place(row, columns[i])}: '{text(spread)}' could mean {meaning}. "
                "Write 'actual' or 'forecast' over each column."
            )
        statuses.append(meaning)
    return statuses


def _told_apart(
    names: list[str], keys: list[tuple[str, ...]], statuses: list[Status], rows: list[list[str]]
) -> list[tuple[str, ...]]:
    """Where names repeat, the other rows of headings become keys until they no longer do."""

    def distinct(keys: list[tuple[str, ...]]) -> int:
        return len(set(zip(map(fold, names), keys, statuses, strict=True)))

    for row in map(_spread, rows):
        longer = [(*key, cell) if cell else key for key, cell in zip(keys, row, strict=True)]
        if distinct(longer) > distinct(keys):
            keys = longer
    return keys

"""One of a user's tables is split into its series here: one for each column of values and set of keys."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.columns import Columns, find_columns, key_cells
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.headings import ColumnHeading, read_headings
from kowhai.tasks.readers.layout import PUBLISHED, Layout
from kowhai.tasks.readers.numbers import is_number, read_numbers
from kowhai.tasks.readers.periods import Periods, read_dates
from kowhai.tasks.readers.projections import first_in_doubt, projected, value_statuses
from kowhai.tasks.readers.reading import Heading, build_series
from kowhai.tasks.readers.sentinels import check_no_sentinel
from kowhai.tasks.readers.sheets import text
from kowhai.tasks.readers.table_rows import check_lengths, find_rows
from kowhai.tasks.readers.timeline import Positions, Timeline
from kowhai.warehouse.records import SeriesData

_RELEASE_LIMIT = 500


@dataclass(frozen=True, eq=False)
class Piece:
    """The part of a series that one column gives, for one day of publication."""

    series: SeriesData
    published: date | None
    place: str  # of its first value
    sheet: str
    named: bool  # its ID comes from the name of the file or sheet


def read_table(layout: Layout, name: str, known: Frequencies) -> list[Piece]:
    """Return the series of a dated table. `name` is the ID of one that the table does not name."""
    table = _Table(layout, name, known)
    return [piece for group in table.groups for piece in table.pieces(group)]


def group_rows(layout: Layout, rows: Sequence[int], columns: Columns) -> dict[tuple[str, ...], Positions]:
    """Return the positions in `rows` of each combination of ID and keys, spelt as where it first appears."""
    codes, spellings = np.zeros(len(rows), dtype=np.intp), []
    for column in (j for j in (columns.ids, *columns.keys) if j is not None):
        cells = key_cells(layout, rows, column)
        numbers: dict[str, int] = {}
        numbered = {cell: numbers.setdefault(_key(cell), len(numbers)) for cell in set(cells)}
        codes = pd.factorize(codes * len(numbers) + np.array([numbered[cell] for cell in cells]))[0]
        spellings.append(cells)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {tuple(text(cells[group[0]]) for cells in spellings): group for group in groups}


def _key(cell: object) -> str:
    return unicodedata.normalize("NFKC", text(cell)).casefold().rstrip(".")


class _Table:
    def __init__(self, layout: Layout, name: str, known: Frequencies) -> None:
        self._layout, self._name, self._known = layout, name, known
        rows = find_rows(layout)
        self._rows = np.array(rows.data)
        self._columns = columns = find_columns(layout, rows.data)
        self._headings = read_headings(layout, columns.values, long=columns.ids is not None)
        check_lengths(layout, rows.data, columns.values)
        self.groups = group_rows(layout, rows.data, columns)
        self._timeline = Timeline(layout, rows.data, list(self.groups.values()))
        self._values = read_numbers(layout.sheet, rows.data, columns.values, habit="")
        self._refuse_figures_as_keys()
        self._statuses = value_statuses(layout, rows, columns, self._timeline.marks)
        self._days, self._releases = _publication_days(layout, rows.data)
        self._label, self._unit = (
            self._detail(*names) for names in (("label", "description"), ("unit", "units"))
        )

    def pieces(self, keys: tuple[str, ...]) -> Iterator[Piece]:
        group = self.groups[keys]
        for index, above in enumerate(self._headings):
            filled = group[~np.isnan(self._values[group, index])]
            if filled.size:
                heading = self._heading(keys, above, filled)
                frequency = self._timeline.frequency(heading.id, group, filled, self._known)
                periods = self._timeline.periods(group, filled, frequency)
                yield from self._split(heading, index, filled, periods)

    def _refuse_figures_as_keys(self) -> None:
        """Where names are words, a figure that names a series without values is a misplaced value."""
        numbered = [group for keys, group in self.groups.items() if any(map(is_number, keys))]
        if numbered and all(np.isnan(self._values[group]).all() for group in numbered):
            place = self._layout.sheet.place(self._rows[numbered[0][0]], self._layout.dates or 0)
            raise DataError(
                f"{place}: the row has a figure in place of a name, and no value. Move the figure."
            )

    def _split(self, heading: Heading, index: int, filled: Positions, periods: Periods) -> Iterator[Piece]:
        above, values = self._headings[index], self._values[filled, index]
        check_no_sentinel(self._layout.sheet, self._rows[filled], self._columns.values[index], values)
        statuses = np.maximum(self._statuses[filled, index], np.int8(above.status))
        releases = self._releases[filled]
        named = not above.name and self._columns.ids is None
        for release in np.unique(releases):
            members = np.flatnonzero(releases == release)
            ends = periods.at(members).ends
            if (doubtful := first_in_doubt(statuses[members], ends)) is not None:
                raise DataError(
                    f"{self._place(filled[members[doubtful]], index)} comes after a forecast of "
                    f"{heading.id}, but is not marked as one. Mark every row as 'actual' or 'forecast'."
                )
            ahead = projected(statuses[members], ends)
            for chosen, is_projection in ((members[~ahead], False), (members[ahead], True)):
                if chosen.size:
                    series = self._series(heading, periods.at(chosen), values[chosen], filled[chosen], index)
                    series = replace(series, kind="projection") if is_projection else series
                    place = self._place(filled[chosen[0]], index)
                    yield Piece(series, self._days[release], place, self._layout.sheet.name, named)

    def _series(
        self, heading: Heading, periods: Periods, values: Array, positions: Positions, index: int
    ) -> SeriesData:
        try:
            return build_series(heading, periods, values)
        except DataError as error:
            clashes = (
                periods.ends.duplicated() & ~pd.MultiIndex.from_arrays([periods.ends, values]).duplicated()
            )
            first = np.flatnonzero(clashes)[periods.ends[clashes].argmin()]
            raise DataError(f"{self._place(positions[first], index)}: {error}") from error

    def _heading(self, keys: tuple[str, ...], above: ColumnHeading, filled: Positions) -> Heading:
        if self._columns.ids is None:
            parts, label = (above.name or self._name, *keys, *above.keys), ""
        else:
            parts = (keys[0], above.name, *keys[1:], *above.keys)
            label = "" if self._label is None else text(self._cell(filled[0], self._label))
        name = ".".join(filter(None, parts))
        return Heading(name, label, above.unit or self._unit_of(name, filled))

    def _unit_of(self, name: str, filled: Positions) -> str:
        if self._unit is None:
            return ""
        cells = self._layout.sheet.cells(self._rows[filled].tolist(), self._unit)
        units = {text(cell).casefold(): cell for cell in reversed(dict.fromkeys(cells)) if cell != ""}
        if len(units) > 1:
            first, second = sorted(units.values(), key=cells.index)[:2]
            place = self._layout.sheet.place(self._rows[filled[cells.index(second)]], self._unit)
            raise DataError(f"{place}: {name} is in both '{first}' and '{second}'. Give each its own ID.")
        return text(next(iter(units.values()), ""))

    def _detail(self, *names: str) -> int | None:
        column = self._layout.column(*names)
        return None if column in self._columns.values else column

    def _cell(self, position: int, column: int) -> object:
        return self._layout.sheet.rows[self._rows[position]][column]

    def _place(self, position: int, index: int) -> str:
        return self._layout.sheet.place(self._rows[position], self._columns.values[index])


def _publication_days(layout: Layout, rows: Sequence[int]) -> tuple[list[date | None], Positions]:
    """The days in the `published` column, and which of them each row has. An empty cell repeats the last."""
    column = layout.column(*PUBLISHED)
    filled = [] if column is None else [row for row in rows if layout.sheet.rows[row][column] != ""]
    if column is None or not filled:
        return [None], np.zeros(len(rows), dtype=np.intp)
    stamps = read_dates(layout.sheet, filled, column)
    faulty = [row for row, stamp in zip(filled, stamps, strict=True) if stamp.span != "D"]
    if faulty or filled[0] != rows[0]:
        place = layout.sheet.place(faulty[0] if filled[0] == rows[0] else rows[0], column)
        raise DataError(f"{place} needs the day of publication, like 2026-05-05.")
    days: dict[date | None, int] = {}
    releases = np.array([days.setdefault(stamp.day, len(days)) for stamp in stamps])
    if len(days) > _RELEASE_LIMIT:
        raise DataError(
            f"it has over {_RELEASE_LIMIT} days of publication. Remove that column, or split the file."
        )
    return list(days), releases[np.searchsorted(filled, rows, side="right") - 1]

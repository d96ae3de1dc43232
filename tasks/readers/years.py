"""A table that gives the year apart from the quarter or month is rewritten here with one column of dates."""

import re
from dataclasses import replace

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.numbers import holds_figures, is_number
from kowhai.tasks.readers.reading import is_footer
from kowhai.tasks.readers.sheets import Sheet, fold, short_line, text
from kowhai.tasks.readers.workbooks import Cells, Grid

_SEARCHED = 60
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?0?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter)")
_QUARTERS, _MONTHS = [f"q{n}" for n in range(1, 5)], [f"m{n}" for n in range(1, 13)]
# Headings that name parts of a year only as a whole set, since M1 and I may be series.
_SETS = (
    (["i", "ii", "iii", "iv"], _QUARTERS),
    (_MONTHS, _MONTHS),
    ([month[1:] for month in _MONTHS], _MONTHS),
    ([quarter[1:] for quarter in _QUARTERS], _QUARTERS),
)
_YEAR_NAMES = ("", "year", "years", "yr", "calendar year", "date", "period", "quarter", "qtr", "month")
_SUMMARIES = ("annual", "year", "avg", "ave", "half", "h1", "h2")


def part_of_year(cell: object) -> str:
    """Return a month, quarter or half that is named without its year, as 'sep', 'q3' or 'h1', or else ''."""
    name = fold(cell).rstrip(".") if isinstance(cell, str) and len(cell) < 20 else ""
    if quarter := _QUARTER.fullmatch(name):
        return f"q{quarter[1] or quarter[2]}"
    name = re.sub(r" (quarter|qtr|q)$", "", name)
    is_month = name.isalpha() and bool(read_stamps(f"{name} 2000"))
    return name if is_month or re.fullmatch(r"m(0\d|1[012])|h[12]", name) else ""


def with_whole_dates(sheet: Sheet) -> Sheet:
    """Return the sheet with each year joined to its quarters or months, or as it is if they are not apart."""
    if rewritten := _joined(sheet) or _unfolded(sheet):
        return rewritten
    if len(sheet.rows) > 1000:
        return sheet
    turned = sheet.transpose()
    return _joined(turned) or _unfolded(turned) or sheet


def _is_year(cell: object) -> bool:
    return any(stamp.span == "A" for stamp in read_stamps(cell))


def _joined(sheet: Sheet) -> Sheet | None:
    """The year is written into a column of quarters or months, such as Q3, 3 or Sep."""
    found = _headed_parts(sheet) or _unheaded_parts(sheet)
    if found is None:
        return None
    header, years, parts = found
    names = [fold(cell) for cell in sheet.rows[header]] if header >= 0 else [""] * sheet.width
    days = names.index("day") if "day" in names and names[parts] == "month" else None
    rows, year, months = [[*row] for row in sheet.rows], "", [6]
    for index, row in enumerate(rows[header + 1 :], header + 1):
        given = text(row[years])
        year = given or year  # merged cells give each year once
        if row[parts] == "" or read_stamps(row[parts]):
            continue
        if days is not None:
            row[parts] = f"{year}-{text(row[parts])}-{text(row[days])}"
        else:
            letter = names[parts][:1] if is_number(row[parts]) else ""
            row[parts] = _period(year, part_of_year(row[parts]) or f"{letter}{text(row[parts])}")
        for stamp in read_stamps(row[parts])[:1]:
            row[years] = ""
            months.append(stamp.day.month)
            if not given and abs(months[-1] - months[-2]) >= 9:
                raise DataError(
                    f"{sheet.place(index, years)}: a new year seems to begin. Give the row its year."
                )
    if header >= 0 and names[parts] not in ("month", "quarter", "qtr"):
        rows[header][parts] = "period"
    return replace(sheet, rows=rows)


def _headed_parts(sheet: Sheet) -> tuple[int, int, int] | None:
    """The row of headings, the column of years and that of their parts."""
    for header, cells in enumerate(sheet.rows[:_SEARCHED]):
        names = [fold(cell) for cell in cells if isinstance(cell, str)]
        part = next((name for name in ("month", "quarter", "qtr") if name in names), None)
        if "year" in names and part:
            names = [fold(cell) for cell in cells]
            return header, names.index("year"), names.index(part)
    return None


def _unheaded_parts(sheet: Sheet) -> tuple[int, int, int] | None:
    top = sheet.rows[:_SEARCHED]
    for parts in range(1, min(sheet.width, 6)):
        first = next((i for i, row in enumerate(top) if part_of_year(row[parts])), None)
        if first is None or not _is_year(top[first][parts - 1]):
            continue
        if first == 0 or fold(top[first - 1][parts - 1]) in _YEAR_NAMES:
            return first - 1, parts - 1, parts
    return None


def _unfolded(sheet: Sheet) -> Sheet | None:
    """A row for each year, with a column for each quarter or month, becomes a row for each period."""
    for header, cells in enumerate(sheet.rows[:_SEARCHED]):
        parts = _parts_across(cells)
        below = sheet.rows[header + 1 : header + 4]
        for years in range(min(parts, default=0)):
            if any(_is_year(row[years]) for row in below):
                _check_calendar(sheet, header, years, parts)
                return _row_for_each_period(sheet, header, years, parts)
    return None


def _parts_across(cells: Cells) -> dict[int, str]:
    parts = {j: part for j, cell in enumerate(cells) if (part := part_of_year(cell))}
    if len(parts) > 1:
        return parts
    names = [fold(cell) for cell in cells]
    if not set(names) & set(_YEAR_NAMES[1:]):
        return {}
    stem = next((name.removesuffix("q1") for name in names if name.endswith(" q1")), "")
    for written, meant in (*_SETS, ([stem + quarter for quarter in _QUARTERS], _QUARTERS)):
        start = names.index(written[0]) if written[0] in names else 0
        following = names[start + len(written) : start + len(written) + 1]
        if names[start : start + len(written)] == written and not any(map(is_number, following)):
            return dict(enumerate(meant, start))
    return {}


def _check_calendar(sheet: Sheet, header: int, years: int, parts: dict[int, str]) -> None:
    stamps = [stamp for part in parts.values() for stamp in read_stamps(f"2000 {part}")]
    days = [stamp.day for stamp in stamps]
    place = sheet.place(header, min(parts))
    if len(days) < len(parts) or len(set(days)) < len(days) or len({stamp.span for stamp in stamps}) > 1:
        raise DataError(
            f"{place}: the parts of the year are not one set of quarters or months. "
            "Give each period a row, dated like 2025Q3 or 2025-09."
        )
    if days != sorted(days) or any(word in fold(sheet.rows[header][years]) for word in ("fis", "fin", "fy")):
        raise DataError(
            f"{place}: its years look like financial years. Give each period a row, dated like 2025Q3."
        )
    for column in range(max(parts) + 1, sheet.width):
        name = fold(sheet.rows[header][column])
        cells = (row[column] for row in sheet.rows[header + 1 :])
        if not (is_footer(name) or name.startswith(_SUMMARIES)) and holds_figures(cells):
            raise DataError(
                f"{sheet.place(header, column)}: the figures in this column belong to no quarter or month. "
                "Remove them, or head them 'Annual' if they only sum up the year."
            )


def _row_for_each_period(sheet: Sheet, header: int, years: int, parts: dict[int, str]) -> Sheet:
    names = sheet.rows[header]
    after = [j for j in range(max(parts) + 1, sheet.width) if not holds_figures(row[j] for row in sheet.rows)]
    kept = [j for j in range(min(parts)) if j != years] + after
    rows: Grid = [[*(names[j] for j in kept), "period", _stem(names[min(parts)]) or "value"]]
    origins = [(header, min(parts))]
    for index, row in enumerate(sheet.rows[header + 1 :], header + 1):
        dated = _is_year(row[years])
        if dated and sheet.lengths and not sheet.transposed:
            _check_length(sheet, index, max(parts), years)
        for column, part in parts.items():
            if dated or row[column] != "" or column == min(parts):
                period = _period(row[years], part) if dated else row[years]
                rows.append([*(row[j] for j in kept), period, row[column]])
                origins.append((index, column))

    def origin(row: int, column: int) -> tuple[int, int]:
        return origins[row][0], [*kept, years, origins[row][1]][column]

    return replace(sheet, rows=rows, origin=origin)


def _stem(heading: object) -> str:
    """The series' name in a heading such as 'gdp_q1'."""
    match = re.fullmatch(r"(.+)[ _]q1", text(heading), re.IGNORECASE)
    return match[1] if match else ""


def _period(year: object, part: str) -> str:
    stamp = next((stamp for stamp in read_stamps(year) if stamp.span == "A"), None)
    if stamp is None:
        return f"{text(year)} {part}"
    return f"{stamp.day.year} {part}" + (f" ({stamp.mark})" if stamp.mark else "")


def _check_length(sheet: Sheet, row: int, last: int, years: int) -> None:
    """Only the newest year may stop early."""
    if sheet.lengths[row] > last:
        return
    newest = max(text(cells[years]) for cells in sheet.rows if _is_year(cells[years]))
    if text(sheet.rows[row][years]) < newest:
        raise short_line(sheet, row, last + 1)

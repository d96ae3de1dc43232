"""These readers take ASX cash rate futures, and the RBA's forecasts as the readrba package tabulates them."""

from dataclasses import replace
from datetime import date

from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.long_tables import read_long
from kowhai.tasks.readers.numbers import is_number
from kowhai.tasks.readers.periods import read_dates
from kowhai.tasks.readers.reading import Heading, Reading, dated_rows, read_columns
from kowhai.tasks.readers.sheets import Document, fold, text
from kowhai.tasks.readers.workbooks import Cells


def read_futures(document: Document) -> list[Reading]:
    """Return one daily series for each futures contract, or nothing if the file is of another kind.

    Rows are trading days, and columns are consecutive contract months. A series is named like asx.2025-11,
    and holds the implied cash rate in percent.
    """
    sheet = document.first_sheet
    dated = ([j for j, cell in enumerate(row) if j and _is_date(cell)] for row in sheet.rows[:20])
    header, columns = next(((i, found) for i, found in enumerate(dated) if len(found) > 1), (0, []))
    if not columns or not _are_days([row[columns[0] - 1] for row in sheet.rows[header + 1 : header + 9]]):
        return []
    if any(map(is_number, sheet.rows[header])):
        return []
    months = [stamp.day for stamp in read_dates(sheet.transpose(), columns, header)]
    if len({12 * month.year + month.month - i for i, month in enumerate(months)}) > 1:
        return []
    headings = {
        column: Heading(f"asx.{month:%Y-%m}", f"Cash rate implied by futures for {month:%Y-%m}", "%")
        for column, month in zip(columns, months, strict=True)
    }
    series = read_columns(sheet, header, columns[0] - 1, headings, frequency="D")
    return [Reading("ASX", "ASX futures", series, "asx")]


def read_forecasts(document: Document) -> list[Reading]:
    """Return one release for each Statement on Monetary Policy, or nothing if the file is of another kind.

    All its series are quarterly projections, named smp.<series>.
    """
    sheet = document.first_sheet
    corner = sheet.find("forecast date")
    if corner is None:
        return []
    header = corner[0]
    names = {fold(cell): j for j, cell in enumerate(sheet.rows[header])}
    if not {"series", "series desc", "date", "value", "source"} <= names.keys():
        return []
    # The other rows are staff forecasts, which were not public at the time.
    rows = dated_rows(sheet, header, names["date"], [names["value"]])
    rows = [row for row in rows if fold(sheet.rows[row][names["source"]]).split()[-1:] == ["smp"]]
    rows = [row for row in rows if sheet.rows[row][names["series"]] != ""]
    rounds: dict[date, list[int]] = {}
    for row, stamp in zip(rows, read_dates(sheet, rows, names["forecast date"]), strict=True):
        rounds.setdefault(stamp.day.replace(day=1), []).append(row)

    def heading(cells: Cells) -> Heading:
        return Heading(f"smp.{text(cells[names['series']])}", text(cells[names["series desc"]]))

    readings = []
    for month, members in rounds.items():
        found = read_long(sheet, members, names["series"], names["date"], names["value"], heading, "Q")
        series = tuple(replace(one, kind="projection") for one in found)
        readings.append(Reading("RBA", "RBA forecasts", series, "smp", month=month))
    return readings


def _is_date(cell: object) -> bool:
    return bool(read_stamps(cell)) and not is_number(cell)


def _are_days(cells: Cells) -> bool:
    stamps = [read_stamps(cell) for cell in cells if cell != ""]
    return bool(stamps) and bool(stamps[0]) and stamps[0][0].span == "D"

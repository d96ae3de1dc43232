"""Small files in the publishers' layouts. The numbers are made up."""

import io
from datetime import date
from itertools import pairwise

import openpyxl
import pandas as pd

from kowhai.tasks.readers.periods import name_periods
from kowhai.tasks.readers.recognise import read_releases


def workbook(sheets, formats=None):
    """The bytes of an .xlsx file with these rows on each sheet, and number formats by cell of the last."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, code in (formats or {}).items():
        sheet[cell].number_format = code
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def quarter_ends(first, count):
    return [quarter.end_time.date() for quarter in pd.period_range(first, periods=count, freq="Q")]


def rbnz_table(values, published=date(2025, 9, 18), first="2024Q3"):
    head = [[None, "GDP"], [None, "(Real)\t"], ["Notes"], ["Unit", "NZDm"], ["Series Id", "GDP06.Q.QT0.rs"]]
    return workbook(
        {
            "Sheet1": [["date", "scribbles"], [date(2020, 3, 31), 1]],
            "Data": head + [list(row) for row in zip(quarter_ends(first, len(values)), values, strict=True)],
            "Table Description": [["Published By", "RBNZ"], ["Published Date", published]],
            "Series Definitions": [
                ["Group", "Series", "Series Id", "Unit"],
                ["GDP", "Real", "GDP06.Q.QT0.rs"],
            ],
        }
    )


def statement(month="November 2025", rounded_from=6):
    """2024Q1 to 2026Q4. GDP growth is rounded, as projections are, from this position on."""
    gdp = [70000 + 310 * i + 7 * i * i for i in range(12)]
    growth = [None] + [100 * (now / before - 1) for before, now in pairwise(gdp)]
    growth[rounded_from:] = [round(value, 1) for value in growth[rounded_from:]]
    days = quarter_ends("2024Q1", 12)
    rows = [[day, gdp[i], growth[i], 1250 + i, 5 - i / 4, -1.5] for i, day in enumerate(days)]
    head = [
        ["Series", "GDP", None, "CPI", "OCR", "Gap"],
        ["Identifier", "gdp", "gdpqpc", "p", "ocr", "outputgap"],
    ]
    figure = [
        ["Figure i.1 OCR"],
        [None, None, None, f"{month[:3]} MPS", "Aug MPS"],
        [None, None, None, "%", "%"],
    ]
    figure += [[None, None, f"01/{day:%m/%Y}", 5 - i / 4, 6 - i / 4] for i, day in enumerate(days)]
    return workbook(
        {"Contents": [[f"Monetary Policy Statement - {month}"]], "Projections": head + rows, "i.1": figure}
    )


def as_dict(series):
    periods = name_periods(series.values.index, series.frequency)
    return dict(zip(periods, series.values.tolist(), strict=True))


def read(content, name="table.csv", kind=None):
    """{ID: {period: value}} of a file that holds one release."""
    (reading,) = read_releases(content.encode() if isinstance(content, str) else content, name)
    return {series.id: as_dict(series) for series in reading.series if kind in (None, series.kind)}

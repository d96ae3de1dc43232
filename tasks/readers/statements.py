"""This reader takes the data pack of the Reserve Bank of New Zealand's Monetary Policy Statement."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.reading import Heading, Reading, SeriesSet, read_columns, split_projection
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.tasks.readers.workbooks import Cells
from kowhai.warehouse.records import SeriesData

# Nothing in a pack marks where history ends. In the statement's quarter T these are known to T-1,
# and all the rest, national accounts among them, to T-2.
_PRICES = {"ocr", "twi", "oil"}
_SURVEYS = {"p", "pnt", "ptr", "emp", "wap", "lf", "emprate", "urate", "lfprate", "lci", "qeswage"}
_NEVER_OBSERVED = {"potgdp", "outputgap"}
_TITLE = re.compile(r"(?:monetary policy statement|mps)\W+([a-z]+ \d{4})|([a-z]+ \d{4})\W+monetary policy")


def read_statement(document: Document) -> list[Reading]:
    """Return the data pack as one release, or nothing if the file is of another kind.

    Each series is named mps.<identifier>, and is split into history and projection.
    """
    sheet = document.sheet("Projections") or document.first_sheet
    corner = sheet.find("identifier")
    if corner is None or not {"gdp", "p", "ocr"} & set(map(fold, sheet.rows[corner[0]])):
        return []
    month = _statement_month(document)
    columns = {
        series.id: series for series in read_columns(sheet, *corner, _headings(sheet, *corner), "day first")
    }
    parts = [
        part
        for series in columns.values()
        for part in split_projection(series, _last_known(series, columns, month))
    ]
    if not any(part.kind == "projection" and part.values.index[-1].date() > month for part in parts):
        raise DataError(f"its projections end before {month:%B %Y}, the month in its title. Get it again.")
    series = (*parts, *_previous_track(document, month))
    return [Reading("RBNZ", "Monetary Policy Statement", series, "mps", month=month)]


def _statement_month(document: Document) -> date:
    contents = document.sheet("Contents")
    for row in contents.rows[:15] if contents else ():
        for match in filter(None, (_TITLE.search(fold(cell)) for cell in row)):
            for stamp in read_stamps(match[1] or match[2]):
                return stamp.day
    raise DataError(
        "without the statement's month, history cannot be told from projection. Sheet 'Contents' must "
        "begin with a title like 'Monetary Policy Statement - November 2025'."
    )


def _headings(sheet: Sheet, header: int, dates: int) -> dict[int, Heading]:
    above = {fold(row[dates]).split("/")[0]: row for row in sheet.rows[:header]}
    blank: Cells = [""] * sheet.width
    headings, title = {}, ""
    for column in range(dates + 1, sheet.width):
        title = text(above.get("series", blank)[column]) or title  # only a group's first column has one
        if name := fold(sheet.rows[header][column]):
            headings[column] = Heading(f"mps.{name}", title, text(above.get("units", blank)[column]))
    return headings


def _last_known(series: SeriesData, columns: Mapping[str, SeriesData], month: date) -> date:
    stem = re.sub(r"^mps\.|[qa]pc$", "", series.id)
    if stem in _NEVER_OBSERVED:
        return date(1900, 1, 1)
    # Last quarter's surveys are not all out in a quarter's first month.
    prompt = stem in _PRICES or (stem in _SURVEYS and month.month % 3 != 1)
    last = pd.Period(month, freq="Q") - (1 if prompt else 2)
    level, growth = columns.get(f"mps.{stem}"), columns.get(f"mps.{stem}qpc")
    if level and growth and _rounded(level, growth, last) and not _rounded(level, growth, last - 1):
        last -= 1
    return last.end_time.date()


def _rounded(level: SeriesData, growth: SeriesData, quarter: pd.Period) -> bool:
    """Projected growth is rounded to one decimal and history is not, which shows a release that came late."""
    end = quarter.end_time.normalize()
    stated = growth.values.get(end, float("nan"))
    implied = 100 * level.values.pct_change().get(end, float("nan"))
    return bool(abs(stated - round(stated, 1)) < 1e-9 and abs(stated - implied) > 1e-6)


def _previous_track(document: Document, month: date) -> SeriesSet:
    """The first figure sets the last statement's OCR track beside this one's."""
    sheet = document.sheet("i.1")
    if sheet is None or not any("ocr" in fold(cell) for row in sheet.rows[:4] for cell in row):
        return ()
    for header, row in enumerate(sheet.rows[:12]):
        tracks = [column for column, cell in enumerate(row) if re.fullmatch(r"[a-z]+ mps", fold(cell))]
        earlier = [column for column in tracks if fold(row[column])[:3] != fold(f"{month:%b}")]
        if len(tracks) == 2 and len(earlier) == 1 and tracks[0] > 0:
            heading = Heading("mps.ocr_previous", f"Official Cash Rate, {text(row[earlier[0]])}", "%")
            found = read_columns(sheet, header, tracks[0] - 1, {earlier[0]: heading}, "day first")
            start = (pd.Period(month, freq="Q") - 1).start_time
            return tuple(
                replace(series, kind="projection", values=series.values[series.values.index >= start])
                for series in found
            )
    return ()

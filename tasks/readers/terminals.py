"""These readers take the histories that Bloomberg, Refinitiv and Datastream export to a spreadsheet."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import (
    ColumnBlock,
    apart_at_dates,
    check_named,
    find_blocks,
    known_on,
    read_block,
    read_figures,
)
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.numbers import holds_figures
from kowhai.tasks.readers.prices import mark_quoted_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import RowDates, dated_series, find_frequency, named_frequency
from kowhai.tasks.readers.sheets import Document, fold, text
from kowhai.warehouse.records import SeriesData

_TICKER = re.compile(r"[^a-z]+ (?i:index|curncy|comdty|govt|equity|corp|mtge|muni|pfd|m-mkt)")
_RIC = re.compile(r"[A-Z\d]+=[A-Z]*|\.[A-Z\d]+|[A-Z][A-Za-z\d]*\.[A-Z]{1,2}|[A-Z]+c\d+")
_MNEMONIC = re.compile(r"(PX|YLD|CHG|TOT|CUR|LAST)_[A-Z\d_]+", re.IGNORECASE)
_MNEMONICS = {
    f"{side} price": f"PX_{side.upper()}" for side in ("last", "mid", "bid", "ask", "open", "high", "low")
}
_LAST_PRICES = ("", "PX_LAST", "CLOSE", "TRADE CLOSE")
_REFINITIV_DATES = ("timestamp", "exchange date")
_DATASTREAM_CODE = re.compile(r"[A-Z\d][^a-z ]*")


def read_terminal(document: Document) -> list[Reading]:
    """Return a Bloomberg or Refinitiv export as one release, or nothing if the file is of another kind.

    A last price is named for its security, and any other field is <security>.<FIELD>.
    """
    blocks = [
        block
        for sheet in document.sheets()
        for block in find_blocks(sheet, "date", "dates", *_REFINITIV_DATES)
    ]
    exported = [part for block in blocks if _is_export(block) for part in apart_at_dates(block)]
    found = [series for block in exported for series in _quotes(block, document)]
    return _release("Terminal", found)


def read_datastream(document: Document) -> list[Reading]:
    """Return a Datastream export as one release, or nothing if the file is of another kind.

    Each series is named by its row 'Code'.
    """
    found: list[SeriesData] = []
    for block in (block for sheet in document.sheets() for block in find_blocks(sheet, "code")):
        name, currency = block.row("name"), block.row("currency")
        start = max(block.header, name or 0, currency or 0) + 1
        codes = {column: code for column, code in block.names.items() if _DATASTREAM_CODE.fullmatch(code)}
        if (name, currency) == (None, None) or codes != block.names or not _is_dated(block, start):
            continue
        headings = {
            column: Heading(code, text(block.cell(name, column)), text(block.cell(currency, column)))
            for column, code in codes.items()
        }
        stated = named_frequency(_setting(block, "frequency"))
        found += read_block(block, headings, document.frequencies, stated, start)
    return _release("Datastream", found)


def _release(source: str, found: Iterable[SeriesData]) -> list[Reading]:
    return [Reading(source, f"{source} export", known_on(None, map(mark_quoted_price, found)), "terminal")]


def _is_dated(block: ColumnBlock, start: int) -> bool:
    return any(read_stamps(cells[block.dates]) for cells in block.sheet.rows[start : start + 3])


def _is_export(block: ColumnBlock) -> bool:
    """A user's own table may have a heading like 'CPI Index', but has no terminal's field with it."""
    fields = [_field(block, column) for column in block.names]
    if any(_security(block, column) for column in block.names):
        return (
            any(map(_MNEMONIC.fullmatch, fields)) or _is_refinitiv(block) or bool(_setting(block, "security"))
        )
    below = block.sheet.rows[block.header + 1 : block.header + 40]
    has_names = not all(holds_figures(cells[column] for cells in below) for column in block.names)
    return not has_names and any(field in ("PX_LAST", "PX_MID") for field in fields)


def _is_refinitiv(block: ColumnBlock) -> bool:
    return fold(block.cell(block.header, block.dates)) in _REFINITIV_DATES


def _quotes(block: ColumnBlock, document: Document) -> Iterator[SeriesData]:
    check_named(block)
    stated = named_frequency(_setting(block, "period"))
    for column, row_dates, values in read_figures(block, block.names):
        heading = _heading(block, column)
        ended = _ended(row_dates)
        assumed = stated or document.frequencies.of(heading.id)
        frequency = find_frequency(heading.id, row_dates.take(ended), assumed)
        yield dated_series(heading, row_dates.take(ended), values[ended], frequency)


def _heading(block: ColumnBlock, column: int) -> Heading:
    security, field = _security(block, column), _field(block, column)
    if not security:
        raise DataError(
            f"{block.sheet.place(block.header, column)}: nothing says which security the column is for. "
            "Put its ticker, like 'SPX Index', in a row above the headings."
        )
    name = security if field in _LAST_PRICES else f"{security}.{field}"
    return Heading(name, unit=_setting(block, "currency"))


def _ended(row_dates: RowDates) -> NDArray[np.bool_]:
    """A history of month ends closes with the day of export, whose price is not its month's last."""
    days = row_dates.days
    months = days.astype("datetime64[M]")
    at_end = (days - months).astype(int) >= 24
    monthly = len(np.unique(months)) == len(days) > 2
    return at_end if monthly and at_end[days < days.max()].all() else np.full(len(days), True)


def _security(block: ColumnBlock, column: int) -> str:
    """The nearest one over the column or to its left, since one ticker heads all its fields."""
    for candidate in range(column, block.dates - 1, -1):
        if block.dates < candidate < column and _field(block, candidate) == _field(block, column):
            return ""
        if found := next((cell for cell in _above(block, candidate) if _is_security(block, cell)), None):
            return found
    return _setting(block, "security")


def _is_security(block: ColumnBlock, cell: str) -> bool:
    return (_RIC if _is_refinitiv(block) else _TICKER).fullmatch(cell) is not None


def _field(block: ColumnBlock, column: int) -> str:
    """The column's field in capitals, which is empty if only a security heads it."""
    cells = list(_above(block, column))
    known = [cell for cell in cells if _MNEMONIC.fullmatch(cell)]
    known += [_MNEMONICS[fold(cell)] for cell in cells if fold(cell) in _MNEMONICS]
    others = [cell for cell in cells[:1] if not _is_security(block, cell)]
    return next(iter(known + others), "").upper()


def _above(block: ColumnBlock, column: int) -> Iterator[str]:
    """The texts of a column, from its heading upwards."""
    cells = (block.cell(row, column) for row in range(block.header, -1, -1))
    return (text(cell) for cell in cells if isinstance(cell, str) and cell)


def _setting(block: ColumnBlock, label: str) -> str:
    """What stands beside a label over the column of dates, as in 'Period | D'."""
    row = block.row(label)
    return text(block.cell(row, block.dates + 1)) if block.dates + 1 in block.columns else ""

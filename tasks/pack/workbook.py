"""A pack's numbers as a workbook, with a sheet for each chart, table and list of judgments."""

import re
from collections.abc import Iterator, Sequence
from io import BytesIO

import pandas as pd

from kowhai.tasks.pack.blocks import Block, Entries, Panel, Section, Table
from kowhai.tasks.versions.summary import with_caveats
from kowhai.warehouse.export import write_workbook
from kowhai.warehouse.records import Version

SHEET_NAME_LENGTH = 31


def workbook_of(version: Version, status: str, sections: Sequence[Section]) -> bytes:
    """Return the file. Its first sheet names the version, and lists the others."""
    sheets, listed = {}, []
    for section in sections:
        contents = [sheet for block in section.blocks for sheet in _sheets(block)]
        for position, (title, about, rows) in enumerate(contents, 1):
            name = re.sub(r"[^\w. ]", "", f"{section.number}.{position} {title}")[:SHEET_NAME_LENGTH].strip()
            sheets[name] = rows
            listed.append({"Sheet": name, "Section": section.title, "Title": title, "Unit or note": about})
    heading = with_caveats(f"{version.name} ({status}).", version)
    content = BytesIO()
    write_workbook({"Contents": pd.DataFrame([{"Sheet": heading}, *listed]), **sheets}, content)
    return content.getvalue()


def _sheets(block: Block) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each has a title, a unit or note, and its rows."""
    if isinstance(block, Panel):
        for chart in block.charts:
            numbers = chart.numbers
            rows = "Quarter" if isinstance(numbers.index, pd.PeriodIndex) else chart.axis
            title = ": ".join(filter(None, [chart.title, block.title]))
            yield title, chart.unit, numbers.reset_index(names=rows)
    elif isinstance(block, Table):
        yield block.title, block.note, _flat(block)
    elif isinstance(block, Entries):
        yield block.title, block.note, pd.DataFrame(block.entries).rename(columns=str.capitalize)


def _flat(table: Table) -> pd.DataFrame:
    """The rows under one line of headings. A last column says which figures are marked, and how."""
    names = [
        ": ".join(filter(None, name)) if isinstance(name, tuple) else name for name in table.rows.columns
    ]
    rows = table.rows.set_axis(names, axis=1)
    if table.marks.empty:
        return rows
    periods = table.marks.columns.get_level_values(-1)
    marked = [
        ", ".join(f"{period}{mark}" for period, mark in zip(periods, marks, strict=True) if mark)
        for marks in table.marks.to_numpy()
    ]
    return rows.assign(Marked=marked)

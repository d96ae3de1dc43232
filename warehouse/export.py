"""Writing tables as CSV, Excel or Parquet. What a user typed stays text: no cell becomes a formula."""

import math
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from kowhai.errors import WarehouseError
from kowhai.files import whole_file
from kowhai.warehouse.records import Version
from kowhai.warehouse.results import round_tables
from kowhai.warehouse.store import Warehouse

EXCEL_ROWS = 1_048_575  # below the header
EXCEL_CELL_LENGTH = 32_767
_FORMULA_STARTS = ("=", "+", "-", "@")


def export_round(warehouse: Warehouse, version: Version, path: Path, suffix: str) -> list[Path]:
    """Write each view that has rows for the version: as the sheets of a workbook, or as files in a folder."""
    names = ["rounds", *round_tables(), "audit"]
    found = {name: view_rows(warehouse, version, name) for name in names}
    tables = {name: frame for name, frame in found.items() if not frame.empty}
    if suffix == ".xlsx":
        with whole_file(path) as draft:
            write_workbook(tables, draft)
        return [path]
    # A table left from another version would pass for part of this one.
    if path.exists() and (not path.is_dir() or any(path.glob(f"*{suffix}"))):
        raise WarehouseError(f"{path} is a file, or already holds {suffix} files. Choose a new folder.")
    return [export_table(frame, path / f"{name}{suffix}") for name, frame in tables.items()]


def view_rows(warehouse: Warehouse, version: Version, name: str) -> pd.DataFrame:
    """The version's rows of v_<name>, which must be one of the warehouse's own views."""
    chosen = {"round": version.round, "version": version.version}
    return warehouse.query(f"SELECT * FROM v_{name} WHERE round = :round AND version = :version", chosen)


def export_table(frame: pd.DataFrame, path: Path) -> Path:
    """The file's ending sets the format."""
    writers = {".csv": _write_csv, ".xlsx": _write_sheet, ".parquet": _write_parquet}
    if path.suffix.lower() not in writers:
        raise WarehouseError(f"Cannot tell the format of {path}. End its name with {', '.join(writers)}.")
    with whole_file(path) as draft:
        writers[path.suffix.lower()](frame, draft)
    return path


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Excel needs the byte-order mark to read macrons and other UTF-8 text."""
    safe = frame.astype(object).map(_defused).rename(columns=_defused)
    safe.to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    try:
        frame.to_parquet(path, index=False)
    except (ValueError, TypeError) as error:
        raise WarehouseError(
            f"Parquet needs each column to have its own name and one type: {error}"
        ) from None


def _write_sheet(frame: pd.DataFrame, path: Path) -> None:
    write_workbook({"query": frame}, path)


def write_workbook(tables: Mapping[str, pd.DataFrame], target: Path | BytesIO) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    try:
        with Workbook(target, {"in_memory": True}) as workbook:
            for name, frame in tables.items():
                _fill_sheet(workbook.add_worksheet(name), frame)
    except FileCreateError as error:
        raise error.args[0] from None


def _fill_sheet(sheet: Any, frame: pd.DataFrame) -> None:
    if len(frame) > EXCEL_ROWS:
        raise WarehouseError(f"{len(frame):,} rows are more than an Excel sheet holds. Use CSV or Parquet.")
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate([tuple(frame.columns), *frame.itertuples(index=False, name=None)]):
        for column, cell in enumerate(cells):
            if isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif pd.isna([cell])[0]:
                continue
            elif len(text := str(cell)) > EXCEL_CELL_LENGTH:
                raise WarehouseError(
                    f"Text in '{frame.columns[column]}' is too long for Excel. Use CSV or Parquet."
                )
            elif text.startswith("<r>") and text.endswith("</r>"):
                # XlsxWriter would take this for its own markup of rich text.
                sheet.write_rich_string(row, column, text[0], text[1], text[2:])
            else:
                sheet.write_string(row, column, text)

"""A file that could not be read must not leave older figures standing in for it unnoticed."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from kowhai.errors import DataError, FileSetAside, UnknownFile
from kowhai.tasks.readers.sheets import fold, open_document, read_content

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")


def refuse_unread(passed_over: Mapping[Path, DataError], ids: Iterable[str]) -> None:
    """Raise a DataError if any of these files might hold a series with one of these IDs."""
    wanted = set(map(fold, ids))
    needed = {path: error for path, error in passed_over.items() if _might_hold(path, error, wanted)}
    if needed:
        lines = "".join(f"\n  - {path}: {error}" for path, error in needed.items())
        remedies = [error.remedy for error in needed.values() if error.remedy]
        raise DataError(
            f"These files may hold data for the round, but cannot be read. Mend or move them.{lines}",
            remedies[0] if remedies else None,
        )


def _might_hold(path: Path, error: DataError, ids: set[str]) -> bool:
    if isinstance(error, FileSetAside):
        return False
    try:
        sheets = list(open_document(read_content(path), path.name).sheets())
    except DataError:
        return path.suffix.casefold() in _TABLE_SUFFIXES
    if not isinstance(error, UnknownFile):
        return True
    texts = {cell for sheet in sheets for row in sheet.rows for cell in row if isinstance(cell, str)}
    names = {path.stem, *(sheet.name for sheet in sheets)}
    return not ids.isdisjoint(map(fold, texts | names))

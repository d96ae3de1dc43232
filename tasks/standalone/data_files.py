"""Finding and reading a model's data file, which may be a table, a .mat file or a MATLAB script."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from kowhai.errors import ConfigError, DataError, ModelError, unknown_name
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.language.macros import read_source
from kowhai.models.language.mat_files import read_mat
from kowhai.models.language.neighbours import is_file
from kowhai.models.language.script import script_variables
from kowhai.models.language.script_values import EMPTY, Content, whole
from kowhai.models.language.source import Mistake
from kowhai.models.statespace.system import Names
from kowhai.tasks.readers.frames import read_frame
from kowhai.tasks.readers.sheets import Document, Sheet, open_document, read_content

EXTENSIONS = (".m", ".mat", ".csv", ".xls", ".xlsx")
_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{1,3})([1-9]\d{0,6})")


def own_data_file(model: DsgeModel) -> Path:
    """Return the data file that the model's file names, adding the extension that it may leave out."""
    named, options = model.data_options.file, model.data_options
    if named is None:
        raise ConfigError(f"This needs data, and {model.name} names no datafile. Give a data file.")
    found = _candidates(named)
    if len(found) != 1:
        problem = f"There are {len(found)} data files called" if found else "There is no data file"
        raise DataError(f"{options.places['datafile']}: {problem} {named}. Give the one to use.")
    return found[0]


def read_data(model: DsgeModel, path: Path) -> pd.DataFrame:
    """Return the file's series by name. Of a workbook, it reads the sheet and range that the model names."""
    suffix, options = path.suffix.lower(), model.data_options
    # As in Dynare, a range does nothing to the model's own data file unless that is a workbook.
    is_own = options.file is not None and path.resolve() in map(Path.resolve, _candidates(options.file))
    if suffix in (".mat", ".m") and not is_own:
        refuse_range(model, path.name)
    try:
        if suffix == ".mat":
            return _series(read_mat(path), model.observed, path)
        if suffix == ".m":
            readers = {"load": _load, "xlsread": _xlsread}
            functions = {name: partial(reader, path.parent) for name, reader in readers.items()}
            variables = script_variables(
                read_source(path), path.name, functions, partial(_script, path.parent)
            )
            return _series(variables, model.observed, path)
    except Mistake as mistake:
        raise DataError(str(mistake)) from None

    def sheets(document: Document) -> list[Sheet]:
        if document.first_sheet.delimiter and not is_own:
            refuse_range(model, path.name)
        if document.first_sheet.delimiter or not (options.file or options.sheet or options.cells):
            return list(document.sheets())
        return [_cropped(_as_stored(_chosen(document, options.sheet), path), options.cells)]

    return read_frame(path, sheets)


def refuse_range(model: DsgeModel, data: str) -> None:
    """Raise ModelError if the model takes its sample from a range of cells, which `data` do not have."""
    options = model.data_options
    if options.cells:
        raise ModelError(
            f"{options.places['xls_range']}: xls_range={options.cells} chooses the sample from a workbook, "
            f"and cannot apply to {data}. Remove it, and give only those rows or set first_obs and nobs."
        )


def _candidates(named: Path) -> list[Path]:
    suffixes = [""] if named.suffix.lower() in EXTENSIONS else EXTENSIONS
    return [path for suffix in suffixes if is_file(path := named.parent / f"{named.name}{suffix}")]


def _series(variables: dict[str, Content], observed: Names, path: Path) -> pd.DataFrame:
    columns = {}
    for name in observed:
        if name not in variables:
            raise DataError(f"{path}: {unknown_name('variable', name, variables)}")
        value = variables[name]
        if not isinstance(value, np.ndarray) or min(value.shape) != 1:
            raise DataError(f"'{name}' in {path} must be one row or column of real numbers.")
        columns[name] = value.ravel().astype(float)
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise DataError(f"The series in {path} differ in length: {lengths}.")
    return pd.DataFrame(columns)


def _chosen(document: Document, name: str | None) -> Sheet:
    if name is None:
        return document.first_sheet
    if sheet := document.sheet(name):
        return sheet
    if name.isdecimal() and not document.hidden and 1 <= int(name) <= len(document.sheet_names):
        return document.load(document.sheet_names[int(name) - 1])
    raise DataError(unknown_name("sheet", name, document.sheet_names))


def _as_stored(sheet: Sheet, path: Path) -> Sheet:
    """MATLAB reads a cell that shows 2.5% as 0.025, so that is what a model written for Dynare expects."""
    if not sheet.rows:
        return sheet
    with path.open("rb") as stream:
        stored = CalamineWorkbook.from_filelike(stream).get_sheet_by_name(sheet.name).to_python(False)
    rows = [list(row) for row in sheet.rows]
    for row, numbers in zip(rows, stored, strict=False):
        for column, (cell, number) in enumerate(zip(row, numbers, strict=False)):
            if isinstance(cell, float) and isinstance(number, float | int):
                row[column] = float(number)
    return replace(sheet, rows=rows)


def _cropped(sheet: Sheet, cells: str | None) -> Sheet:
    if not cells:
        return sheet
    found = _RANGE.fullmatch(cells.upper().replace(" ", ""))
    if not found:
        raise DataError(f"the range '{cells}' is not like A1:D80.")
    top, bottom = sorted([int(found[2]), int(found[4])])
    left, right = sorted([_column_number(found[1]), _column_number(found[3])])
    rows = [row[left - 1 : right] for row in sheet.rows[top - 1 : bottom]]
    return replace(sheet, rows=rows, origin=lambda row, column: (row + top - 1, column + left - 1))


def _column_number(letters: str) -> int:
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters)))


def _script(folder: Path, name: str) -> str | None:
    return read_source(folder / f"{name}.m") if is_file(folder / f"{name}.m") else None


def _load(folder: Path, file: Content, *chosen: Content) -> Content:
    """MATLAB's load: the variables of a .mat file, or the matrix in a text file."""
    path = folder / str(file).replace("\\", "/")
    if path.suffix.lower() in ("", ".mat"):
        saved = read_mat(path if path.suffix else path.with_suffix(".mat"))
        return {str(name): saved[str(name)] for name in chosen} if chosen else saved
    return np.loadtxt(read_source(path).replace(",", " ").splitlines(), comments="%", ndmin=2)


def _xlsread(folder: Path, file: Content, *choices: Content) -> Content:
    """MATLAB's xlsread: the least block of cells that holds all the numbers, with NaN for anything else."""
    texts = [choice if isinstance(choice, str) else str(whole(choice)) for choice in choices]
    cells = texts.pop() if texts and (":" in texts[-1] or len(texts) == 2) else None
    found = [
        path for path in _candidates(folder / str(file).replace("\\", "/")) if "xls" in path.suffix.lower()
    ]
    if len(found) != 1:
        raise Mistake(f"Cannot find one workbook called '{file}'.")
    try:
        document = open_document(read_content(found[0]), found[0].name)
        sheet = _cropped(_as_stored(_chosen(document, texts[0] if texts else None), found[0]), cells)
    except DataError as error:
        raise Mistake(f"Cannot read {found[0]}: {error}") from None
    if not all(isinstance(cell, str | float | int) for row in sheet.rows for cell in row):
        raise Mistake("The cells include dates, which xlsread reads differently on different systems.")
    numbers = np.array(
        [[np.nan if isinstance(cell, str) else cell for cell in row] for row in sheet.rows], float
    )
    if np.isnan(numbers).all():
        return EMPTY
    rows, columns = np.nonzero(~np.isnan(numbers))
    return numbers[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]

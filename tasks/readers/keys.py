"""The headings of a keyed table are sorted here into those that name a series and those that describe it.

SDMX puts the data set first, then the dimensions, the period, the value and the attributes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from kowhai.tasks.readers.blocks import scaled_unit
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.reading import Heading
from kowhai.tasks.readers.sheets import Sheet, text
from kowhai.tasks.readers.workbooks import Cells

FLOWS = ("DATAFLOW", "STRUCTURE_ID", "DATAFLOW_ID", "DATASET")
FREQUENCIES = ("FREQ", "FREQUENCY")
_KEYS = ("KEY", "SERIES_KEY", "SERIES_CODE", "VECTOR")
_AREAS = ("REF_AREA", "GEO")
_UNITS = ("UNIT_MEASURE", "UNIT_CODE", "UNIT", "UOM")
_MULTIPLIERS = ("UNIT_MULT", "UNIT_MULTIPLIER", "POWERCODE_CODE", "SCALAR_FACTOR")
_TITLES = ("TITLE", "TITLE_TS", "SERIES_NAME")
# The period's and the value's headings, in SDMX, the OECD's older files and Statistics Canada's, with a
# heading that the last two must also have.
_LONG_FORMS = (
    ("TIME_PERIOD", "OBS_VALUE", "OBS_VALUE"),
    ("TIME", "VALUE", "FLAG_CODES"),
    ("TIME_PERIOD", "VALUE", "FLAG_CODES"),
    ("REF_DATE", "VALUE", "VECTOR"),
)
_NO_DIMENSION = re.compile(
    r"STRUCTURE.*|ACTION|LAST_UPDATE|TIME(_PERIOD|_FORMAT|_PER_COLLECT)?|OBS_.*|CONF_STATUS|DECIMALS|PRECISION"
    r"|TITLE.*|COLLECTION|COMPILATION|COVERAGE|AVAILABILITY|SOURCE_REF|(SUPP_INFO_)?BREAKS|COMMENT.*|BASE_PER.*"
    r"|SERIES(_NAME)?|DGUID|UOM.*|SCALAR_ID|SCALE|COORDINATE|(UNIT|POWERCODE|REFERENCE_PERIOD)_CODE|POWERCODE"
    r"|REFERENCE_PERIOD|(PUBLICATION|UPDATE)_DATE|" + "|".join((*FLOWS, *_KEYS, *_MULTIPLIERS))
)
_CODE_AND_LABEL = re.compile(r"([\w@$.-]+): ?(.*)")
_FLOW = re.compile(r"([\w.-]+)[:,]([\w@.-]+)")  # the agency and the data set, less the version
_EUROSTAT_CORNER = re.compile(r"\\(TIME_PERIOD|time)$")
_POLICY_RATES = "BIS.WS_CBPOL."  # go by their keys alone, such as M.NZ


@dataclass(frozen=True, eq=False)
class KeyedTable:
    """A keyed table gives each value's series by codes in the columns beside it."""

    sheet: Sheet
    header: int
    names: dict[str, int]  # columns by their heading's code, in capitals
    dimensions: dict[str, int]
    labels: dict[int, int]  # the column of labels that follows a column of codes
    periods: Sequence[int]  # the one column of periods, or all the columns that are headed by one
    values: int | None  # the column of values, or None if each period has its own

    def column(self, *names: str) -> int | None:
        return next((self.names[name] for name in names if name in self.names), None)

    def code(self, cells: Cells, *names: str) -> str:
        """Return a row's code, without its label, under the first of these headings that the table has."""
        column = self.column(*names)
        written = "" if column is None else text(cells[column])
        return both[1] if (both := _CODE_AND_LABEL.fullmatch(written)) else written

    @property
    def is_eurostat_tsv(self) -> bool:
        return self.values is None and any(map(_is_eurostat_corner, self.sheet.rows[self.header]))

    @property
    def key_columns(self) -> list[int]:
        """The columns whose cells together say which series a row belongs to."""
        named = (self.column(*FLOWS), self.column(*_KEYS), self.column(*FREQUENCIES))
        return sorted({*self.dimensions.values(), *(column for column in named if column is not None)})

    @property
    def unit_columns(self) -> list[int]:
        return [column for names in (_UNITS, _MULTIPLIERS) if (column := self.column(*names)) is not None]

    @property
    def key_has_frequency(self) -> bool:
        return self.column(*FREQUENCIES, *_KEYS) is not None


def find_keyed_table(sheet: Sheet) -> KeyedTable | None:
    """Return the keyed table that begins near the top of the sheet, if there is one."""
    for header, cells in enumerate(sheet.rows[:40]):
        codes = [_heading_code(cell) for cell in cells[:200]]
        if {*FLOWS, *FREQUENCIES, *_KEYS, *_AREAS, "FLAG_CODES"} & {*codes} or any(
            map(_is_eurostat_corner, cells[:20])
        ):
            if table := _table(sheet, header):
                return table
    return None


def describe(table: KeyedTable, cells: Cells) -> Heading:
    """Return the ID, label and unit of the series that a row belongs to."""
    codes, labels = _members(table, cells)
    title = table.column(*_TITLES)
    label = text(cells[title]) if title is not None else ""
    scale = table.code(cells, "SCALE")  # the IMF's figures are scaled only where a word says by how much
    multiplier = table.code(cells, *_MULTIPLIERS) or (scale if scale.isalpha() else "")
    unit = table.code(cells, *_UNITS) or (table.code(cells, "MEASURE") if "FLAG_CODES" in table.names else "")
    name = _series_id(table, cells, codes).removeprefix(_POLICY_RATES)
    return Heading(name, label or ", ".join(filter(None, labels)), scaled_unit(unit, multiplier))


def publisher(table: KeyedTable, cells: Cells) -> str:
    """Return the agency that a row comes from, as its table shows it."""
    if flow := _flow(table, cells):
        return flow.partition(".")[0]
    if "VECTOR" in table.names:
        return "Statistics Canada"
    if table.is_eurostat_tsv:
        return "ESTAT"
    return (
        "OECD" if "FLAG_CODES" in table.names else "ECB" if _is_ecb_key(table.code(cells, "KEY")) else "SDMX"
    )


def _table(sheet: Sheet, header: int) -> KeyedTable | None:
    cells = sheet.rows[header]
    labels = _label_columns(cells)
    names: dict[str, int] = {}
    for column, cell in enumerate(cells):
        if cell != "" and column not in labels.values():
            names.setdefault(_heading_code(cell), column)
    form = next((form for form in _LONG_FORMS if {*form} <= names.keys()), None)
    values = names[form[1]] if form else None
    periods = [names[form[0]]] if form else _period_columns(cells)
    if not periods or "PUBLISHED" in names or (form is None and not _is_wide_export(cells, names)):
        return None
    edge = max(periods[0], values or 0)
    dimensions = {
        name: column
        for name, column in names.items()
        if column < edge and column not in (periods[0], values) and not _is_attribute(name, cells[column])
    }
    return KeyedTable(sheet, header, names, dimensions, labels, periods, values)


def _period_columns(cells: Cells) -> list[int]:
    """All headings from the first period to the last, so that a faulty one among them is refused."""
    dated = [
        column
        for column, cell in enumerate(cells)
        if read_stamps(cell) or re.fullmatch(r"\d{4}-?[A-Z]\w+", text(cell))
    ]
    return [column for column in range(dated[0], dated[-1] + 1) if cells[column] != ""] if dated else []


def _is_wide_export(cells: Cells, names: dict[str, int]) -> bool:
    """A user's own table across the page may have a column of frequencies too."""
    keyed = {"FREQ", "REF_AREA"} <= names.keys() or {"DATASET", "SERIES_CODE"} <= names.keys()
    return keyed or bool({*FLOWS[:3]} & names.keys()) or any(map(_is_eurostat_corner, cells))


def _is_attribute(name: str, heading: object) -> bool:
    """'unit' is one of Eurostat's dimensions, and 'Unit' is a note of the BIS or the OECD."""
    return heading == "Unit" or _NO_DIMENSION.fullmatch(name) is not None


def _is_eurostat_corner(cell: object) -> bool:
    return isinstance(cell, str) and _EUROSTAT_CORNER.search(cell) is not None


def _heading_code(cell: object) -> str:
    """'FREQ: Frequency', 'FREQ.ID' and 'freq' are all FREQ."""
    return re.split(r"[:\\]", text(cell))[0].strip().upper().removesuffix(".ID").replace(" ", "_")


def _label_columns(cells: Cells) -> dict[int, int]:
    """A file with labels in columns of their own has one after each dimension."""
    headings = [text(cell) for cell in cells]
    codes = [j for j, heading in enumerate(headings[:-1]) if re.fullmatch(r"[A-Z][A-Z\d_.]*", heading)]
    if "STRUCTURE_NAME" in headings:
        first = 1 + max(
            j
            for j, heading in enumerate(headings)
            if re.match("STRUCTURE|(ACTION|SERIES_KEY|OBS_KEY)$", heading)
        )
        return {column: column + 1 for column in range(first, len(headings) - 1, 2)}
    if any(heading.endswith(".ID") for heading in headings):
        return {j: j + 1 for j in codes if headings[j] == f"{headings[j + 1]}.ID"}
    labels = {j: j + 1 for j in codes if re.match(r"[A-Z][^:]*[a-z][^:]*$", headings[j + 1])}
    leading = [j for j in codes if not _NO_DIMENSION.fullmatch(headings[j])][:2]
    return labels if len(leading) == 2 and all(j in labels for j in leading) else {}


def _members(table: KeyedTable, cells: Cells) -> tuple[list[str], list[str]]:
    """The code and the label of each dimension."""
    written = [text(cells[column]) for column in table.dimensions.values()]
    both = [_CODE_AND_LABEL.fullmatch(cell) for cell in written]
    if all(match or not cell for match, cell in zip(both, written, strict=True)):
        return [match[1] if match else "" for match in both], [match[2] for match in both if match]
    return written, [text(cells[table.labels.get(column, column)]) for column in table.dimensions.values()]


def _flow(table: KeyedTable, cells: Cells) -> str:
    column = table.column(*FLOWS)
    written = "" if column is None else text(cells[column])
    return f"{flow[1]}.{flow[2]}" if (flow := _FLOW.match(written)) else written.partition("(")[0]


def _is_ecb_key(key: str) -> bool:
    """The ECB's keys begin with their data set, and others with a frequency or an area."""
    return re.match(r"[A-Z][A-Z\d_]+\.[A-Z]\.", key) is not None


def _series_id(table: KeyedTable, cells: Cells, codes: list[str]) -> str:
    flow, key, source = _flow(table, cells), table.code(cells, *_KEYS), publisher(table, cells)
    if "VECTOR" in table.names:
        return key
    if flow:
        own = key.removeprefix(f"{flow.rpartition('.')[2]}.") if source == "ECB" else key
        return f"{flow}.{own or '.'.join(codes)}"
    if source in ("ECB", "OECD"):
        return f"{source}.{key or '.'.join(codes)}"
    # Without the data set's name, only its dimensions tell its TOTAL from another's.
    plain = (*FREQUENCIES, *_AREAS, *_UNITS)
    members = zip(table.dimensions, codes, strict=True)
    named = [code if name in plain else f"{name.lower()}={code}" for name, code in members]
    return ".".join([source, *(named or [key])])

"""The headings of a keyed table are sorted here into those that name a series and those that describe it.

SDMX puts the data set first, then the dimensions, the period, the value and the attributes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from kowhai.errors import DataError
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
_BASE = "BASE_PER"  # the period in which an index is 100, or whose prices are used
_MULTIPLIERS = ("UNIT_MULT", "UNIT_MULTIPLIER", "POWERCODE_CODE", "SCALAR_FACTOR")
_TITLES = ("TITLE", "TITLE_TS", "SERIES_NAME")
# The period's and the value's headings, in SDMX, the OECD's older files and Statistics Canada's, with a
# heading that tells each from a user's own table.
_LONG_FORMS = (
    ("TIME_PERIOD", "OBS_VALUE", "OBS_VALUE"),
    *((period, "VALUE", "FLAG_CODES") for period in ("TIME", "TIME_PERIOD", "YEAR", "YEA")),
    ("REF_DATE", "VALUE", "VECTOR"),
)
_NO_DIMENSION = re.compile(
    r"STRUCTURE(_NAME|\[.*)?|ACTION|UNNAMED|LAST_UPDATE|TIME_PERIOD|TIME_FORMAT|DECIMALS|TITLE(_TS|_COMPL)?"
    r"|OBS_(KEY|STATUS|CONF|PRE_BREAK|FLAG|MEASURE)|CONF_STATUS|DGUID|UOM(_ID)?|SCALAR_ID|COORDINATE|"
    + "|".join((*FLOWS, *_KEYS, *_MULTIPLIERS))
)
# Attributes that the BIS puts before the period. In a table that keeps SDMX's order they are dimensions.
_NOTES = re.compile(r"COLLECTION|COMPILATION|COVERAGE|AVAILABILITY|SOURCE_REF|(SUPP_INFO_)?BREAKS")
_BIS_KEYS = ("Series", "Time Period")  # head the keys, such as M:NZ, in its tables across the page
_BIS_HEADINGS = ("Unit", *_BIS_KEYS)  # 'unit', in lower case, is one of Eurostat's dimensions
_CODE_AND_LABEL = re.compile(r"([\w@$.-]+): ?(.*)")
_FLOW = re.compile(r"([\w.-]+)[:,]([\w@.-]+)")  # the agency and the data set, less the version
_EUROSTAT_CORNER = re.compile(r"\\(TIME_PERIOD|time)$")
_OUTLOOK = re.compile(r"OECD\.[\w.]+@DF_EO|IMF\.\w+\.(WEO|FM|\w+REO)[._]")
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

    @cached_property
    def is_eurostat_tsv(self) -> bool:
        return self.values is None and any(map(_is_eurostat_corner, self.sheet.rows[self.header]))

    @cached_property
    def is_bis_policy_rates(self) -> bool:
        """The BIS's service leaves the data set unnamed, but only its policy rates have these headings."""
        own = {"FREQ", "REF_AREA", "COMPILATION", "SOURCE_REF", "SUPP_INFO_BREAKS", "OBS_VALUE"}
        return own <= self.names.keys() and self.column(*FLOWS) is None

    @cached_property
    def keeps_order(self) -> bool:
        """Whether the layout is known to have only dimensions before the period."""
        long_form = self.values is not None and self.column(*FLOWS, "FLAG_CODES") is not None
        return long_form or self.is_eurostat_tsv

    @cached_property
    def whole_key(self) -> int | None:
        """The column that holds each series' whole key, if there is one."""
        headings = self.sheet.rows[self.header][: self.periods[0]]
        keys = [column for column, heading in enumerate(headings) if heading in _BIS_KEYS]
        return keys[-1] if keys and self.values is None else self.column(*_KEYS)

    @cached_property
    def key_columns(self) -> list[int]:
        """The columns whose cells together say which series a row belongs to."""
        named = (self.column(*FLOWS), self.whole_key, self.column(*FREQUENCIES))
        dimensions = self.dimensions.values() if self.whole_key is None else ()
        return sorted({*dimensions, *(column for column in named if column is not None)})

    @cached_property
    def unit_columns(self) -> list[int]:
        return [
            column
            for names in (_UNITS, _MULTIPLIERS, (_BASE,))
            if (column := self.column(*names)) is not None
        ]

    @cached_property
    def key_has_frequency(self) -> bool:
        return self.whole_key is not None or not self.dimensions.keys().isdisjoint(FREQUENCIES)


def find_keyed_table(sheet: Sheet) -> KeyedTable | None:
    """Return the keyed table that begins near the top of the sheet, if there is one."""
    signs = {*FLOWS, *FREQUENCIES, *_KEYS, *_AREAS, "FLAG_CODES"}
    for header, cells in enumerate(sheet.rows[:40]):
        first = cells[:100]
        likely = signs.intersection(map(_heading_code, first)) or any(map(_is_eurostat_corner, first))
        if likely and (table := _table(sheet, header)):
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
    base = table.code(cells, _BASE)
    in_full = scaled_unit(unit, multiplier) + (f" (base {base})" if base else "")
    return Heading(name, label or ", ".join(filter(None, labels)), in_full.strip())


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


def is_outlook(table: KeyedTable, series_id: str) -> bool:
    """Say whether a series is from a data set that runs into forecasts with no flag on them."""
    dimensions = [*table.dimensions]
    older_outlook = dimensions == ["LOCATION", "VARIABLE", "FREQUENCY"]  # the OECD's, which has no name
    return older_outlook or "PROJECTION" in dimensions or _OUTLOOK.match(series_id) is not None


def _table(sheet: Sheet, header: int) -> KeyedTable | None:
    cells = sheet.rows[header]
    labels = _label_columns(cells)
    names: dict[str, int] = {}
    for column, cell in enumerate(cells):
        if cell != "" and column not in labels.values():
            names.setdefault(_heading_code(cell), column)
    form = next((form for form in _LONG_FORMS if {*form} <= names.keys()), None)
    if "PUBLISHED" in names or not (form or _is_wide_export(cells, names)):
        return None
    periods = [names[form[0]]] if form else _period_columns(cells)
    if not periods:
        return None
    table = KeyedTable(sheet, header, names, {}, labels, periods, names[form[1]] if form else None)
    table = replace(table, dimensions=_dimensions(table))
    misplaced = [name for name in _AREAS if name in names and name not in table.dimensions]
    if table.whole_key is None and (misplaced or not table.dimensions):
        raise DataError(
            f"{sheet.place(header, periods[0])}: the columns that name each series must come before the "
            "period, as the publisher wrote them. Get the file again."
        )
    return table


def _dimensions(table: KeyedTable) -> dict[str, int]:
    """The columns between the data set and the period, or the value, that are no known attribute."""
    if table.is_bis_policy_rates:
        return {name: table.names[name] for name in ("FREQ", "REF_AREA")}
    headings = table.sheet.rows[table.header]
    last = table.column("OBS_VALUE") or 0
    between = range(table.column(*FLOWS) or 0, max(table.periods[0], last))
    return {
        name: column
        for name, column in table.names.items()
        if column in between
        and headings[column] not in _BIS_HEADINGS
        and not _NO_DIMENSION.fullmatch(name)
        and ((table.keeps_order and column < table.periods[0]) or not _NOTES.fullmatch(name))
    }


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


def _is_eurostat_corner(cell: object) -> bool:
    return isinstance(cell, str) and _EUROSTAT_CORNER.search(cell) is not None


def _heading_code(cell: object) -> str:
    """'FREQ: Frequency', 'FREQ.ID' and 'freq' are all FREQ."""
    return re.split(r"[:\\]", text(cell))[0].strip(" _").upper().removesuffix(".ID").replace(" ", "_")


def _label_columns(cells: Cells) -> dict[int, int]:
    """A file with labels in columns of their own has one after each dimension."""
    headings = [text(cell) for cell in cells]
    codes = [j for j, heading in enumerate(headings[:-1]) if re.fullmatch(r"[A-Z_][A-Z\d_.]*", heading)]
    if "STRUCTURE_NAME" in headings:
        first = 1 + max(
            j
            for j, heading in enumerate(headings)
            if re.match("STRUCTURE|(ACTION|SERIES_KEY|OBS_KEY)$", heading)
        )
        return {column: column + 1 for column in range(first, len(headings) - 1, 2)}
    if any(heading.endswith(".ID") for heading in headings):
        return {j: j + 1 for j in codes if headings[j] == f"{headings[j + 1]}.ID"}
    labels = {j: j + 1 for j in codes if re.fullmatch("[^:]*[a-z][^:]*", headings[j + 1])}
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
    if table.is_bis_policy_rates:
        return _POLICY_RATES.rstrip(".")
    column = table.column(*FLOWS)
    written = "" if column is None else text(cells[column])
    return f"{flow[1]}.{flow[2]}" if (flow := _FLOW.match(written)) else written.partition("(")[0]


def _is_ecb_key(key: str) -> bool:
    """The ECB's keys begin with their data set, and others with a frequency or an area."""
    return re.match(r"[A-Z][A-Z\d_]+\.[A-Z]\.", key) is not None


def _series_id(table: KeyedTable, cells: Cells, codes: list[str]) -> str:
    flow, source = _flow(table, cells), publisher(table, cells)
    key = "" if table.whole_key is None else text(cells[table.whole_key]).replace(":", ".")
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

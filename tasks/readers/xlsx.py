"""An .xlsx workbook is read here. Calamine gives only stored values, so the markup is mended before it."""

import io
import re
import zipfile
from functools import cached_property
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kowhai.errors import DataError
from kowhai.tasks.readers.extent import Filled, check_extent, is_note, is_sparse, reach
from kowhai.tasks.readers.formats import UNCOMPUTED, as_percentage, is_percentage

EXPANSION_LIMIT = 300_000_000

_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^>]*)(?<!/)>(?P<body>.*?)</(?P=prefix)c>", re.DOTALL
)
_PLACE = re.compile(rb"\br=[\"']([A-Z]+)(\d+)")
_LATE_COLUMN = re.compile(rb"r=[\"']([A-Z]{2,3})\d")
_ROW = re.compile(rb"row [^>]*?\br=[\"'](\d+)")
_TYPE = re.compile(rb"\bt=[\"'](\w+)")
_STYLE = re.compile(rb"\bs=[\"'](\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]*)")
_TAG = re.compile(rb"<[^>]*>")


class XlsxBook:
    """The worksheets of an .xlsx file."""

    def __init__(self, content: bytes) -> None:
        self._archive = _open_archive(content)
        self._outline = self._part("xl/workbook.xml")
        self.counts_from_1904 = any(
            each.get("date1904") in ("1", "true") for each in self._outline.iterfind("{*}workbookPr")
        )
        self._percentages = _percent_styles(self._part("xl/styles.xml"))
        self._refusals: dict[str, DataError] = {}  # by sheet, raised only if that sheet is read
        self._book = CalamineWorkbook.from_filelike(self._mended_archive())
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, name: str) -> list[list[object]]:
        """Return the sheet's cells from A1."""
        if name in self._refusals:
            raise self._refusals[name]
        sheet = self._book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        check_extent(name, last_row + 1, last_column + 1)
        return sheet.to_python(skip_empty_area=False)  # type: ignore[return-value]

    def _part(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(
            self._archive.read(path) if path in self._archive.namelist() else "<none/>"
        )

    def _mended_archive(self) -> io.BytesIO:
        """Copying also holds each part to its stated size, and mends the zip headers of some RBA files."""
        sheets = _sheet_names(self._outline, self._part("xl/_rels/workbook.xml.rels"))
        mended = io.BytesIO()
        with zipfile.ZipFile(mended, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for path in dict.fromkeys(self._archive.namelist()):
                markup = self._archive.read(path)
                copy.writestr(path, self._mended_sheet(sheets[path], markup) if path in sheets else markup)
        mended.seek(0)
        return mended

    def _mended_sheet(self, name: str, markup: bytes) -> bytes:
        # Calamine allocates the whole rectangle, so one far-off cell would exhaust the memory.
        if _may_be_sparse(markup):
            try:
                markup = self._without_strays(name, markup)
            except DataError as error:
                self._refusals[name] = error
        styled = any(re.search(rb"s=[\"']%d[\"']" % style, markup) for style in self._percentages)
        formulas = (b"<f" in markup or b":f" in markup) and _FORMULA.search(markup)
        if not (styled or formulas):
            return markup
        mended, position = io.BytesIO(), 0
        for cell in _CELL.finditer(markup):
            if shown := self._shown(cell):
                mended.writelines((markup[position : cell.start()], shown))
                position = cell.end()
        mended.write(markup[position:])
        return mended.getvalue()

    def _without_strays(self, name: str, markup: bytes) -> bytes:
        places = ((cell, _PLACE.search(cell["attributes"])) for cell in _CELL.finditer(markup))
        cells = {
            cell.start(): Filled(int(place[2]) - 1, _column(place[1]), self._is_note(cell))
            for cell, place in places
            if place and cell["body"]
        }
        height, width = reach(name, list(cells.values()))
        strays = {start for start, cell in cells.items() if cell.row >= height or cell.column >= width}
        return (
            _CELL.sub(lambda cell: b"" if cell.start() in strays else cell[0], markup) if strays else markup
        )

    def _is_note(self, cell: re.Match[bytes]) -> bool:
        written, kind = _TAG.sub(b"", cell["body"]).decode(), _kind(cell)
        return kind != b"n" and is_note(self._shared_texts[int(written)] if kind == b"s" else written)

    @cached_property
    def _shared_texts(self) -> list[str]:
        return ["".join(entry.itertext()) for entry in self._part("xl/sharedStrings.xml")]

    @cached_property
    def _awaits_calculation(self) -> bool:
        """Libraries that compute nothing ask Excel to do so on loading. Excel drops that when it saves."""
        settings = self._outline.find("{*}calcPr")
        return settings is None or settings.get("fullCalcOnLoad") in ("1", "true")

    def _shown(self, cell: re.Match[bytes]) -> bytes | None:
        """The cell's new markup, if it is a percentage or a formula without a result."""
        style = _STYLE.search(cell["attributes"])
        percentage = style is not None and int(style[1]) in self._percentages
        formula = _FORMULA.search(cell["body"])
        if not (percentage or formula):
            return None
        stored = _VALUE.search(cell["body"])
        value, kind = stored[1].strip() if stored else None, _kind(cell)
        absent = value is None if kind == b"str" else not value and kind != b"inlineStr"
        if formula and (absent or (value in (b"0", b"0.0") and self._awaits_calculation)):
            return _cell(cell, b"str", UNCOMPUTED)
        if percentage and value and kind == b"n":
            return _cell(cell, b"n", repr(as_percentage(float(value))))
        return None


def _open_archive(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        raise DataError("it is not an Excel workbook. Unzip it, or save the table as .xlsx or CSV.")
    if sum(member.file_size for member in archive.infolist()) > EXPANSION_LIMIT:
        raise DataError(
            f"it expands past the limit of {EXPANSION_LIMIT // 10**6} MB. Keep only the sheets you need."
        )
    return archive


def _sheet_names(outline: ElementTree.Element, relations: ElementTree.Element) -> dict[str, str]:
    """Each sheet's name, by its path in the archive."""
    targets = {relation.get("Id"): relation.attrib["Target"] for relation in relations}
    paths = {link: path[1:] if path.startswith("/") else f"xl/{path}" for link, path in targets.items()}
    return {
        paths[link]: sheet.attrib["name"]
        for sheet in outline.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in paths
    }


def _percent_styles(styles: ElementTree.Element) -> set[int]:
    codes = {"9": "0%", "10": "0.00%"}  # built into Excel
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[custom.get("numFmtId", "")] = custom.get("formatCode", "")
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {index for index, style in used if is_percentage(codes.get(style.get("numFmtId", ""), ""))}


def _may_be_sparse(markup: bytes) -> bool:
    """A quick bound, which looks at no cell in turn."""
    last_rows = _ROW.finditer(markup, max(0, markup.rfind(b"<row ")))
    height = max((int(row[1]) for row in last_rows), default=0)
    width = max(map(_column, set(_LATE_COLUMN.findall(markup))), default=25) + 1
    return is_sparse(height, width, markup.count(b"</c>") + markup.count(b":c>"))


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _kind(cell: re.Match[bytes]) -> bytes:
    stated = _TYPE.search(cell["attributes"])
    return stated[1] if stated else b"n"


def _cell(old: re.Match[bytes], kind: bytes, value: str) -> bytes:
    place, prefix = _PLACE.search(old["attributes"]), old["prefix"]
    reference = b' r="%s%s"' % place.groups() if place else b""
    start = b'<%sc%s t="%s">' % (prefix, reference, kind)
    return b"%s<%sv>%s</%sv></%sc>" % (start, prefix, value.encode(), prefix, prefix)

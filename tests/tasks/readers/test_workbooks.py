import io
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from kowhai.errors import DataError
from kowhai.tasks.readers.sheets import open_document
from support.releases import read, workbook

HISTORY = [["quarter", "gdp"], ["2025Q1", 100], ["2025Q2", 101]]
LATER = [["quarter", "gdp"], ["2025Q3", 90], ["2025Q4", 80]]
GDP = {"gdp": {"2025Q1": 100, "2025Q2": 101}}


def edited(sheets, change):
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(sheets))), io.BytesIO()
    change(book)
    book.save(saved)
    return saved.getvalue()


def test_a_percentage_in_the_older_format_is_read_as_it_appears():
    content = (Path(__file__).parent / "files" / "percent.xls").read_bytes()
    (rates,) = read(content).values()
    assert rates["2025Q1"] == 4.02
    for length in range(8, len(content) // 2, 211):
        with pytest.raises(DataError, match="cut short"):
            read(content[:length])


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_not_read(state):
    def hide(book):
        book["Old"].sheet_state = state

    assert read(edited({"Actual": HISTORY, "Old": LATER}, hide)) == GDP
    with pytest.raises(DataError, match="hidden ones, such as 'Old'"):
        read(edited({"Cover": [["Our data"]], "Old": LATER}, hide))


def test_sheets_are_joined_only_where_they_show_one_series():
    assert len(read(workbook({"Sheet1": HISTORY, "Sheet2": LATER}))["gdp"]) == 4
    assert read(workbook({"Actual": HISTORY, "Forecast": LATER}), kind="history") == GDP
    with pytest.raises(DataError, match=r"sheet 'AU', row 2.* also stands at sheet 'NZ'"):
        read(workbook({"NZ": HISTORY, "AU": LATER}))


def test_a_sheet_with_unreadable_dates_is_not_passed_over():
    with pytest.raises(DataError, match="sheet 'B', row 2, column 1: 'FY24' is not a date"):
        read(workbook({"A": HISTORY, "B": [["year", "debt"], ["FY24", 40.5]]}))


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([*HISTORY, ["2025Q3", "=B3*1.01"]], "row 4, column 2"),
        ([["quarter", "gdp", "twice"], ["2025Q1", 100, "=2*B2"]], "row 2, column 3"),
        ([["date", "gdp"], [date(2025, 3, 31), 100], ["=EOMONTH(A2,3)", 101]], "row 3, column 1"),
        ([["date", "gdp"], ["=Other!A2", "=Other!B2"], ["=Other!A3", "=Other!B3"]], "row [23], column 1"),
        ([["id", "2025Q1", "2025Q2"], ["gdp", "=1+1", "=B2"]], "row 2, column 2"),
    ],
)
def test_a_formula_without_a_result_is_refused(rows, place):
    with pytest.raises(DataError, match=f"{place} holds a formula whose result was never stored"):
        read(workbook({"Other": HISTORY, "S": rows}))


def test_a_total_without_a_result_is_still_a_note():
    assert read(workbook({"S": [*HISTORY, ["Total", "=SUM(B2:B3)"]]})) == GDP


def with_formula(result, saved_by_excel=False):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        book.calc_on_load = not saved_by_excel
        sheet = book.add_worksheet()
        for index, row in enumerate([*HISTORY, ["2025Q3"]]):
            sheet.write_row(index, 0, row)
        sheet.write_formula("B4", "=B3-101", None, result)
    return saved.getvalue()


def test_a_stored_zero_counts_only_if_it_was_computed():
    assert read(with_formula(0, saved_by_excel=True))["gdp"]["2025Q3"] == 0
    assert read(with_formula(7))["gdp"]["2025Q3"] == 7
    with pytest.raises(DataError, match="row 4, column 2 holds a formula"):
        read(with_formula(0))


def test_a_column_of_values_formatted_as_dates_is_refused():
    rows = [["quarter", "cpi", "gdp"], ["2025Q1", 1.5, 70000]]
    with pytest.raises(DataError, match="row 2, column 3 is formatted as a date"):
        read(workbook({"S": rows}, {"C2": "mmm-yy"}))


def with_stray(place, value):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(HISTORY):
            sheet.write_row(index, 0, row)
        sheet.write(place, value)
    return saved.getvalue()


@pytest.mark.parametrize("place", ["I100000", "XFD1", "XFD20000"])
def test_a_far_note_does_not_enlarge_its_sheet(place):
    content = with_stray(place, "checked in 2025")
    assert open_document(content, "x.xlsx").first_sheet.rows == HISTORY
    assert read(content) == GDP


@pytest.mark.parametrize("figure", [1.5, "1.5"])
def test_a_far_figure_is_refused(figure):
    with pytest.raises(DataError, match="reaches row 100000 and column 9, but is nearly empty"):
        read(with_stray("I100000", figure))


def test_empty_lines_do_not_enlarge_a_text_file():
    content = b"quarter,gdp\n2025Q1,100\n" + b",,,\n" * 20_000 + b"the end\n"
    assert len(open_document(content, "x.csv").first_sheet.rows) == 2


@pytest.mark.parametrize(("from_1904", "first"), [(False, 45747), (True, 44285)])
def test_unformatted_dates_count_from_the_workbooks_own_first_day(from_1904, first):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["date", first, first + 91, first + 183])
        sheet.write_column(0, 1, ["gdp", 44100, 44200, 44300])
    assert read(saved.getvalue()) == {"gdp": {"2025Q1": 44100, "2025Q2": 44200, "2025Q3": 44300}}

import contextlib
import io
import zipfile
from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kowhai.errors import DataError
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.readers.sheets import SIZE_LIMIT, read_content
from support.releases import as_dict, quarter_ends, read, workbook

CLEAN = "quarter,gdp,rate\n2024Q4,70120.5,4.25\n2025Q1,70518,\n2025Q2,69850.25,-0.5\n2025Q3,70130,3\n"
GDP = {"2024Q4": 70120.5, "2025Q1": 70518.0, "2025Q2": 69850.25, "2025Q3": 70130.0}
EXPECTED = {"gdp": GDP, "rate": {"2024Q4": 4.25, "2025Q2": -0.5, "2025Q3": 3.0}}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

UNTIDY = {
    "semicolons and decimal commas": EUROPEAN,
    "points between thousands": EUROPEAN.replace(";70", ";70.").replace(";69", ";69."),
    "spaces between thousands": EUROPEAN.replace(";70", ";70\u00a0").replace(";69", ";69 "),
    "commas between thousands": CLEAN.replace("70120.5", '"70,120.5"').replace("70518", '"70,518"'),
    "tabs": CLEAN.replace(",", "\t"),
    "a sep= line": "sep=|\n" + CLEAN.replace(",", "|"),
    "a byte-order mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "Windows-1252": ("Pr\u00e9visions \u2013 2025\n" + CLEAN).encode("cp1252"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "titles and footers": f"Our data\nSaved,2025-12-01\n\n{CLEAN}\nTotal,280618.75,6.75\nSource: us, 2025\n",
    "empty rows": CLEAN.replace("\n2025Q1", "\n\n,,\n2025Q1"),
    "stray spaces": CLEAN.replace(",", " , ").replace("quarter", " QUARTER"),
    "a row of units": CLEAN.replace("rate\n", "rate\n,$m,%\n"),
    "no heading over the dates": CLEAN.replace("quarter", ""),
    "no last line end": CLEAN.rstrip(),
    "newest first": "\n".join([CLEAN.split()[0], *CLEAN.split()[:0:-1], ""]),
    "a repeated row": CLEAN + "2025Q3,70130,3\n",
    "a column of remarks": CLEAN.replace("\n", ",checked\n"),
    "signs": CLEAN.replace("4.25", "4.25%").replace("-0.5", "\u22120.5").replace("70130", "$70130"),
    "brackets": CLEAN.replace("-0.5", "(0.5)"),
    "year and quarter apart": CLEAN.replace("quarter", "year,quarter").replace("Q", ","),
    "each year given once": CLEAN.replace("quarter", "year,quarter")
    .replace("Q", ",Q")
    .replace("2025,Q2", ",Q2")
    .replace("2025,Q3", ",Q3"),
    "provisional quarters": CLEAN.replace("2025Q2", "2025Q2*").replace("2025Q3", "2025Q3 (p)"),
    "tables side by side": "date,gdp,,date,rate\n2024Q4,70120.5,,2024Q4,4.25\n2025Q1,70518,,2025Q2,-0.5\n"
    "2025Q2,69850.25,,2025Q3,3\n2025Q3,70130,,,\n",
    "headings repeated on each page": CLEAN.replace("2025Q2", "quarter,gdp,rate\n2025Q2"),
    "dates across": "id,2024Q4,2025Q1,2025Q2,2025Q3\ngdp,70120.5,70518,69850.25,70130\nrate,4.25,,-0.5,3\n",
    "long": "Value,Series ID,Date\n"
    + "".join(f"{value},{name},{at}\n" for name in EXPECTED for at, value in EXPECTED[name].items()),
    **{
        f"missing as {mark}": CLEAN.replace("70518,", f"70518,{mark}")
        for mark in ("..", "NA", "#N/A", "#DIV/0!", "-", "C")
    },
}


@pytest.mark.parametrize("form", UNTIDY)
def test_an_untidy_file_gives_the_clean_file_s_numbers(form):
    assert read(UNTIDY[form]) == EXPECTED


SPELLINGS = (
    "%YQ{q} %Y-Q{q} %Yq{q} Q{q}_%Y {q}Q%y %Y:{q} %Y.{q} %b-%y %B_%Y %Y.%m %Y-%m %YM%m %Y-%m-%d %Y/%m/01"
)
SPELLINGS += " %d/%m/%Y %m/%d/%y %d.%m.%Y %d-%b-%Y %Y%m%d %Y-%m-%dT00:00:00+13:00"
SPELLINGS += " %Y-{q} %Y/{q} {q}/%Y %Y{q} %Y0{q} %Y.0{q} %Y:0{q} %YQ0{q} %b_Q_%Y"


@pytest.mark.parametrize("spelling", SPELLINGS.split())
def test_quarters_may_be_spelt_in_many_ways(spelling):
    days = quarter_ends("2024Q4", 4)
    cells = [day.strftime(spelling).format(q=day.month // 3).replace("_", " ") for day in days]
    rows = "".join(f"{cell},{value}\n" for cell, value in zip(cells, GDP.values(), strict=True))
    assert read("date,gdp\n" + rows) == {"gdp": GDP}


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        ("2025.09 2025.1 2025.11", "2025-09 2025-10 2025-11"),
        ("2025 2025.25 2025.5", "2025Q1 2025Q2 2025Q3"),
        ("2025-01-01 2025-04-01 2025-07-01", "2025Q1 2025Q2 2025Q3"),
        ("2025-01-31 2025-02-28 2025-03-28", "2025-01 2025-02 2025-03"),
        ("Jun-2026 Sep-2026 Jun-2027", "2026Q2 2026Q3 2027Q2"),
        ("2023-01-01 2024-01-01 2025-01-01", "2023 2024 2025"),
        ("45930 45931 45932", "2025-09-30 2025-10-01 2025-10-02"),
        ("2025-02 2025-03 2025-04", "2025-02 2025-03 2025-04"),
        ("2024-04 2025-01 2025-04", "2024Q2 2025Q1 2025Q2"),
        ("20241 20242 20245", "1955-06-01 1955-06-02 1955-06-05"),
        ("Sep-44 Dec-44 Mar-45", "1944Q3 1944Q4 1945Q1"),
        ("01/07/2024 01/10/2024 01/01/2025 01/04/2025", "2024Q3 2024Q4 2025Q1 2025Q2"),
        ("7/1/2024 10/1/2024 1/1/2025 4/1/2025", "2024Q3 2024Q4 2025Q1 2025Q2"),
    ],
)
def test_a_column_s_dates_settle_each_other_s_meaning(dates, periods):
    found = read("date,x\n" + "".join(f"{cell},{i}\n" for i, cell in enumerate(dates.split())))
    assert found["x"] == {period: i for i, period in enumerate(periods.split())}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,x\n01/02/2024,1\n01/03/2024,2\n01/04/2024,3\n", "line 2.*day first or month first"),
        ("date,x\n13/02/2024,1\n02/14/2024,2\n", "line 3.*not written like"),
        (CLEAN + "2025Q3,70131,3\n", "gdp has two values for 2025Q3: 70130 and 70131"),
        ("date,x\n2024-12-31,1\n2025-03-31,2\n2025-06-30,3\n2025-06-01,4\n", "neither daily nor"),
        ("date,x,X\n2025Q1,1,2\n", "two values for 2025Q1"),
        ("date;x\n2025Q1;1.234\n2025Q2;1.301\n", "'1.234' is ambiguous"),
        ("date\tx\n2025Q1\t1,234\n", "'1,234' is ambiguous"),
        ("date;x\n2025Q1;1.5\n2025Q2;1,5\n", "decimal point but .* decimal comma"),
        (CLEAN.replace("70130", "70,130"), "line 5, column 4 holds a value under no heading"),
        (CLEAN.replace("70518", "7O518"), "line 3, column 2: '7O518' is not a finite number"),
        (CLEAN.replace("70518", "1e999"), "not a finite number"),
        (CLEAN.replace("2025Q3", "2025Q5"), "line 5, column 1: '2025Q5' is not a date"),
        (CLEAN.replace("2024Q4", "2024Q0"), "line 2, column 1"),
        (CLEAN.replace("2025Q1", "#REF!"), "line 3, column 1"),
        (CLEAN.replace("2025Q1", ""), "line 3, column 1"),
        ("date,x\n2025Q1,1\n2025-04,2\n2025-05,3\n", "mix frequencies"),
        ("date,x\n2025-02-19,1\n2025-04-09,2\n2025-05-22,3\n2025-07-10,3\n", "neither daily nor"),
        ("date,x\n" + "".join(f"2026-{m:02}-{y},1\n" for y in (24, 25) for m in (3, 6, 9, 12)), "Sep-25"),
        ("date,x\n" + "".join(f"{2000 + i},{i}.250\n" for i in range(20))[:-3], "line 21 stops part-way"),
        ("date,x\n" + "".join(f"{2000 + i},{69000 + i}\n" for i in range(20))[:-3], "line 21 stops part-way"),
        ("year,x\n2009/10,1\n2010/11,2\n2011/12,3\n", "financial years"),
        ("date,gdp\n2023Q1,1\n\ndate,cpi\n2024Q1,5\n", "line 4, column 2: 'cpi'.*second table"),
        ("date,quarter,x\n2024-06-20,2024Q1,1\n", "dated both '2024-06-20' and '2024Q1'"),
        ("date,x,maturity date,y\n2024Q1,1,2026Q1,2\n", "dated both '2024Q1' and '2026Q1'"),
        ("date,last,date,last\n2024Q1,1,2023Q1,2\n", "two tables have a column 'last'"),
        (CLEAN[:-6], "line 5 stops part-way"),
        (CLEAN + '2025Q4,"70', "line 6 is never closed"),
        ("<!DOCTYPE html><title>Just a moment</title>", "web page"),
        ("name,age\nAda,36\n", "no table of dates and numbers"),
        ("", "empty"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


@pytest.mark.parametrize("heading", ["Date,Value\n", "period,OBS_VALUE\n", ""])
def test_a_generic_heading_takes_the_id_from_the_file_s_name(heading):
    found = read(heading + "2025-06-05,0\n2025-06-06,3.3\n", "NZD_BILL_90D (2).csv", "market")
    assert found == {"NZD_BILL_90D": {"2025-06-05": 0.0, "2025-06-06": 3.3}}


def test_numbers_under_the_heading_quarter_are_quarters():
    assert read("quarter,x\n2025-3,1\n2025-4,2\n") == {"x": {"2025Q3": 1, "2025Q4": 2}}


@pytest.mark.parametrize("step", ["D", "ME", "MS"])
def test_a_quarterly_column_in_a_finer_table_is_quarterly_history(step):
    table = pd.DataFrame({"rate": 2.5}, pd.date_range("2024-10-01", "2025-09-30", freq=step, name="date"))
    last_rows = table.groupby(table.index.to_period("Q")).tail(1).index
    table["gdp"] = pd.Series(list(GDP.values()), last_rows)
    assert read(table.to_csv(), kind="history")["gdp"] == GDP


def test_semicolons_settle_a_doubtful_comma_as_decimal():
    assert read("date;cpi\n2025Q1;21,480\n2025Q2;21,620\n") == {"cpi": {"2025Q1": 21.48, "2025Q2": 21.62}}


def test_values_after_the_published_day_are_projections():
    content = "quarter,cash_rate,published\n2026Q1,3.8,2026-05-05\n2026Q2,4.2,\n2026Q4,4.7,\n"
    assert read(content, kind="history") == {"cash_rate": {"2026Q1": 3.8}}
    assert read(content, kind="projection") == {"cash_rate": {"2026Q2": 4.2, "2026Q4": 4.7}}


def test_each_published_day_is_a_vintage_that_builds_on_the_last():
    content = (
        b"date,x,published\n2025-03-31,1,2025-06-19\n2025-06-30,2,2025-09-18\n2025-03-31,1.5,2025-12-18\n"
    )
    vintages = {str(one.published): as_dict(one.series[0]) for one in read_releases(content, "x.csv")}
    assert vintages == {
        "2025-06-19": {"2025Q1": 1},
        "2025-09-18": {"2025Q1": 1, "2025Q2": 2},
        "2025-12-18": {"2025Q1": 1.5, "2025Q2": 2},
    }


def test_a_workbook_is_read_as_its_cells_appear():
    days = quarter_ends("2024Q4", 4)
    rows = zip(days, [70120.5, "70,518.0", 69850.25, 70130], [0.0425, None, -0.005, 3], strict=True)
    sheets = {"Notes": [["Nothing here"]], "Table": [["Title"], [], ["Date", "gdp", "rate"], *rows]}
    content = workbook(sheets, {"C4": "0.00%", "C6": "0.0%", "C7": '0.0"%"'})
    assert read(content, "misnamed.csv") == EXPECTED


def test_a_number_formatted_as_a_date_is_refused():
    content = workbook({"S": [["date", "x"], ["2025Q1", 1.5], ["2025Q2", 2.5]]}, {"B3": "mmm-yy"})
    with pytest.raises(DataError, match="row 3, column 2 is formatted as a date"):
        read(content)


def test_a_workbook_cut_short_anywhere_is_refused():
    content = workbook({"S": [["date", "x"], [date(2025, 3, 31), 1]]})
    for length in range(4, len(content) - 1, 97):
        with pytest.raises(DataError, match="cut short"):
            read(content[:length])


def test_files_past_the_limits_are_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(SIZE_LIMIT + 1)
    with pytest.raises(DataError, match="limit of 100 MB"):
        read_content(tmp_path / "huge.csv")
    with pytest.raises(DataError, match="row 1000000 and column 16384"):
        read(workbook({"S": [*[[]] * 999_999, {"XFD": 1}]}))
    with pytest.raises(DataError, match="10,000,000 cells"):
        read("2025" + ",1" * 5000 + ("\n1" + ",1" * 10) * 5000)
    packed = io.BytesIO(workbook({"S": [["date", "x"], ["2025Q1", 1]]}))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(31):
            archive.writestr(f"xl/padding{number}.xml", bytes(10_000_000))
    with pytest.raises(DataError, match="expands past"):
        read(packed.getvalue())


def test_commas_in_titles_and_notes_do_not_outvote_the_semicolons_of_a_short_table():
    titles = "Prices, wages and rates\nSource: Bank, 2025\n\n"
    content = f"{titles}date;x\n2020Q1;1,25\n2020Q2;2,25\nNote: a; b, c\n"
    assert read(content.encode()) == {"x": {"2020Q1": 1.25, "2020Q2": 2.25}}


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 2)), min_size=2, max_size=9),
    st.sampled_from([(",", ".", ","), (";", ",", "."), (";", ",", " "), ("\t", ".", "'"), ("|", ",", "")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_numbers_survive_any_locale(values, marks, encoding):
    delimiter, decimal, group = marks
    quarters = pd.period_range("1999Q3", periods=len(values), freq="Q").astype(str)
    written = [f"{value:,.2f}".translate({44: group, 46: decimal}) for value in values]
    content = pd.DataFrame({"date": quarters, "x": written}).to_csv(sep=delimiter, index=False)
    assert read(content.encode(encoding)) == {"x": dict(zip(quarters, values, strict=True))}


CELLS = [
    "",
    "date",
    "value",
    "series",
    "published",
    "Series ID",
    "Unit",
    "Title",
    "sasdate",
    "Identifier",
    "ocr",
]
CELLS += [
    "x (Qrtly-Mar)",
    "year",
    "quarter",
    "2025Q1",
    "2025-06-30",
    "2025.1",
    "2025",
    "1/2/24",
    "1.5",
    "0",
    '"',
]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6))
def test_any_grid_is_either_refused_or_gives_sound_series(rows):
    with contextlib.suppress(DataError):
        for reading in read_releases("".join(",".join(row) + "\n" for row in rows).encode(), "x.csv"):
            for series in reading.series:
                assert series.values.index.is_unique and series.values.index.is_monotonic_increasing
                assert series.id and len(series.values) and series.values.notna().all()


def test_numeric_codes_of_countries_keep_a_panel_apart():
    rows = "quarter,ccode,cpi\n2024Q1,196,1\n2024Q2,196,2\n2024Q3,193,3\n2024Q4,193,4\n"
    assert read(rows) == {"cpi.196": {"2024Q1": 1, "2024Q2": 2}, "cpi.193": {"2024Q3": 3, "2024Q4": 4}}

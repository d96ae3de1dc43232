from datetime import date

import pandas as pd
import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.recognise import read_releases
from support.releases import read, workbook

DAYS = [date(2024, 7, 3), date(2024, 7, 4), date(2024, 7, 5)]
HAVER = [
    ["20243 20244", ".excel_last", "OUT@MADEUP", "RATE@MADEUP"],
    [".DESC", None, "Output (SAAR)", "Policy rate (%)"],
    [".T1", None, "Q1-1990", "Q1-1990"],
    [".DTLM", None, "Jan-30-2025 08:30", "Jan-02-2025 16:00"],
    [".MAG", None, 9, 0],
    ["20243", date(2024, 9, 30), 705, 4.13],
    ["20244", date(2024, 12, 31), "#N/A", 3.84],
]


@pytest.mark.parametrize("rows", [HAVER, [[row[0], *row[2:]] for row in HAVER]])
def test_haver_s_fields_give_the_day_and_the_unit(rows):
    content = workbook({"Sheet1": rows})
    (reading,) = read_releases(content, "x.xlsx")
    assert (reading.published, reading.series[0].unit) == (date(2025, 1, 30), "SAAR billions")
    assert read(content) == {"OUT@MADEUP": {"2024Q3": 705}, "RATE@MADEUP": {"2024Q3": 4.13, "2024Q4": 3.84}}


def test_haver_s_numbered_weeks_are_not_taken_for_months():
    with pytest.raises(DataError, match="weeks have numbers but no dates"):
        read("202401 *W,CLAIMS@MADEUP\n.DESC,Claims\n202401,1\n202402,2\n")


def test_one_security_s_export_is_named_for_it():
    rows = [["Security", "AAA1 Index"], ["Start Date", DAYS[0]], ["Period", "D"], []]
    rows += [["Date", "PX_LAST", "PX_BID"], [DAYS[2], 4.16, 4.1], [DAYS[1], 4.15, None]]
    assert read(workbook({"Sheet1": rows}), kind="market") == {
        "AAA1 Index": {"2024-07-04": 4.15, "2024-07-05": 4.16},
        "AAA1 Index.PX_BID": {"2024-07-05": 4.1},
    }


@pytest.mark.parametrize(
    "head",
    [
        [["AAA1 Index", None, None, "BBB2 Index"], ["Date", "PX_LAST", None, "Date", "PX_LAST"]],
        [[None, "AAA1 Index", None, None, "BBB2 Index"], ["Dates", "Last Price", None, None, "Last Price"]],
    ],
)
def test_securities_side_by_side_keep_their_own_dates(head):
    rows = [[DAYS[1], 4.15, None, DAYS[0], 3.55], [DAYS[2], 4.16, None, DAYS[1], "#N/A N/A"]]
    assert read(workbook({"Sheet1": [*head, *rows, [None, None, None, DAYS[2], 3.58]]}), kind="market") == {
        "AAA1 Index": {"2024-07-04": 4.15, "2024-07-05": 4.16},
        "BBB2 Index": {"2024-07-03": 3.55, "2024-07-05": 3.58},
    }


@pytest.mark.parametrize("head", ["Date,PX_LAST,PX_BID", ",AAA1 Index,\nDate,PX_LAST,PX_LAST"])
def test_a_price_of_no_named_security_is_refused(head):
    with pytest.raises(DataError, match="nothing says which security"):
        read(f"{head}\n2024-07-04,1,2\n2024-07-05,3,4\n")


def test_a_month_still_running_on_the_day_of_export_is_left_out():
    content = "AAA1 Index,\nDate,PX_LAST\n2024-07-18,3\n2024-06-28,2\n2024-05-31,1\n"
    assert read(content, kind="history") == {"AAA1 Index": {"2024-05": 1, "2024-06": 2}}


def test_a_statistic_that_is_weekly_or_repeated_each_day_is_no_market_price():
    weekly = [f"{day:%Y-%m-%d},{day.day}" for day in pd.date_range("2024-01-05", periods=5, freq="7D")]
    padded = [f"{day:%Y-%m-%d},{day.month}" for day in pd.bdate_range("2024-01-01", "2024-04-10")]
    for lines in (weekly, padded):
        content = "\n".join(["AAA1 Index,", "Date,PX_LAST", *lines, ""])
        assert list(read(content, kind="history")) == ["AAA1 Index"]


def test_refinitiv_s_history_is_named_for_its_instrument():
    content = ",AAA10YT=RR,\nTimestamp,Trade Close,BID\n2024-07-05,4.16,4.1\n2024-07-04,4.15,4\n"
    assert {name: values["2024-07-05"] for name, values in read(content).items()} == {
        "AAA10YT=RR": 4.16,
        "AAA10YT=RR.BID": 4.1,
    }


def test_datastream_s_series_are_named_by_their_codes():
    rows = [["Frequency", "Q"], ["Name", "AA GDP CONA", "#ERROR"], ["Code", "AAGDP...D"], ["CURRENCY", "A$"]]
    rows += [[date(2024, 8, 15), 705, "$$ER: E100,NO DATA"], [date(2024, 11, 15), 709.2]]
    assert read(workbook({"Sheet1": rows}), kind="history") == {"AAGDP...D": {"2024Q3": 705, "2024Q4": 709.2}}


def test_tables_with_their_dates_on_the_right_are_refused():
    with pytest.raises(DataError, match="line 2, column 1 has no dates on its left"):
        read(",AAA1 Index,,BBB2 Index\nPX_LAST,Date,PX_LAST,Date\n1,2024-07-04,2,2024-07-05\n")

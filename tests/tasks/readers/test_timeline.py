import pandas as pd
import pytest

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.recognise import read_releases
from support.releases import as_dict

ONE_DAY = "2025-09-30"
TWO_YEARS = "2023-12-31 2024-12-31"
HALF_YEARS = "2023-06-30 2023-12-31 2024-06-30 2024-12-31"
MEETINGS = "2025-02-19 2025-05-28 2025-08-20 2025-11-26"


def periods(content, given=None, **stored):
    (reading,) = read_releases(content.encode(), "table.csv", Frequencies(given, stored))
    return {series.id: " ".join(as_dict(series)) for series in reading.series}


def table(dates):
    return "date,X\n" + "".join(f"{day},{n}\n" for n, day in enumerate(dates.split()))


@pytest.mark.parametrize(
    "dates",
    [
        *(ONE_DAY, TWO_YEARS, HALF_YEARS, MEETINGS, "Sep-25", "Jun-24 Dec-24 Jun-25"),
        *("2025-01-31 2025-03-31 2025-05-31", "2025-02-26 2025-05-28 2025-08-27 2025-11-26"),
    ],
)
def test_dates_that_do_not_show_their_frequency_ask_for_it(dates):
    with pytest.raises(DataError, match=r"line 2, column 1: .*X.* frequency") as refusal:
        periods(table(dates))
    assert refusal.value.remedy == Remedy.GIVE_FREQUENCY


@pytest.mark.parametrize(
    ("dates", "frequency", "expected"),
    [
        (ONE_DAY, "Q", "2025Q3"),
        (ONE_DAY, "M", "2025-09"),
        ("2025-08-14", "D", "2025-08-14"),
        ("2025-09-30 2025-10-31", "D", "2025-09-30 2025-10-31"),
        ("2025-01-01", "A", "2025"),
        (TWO_YEARS, "A", "2023 2024"),
        (TWO_YEARS, "Q", "2023Q4 2024Q4"),
        (HALF_YEARS, "Q", "2023Q2 2023Q4 2024Q2 2024Q4"),
        (MEETINGS, "D", MEETINGS),
    ],
)
def test_the_frequency_given_or_stored_settles_the_doubt(dates, frequency, expected):
    assert periods(table(dates), frequency) == periods(table(dates), x=frequency) == {"X": expected}


def test_uneven_dates_do_not_become_the_quarters_of_a_stored_series():
    with pytest.raises(DataError, match="neither daily nor"):
        periods(table(MEETINGS), x="Q")


@pytest.mark.parametrize(
    ("dates", "other", "shown", "expected"),
    [
        ("2025Q3", "M", "quarterly", "2025Q3"),
        ("2021 2022 2023", "Q", "annual", "2021 2022 2023"),
        ("2025-03-31 2025-06-30 2025-09-30", "D", "quarterly", "2025Q1 2025Q2 2025Q3"),
        ("2025-03-31 2025-04-01", "Q", "daily", "2025-03-31 2025-04-01"),
    ],
)
def test_a_frequency_that_the_dates_show_is_never_overridden(dates, other, shown, expected):
    assert periods(table(dates), x=other) == {"X": expected}
    with pytest.raises(DataError, match=f"the dates of X are {shown}, so it cannot be"):
        periods(table(dates), other)


@pytest.mark.parametrize(("heading", "period"), [("quarter", "2025Q3"), ("month", "2025-09")])
def test_the_heading_of_the_dates_may_give_the_frequency(heading, period):
    assert periods(f"{heading},x\n{ONE_DAY},1\n") == {"x": period}


def test_each_series_of_a_long_table_has_its_own_frequency():
    content = "series,date,value\nocr,2025-09-29,3\nocr,2025-09-30,3\ngdp,2025-09-30,70000\n"
    assert periods(content, gdp="Q") == {"ocr": "2025-09-29 2025-09-30", "gdp": "2025Q3"}
    with pytest.raises(DataError, match=r"line 4.* gdp has too few dates"):
        periods(content)


def test_a_sparse_column_of_a_monthly_table_has_its_own_frequency():
    months = pd.date_range("2022-01-01", "2024-12-01", freq="MS", name="date")
    frame = pd.DataFrame(
        {"cpi": 1.0, "people": pd.Series(5.0, months[::12]), "gdp": pd.Series(7.0, months[-1:])}, months
    )
    found = periods(frame.to_csv(), gdp="Q")
    assert (found["people"], found["gdp"]) == ("2022 2023 2024", "2024Q4")

from datetime import date

import pytest

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.recognise import read_releases
from support.releases import as_dict, read, workbook

JOBLESS = [[date(2024, month, 1), value] for month, value in ((1, 4.1), (2, 4.2), (3, 4.0))]
OUTPUT = [[date(2023, 10, 1), 500.9], [date(2024, 1, 1), 504.1], [date(2024, 4, 1), 507.0]]
BOTH = {
    "JOBLESS": {"2024-01": 4.1, "2024-02": 4.2, "2024-03": 4.0},
    "OUTQ": {"2023Q4": 500.9, "2024Q1": 504.1, "2024Q2": 507.0},
}


def vintages(content, name="any.csv"):
    return {
        (str(reading.published), series.id, series.kind): as_dict(series)
        for reading in read_releases(content.encode(), name)
        for series in reading.series
    }


@pytest.mark.parametrize("second", ["observation_date", None])
def test_tables_side_by_side_keep_their_own_dates(second):
    rows = [["Frequency: Monthly", None, None, "Frequency: Quarterly"]]
    rows += [["observation_date", "JOBLESS", None, second, "OUTQ"]]
    rows += [[*left, None, *right] for left, right in zip(JOBLESS, OUTPUT, strict=True)]
    assert read(workbook({"FRED Graph": rows})) == BOTH


def test_every_sheet_is_read_and_the_latest_update_is_the_day():
    notes = [["File Created: 2025-01-09"], ["JOBLESS", "Jobless, Percent", "Data Updated: 2024-04-05"]]
    sheets = {
        "README": [*notes, ["OUTQ", "Output", "Data Updated: 2024-07-25"]],
        "Monthly": [["observation_date", "JOBLESS"], *JOBLESS],
        "Quarterly": [["observation_date", "OUTQ"], *OUTPUT],
    }
    (reading,) = read_releases(workbook(sheets), "fredgraph.xlsx")
    assert (reading.published, reading.series[0].label) == (date(2024, 7, 25), "Jobless, Percent")
    assert read(workbook(sheets)) == BOTH


def test_a_quarterly_column_among_months_is_quarterly():
    content = "observation_date,JOBLESS,OUTQ\n2024-01-01,4.1,501\n2024-02-01,4.2,\n2024-03-01,.,\n"
    assert read(content + "2024-04-01,4.4,504\n")["OUTQ"] == {"2024Q1": 501, "2024Q2": 504}


def test_one_value_alone_needs_its_frequency():
    content = b"observation_date,OUTQ\n2024-01-01,501\n"
    with pytest.raises(DataError, match="line 2, column 1") as refusal:
        read_releases(content, "x.csv")
    (reading,) = read_releases(content, "x.csv", Frequencies(stored={"outq": "Q"}))
    assert refusal.value.remedy == Remedy.GIVE_FREQUENCY and as_dict(reading.series[0]) == {"2024Q1": 501}


def test_half_years_are_refused():
    with pytest.raises(DataError, match="6 months apart"):
        read("observation_date,PRICES\n2023-07-01,1\n2024-01-01,2\n2024-07-01,3\n")


def test_only_known_daily_prices_are_market_prices():
    daily = "observation_date,DGS10,NEWSINDEX\n2024-07-01,4.4,90\n2024-07-02,4.5,95\n"
    weekly = "observation_date,DGS10,CLAIMS\n2024-07-05,4.4,220\n2024-07-12,4.5,230\n"
    assert (list(read(daily, kind="market")), list(read(daily, kind="history"))) == (["DGS10"], ["NEWSINDEX"])
    assert list(read(weekly, kind="history")) == ["DGS10.W", "CLAIMS"]


def test_fred_md_is_monthly_and_its_codes_are_not_data():
    content = "sasdate,AAA,BBB\nTransform:,5,2\n11/1/2024,105.5,5.1\n12/1/2024,106.0,5.2\n1/1/2025,107.0,\n"
    assert read(content) == {
        "fredmd.AAA": {"2024-11": 105.5, "2024-12": 106, "2025-01": 107},
        "fredmd.BBB": {"2024-11": 5.1, "2024-12": 5.2},
    }


def test_a_vintage_s_periods_after_its_day_are_projections():
    content = "DATE,POT_20240425\n2024-01-01,1\n2024-04-01,2\n"
    assert vintages(content) == {
        ("2024-04-25", "POT", "history"): {"2024Q1": 1},
        ("2024-04-25", "POT", "projection"): {"2024Q2": 2},
    }


@pytest.mark.parametrize(
    ("head", "order"),
    [
        ("period_start_date,OUTQ,realtime_start_date,realtime_end_date", "{0},{1},{2},{3}"),
        ("realtime_start,realtime_end,date,value", "{2},{3},{0},{1}"),
    ],
)
def test_values_listed_by_real_time_period_are_released_on_their_first_day(head, order):
    rows = [
        ("2024-01-01", 503.0, "2024-04-25", "2024-07-24"),
        ("2024-01-01", 503.6, "2024-07-25", "9999-12-31"),
        ("2024-04-01", 506.2, "2024-07-25", ""),
    ]
    assert vintages("\n".join([head, *(order.format(*row) for row in rows), ""]), "OUTQ.csv") == {
        ("2024-04-25", "OUTQ", "history"): {"2024Q1": 503.0},
        ("2024-07-25", "OUTQ", "history"): {"2024Q1": 503.6, "2024Q2": 506.2},
    }


def test_a_survey_published_within_its_month_is_history_from_the_next_vintage():
    content = "observation_date,MOOD,realtime_start_date\n2024-05-01,3,2024-05-16\n2024-06-01,4,2024-06-20\n"
    assert vintages(content)["2024-06-20", "MOOD", "history"] == {"2024-05": 3}


def test_a_column_without_a_vintage_day_among_vintages_is_refused():
    with pytest.raises(DataError, match="line 1, column 3: 'OUTQ' has no vintage day"):
        read("observation_date,OUTQ_20240425,OUTQ\n2023-10-01,1,2\n2024-01-01,3,4\n")


def test_a_series_to_the_left_of_the_dates_is_read_too():
    found = read("AAA,observation_date,BBB\n1,2024-01-01,2\n3,2024-02-01,4\n")
    assert found == {"AAA": {"2024-01": 1, "2024-02": 3}, "BBB": {"2024-01": 2, "2024-02": 4}}

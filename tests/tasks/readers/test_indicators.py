from datetime import date

import pandas as pd
import pytest

from kowhai.tasks.readers.recognise import read_releases
from support.releases import as_dict

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Workbook contains no default style")]


def read_file(path):
    (reading,) = read_releases(path.read_bytes(), path.name)
    return reading, {series.id: as_dict(series) for series in reading.series}


def columns(table, periods):
    numbers = table.set_axis(periods.astype(str)).apply(pd.to_numeric, errors="coerce")
    return {
        name: pytest.approx(column.dropna().to_dict()) for name, column in numbers.items() if column.count()
    }


@pytest.mark.parametrize(
    "file",
    [
        "food-price-index-september-2023-index-numbers.csv",
        "electronic-card-transactions-january-2026-csv-tables.csv",
    ],
)
def test_stats_nz_s_indicators_agree_with_pandas(data_folder, file):
    path = data_folder / "indicators/nz" / file
    table = pd.read_csv(path, dtype={"Period": str}, low_memory=False).dropna(subset="Data_value")
    reading, found = read_file(path)
    expected = {}
    for name, rows in table.groupby("Series_reference"):
        months = pd.PeriodIndex(rows["Period"].str.ljust(7, "0").str.replace(".", "-"), freq="M")
        periods = months.asfreq("Q") if name[3] == "Q" else months
        expected[name] = pytest.approx(dict(zip(periods.astype(str), rows["Data_value"], strict=True)))
    assert found == expected
    assert all(series.frequency == series.id[3] for series in reading.series)  # as in ECTM, ECTQ and ECTA


def test_migration_agrees_with_pandas(data_folder):
    path = data_folder / "indicators/nz/ITM552301_20260728_100735_8.csv"
    head = pd.read_csv(path, skiprows=1, nrows=3, header=None, index_col=0).ffill(axis=1)
    table = pd.read_csv(path, skiprows=4, nrows=305, header=None, index_col=0)
    table.columns = [".".join(["ITM441AA", *head[column]]) for column in table]
    reading, found = read_file(path)
    assert found == columns(table, table.index.str.replace("M", "-"))
    assert reading.published == date(2026, 7, 14)


@pytest.mark.parametrize(("file", "day"), [("h03hist.xlsx", 31), ("h05hist.xlsx", 24)])
def test_the_rba_s_indicators_agree_with_pandas(data_folder, file, day):
    path = data_folder / "indicators/au" / file
    table = pd.read_excel(path, "Data", header=10, index_col=0, engine="openpyxl").dropna(how="all")
    reading, found = read_file(path)
    assert found == columns(table, pd.PeriodIndex(table.index, freq="M"))
    assert reading.published == date(2026, 7, day)


@pytest.mark.parametrize(
    ("file", "spelling", "frequency", "kind"),
    [
        ("au/rt_dgdp_qtr.csv", "%d/%m/%Y", "Q", "history"),
        ("au/australian_zero_cpn_spot_yields.csv", "%Y-%m-%d", "D", "market"),
        ("world/brent-daily.csv", "%Y-%m-%d", "D", "market"),
    ],
)
def test_the_plain_indicators_agree_with_pandas(data_folder, file, spelling, frequency, kind):
    path = data_folder / "indicators" / file
    table = pd.read_csv(path, index_col=0)
    reading, found = read_file(path)
    assert found == columns(table, pd.to_datetime(table.index, format=spelling).to_period(frequency))
    assert {series.kind for series in reading.series} == {kind}


def test_the_pink_sheet_agrees_with_pandas_and_holds_its_day(data_folder):
    path = data_folder / "indicators/world/CMO-Historical-Data-Monthly.xlsx"
    expected = {}
    for sheet, header in (("Monthly Prices", 6), ("Monthly Indices", 9)):
        table = pd.read_excel(path, sheet, header=header, index_col=0, engine="openpyxl")
        expected |= columns(table, table.index.str.replace("M", "-"))
    reading, found = read_file(path)
    brent = next(series for series in reading.series if series.id == "CRUDE_BRENT")
    assert found == expected
    assert (reading.published, brent.label, brent.unit) == (date(2025, 2, 4), "Crude oil, Brent", "$/bbl")

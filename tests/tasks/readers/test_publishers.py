import io
from datetime import date

import openpyxl
import pandas as pd
import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.recognise import read_releases
from support.releases import as_dict, rbnz_table, read, statement, workbook

pytestmark = pytest.mark.filterwarnings("ignore:Workbook contains no default style")

STATS_NZ = """Series_reference,Period,Data_value,STATUS,UNITS,Group,Series_title_1
CPIQ.SE9A,2024.09,0,FINAL,Index,CPI,All groups
CPIQ.SE9A,2024.12,1287,FINAL,Index,CPI,All groups
CPIQ.SE9A,2025.03,NA,FINAL,Index,CPI,All groups
CPIQ.PC,2024.12,0,FINAL,Percent,CPI,Change
CPIQ.PC,2025.03,0.9,FINAL,Percent,CPI,Change
"""
INFOSHARE = """"Labour (Qrtly-Mar/Jun/Sep/Dec)","","",""
"","Male","","Female"
"","Employed","Change","Employed"
"2024Q3",..,0,1375
"2024Q4",1531 R,-0.5,C
"Table information:"
"Units:"
"Number, Magnitude = Thousands"
"Table reference: "
"HLF001AA"
"Last updated:"
"05 February 2025 10:45am"
"""
RBA = """F1 INTEREST RATES \u2013 MONEY MARKET
Title,Target,Bills
Units,Per cent,Per cent

Publication date,03-Apr-1990,04-Apr-1990
Mnemonic,FIRMMCRTD,FIRMMBAB90D
02/04/1990,17.00 to 17.50
03/04/1990,16.5,15.1
04/04/1990,,
"""


def test_an_rbnz_table_gives_its_data_sheet_and_its_own_day():
    (reading,) = read_releases(rbnz_table([0, None, 3.5]), "renamed.xlsx")
    (series,) = reading.series
    assert (reading.published, series.label, series.unit) == (date(2025, 9, 18), "GDP, (Real)", "NZDm")
    assert as_dict(series) == {"2024Q3": 0, "2025Q1": 3.5}


@pytest.mark.parametrize(
    ("changes", "gdp", "cpi"),
    [
        ({}, "2025Q2", "2025Q3"),
        ({"month": "October 2025"}, "2025Q2", "2025Q2"),
        ({"rounded_from": 5}, "2025Q1", "2025Q3"),
    ],
)
def test_a_statement_s_history_stops_at_the_ragged_edge(changes, gdp, cpi):
    history, projection = (read(statement(**changes), kind=kind) for kind in ("history", "projection"))
    last = {name: max(values) for name, values in history.items()}
    assert last == {"mps.gdp": gdp, "mps.gdpqpc": gdp, "mps.p": cpi, "mps.ocr": "2025Q3"}
    assert min(projection["mps.ocr"]) == "2025Q4" and len(projection["mps.outputgap"]) == 12
    assert next(iter(projection["mps.ocr_previous"].items())) == ("2025Q3", 4.5)


def test_a_statement_s_projections_saved_alone_are_refused():
    with pytest.raises(DataError, match="history cannot be told from projection"):
        read("Identifier,gdp,ocr\n2025-06-30,1,2\n2025-09-30,3,4\n")


def test_stats_nz_s_zero_is_missing_only_in_an_index():
    assert read(STATS_NZ) == {"CPIQ.SE9A": {"2024Q4": 1287}, "CPIQ.PC": {"2024Q4": 0, "2025Q1": 0.9}}


def test_infoshare_columns_are_named_by_table_and_dimensions():
    assert read_releases(INFOSHARE.encode(), "x.csv")[0].published == date(2025, 2, 5)
    assert read(INFOSHARE) == {
        "HLF001AA.Male.Employed": {"2024Q4": 1531},
        "HLF001AA.Male.Change": {"2024Q3": 0, "2024Q4": -0.5},
        "HLF001AA.Female.Employed": {"2024Q3": 1375},
    }


@pytest.mark.parametrize("content", [STATS_NZ[:-3], STATS_NZ[:-20], INFOSHARE.partition('"Table inf')[0]])
def test_a_stats_nz_file_cut_short_is_refused(content):
    with pytest.raises(DataError, match="cut short"):
        read(content)


def test_an_rba_table_is_day_first_and_a_range_is_its_mid_point():
    assert read_releases(RBA.encode("cp1252"), "f1.csv")[0].published == date(1990, 4, 4)
    assert read(RBA, kind="market") == {
        "FIRMMCRTD": {"1990-04-02": 17.25, "1990-04-03": 16.5},
        "FIRMMBAB90D": {"1990-04-03": 15.1},
    }


def test_an_abs_workbook_is_read_from_all_its_data_sheets():
    def sheet(name, value):
        head = [[None, "GDP ;"], ["Unit", "$m"], ["Series Type", "Trend"], ["Series ID", name]]
        return [*head, [date(2025, 9, 1), value], [date(2025, 12, 1), value + 1]]

    content = workbook(
        {"Index": [[None, "5206.0 Accounts"]], "Data1": sheet("A1X", 1), "Data2": sheet("A2X", 5)}
    )
    assert read_releases(content, "x.xlsx")[0].listing == "abs-5206.0"
    assert read(content) == {"A1X": {"2025Q3": 1, "2025Q4": 2}, "A2X": {"2025Q3": 5, "2025Q4": 6}}


def test_fred_qd_is_month_first_and_its_codes_are_not_data():
    content = "sasdate,GDPC1\nfactors,0\ntransform,5\n3/1/1959,3352.1\n6/1/1959,3427.7\n"
    assert read(content) == {"fredqd.GDPC1": {"1959Q1": 3352.1, "1959Q2": 3427.7}}


def test_futures_are_one_daily_series_for_each_contract():
    found = read(",2026-06,2026-07\n2026-06-11,4.35,4.4\n2026-06-12,,4.45\n", kind="market")
    assert found == {
        "asx.2026-06": {"2026-06-11": 4.35},
        "asx.2026-07": {"2026-06-11": 4.4, "2026-06-12": 4.45},
    }


@pytest.mark.parametrize(
    ("file", "name", "period", "value"),
    [
        ("nz/rbnz/tables/hb2-daily-close-1985-2017.xlsx", "INM.DP1.N", "2007-12-03", 8.25),
        ("nz/rbnz/tables/hm9.xlsx", "HLFS.Q.L06G001.ns", "2021Q4", 3.2),
        ("nz/rbnz/tables/hm5.xlsx", "GDP06.Q.QT0.rsq", "2020Q2", -10.4),
        ("nz/rbnz/mps/mpsnov25-data.xlsx", "mps.ocr", "2026Q4", 2.28),
        (
            "nz/statsnz/consumers-price-index-september-2022-quarter-index-numbers.csv",
            "CPIQ.SE9A",
            "2017Q2",
            1000,
        ),
        ("nz/statsnz/infoshare/cpi_infoshare.csv", "CPI009AA.All groups", "2017Q2", 1000),
        ("au/rba/csv/g1-data.csv", "GCPIAGYP", "2022Q4", 7.8),
        ("au/rba/csv/f11-data.csv", "FXRUSD", "2011-07", 1.0954),
        ("au/rba/xls/f01hist.xlsx", "FIRMMCRT", "2008-06", 7.25),
        ("au/rba/xls/f01dhist.xls", "FIRMMCRTD", "1990-01-23", 17.25),
        ("au/rba/xls/f17hist.xlsx", "FZCF25D", "2024-03-28", 4.27),
        ("au/abs/2019Q2/640101.xls", "A2325846C", "2019Q2", 114.8),
        ("world/fred/2026-02-QD.csv", "fredqd.FEDFUNDS", "2007Q2", 5.25),
        ("world/bis/Monthly_interest_rates.xlsx", "M.NZ", "2008-06", 8.25),
    ],
)
def test_real_files_give_their_published_figures(data_folder, file, name, period, value):
    assert read((data_folder / file).read_bytes())[name][period] == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(
    ("file", "sheet", "header", "prefix"),
    [
        ("nz/rbnz/tables/hm5.xlsx", "Data", 4, ""),
        ("au/abs/2025Q4/634501.xlsx", "Data1", 9, ""),
        ("world/gvar/CountryData1979Q2-2023Q3.xls", "NEW ZEALAND", 0, "gvar.NEW ZEALAND."),
    ],
)
def test_every_cell_of_a_real_sheet_agrees_with_pandas(data_folder, file, sheet, header, prefix):
    engine = "calamine" if file.endswith(".xls") else "openpyxl"
    table = pd.read_excel(data_folder / file, sheet, header=header, index_col=0, engine=engine)
    table.index = pd.PeriodIndex(table.index, freq="Q").astype(str)
    found = read((data_folder / file).read_bytes())
    for name, column in table.items():
        assert found[prefix + name] == column.dropna().to_dict()


@pytest.mark.parametrize(
    ("name", "gdp"),
    [
        *[("feb24", "2023Q3"), ("may24", "2023Q4"), ("aug24", "2024Q1"), ("nov24", "2024Q2")],
        *[("feb25", "2024Q3"), ("nov25", "2025Q2"), ("feb26", "2025Q3")],
    ],
)
def test_real_statements_history_ends_at_the_last_release(data_folder, name, gdp):
    history = read((data_folder / f"nz/rbnz/mps/mps{name}-data.xlsx").read_bytes(), kind="history")
    later = str(pd.Period(gdp) + 1)
    assert [max(history[f"mps.{one}"]) for one in ("gdp", "c", "p", "ocr", "twi")] == [gdp, gdp, *[later] * 3]


def test_a_real_workbook_saved_again_gives_the_same_numbers(data_folder):
    path, saved = data_folder / "nz/rbnz/tables/hm9.xlsx", io.BytesIO()
    openpyxl.load_workbook(path).save(saved)
    assert read(saved.getvalue()) == read(path.read_bytes())


def test_the_rba_s_forecasts_are_one_release_of_projections_for_each_statement(data_folder):
    readings = read_releases((data_folder / "au/rba/forecasts/recent_forecasts.csv").read_bytes(), "x.csv")
    november = next(reading for reading in readings if reading.month == date(2022, 11, 1))
    inflation = next(series for series in november.series if series.id == "smp.cpi_annual_inflation")
    assert len(readings) == 27 and as_dict(inflation)["2022Q4"] == 8.0
    assert {series.kind for reading in readings for series in reading.series} == {"projection"}

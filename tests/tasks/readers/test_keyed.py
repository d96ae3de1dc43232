from datetime import date

import pytest

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers.recognise import read_releases
from support.releases import read, workbook

HEAD = "DATAFLOW,FREQ,REF_AREA,MEASURE,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS\n"
OECD = '"LOCATION","INDICATOR","SUBJECT","MEASURE","FREQUENCY","TIME","Value","Flag Codes"\n'
LOADING = '"REF_DATE","GEO","Products","UOM","SCALAR_FACTOR","VECTOR","COORDINATE","VALUE","STATUS"\n'


def sdmx(*rows):
    return HEAD + "".join(f"XX:ACCOUNTS(1.0),{row}\n" for row in rows)


def only(content):
    (reading,) = read_releases(content.encode(), "any.csv")
    return reading


def test_each_key_of_each_data_set_is_its_own_series():
    output = sdmx("Q,AAA,GDP,2024-Q4,709.2,6,A", "Q,BBB,GDP,2024-Q4,89.0,6,A", "Q,AAA,GDP,2024-Q3,705,6,A")
    assert read(output) == {
        "XX.ACCOUNTS.Q.AAA.GDP": {"2024Q3": 705, "2024Q4": 709.2},
        "XX.ACCOUNTS.Q.BBB.GDP": {"2024Q4": 89},
    }
    assert read(HEAD + "XX:RATES(1.0),Q,AAA,IR3,2024-Q4,3.84,0,A\n") == {
        "XX.RATES.Q.AAA.IR3": {"2024Q4": 3.84}
    }
    assert only(output).series[0].unit == "millions"


@pytest.mark.parametrize(
    "content",
    [
        "DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE\nXX:POL(1.0),M,AA,2024-12,4.25\n",
        "DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,TITLE,BASE_PER\nXX:POL(2.1),M,AA,2024-M12,4.25,Rate,2020\n",
        "DATAFLOW;FREQ;REF_AREA;TIME_PERIOD;OBS_VALUE\nXX:POL(1.0);M;AA;Dec-24;4,25\n",
        ",DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE\n0,XX:POL(1.0),M,AA,2024-12,4.25\n",
        (
            "STRUCTURE,STRUCTURE_ID,ACTION,FREQ:Frequency,REF_AREA:Area,TIME_PERIOD:Time period or range,"
            "OBS_VALUE:Observation Value,UNIT_MULT:Unit Multiplier\n"
            "dataflow,XX:POL(1.0): Policy rates,I,M: Monthly,AA: Aland,2024-12,4.25,0: Units\n"
        ),
        (
            "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,FREQ,Frequency,REF_AREA,NUTS,TIME_PERIOD,Time,OBS_VALUE,Value\n"
            "DATAFLOW,XX:POL(1.0),Policy rates,I,M,Monthly,AA,Aland,2024-12,,4.25,\n"
        ),
        (
            "STRUCTURE,STRUCTURE_ID,ACTION,SERIES_KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE\n"
            "dataflow,XX:POL(1.0),I,M.AA,M,AA,2024-12,4.25\n"
        ),
        (
            "Search export,Downloaded at\n,2025-03-01\n\n"
            "DATAFLOW_ID:ID,KEY:Key,FREQ:Frequency,Unit,TIME_PERIOD:Period,OBS_CONF:C,OBS_VALUE:Value\n"
            '"XX,POL,1.0",M.AA,M:Monthly,Per cent,2024-12-31,F:Free,4.25\n'
        ),
        (
            "STRUCTURE,STRUCTURE_ID,ACTION,FREQ,Frequency,REF_AREA,Area,COMPILATION,Series,2024-11,2024-12\n"
            "dataflow,XX:POL(1.0),I,M,Monthly,AA,Aland,By hand,M:AA,,4.25\n"
        ),
        (
            "DATASET,SERIES_CODE,OBS_MEASURE,COUNTRY,FREQUENCY,2024,2024-Q4,2024-M12\n"
            "XX:POL(1.0),M.AA,OBS_VALUE,Aland,Monthly,,,4.25\nXX:POL(1.0),M.AA,STATUS,Aland,Monthly,,,B\n"
        ),
    ],
)
def test_an_id_is_the_same_whatever_the_labels_attributes_and_layout(content):
    assert read(content, kind="history") == {"XX.POL.M.AA": {"2024-12": 4.25}}


def test_the_ecb_s_three_forms_give_one_id():
    forms = [
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE\nEXR.D.AAA.EUR.SP00.A,D,AAA,2024-07-05,1.5\n",
        (
            "DATAFLOW,FREQ,CURRENCY,DENOM,TYPE,SUFFIX,TIME_PERIOD,OBS_VALUE\n"
            "ECB:EXR(1.0),D,AAA,EUR,SP00,A,2024-07-05,1.5\n"
        ),
        '"DATE","TIME PERIOD","Crown (new)/Euro (EXR.D.AAA.EUR.SP00.A)"\n"2024-07-05","05 Jul 2024","1.5"\n',
        '"DATE","TIME PERIOD","(EXR.D.AAA.EUR.SP00.A)"\n"2024-07-05","05 Jul 2024","1.5"\n',
    ]
    for content in forms:
        assert read(content, kind="market") == {"ECB.EXR.D.AAA.EUR.SP00.A": {"2024-07-05": 1.5}}


def test_the_oecd_s_older_files_keep_countries_apart():
    found = read(OECD + '"AAA","CPI","TOT","AGRWTH","Q","2024-Q4",2.0,\n')
    found |= read(OECD + '"BBB","CPI","TOT","AGRWTH","Q","2024-Q4",11.0,\n')
    assert found == {"OECD.AAA.CPI.TOT.AGRWTH.Q": {"2024Q4": 2}, "OECD.BBB.CPI.TOT.AGRWTH.Q": {"2024Q4": 11}}


@pytest.mark.parametrize(
    ("dimension", "time"), [("SERIES", "TIME"), ("COVERAGE", "_TIME_"), ("SCALE", "YEAR")]
)
def test_a_dimension_with_an_attribute_s_name_still_names_the_series(dimension, time):
    content = f"COU,Country,{dimension},Kind,{time},Year,Unit Code,Unit,PowerCode Code,Value,Flag Codes\n"
    content += "AAA,Aland,REAL,Real,2024,2024,XDC,Crown,6,31,\n"
    (series,) = only(content).series
    assert (series.id, series.unit, series.values.tolist()) == ("OECD.AAA.REAL.A", "XDC millions", [31])


def test_eurostat_s_letters_are_flags_and_f_marks_a_forecast():
    content = "freq,unit,geo\\TIME_PERIOD\t2024-Q2 \t2024-Q3 \t2024-Q4 \n"
    content += "Q,PC,AA\t5.3 \t5.2 b\t5.0 p\nQ,PC,BB\t: @C\t7.6 e\t7.7 bf\n"
    assert read(content, kind="history") == {
        "ESTAT.Q.PC.AA": {"2024Q2": 5.3, "2024Q3": 5.2, "2024Q4": 5},
        "ESTAT.Q.PC.BB": {"2024Q3": 7.6},
    }
    assert read(content, kind="projection") == {"ESTAT.Q.PC.BB": {"2024Q4": 7.7}}


def test_eurostat_s_unnamed_data_sets_differ_by_their_dimensions_and_periods():
    assert read("age,geo\\time\t2024 \t2024Q4 \nTOTAL,AA\t1 \t2 \n") == {
        "ESTAT.age=TOTAL.AA.A": {"2024": 1},
        "ESTAT.age=TOTAL.AA.Q": {"2024Q4": 2},
    }


def test_eurostat_s_last_update_is_the_day_of_publication():
    content = "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    reading = only(content + "ESTAT:JOBS$DEFAULTVIEW(1.0),03/02/25 11:00:00,Q,PC,AA,2024-Q4,5,p\n")
    assert (reading.published, reading.series[0].id) == (date(2025, 2, 3), "ESTAT.JOBS.Q.PC.AA")


def test_flagged_forecasts_are_never_history():
    content = sdmx("Q,AAA,GDP,2024-Q3,1,6,E", "Q,AAA,GDP,2024-Q4,2,6,F")
    assert read(content, kind="history") == {"XX.ACCOUNTS.Q.AAA.GDP": {"2024Q3": 1}}
    assert read(content, kind="projection") == {"XX.ACCOUNTS.Q.AAA.GDP": {"2024Q4": 2}}


def test_an_outlook_is_history_only_as_far_as_it_says():
    imf = "DATASET,SERIES_CODE,SCALE,UNIT,LATEST_ACTUAL_ANNUAL_DATA,2023,2024\n"
    imf += "IMF.RES:WEO(9.0.0),AAA.NGDP.A,Billions,Crown,2023,1,2\n"
    found = [(series.kind, series.unit, series.values.tolist()) for series in only(imf).series]
    assert found == [("history", "Crown billions", [1]), ("projection", "Crown billions", [2])]
    oecd = HEAD + "OECD.ECO.MAD:DSD_EO@DF_EO(1.2),A,AAA,GAP,2020,1,0,A\n"
    assert [series.kind for series in only(oecd).series] == ["projection"]


def test_weekly_and_unlisted_daily_data_are_history():
    content = sdmx("W,AAA,CASH,2024-W01,1,0,A", "W,AAA,CASH,2024-W02,2,0,A", "D,AAA,STRESS,2024-01-05,3,0,A")
    assert read(content, kind="history") == {
        "XX.ACCOUNTS.W.AAA.CASH": {"2024-01-07": 1, "2024-01-14": 2},
        "XX.ACCOUNTS.D.AAA.STRESS": {"2024-01-05": 3},
    }


def test_statistics_canada_s_vectors_take_the_frequency_of_their_dates():
    rows = [
        ("2024-11", "v111", 150.3),
        ("2024-12", "v111", 150.2),
        ("2024-07", "v5", 8),
        ("2024-10", "v5", 9),
    ]
    content = LOADING + "".join(f"{day},Here,All,Dollars,millions,{v},2.2,{x},F\n" for day, v, x in rows)
    assert read(content, kind="history") == {
        "v111": {"2024-11": 150.3, "2024-12": 150.2},
        "v5": {"2024Q3": 8, "2024Q4": 9},
    }
    assert only(content).series[0].unit == "Dollars millions"
    with pytest.raises(DataError, match="too few") as refusal:
        read(LOADING + "2024-10,Here,All,Dollars,units,v5,2.2,9,\n")
    assert refusal.value.remedy == Remedy.GIVE_FREQUENCY


def test_a_keyed_table_saved_as_a_workbook_gives_the_same_series():
    rows = [["DATAFLOW", "INDEX", "FREQ", "TIME_PERIOD", "OBS_VALUE"]]
    rows += [["XX:CPI(1.0)", 10001, "M", date(2024, 10, 1), 3], ["XX:CPI(1.0)", 10001, "A", 2024, 4]]
    assert read(workbook({"CPI": rows})) == {"XX.CPI.10001.M": {"2024-10": 3}, "XX.CPI.10001.A": {"2024": 4}}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Q,AAA,GDP,2024-Q3,2,6,A", "two values"),
        ("Q,AAA,GDP,2024-Q4,2,9,A", "changes its unit"),
        ("Q,AAA,GDP,2024-Q4,2,5,6,A", "in place of a flag|under no heading"),
        ("Q,AAA,2024-Q4,2,6,A", "not a date"),
        ("Q,,GDP,2024-Q4,2,6,A", "belongs to no series"),
        ("Q,AAA,GDP,2024-Q4,2x,6,A", "not a finite number"),
        ("Q,AAA,GDP,2024,2,6,A", "longer period"),
        ("S,AAA,GDP,2024-S2,2,6,A", "half-year"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(row, cause):
    with pytest.raises(DataError, match=f"line 3, .*({cause})"):
        read(sdmx("Q,AAA,GDP,2024-Q3,1,6,A", row))


def test_a_message_that_deletes_data_is_refused():
    with pytest.raises(DataError, match="line 2, column 3 deletes"):
        read("STRUCTURE,STRUCTURE_ID,ACTION,FREQ,TIME_PERIOD,OBS_VALUE\ndataflow,XX:A(1.0),D,A,2024,1\n")


def test_columns_out_of_the_publisher_s_order_are_refused():
    with pytest.raises(DataError, match="line 1, column 3: the columns that name each series"):
        read("DATAFLOW,FREQ,TIME_PERIOD,OBS_VALUE,REF_AREA\nXX:A(1.0),A,2024,1,AA\n")


def test_a_value_flagged_as_missing_is_missing_even_if_it_is_zero():
    rows = "XX:A(1.0),Q,AA,P,2024-Q1,1,0,A\nXX:A(1.0),Q,AA,P,2024-Q2,0,0,M\nXX:A(1.0),Q,AA,P,2024-Q3,0,0,A\n"
    assert read(HEAD + rows) == {"XX.A.Q.AA.P": {"2024Q1": 1, "2024Q3": 0}}


def test_an_index_that_changes_its_base_is_refused():
    rows = "XX:A(1.0),Q,AA,P,2024-Q1,120,2015,A\nXX:A(1.0),Q,AA,P,2024-Q2,100,2024,A\n"
    with pytest.raises(DataError, match="base 2015.*base 2024"):
        read(HEAD.replace("UNIT_MULT", "BASE_PER") + rows)

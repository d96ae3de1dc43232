from datetime import date

import pytest

from kowhai.errors import DataError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.lookup import series_values
from support.releases import read

ONS = """"Title","Made-up jobless rate"
"CDID","ZZ9Z"
"PreUnit",""
"Unit","%"
"Release date","{}"
"Next release","20 March 2025"
"Important notes",
"""
ONS_MIXED = ONS.format("18-02-2025") + "2024,4.2\n2024 Q3,4.2\n2024 Q4,4.3\n2024 NOV,4.3\n2024 DEC,4.4\n"
VALET = """"NAME"
"Made-up prices"

"SERIES"
"id","label","description"
"V111","Headline","Headline index"
"V222","Core","Core rate"

"OBSERVATIONS"
"date","V111","V222"
"2024-10-01","150.1","2.4"
"2024-11-01","150.3","2.5"

"REVISIONS"
"date","V111","V222"
"2024-11-01","","R"
"""
DISPLAY = """"Made-up price index"
"Frequency: Monthly"
"Release date: 2025-01-21"
""

"Geography","Somewhere",,
"Products 1","October 2024","November 2024","December 2024"
,"2010=100",,
"All items","150.1","150.3","150.2"
"Food 2","171.0","171.4","172.2"

Footnotes:
1,"A note."
2,"Another note."
"""
TABLE = 'Jobs 1\nFrequency: Quarterly\n"Table: 14-10-9999-01 (formerly 9)"\n\n{}\nFootnotes:\n1,A\n2,B\n'


@pytest.fixture
def stored(home, tmp_path):
    """Ingests files in turn, and returns a function that gives a series' values and days by period."""
    home.mkdir()
    workspace = Workspace(home)

    def store(*contents):
        for number, content in enumerate(contents):
            (tmp_path / f"{number}.csv").write_text(content)
            ingest(workspace, [tmp_path / f"{number}.csv"])
        return lambda *wanted: series_values(workspace.warehouse, *wanted).set_index("period")

    return store


def test_the_ons_s_code_names_its_quarters_whatever_else_the_file_holds(stored):
    series = stored(ONS_MIXED, ONS.format("05-06-2025") + "2024 Q4,4.5\n")
    first = series("ZZ9Z", date(2025, 3, 1)).loc["2024Q4"]
    assert (first["value"], first["published"]) == (4.3, date(2025, 2, 18))
    assert series("ZZ9Z").loc["2024Q4", ["value", "published"]].tolist() == [4.5, date(2025, 6, 5)]
    assert (series("ZZ9Z.M").loc["2024-12", "value"], series("ZZ9Z.A").loc["2024", "value"]) == (4.4, 4.2)


def test_alfred_s_vintages_are_one_series_as_known_on_each_day(stored):
    series = stored(
        "observation_date,OUTQ_20240425,OUTQ_20240725\n2024-01-01,503.0,503.6\n2024-04-01,,506.2\n"
    )
    assert series("OUTQ", date(2024, 5, 1))["value"].to_dict() == {"2024Q1": 503.0}
    assert series("OUTQ", date(2024, 8, 1))["value"].to_dict() == {"2024Q1": 503.6, "2024Q2": 506.2}


def test_valet_s_revisions_are_not_data():
    assert read(VALET) == {
        "V111": {"2024-10": 150.1, "2024-11": 150.3},
        "V222": {"2024-10": 2.4, "2024-11": 2.5},
    }


def test_a_valet_list_that_is_no_time_series_is_refused():
    with pytest.raises(DataError, match="line 10, column 1: its rows are listed by 'tender'"):
        read(VALET.replace('"date"', '"tender"'))


def test_statistics_canada_s_display_holds_its_day_and_its_footnotes_name_nothing():
    (reading,) = read_releases(DISPLAY.encode(), "x.csv")
    assert (reading.published, reading.series[0].unit) == (date(2025, 1, 21), "2010=100")
    assert {name: values["2024-12"] for name, values in read(DISPLAY).items()} == {
        "statcan.Made-up price index.Somewhere.All items": 150.2,
        "statcan.Made-up price index.Somewhere.Food": 172.2,
    }


@pytest.mark.parametrize(
    "body",
    [
        'Sex,Men\nAge 2,Q3 2024,Q4 2024\n,Persons\n"1 to 2 (x 1,000)","1,201E",x\n',
        'Age,"1 to 2 (x 1,000)",,Older\nSex,Q3 2024,Q4 2024,Q3 2024\n,Persons\nMen 2,"1,201",..,F\n',
        'Sex,Age,Q3 2024\n,,Percent\nMen,Older,..\n,,"Persons (x 1,000)"\n,1 to 2,1201\n',
        'Age,1 to 2\nSex,"Men 1 2 (x 1,000)"\nReference period,\n,Persons\nQ3 2024,"1,201"\n',
    ],
)
def test_a_displayed_series_is_the_same_however_the_table_is_arranged(body):
    content = TABLE.format(body)
    assert read(content) == {"statcan.14-10-9999-01.1 to 2.Men": {"2024Q3": 1201}}
    assert read_releases(content.encode(), "x.csv")[0].series[0].unit == "Persons thousands"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DISPLAY.replace("Food 2", "All items 2"), "line 10, column 1: two series"),
        (DISPLAY.partition("Footnotes")[0], "footnotes are missing"),
        (DISPLAY.replace("Monthly", "Semi-annual"), "cannot be stored"),
    ],
)
def test_a_display_that_cannot_name_or_date_its_series_is_refused(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)

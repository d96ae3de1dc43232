"""Every filled cell of a user's table is a value, a heading, a date or a note, or the file is refused."""

import random
from collections import Counter

import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.reading import split_projections
from kowhai.tasks.readers.recognise import read_releases
from support.releases import as_dict, quarter_ends, read


def lines(text):
    """A file from lines that are written with ' / ' between them."""
    return text.replace(" / ", "\n") + "\n"


def by_kind(content):
    return read(content, "gdp.csv", "history"), read(content, "gdp.csv", "projection")


MARKED = "*2024Q3|2024Q3*|2024Q3 **|2024Q3 (p)|2024Q3[r]|2024Q3r|2024Q3 e|2024Q3†|2024Q3 (1)|2024Q3¹"


@pytest.mark.parametrize("date", MARKED.split("|"))
def test_a_footnote_mark_on_a_date_loses_no_value(date):
    content = lines(f"quarter,x / 2024Q1,1.5 / 2024Q2,1.6 / {date},1.7 / * Provisional")
    assert read(content, kind="history") == {"x": {"2024Q1": 1.5, "2024Q2": 1.6, "2024Q3": 1.7}}


CPI = {"cpi.NZ": {"2024Q1": 1260, "2024Q2": 1265}, "cpi.AU": {"2024Q3": 139.1, "2024Q4": 139.4}}
PANEL = "NZ,2024Q1,1260 / NZ,2024Q2,1265 / AU,2024Q3,139.1 / AU,2024Q4,139.4"
PANELS = {
    "wide": f"country,quarter,cpi / {PANEL}",
    "long": "country,series,date,value / " + PANEL.replace(",2024", ",cpi,2024"),
    "another key": f"Land,quarter,cpi / {PANEL}",
    "no heading": f",quarter,cpi / {PANEL}",
    "merged cells": "country,quarter,cpi / NZ,2024Q1,1260 / ,2024Q2,1265 / AU,2024Q3,139.1 / ,2024Q4,139.4",
    "key last": "quarter,cpi,region / 2024Q1,1260,NZ / 2024Q3,139.1,AU / 2024Q2,1265,nz / 2024Q4,139.4,AU",
    "keys above": ",NZ,AU / quarter,cpi,cpi / 2024Q1,1260, / 2024Q2,1265, / 2024Q3,,139.1 / 2024Q4,,139.4",
    "dates across": "country,series,2024Q1,2024Q2,2024Q3,2024Q4 / NZ,cpi,1260,1265,, / AU,cpi,,,139.1,139.4",
    "years by quarters": "area,series,year,Q1,Q2,Q3,Q4 / NZ,cpi,2024,1260,1265,, / AU,cpi,2024,,,139.1,139.4",
}


@pytest.mark.parametrize("form", PANELS)
def test_a_panel_gives_a_series_for_each_key(form):
    assert read(lines(PANELS[form])) == CPI


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("country,quarter,cpi / NZ,2024Q1,1", {"cpi.NZ": 1}),
        (
            "country,quarter,cpi / 196,2024Q1,1 / 196,2024Q2, / 193,2024Q1,2 / 193,2024Q2,",
            {"cpi.196": 1, "cpi.193": 2},
        ),
        ("country,sex,quarter,jobs / NA,F,2024Q1,1 / NZ,M,2024Q1,2", {"jobs.NA.F": 1, "jobs.NZ.M": 2}),
        ("work status,quarter,n / in,2024Q1,1 / out,2024Q1,2", {"n.in": 1, "n.out": 2}),
        ("quarter,tenor,rate / 2024Q1,1Y,1 / 2024Q1,2Y,2", {"rate.1Y": 1, "rate.2Y": 2}),
        ("country,quarter,value / NZ,2024Q1,1 / AU,2024Q1,2", {"table.NZ": 1, "table.AU": 2}),
        ("series,date,value,upper / gdp,2024Q1,1,2", {"gdp": 1, "gdp.upper": 2}),
        ("series,date,bid,ask / nzd,2024Q1,1,2", {"nzd.bid": 1, "nzd.ask": 2}),
        ("series,long name,date,value / a,Apples,2024Q1,1 / b,Beans,2024Q1,2", {"a": 1, "b": 2}),
        (
            "quarter,industry,currency,time / 2024Q1,1.5,2.5,3.5",
            {"industry": 1.5, "currency": 2.5, "time": 3.5},
        ),
    ],
)
def test_an_id_is_made_of_the_name_and_the_keys(content, expected):
    assert read(lines(content)) == {name: {"2024Q1": value} for name, value in expected.items()}


STATUSES = "actual/forecast A/F History/Proj. Actual/Estimate A/E /f outturn/Staff_projection /(forecast)"
FORECASTS = {
    **{
        pair: "quarter,gdp,status / 2024Q1,1,{0} / 2024Q2,3,{0} / 2024Q3,4,{1} / 2024Q4,5,{1}".format(
            *pair.split("/")
        )
        for pair in STATUSES.split()
    },
    "any heading": "type,quarter,gdp / A,2024Q1,1 / A,2024Q2,3 / F,2024Q3,4 / F,2024Q4,5",
    "long": "id,date,value,kind / gdp,2024Q1,1,act / gdp,2024Q2,3,act / gdp,2024Q3,4,fc / gdp,2024Q4,5,fc",
    "merged cells": "quarter,gdp,status / 2024Q1,1,Actual / 2024Q2,3, / 2024Q3,4,Forecast / 2024Q4,5,",
    "an early estimate": "quarter,gdp,obs_status / 2024Q1,1,E / 2024Q2,3,A / 2024Q3,4,E / 2024Q4,5,F",
    "a switch": "quarter,gdp,is_forecast / 2024Q1,1,0 / 2024Q2,3,0 / 2024Q3,4,1 / 2024Q4,5,1",
    "remarks": "date,gdp,note / 2024Q1,1,above forecast / 2024Q2,3, / 2024Q3,4,forecast / 2024Q4,5,Forecast",
    "over the names": ",Actual,Forecast / quarter,gdp,gdp / 2024Q1,1, / 2024Q2,3, / 2024Q3,,4 / 2024Q4,,5",
    "under the names": "quarter,gdp,gdp / ,Actual,Proj / 2024Q1,1, / 2024Q2,3, / 2024Q3,,4 / 2024Q4,,5",
    "as the names": "quarter,Actual,Forecast / 2024Q1,1, / 2024Q2,3, / 2024Q3,,4 / 2024Q4,,5",
    "a merged name": ",gdp, / quarter,Actual,Forecast / 2024Q1,1, / 2024Q2,3, / 2024Q3,,4 / 2024Q4,,5",
    "dates across": ",Actual,Actual,Forecast,Forecast / id,2024Q1,2024Q2,2024Q3,2024Q4 / gdp,1,3,4,5",
    "a section": "quarter,gdp / 2024Q1,1 / 2024Q2,3 / Forecasts, / 2024Q3,4 / 2024Q4,5",
    "on the dates": "quarter,gdp / 2024Q1,1 / 2024Q2,3 / 2024Q3f,4 / 2024Q4 (forecast),5",
    "a footnote": "quarter,gdp / 2024Q1,1 / 2024Q2,3 / 2024Q3*,4 / 2024Q4*,5 / *Staff forecasts",
    "a legend": "quarter,gdp / 2024Q1,1 / 2024Q2r,3 / 2024Q3p,4 / 2024Q4p,5 / r = revised. p = projected",
}


@pytest.mark.parametrize("form", FORECASTS)
def test_values_marked_as_forecasts_are_projections(form):
    history, projection = by_kind(lines(FORECASTS[form]))
    assert history == {"gdp": {"2024Q1": 1, "2024Q2": 3}}
    assert projection == {"gdp": {"2024Q3": 4, "2024Q4": 5}}


@pytest.mark.parametrize("headings", ["gdp,gdp status,cpi,cpi status", "gdp,flag,cpi,flag"])
def test_each_series_may_have_its_own_statuses(headings):
    content = lines(f"quarter,{headings} / 2024Q1,1,A,2,A / 2024Q2,3,F,4,A")
    assert read(content, kind="projection") == {"gdp": {"2024Q2": 3}}


def test_provisional_figures_are_history():
    content = lines("quarter,gdp,flag / 2024Q1,1,r / 2024Q2,3, / 2024Q3,4,p / 2024Q4,5,e")
    assert by_kind(content) == ({"gdp": {"2024Q1": 1, "2024Q2": 3, "2024Q3": 4, "2024Q4": 5}}, {})


def test_a_series_has_one_projection_wherever_its_day_of_publication_falls():
    (reading,) = read_releases(lines(FORECASTS["A/F"]).encode(), "gdp.csv")
    parts = split_projections(reading.series, quarter_ends("2024Q1", 1)[0])
    assert [(part.kind, as_dict(part)) for part in parts] == [
        ("history", {"2024Q1": 1}),
        ("projection", {"2024Q2": 3, "2024Q3": 4, "2024Q4": 5}),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "year,Q1,Q2,Q3,Q4 / 2023,1,2,3,4 / 2024,5,6,,",
        "A title / Year,Q1,Q2,Q3,Q4,Total / 2023,1,2,3,4,10 / 2024*,5,6 / Source: us",
        ",Mar,Jun,Sep,Dec / 2023,1,2,3,4 / 2024,5,6,,",
        "year,I,II,III,IV / 2023,1,2,3,4 / 2024,5,6,,",
        "year,Qtr 1,Qtr 2,Qtr 3,Qtr 4 / 2023,1,2,3,4 / 2024,5,6,,",
        "year,gdp_q1,gdp_q2,gdp_q3,gdp_q4 / 2023,1,2,3,4 / 2024,5,6,,",
        "year,1,2,3,4 / 2023,1,2,3,4 / 2024,5,6,,",
        "quarter,2023,2024 / Q1,1,5 / Q2,2,6 / Q3,3, / Q4,4,",
        ",2023,,,,2024, / ,Q1,Q2,Q3,Q4,Q1,Q2 / gdp,1,2,3,4,5,6",
        "year,period,gdp / 2023,Q1,1 / 2023,Q2,2 / 2023,Q3,3 / 2023,Q4,4 / 2024,Q1,5 / 2024,Q2,6",
    ],
)
def test_years_by_quarters_are_one_quarterly_series(content):
    quarters = ["2023Q1", "2023Q2", "2023Q3", "2023Q4", "2024Q1", "2024Q2"]
    assert read(lines(content), "gdp.csv") == {"gdp": dict(zip(quarters, range(1, 7), strict=True))}


def test_years_by_months_are_one_monthly_series():
    content = (
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2024,1,2,3,4,5,6,7,8,9,10,11,12,6.5\n"
    )
    assert read(content, "cpi.csv") == {"cpi": {f"2024-{month:02}": month for month in range(1, 13)}}


def test_measures_of_money_are_not_months():
    assert read(lines("year,M1,M2,M3 / 2024,1,2,3")) == {f"M{n}": {"2024": n} for n in (1, 2, 3)}


def test_years_may_run_across():
    assert read(lines("id,2023,2024 / gdp,1.5,2.5")) == {"gdp": {"2023": 1.5, "2024": 2.5}}


def test_year_month_and_day_may_have_a_column_each():
    assert read(lines("year,month,day,x / 2024,1,31,1 / 2024,2,1,2")) == {
        "x": {"2024-01-31": 1, "2024-02-01": 2}
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("quarter,gdp,cpi,rate / 2024Q1,70000,1260,5.5 / 2024Q2,1265,5.5", "line 3 has 3 cells where .* 4"),
        ("date,series,value / 2024Q1,gdp,1 / 2024Q2,2", "line 3 has 2 cells"),
        ("date,series,value / 2024Q1,gdp,1 / 2024Q2,2,", "line 3, column 1: .* a figure in place of a name"),
        ("id,2024Q1,2024Q2,2024Q3 / gdp,1,2,3 / cpi,4,5", "line 3 has 3 cells"),
        ("year,Q1,Q2,Q3,Q4 / 2023,1,2,4 / 2024,5,6,7,8", "line 2 has 4 cells"),
        ("quarter,gdp,rate / 2024Q1,70000,5 / 2024Q2,70,130,", "line 3 has 4 cells under 3 headings"),
        ("quarter,gdp,notes / 2024Q1,70,130,ok", "line 2 has 4 cells under 3 headings"),
        ('quarter,rate / 2025Q1,"4,020" / 2025Q2,"3,442"', "line 2, column 2: '4,020' is ambiguous"),
        ("quarter,x / 2024Q1,1.5 / #2024Q2,1.6", "line 3, column 1: '#2024Q2' is not a date"),
        ("quarter,x / 2024Q1,1.5 / *Q2,1.6", r"line 3, column 1: '\*Q2' is not a date"),
        ("year,month,x / 2023,Dec,1 / ,Jan,2", "line 3, column 1: a new year"),
        ("quarter,x / 2024Q1,1.5 / latest,1.6p", "line 3, column 1: 'latest' is not a date"),
        ("quarter,x,y / 2024Q1,1.5,<0.1", "line 2, column 3: '<0.1' is not a finite number"),
        ("2023Q4,1.4 / quarter,x / 2024Q1,1.5", "line 1, column 1: .* above the headings"),
        ("quarter,cpi / NZ / 2024Q1,1260 / AU / 2024Q2,139", "line 4, column 1: 'AU' stands between"),
        ("quarter,x,x / 2024Q1,1, / 2024Q2,,2", "line 3, column 3: x also stands at line 2, column 2"),
        ("quarter,x / 2024Q1,1 / 2024Q1,2", "line 3, column 2: x has two values"),
        ("quarter,x,pays / 2024Q1,1,NZ / 2024Q2,2,NZ / 2024Q3,9,AU", "line 4, column 3: 'AU' could name"),
        ("country,quarter,x / NZ,2024Q1,1 / NZ,2024Q2,2 / ,2024Q3,9", "line 4, column 1 names no series"),
        ("Land,quarter,x / NZ,2024Q1,1 / NZ,2024Q2,2 / ,2024Q3,3 / AU,2024Q4,9", "line 4, column 1 names no"),
        ("series,date,value,unit / x,2024Q1,1,$m / x,2024Q2,2,$b", r"line 3, column 4: x is in both '\$m'"),
        ("quarter,x,status / 2024Q1,1,F / 2024Q2,2,P", "line 2, column 3: 'F' could mean final or forecast"),
        ("quarter,x,status / 2024Q1,1,A / 2024Q2,2,P", "line 3, column 3: 'P' could mean provisional or"),
        ("quarter,x,status / 2024Q1,1,actual / 2024Q2,2,budget", "line 3, column 3: 'budget' could mean"),
        (
            "quarter,x,note / 2024Q1,1, / 2024Q2,2,our forecast - not yet released",
            "line 3, column 3.*could mean",
        ),
        ("quarter,x,notes / 2024Q1,1, / 2024Q2,2,forecast / 2024Q3,3,", "line 4, column 2 comes after a"),
        (",Actual,Forecast, / quarter,x,x,y / 2024Q1,1,2,3", "line 1, column 4: .* a forecast too"),
        ("year,Q3,Q4,Q1,Q2 / 2023,1,2,3,4", "line 1, column 2: .* financial years"),
        ("year,H1,H2 / 2023,1,2 / 2024,3,4", "line 1, column 2: .* not one set of quarters"),
        ("year,Q1,Q2,Q3,Q4,cpi / 2023,1,2,3,4,5", "line 1, column 6: .* belong to no quarter"),
        ("year,Q1,Q2,Q3,Q4 / 2023,1,2,3,4 / 2024,5,oops,7,8", "line 3, column 3: 'oops'"),
        ("period,x / 2023H1,1 / 2023H2,2", "line 2, column 1: '2023H1' is not a date"),
        ("quarter,x / 2025-03,1", "line 2, column 1: '2025-03' is ambiguous"),
    ],
)
def test_a_cell_in_doubt_is_refused_with_its_line_and_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(lines(content))


def test_a_line_may_stop_before_columns_that_hold_no_values():
    content = lines("quarter,x,notes,published / 2024Q1,1,new,2024-09-19 / 2024Q2,2 / 2024Q3")
    assert read(content) == {"x": {"2024Q1": 1, "2024Q2": 2}}


def three_quarters(values):
    return "quarter,x\n" + "\n".join(f"2024Q{n},{value}" for n, value in enumerate(values.split(), 1))


@pytest.mark.parametrize(
    "values",
    [
        "1.2 -999 1.4",
        "70000 -9999 71000",
        "101 -99.99 102",
        "1.2 999999 -1.4",
        "70000 9999 70100",
        "1 -999.0 -999",
    ],
)
def test_a_code_for_a_missing_value_is_refused(values):
    with pytest.raises(DataError, match=r"line 3, column 2: -?99.* looks like a code"):
        read(three_quarters(values) + "\n")


@pytest.mark.parametrize(
    "values", ["998 999 1003", "-1500 -999 200", "100.1 99.9 100", "85 99 86", "40 -99 -20"]
)
def test_nines_that_are_like_their_neighbours_are_values(values):
    assert list(read(three_quarters(values))["x"].values()) == [float(value) for value in values.split()]


@pytest.mark.parametrize("values", ["998.5 1003.25 10", "998.5 1003.25 1004.", "70000 70100 7020"])
def test_a_last_figure_cut_short_is_refused(values):
    with pytest.raises(DataError, match="line 4 stops part-way"):
        read(three_quarters(values))


def random_table(rng):
    """The rows of a panel, wide or long, and what each of its figures stands for. No two are equal."""
    figures = iter(rng.sample(range(10_000, 17_000), 60))
    countries, names = rng.sample(["NZ", "AU", "CA"], rng.randint(1, 3)), ["gdp", "cpi"][: rng.randint(1, 2)]
    long, rows, meanings = rng.random() < 0.4, [], {}
    for country in countries:
        for quarter in sorted(rng.sample(["2023Q3", "2023Q4", "2024Q1", "2024Q2", "2024Q3"], 3)):
            values = {name: next(figures) + 0.5 for name in names}
            meanings |= {value: (f"{name}.{country}", quarter) for name, value in values.items()}
            cells = [[name, value] for name, value in values.items()] if long else [values.values()]
            rows += [[country, quarter, *map(str, each)] for each in cells]
    return [["country", "quarter", *(["series", "value"] if long else names)], *rows], meanings


def mishap(rows, rng):
    """Do to one row what a person might."""
    index = rng.randrange(1, len(rows))
    row, change = rows[index], rng.randrange(7)
    if change == 0:
        del row[rng.randrange(len(row))]
    elif change == 1:
        row.insert(rng.randrange(len(row) + 1), "")
    elif change == 2:
        row[rng.randrange(len(row))] = ""
    elif change == 3 and len(row) > 1 and "Q" in row[1]:
        row[1] = rng.choice(["*{}", "{}*", "#{}", "{} (p)", "{}?", "{}e", "c. {}"]).format(row[1])
    elif change == 4:
        rows.insert(index, [rng.choice(["", "Note: revised", "Page 2", "Other"])])
    elif change == 5:
        rows.insert(index, list(rows[0]))
    else:
        rows.append(rows.pop(index))


def test_no_figure_is_lost_or_moved_in_silence():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(200):
        rows, meanings = random_table(rng)
        mishap(rows, rng)
        content = "".join(",".join(row) + "\n" for row in rows)
        try:
            found = read(content)
        except DataError as error:
            assert "line " in str(error), content
            outcomes["refused"] += 1
            continue
        placed = {value: (name, period) for name in found for period, value in found[name].items()}
        assert placed == {value: place for value, place in meanings.items() if str(value) in content}, content
        outcomes["read"] += 1
    assert outcomes["read"] > 60 and outcomes["refused"] > 40

from datetime import date, timedelta

import pandas as pd
import pytest

from kowhai.errors import ConfigError, DataError, Remedy
from kowhai.progress import silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.releases.calendar import Calendar, estimate_publication
from kowhai.tasks.releases.dating import Dating
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.intake import Intake
from kowhai.tasks.releases.lookup import list_series, series_values
from kowhai.tasks.releases.withdrawal import withdraw
from support.releases import rbnz_table, statement

OUTPUT = "quarter,output\n2025Q1,100\n2025Q2,101\n"
TRACK = "quarter,cash_rate\n2024Q1,4.35\n2024Q2,4.3\n2024Q4,3.9\n"


@pytest.fixture
def workspace(home):
    home.mkdir()
    return Workspace(home)


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / "files" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def days(workspace):
    return {one.name: (str(one.published), one.basis) for one in workspace.warehouse.releases()}


def values(workspace, name, as_of=None, projection=False):
    found = series_values(workspace.warehouse, name, as_of and date.fromisoformat(as_of), projection)
    return dict(zip(found["period"], found["value"], strict=True))


def audit_length(workspace):
    return workspace.warehouse.query("SELECT count(*) AS n FROM v_audit")["n"][0]


def test_every_vintage_is_kept_and_known_from_its_own_day(workspace, save):
    save("old/hm5.xlsx", rbnz_table([1, 2], date(2025, 3, 20)))
    ingest(workspace, [save("hm5.xlsx", rbnz_table([1, 2.5, 3], date(2025, 6, 19))).parent])
    assert values(workspace, "gdp06.q.qt0.rs", "2025-06-18") == {"2024Q3": 1, "2024Q4": 2}
    assert values(workspace, "GDP06.Q.QT0.rs", "2025-06-19") == {"2024Q3": 1, "2024Q4": 2.5, "2025Q1": 3}
    assert list(list_series(workspace.warehouse, date(2025, 4, 1))["last"]) == ["2024Q4"]
    with pytest.raises(DataError, match="not known on 2025-03-19.*2025-03-20"):
        values(workspace, "GDP06.Q.QT0.rs", "2025-03-19")


def test_prices_are_known_from_the_day_after_their_own_and_pooled_over_files(workspace, save):
    save("a.csv", "date,bill\n2025-06-02,1\n2025-06-03,2\n")
    ingest(workspace, [save("b.csv", "date,bill\n2025-06-04,3\n2025-06-05,4\n").parent], date(2025, 12, 1))
    assert list(values(workspace, "bill", "2025-06-05").values()) == [1, 2, 3]


def test_ingesting_again_changes_nothing_even_under_another_name(workspace, save):
    content = statement()
    ingest(workspace, [save("mps.xlsx", content), save("track.csv", TRACK)], date(2025, 11, 26))
    before = days(workspace), audit_length(workspace)
    again = ingest(workspace, [save("copy.xlsx", content).parent])
    assert (len(again.unchanged), again.stored, again.redated) == (3, [], [])
    assert (days(workspace), audit_length(workspace)) == before


def test_the_same_bytes_are_two_series_when_ids_come_from_names(workspace, save):
    ingest(workspace, [save(name, "date,value\n2025Q1,1\n") for name in ("a.csv", "b.csv")])
    assert list(list_series(workspace.warehouse)["id"]) == ["a", "b"]


def test_an_unreadable_file_is_passed_over_in_a_folder_but_an_error_when_named(workspace, save):
    for name in ("SOURCES.md", "README", ".DS_Store", "~$hm5.xlsx"):
        save(name, "Not data")
    bad, good = save("bad.csv", "date,x,y\n2025Q1,1,1\n2025Q1,1,2\n"), save("good.csv", TRACK)
    with pytest.raises(DataError, match="bad.csv: line 3, column 3: y has two values for 2025Q1"):
        ingest(workspace, [bad, good])
    lines = []
    assert list(ingest(workspace, [bad.parent], progress=lines.append).passed_over) == [bad]
    assert len(lines) == 1 and "bad.csv" in lines[0]
    assert list(days(workspace)) == ["good.csv"]
    with pytest.raises(DataError, match="does not exist"):
        ingest(workspace, [bad.with_name("typo")])


def test_a_day_is_estimated_then_corrected_by_the_calendar_then_by_the_user(workspace, save):
    path = save("mps.xlsx", statement("December 2025"))
    ingest(workspace, [path])
    assert days(workspace) == {"mps.xlsx": ("2025-12-31", "estimated")}
    (workspace.home / "calendar.csv").write_text("Release;Period;Published\nMPS;2025Q4;10 Dec 2025\n")
    assert len(ingest(workspace, []).redated) == 1
    assert days(workspace) == {"mps.xlsx": ("2025-12-10", "calendar")}
    ingest(workspace, [path], date(2025, 12, 9))
    ingest(workspace, [path])
    assert days(workspace) == {"mps.xlsx": ("2025-12-09", "user")}
    assert audit_length(workspace) == 3


def test_a_day_given_for_a_folder_dates_only_the_files_that_lack_one(workspace, save):
    save("hm5.xlsx", rbnz_table([1, 2]))
    save("mps.xlsx", statement())
    ingest(workspace, [save("track.csv", TRACK).parent], date(2025, 1, 6))
    assert days(workspace) == {
        "hm5.xlsx": ("2025-09-18", "file"),
        "mps.xlsx": ("2025-11-26", "calendar"),
        "track.csv": ("2025-01-06", "user"),
    }


@pytest.mark.parametrize("content", [rbnz_table([1, 2]), statement()], ids=["table", "statement"])
def test_a_release_cannot_be_dated_before_its_own_contents(workspace, save, content):
    with pytest.raises(DataError, match="cannot have been published on 2025-09-01"):
        ingest(workspace, [save("x.xlsx", content)], date(2025, 9, 1))
    assert days(workspace) == {}


def test_dating_a_table_earlier_turns_its_later_values_into_projections(workspace, save):
    path = save("track.csv", TRACK)
    ingest(workspace, [path])
    for day, known in [(date(2024, 5, 7), 1), (date(2024, 8, 6), 2), (date(2024, 5, 7), 1)]:
        ingest(workspace, [path], day)
        assert ingest(workspace, [path]).redated == []
        assert len(values(workspace, "cash_rate")) == known
        assert len(values(workspace, "cash_rate", str(day), projection=True)) == 3 - known
    assert set(list_series(workspace.warehouse)["published"]) == {date(2024, 5, 7)}


def test_a_withdrawn_file_stays_out_of_sight_until_it_is_restored(workspace, save):
    ingest(
        workspace, [save("good/x.csv", "date,gdp\n2025Q1,70\n"), save("x.csv", "date,gdp\n2025Q1,70000\n")]
    )
    with pytest.raises(DataError, match="2 stored files") as listing:
        withdraw(workspace.warehouse, "x.csv", "desk", "In dollars")
    withdraw(workspace.warehouse, str(listing.value).splitlines()[-1].split()[0], "desk", "In dollars")
    (faulty,) = ingest(workspace, [workspace.home.parent / "files"]).passed_over
    assert values(workspace, "gdp") == {"2025Q1": 70}
    ingest(workspace, [faulty], date(2025, 12, 1))
    assert values(workspace, "gdp") == {"2025Q1": 70000}


def test_withdrawn_prices_are_not_known_on_any_day(workspace, save):
    files = [save("a.csv", "date,bill\n2025-06-02,1\n"), save("b.csv", "date,bill\n2025-06-02,10\n")]
    ingest(workspace, files, frequency="D")
    withdraw(workspace.warehouse, "b.csv", "desk", "A slip")
    assert values(workspace, "bill", "2025-06-05") == {"2025-06-02": 1}


def test_a_forecast_needs_its_day_and_no_estimate_is_later_than_today(workspace, save):
    now = pd.Period(date.today(), "Q")
    with pytest.raises(DataError, match="holds a forecast.*publication day") as refused:
        ingest(workspace, [save("track.csv", f"quarter,cash_rate\n{now},4\n{now + 1},3\n")])
    assert refused.value.remedy is Remedy.GIVE_PUBLICATION_DAY
    ingest(workspace, [save("own.csv", f"quarter,x\n{now - 1},4\n{now},3\n")])
    assert days(workspace) == {"own.csv": (str(date.today()), "estimated")}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("mpss,2025-11,2025-11-26", "Did you mean 'mps'"),
        ("mps,2025-11,05/11/2025", "ambiguous"),
        ("mps,,2025-11-26", "no clear period"),
        ("mps,2025-11,2025-11-26\nmps,Nov-25,2025-11-27", "second day"),
    ],
)
def test_a_faulty_calendar_is_refused_with_its_line(workspace, row, cause):
    (workspace.home / "calendar.csv").write_text(f"release,period,published\n{row}\n")
    with pytest.raises(ConfigError, match=f"calendar.csv: line .*{cause}"):
        ingest(workspace, [])


@pytest.mark.parametrize(
    "file",
    [
        *(f"nz/rbnz/tables/hm{number}.xlsx" for number in (1, 2, 5, 7, 8, 9)),
        "nz/statsnz/infoshare/cpi_infoshare.csv",
        "au/rba/csv/g1-data.csv",
        "au/rba/xls/g01hist.xlsx",
    ],
)
def test_the_usual_lag_errs_late_on_real_files_that_hold_their_day(data_folder, file):
    (reading,) = read_releases((data_folder / file).read_bytes(), "x")
    assert timedelta(0) <= estimate_publication(reading, date.max) - reading.published < timedelta(31)


def test_a_partial_file_adds_to_a_series_and_each_value_names_its_file(workspace, save):
    ingest(workspace, [save("whole.csv", "quarter,x\n2025Q1,1\n2025Q2,2\n")], date(2025, 9, 18))
    ingest(workspace, [save("typed.csv", "quarter,x\n2025Q3,3\n")], date(2025, 12, 18))
    found = series_values(workspace.warehouse, "x")
    assert found[["value", "file"]].values.tolist() == [[1, "whole.csv"], [2, "whole.csv"], [3, "typed.csv"]]


@pytest.mark.parametrize("name", ["output.csv", "other name.csv"])
def test_a_correction_without_a_day_counts_from_the_day_that_it_arrives(workspace, save, name):
    ingest(workspace, [save("first/output.csv", OUTPUT)], date(2025, 9, 18))
    (correction,) = ingest(workspace, [save(name, OUTPUT.replace("101", "99"))]).stored
    assert (correction.published, correction.basis) == (date.today(), "estimated")
    assert values(workspace, "output", "2025-11-26")["2025Q2"] == 101
    assert values(workspace, "output")["2025Q2"] == 99


def test_revisions_that_come_with_a_new_quarter_are_dated_by_it_but_after_what_they_revise(workspace, save):
    later = OUTPUT.replace("101", "99") + "2025Q3,102\n"
    ingest(workspace, [save("a.csv", OUTPUT)], date(2025, 9, 18))
    ingest(workspace, [save("b.csv", later)])
    ingest(workspace, [save("c.csv", later.replace("102", "103"))], date(2026, 5, 5))
    ingest(workspace, [save("d.csv", later + "2025Q4,104\n")])
    assert [days(workspace)[name][0] for name in ("b.csv", "d.csv")] == ["2025-12-31", "2026-05-05"]


def test_a_table_that_changes_values_and_ends_earlier_needs_its_day(workspace, save):
    ingest(workspace, [save("a.csv", OUTPUT)], date(2025, 9, 18))
    with pytest.raises(DataError, match="changes values of output.*before a.csv") as refused:
        ingest(workspace, [save("b.csv", "quarter,output\n2025Q1,98\n")])
    assert refused.value.remedy is Remedy.GIVE_PUBLICATION_DAY


def test_an_estimate_is_no_later_than_today_in_the_rounds_own_time_zone(workspace, save):
    ingest(workspace, [save("a.csv", OUTPUT)], today=date(2025, 8, 2))
    ingest(workspace, [], today=date(2025, 8, 1))
    assert days(workspace) == {"a.csv": ("2025-08-01", "estimated")}


@pytest.mark.parametrize("how", ["column", "option", "calendar"])
def test_a_day_in_the_future_is_refused(workspace, save, how):
    content = "quarter,x,published\n2025Q3,1,2162-03-19\n2025Q4,2,\n" if how == "column" else OUTPUT
    if how == "calendar":
        (workspace.home / "calendar.csv").write_text("release,period,published\nx.csv,,2162-03-19\n")
    with pytest.raises(DataError, match="2162-03-19, is in the future"):
        ingest(workspace, [save("x.csv", content)], date(2162, 3, 19) if how == "option" else None)
    assert days(workspace) == {}


def test_a_path_is_withdrawn_by_its_content_and_never_by_its_name(workspace, save):
    good = rbnz_table([1, 2])
    ingest(workspace, [save("hm7.xlsx", good)])
    for path in save("new/hm7.xlsx", good[:900]), workspace.home / "absent" / "hm7.xlsx":
        with pytest.raises(DataError, match="No stored release has the content|Cannot read"):
            withdraw(workspace.warehouse, str(path), "desk", "Damaged")
    assert len(workspace.warehouse.live_releases()) == 1
    withdraw(workspace.warehouse, str(save("renamed.xlsx", good)), "desk", "Damaged")
    assert workspace.warehouse.live_releases() == []


def test_a_withdrawal_needs_a_reason_and_is_an_audit_entry_of_its_own(workspace, save):
    ingest(workspace, [save("a.csv", OUTPUT)], date(2025, 9, 18))
    with pytest.raises(ConfigError, match="needs a reason"):
        withdraw(workspace.warehouse, "a.csv", "desk", " ")
    withdraw(workspace.warehouse, "a.csv", "desk", "A draft")
    query = workspace.warehouse.query
    assert query("SELECT action, actor, reason, file FROM v_audit").values.tolist()[1:] == [
        ["withdrawn", "desk", "A draft", "a.csv"]
    ]
    assert query("SELECT published, withdrawn FROM v_releases").values.tolist() == [["2025-09-18", 1]]
    assert query("SELECT * FROM v_series WHERE published <= '2199-12-31'").empty
    assert workspace.warehouse.verify().problem is None


def test_a_release_that_0_1_0_withdrew_stays_withdrawn_and_can_be_restored(workspace, save):
    (release,) = ingest(workspace, [path := save("a.csv", OUTPUT)], date(2025, 9, 18)).stored
    workspace.warehouse.redate_release(release.key, date(2199, 12, 31), "user")
    assert list_series(workspace.warehouse).empty
    assert workspace.warehouse.query("SELECT withdrawn FROM v_releases")["withdrawn"].tolist() == [1]
    ingest(workspace, [path], date(2025, 9, 19))
    assert values(workspace, "output", "2025-09-19") == {"2025Q1": 100, "2025Q2": 101}
    assert workspace.warehouse.verify().problem is None


def test_a_stored_file_that_now_reads_otherwise_is_refused_until_it_is_withdrawn(workspace, save):
    path = save("days.csv", "date,x\n2025-09-30,1\n")
    ingest(workspace, [path], date(2025, 10, 5), frequency="D")
    with pytest.raises(DataError, match="stored with other series or values"):
        ingest(workspace, [path], frequency="Q")
    withdraw(workspace.warehouse, str(path), "desk", "It is quarterly")
    ingest(workspace, [path], date(2025, 10, 5), frequency="Q")
    assert values(workspace, "x") == {"2025Q3": 1}


def test_a_publishers_forecasts_of_future_periods_are_known_from_the_day_that_they_arrive(workspace, save):
    rows = "DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS\nXX:GDP(1.0),Q,AA,2025-Q1,1,A\n"
    ingest(workspace, [save("outlook.csv", rows + "XX:GDP(1.0),Q,AA,2162-Q1,2,F\n")])
    assert days(workspace) == {"outlook.csv": (str(date.today()), "estimated")}
    assert values(workspace, "XX.GDP.Q.AA") == {"2025Q1": 1}


@pytest.mark.parametrize("how", ["saved again", "another column is longer", "withdrawn first", "two runs"])
def test_no_route_back_dates_a_correction(workspace, save, how):
    fixed = OUTPUT.replace("101", "99")
    ingest(workspace, [save("first.csv", OUTPUT)], date(2025, 9, 18))
    slower = Intake(workspace.warehouse, silent, None)
    if how == "withdrawn first":
        withdraw(workspace.warehouse, "first.csv", "desk", "A slip")
    if how == "another column is longer":
        fixed = "quarter,output,rate\n2025Q1,100,1\n2025Q2,99,1\n2025Q3,,1\n"
    ingest(workspace, [path := save("fixed.csv", fixed)])
    if how == "saved again":
        ingest(workspace, [save("copy.csv", fixed.replace("\n", "\r\n"))])
    if how == "two runs":
        slower.take(path, Dating(Calendar(()), date.today()))
    assert {day for name, (day, _) in days(workspace).items() if name != "first.csv"} == {str(date.today())}


def test_a_publishers_older_edition_keeps_its_own_day_though_it_is_stored_later(workspace, save):
    head = "observation_date,GDPC1,ENDED\n2024-01-01,{},{}\n2024-04-01,2,2\n2024-07-01,3,3\n2024-10-01,4,\n"
    ingest(
        workspace,
        [save("new.csv", head.format(1, 1) + "2025-01-01,5,\n"), save("old.csv", head.format(7, 7))],
    )
    assert days(workspace)["old.csv"] == ("2025-04-02", "estimated")


def test_a_price_that_would_lose_to_a_file_with_an_estimated_day_is_refused(workspace, save):
    ingest(
        workspace, [save("a.csv", "date,x\n2025-06-02,1\n2025-06-03,1\n")], date(2025, 6, 4), frequency="D"
    )
    ingest(workspace, [save("slip.csv", "date,x\n2025-06-03,7\n")])
    with pytest.raises(DataError, match="no effect, as slip.csv has others"):
        ingest(workspace, [save("fix.csv", "date,x\n2025-06-03,1\n")], date(2025, 6, 5))

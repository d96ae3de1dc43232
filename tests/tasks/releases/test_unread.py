from datetime import date

import pytest

from kowhai.errors import DataError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.withdrawal import withdraw
from kowhai.tasks.rounds.opening import take_in
from support.releases import rbnz_table, statement


def taken_in(home, name, content):
    workspace = Workspace(home)
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    (workspace.inbox / name).write_bytes(content)
    return take_in(workspace, workspace.country("nz"), date(2025, 11, 26), [])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("hm5.xlsx", rbnz_table([1, 2])[:900]),
        ("hm5.xlsx", b"<html>Just a moment</html>"),
        ("hm5.xlsx", rbnz_table([1, "2,0,0"])),
        ("mps.xlsx", statement("November 2162")),
        ("typed.csv", b"quarter,gdp06.q.qt0.rs\n2025Q2,70 000 m\n2025Q3,1\n"),
        ("swaps.csv", b"date,INM.DS02.NZZC\n2025-11-20,2.5\n2025-11-20,2.6\n"),
        ("NZD_BILL_90D.csv", b"date,value\n2025-11-20,2.5\n2025-11-20,2.6\n"),
    ],
    ids=["damaged", "web page", "faulty release", "misdated", "typed", "quotes", "named for its series"],
)
def test_an_unreadable_file_in_the_inbox_stops_a_round_that_may_need_it(home, name, content):
    with pytest.raises(DataError, match=f"(?s)may hold data for the round.*{name}"):
        taken_in(home, name, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("minutes.pdf", b"%PDF-1.7"),
        ("contacts.csv", b"name,room\nDesk,B\n"),
        ("wool.csv", b"quarter,wool\n2025Q2,1\n2025Q2,2\n"),
    ],
)
def test_one_that_holds_none_of_its_series_is_passed_over(home, name, content):
    assert [path.name for path in taken_in(home, name, content).passed_over] == [name]


def test_a_withdrawn_file_may_stay_in_the_inbox(home):
    content = rbnz_table([1, 2])
    taken_in(home, "hm5.xlsx", content)
    withdraw(Workspace(home).warehouse, "hm5.xlsx", "desk", "It is a draft.")
    assert taken_in(home, "hm5.xlsx", content).stored == []

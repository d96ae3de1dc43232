from datetime import date

import pytest

from kowhai.tasks.checking.shortfalls import find_shortfalls
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly

ACCOUNTS = country(
    {
        name: {"label": name, "kind": "quantity", "sources": [name, f"other_{name}"], "release_lag": 80}
        for name in ("gdp", "exports", "imports")
    }
)
TO_2024Q4, TO_2025Q1, TO_2025Q2 = (quarterly("2024Q3", range(100, 100 + count)) for count in (2, 3, 4))


def shortfalls(*releases, as_of=date(2025, 11, 26)):
    warehouse = Workspace.current(create=True).warehouse
    publish(warehouse, "2025-06-19", gdp=TO_2025Q1, exports=TO_2025Q1, imports=TO_2025Q1)
    publish(warehouse, "2025-10-01", other_gdp=TO_2025Q2)
    for series in releases:
        publish(warehouse, "2025-09-18", **series)
    vintage = Vintage(warehouse, as_of)
    found = find_shortfalls(build_economy(ACCOUNTS, vintage), vintage)
    return {name: shortfall.text for name, shortfall in found.items()}


def test_an_emptied_column_names_both_releases():
    assert shortfalls({"exports": TO_2025Q2, "imports": TO_2025Q2}) == {
        "gdp": "exports-imports-2025-09-18-2.csv (2025-09-18) has no values for gdp, "
        "which gdp-exports-imports-2025-06-19-0.csv (2025-06-19) had"
    }


def test_a_column_that_ends_before_its_neighbours_is_named():
    found = shortfalls({"gdp": TO_2025Q1, "exports": TO_2025Q2, "imports": TO_2025Q2})
    assert list(found) == ["gdp"] and found["gdp"].endswith("ends gdp in 2025Q1, short of 2025Q2")


def test_a_column_that_ends_before_its_previous_release_is_named():
    assert shortfalls({"gdp": TO_2024Q4}) == {
        "gdp": "gdp-2025-09-18-2.csv (2025-09-18) ends gdp in 2024Q4, short of 2025Q1"
    }


@pytest.mark.parametrize("names", [("gdp", "exports", "imports"), ("exports",)])
def test_a_whole_release_or_a_correction_of_one_series_is_no_shortfall(names):
    assert shortfalls(dict.fromkeys(names, TO_2025Q2)) == {}


def test_a_release_after_the_round_s_date_is_no_shortfall():
    assert shortfalls({"exports": TO_2025Q2, "imports": TO_2025Q2}, as_of=date(2025, 9, 17)) == {}


@pytest.mark.parametrize("exports", [{}, {"exports": TO_2025Q1}], ids=["emptied", "cut short"])
@pytest.mark.parametrize(("publisher", "critical"), [("Stats NZ", True), ("user", False)])
def test_a_quarter_that_no_other_file_has_is_critical_only_in_a_publishers_file(exports, publisher, critical):
    warehouse = Workspace.current(create=True).warehouse
    publish(warehouse, "2025-06-19", publisher=publisher, gdp=TO_2025Q1, exports=TO_2025Q1, imports=TO_2025Q1)
    publish(warehouse, "2025-09-18", publisher=publisher, gdp=TO_2025Q2, imports=TO_2025Q2, **exports)
    vintage = Vintage(warehouse, date(2025, 11, 26))
    assert find_shortfalls(build_economy(ACCOUNTS, vintage), vintage)["exports"].critical == critical

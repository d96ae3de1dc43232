from datetime import date

import pandas as pd
import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.vintage import Vintage
from support.economies import publish, quarterly


@pytest.fixture
def warehouse():
    return Workspace.current(create=True).warehouse


def newest(vintage, id):
    return vintage.editions(id)[0].data.values.tolist()


def test_history_is_known_from_its_publication_day(warehouse):
    publish(warehouse, "2025-06-19", gdp=quarterly("2024Q4", [100, 101]))
    publish(warehouse, "2025-09-18", gdp=quarterly("2024Q4", [100, 102, 103]))
    assert Vintage(warehouse, date(2025, 6, 18)).editions("gdp") == []
    assert newest(Vintage(warehouse, date(2025, 9, 17)), "gdp") == [100, 101]
    assert newest(Vintage(warehouse, date(2025, 9, 18)), "gdp") == [100, 102, 103]


def test_a_correction_of_the_same_day_leads(warehouse):
    publish(warehouse, "2025-06-19", gdp=quarterly("2024Q4", [100, 999]))
    publish(warehouse, "2025-06-19", gdp=quarterly("2024Q4", [100, 101]))
    assert newest(Vintage(warehouse, date(2025, 7, 1)), "gdp") == [100, 101]


def test_a_price_is_known_from_the_day_after_its_own_whenever_its_file_came(warehouse):
    publish(
        warehouse,
        "2026-06-01",
        "market",
        "D",
        rate=pd.Series([1.0, 2, 3], pd.date_range("2025-03-03", periods=3)),
    )
    assert Vintage(warehouse, date(2025, 3, 5)).market("rate").tolist() == [1, 2]


def test_a_projection_is_never_history(warehouse):
    publish(warehouse, "2024-02-28", "projection", gdp=quarterly("2024Q1", [100, 101]))
    later = Vintage(warehouse, date(2026, 1, 1))
    assert later.editions("gdp") == []
    assert later.projection("gdp").data.values.tolist() == [100, 101]
    assert Vintage(warehouse, date(2024, 2, 27)).projection("gdp") is None


def test_a_pinned_vintage_ignores_later_ingests_and_redating(warehouse):
    publish(warehouse, "2025-06-19", gdp=quarterly("2024Q4", [100, 101]))
    first = Vintage(warehouse, date(2025, 7, 1))
    first.editions("gdp")
    warehouse.redate_release(warehouse.releases()[0].key, date(2025, 8, 1), "user")
    publish(warehouse, "2025-06-25", gdp=quarterly("2024Q4", [100, 105]))
    assert newest(Vintage(warehouse, date(2025, 7, 1), first.seen), "gdp") == [100, 101]

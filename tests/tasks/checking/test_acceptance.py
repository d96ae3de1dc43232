import pandas as pd
import pytest

from kowhai.tasks.checking.acceptance import acceptances, record_acceptance, with_acceptances
from kowhai.tasks.config.workspace import Workspace
from support.economies import publish, quarterly

DAY = {"series": "market_track", "name": "daily jump", "period": "2026Q1", "when": "2026-01-20", "id": "1y"}
QUARTER = {"series": "gdp", "name": "jump", "period": "2025Q4", "when": "2025Q4", "id": "table"}


def failure(place, **changes):
    return pd.DataFrame(
        [{**place, "reading": -2.0, "severity": "critical", "message": "It fell.", **changes}]
    )


@pytest.mark.parametrize(
    ("place", "later", "covered"),
    [
        (DAY, {}, True),
        (QUARTER, {"reading": -2.4, "id": "statement"}, True),
        (QUARTER, {"reading": -2.6}, False),
        (QUARTER, {"reading": 2.0}, False),
        (QUARTER, {"name": "revision"}, False),
        (QUARTER, {"period": "2026Q1", "when": "2026Q1"}, False),
        (DAY, {"when": "2026-02-10"}, False),
        (DAY, {"id": "3y"}, False),
    ],
)
def test_an_acceptance_covers_the_same_figure_again_and_no_other(place, later, covered):
    warehouse = Workspace.current(create=True).warehouse
    publish(warehouse, "2026-03-19", gdp=quarterly("2025Q4", [1]))
    key = warehouse.releases()[0].key
    record_acceptance(warehouse, "nz", failure(place, release=key), "desk", "True")
    assert acceptances(warehouse, "au", [key]) == acceptances(warehouse, "nz", []) == ()
    found = with_acceptances(failure(place, **later), acceptances(warehouse, "nz", [key]))
    assert found["severity"].item() == ("warning" if covered else "critical")

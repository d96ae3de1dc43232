from datetime import date

import pytest

from kowhai.errors import DataError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.rounds.opening import open_round
from support.economies import country


def hidden(tmp_path, day, required):
    """The round's notices, when the month that completes 2025Q3 comes in a file with no day."""
    workspace = Workspace.current(create=True)
    (tmp_path / "old.csv").write_text(
        "month,jobs\n" + "".join(f"2025-{month:02},1\n" for month in range(4, 9))
    )
    (tmp_path / "new.csv").write_text("month,jobs\n2025-09,1\n")
    ingest(workspace, [tmp_path / "old.csv"], date(2025, 9, 20))
    ingest(workspace, [tmp_path / "new.csv"])
    recipe = {"label": "x", "kind": "quantity", "release_lag": 20}
    series = {
        "jobs": {**recipe, "sources": ["jobs"]},
        "twice": {**recipe, "sources": [{"formula": "2 * jobs"}], "required": required},
    }
    return [notice.subject for notice in open_round(workspace, country(series), day, {}).hidden]


def test_a_round_asks_for_the_day_of_a_month_that_completes_a_required_formula(tmp_path):
    with pytest.raises(DataError, match="new.csv.*holds twice for 2025Q3"):
        hidden(tmp_path, date(2025, 10, 25), required=True)


@pytest.mark.parametrize(
    ("day", "required", "listed"),
    [
        (date(2025, 10, 25), False, ["new.csv"]),
        (date(2025, 10, 5), True, ["new.csv"]),  # too soon to be out
        (date(2025, 9, 25), True, []),  # its month has not ended
    ],
)
def test_otherwise_it_lists_a_file_that_could_have_been_out(tmp_path, day, required, listed):
    assert hidden(tmp_path, day, required) == listed

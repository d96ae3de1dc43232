"""Statuses, each quarter's forecast, and what an approval stores."""

from datetime import date

import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse.records import Event, Result
from support.stored import add_round, forecast_step, tamper

FEBRUARY, MARCH = date(2026, 2, 18), date(2026, 3, 2)
VERDICTS = pd.DataFrame([{"stage": "forecast", "name": "end_points", "passed": False, "verdict": "waived"}])


def drafts(warehouse, day, *rates):
    return [add_round(warehouse, forecast_step(f"{day}-{rate}", rate), day) for rate in rates]


def sign(warehouse, version):
    warehouse.add_approval(version, Result({"checks": VERDICTS}), [Event("approved", "governor", "Agreed.")])


def revoke(warehouse, version):
    warehouse.add_revocation(version, Event("revoked", "governor", "A faulty file."))


def statuses(warehouse):
    listed = warehouse.query("SELECT status FROM v_rounds ORDER BY as_of, version")["status"]
    assert list(listed) == [version.status for version in warehouse.versions()]
    return list(listed)


def of_record(warehouse):
    return warehouse.query("SELECT DISTINCT central FROM v_headline WHERE of_record")["central"].tolist()


def test_the_last_version_signed_stands_and_revoking_it_revives_nothing(warehouse):
    first, second, _ = drafts(warehouse, FEBRUARY, 1.0, 2.0, 3.0)
    sign(warehouse, second)
    sign(warehouse, first)
    assert statuses(warehouse) == ["approved", "superseded", "draft"]
    assert warehouse.version(f"{first.round}@approved").name == first.name
    assert set(warehouse.query("SELECT central FROM v_headline WHERE status = 'approved'")["central"]) == {
        1.0
    }
    revoke(warehouse, first)
    assert statuses(warehouse) == ["revoked", "superseded", "draft"]
    with pytest.raises(WarehouseError, match="no approved version"):
        warehouse.version(f"{first.round}@approved")
    assert warehouse.verify().problem is None


def test_a_version_is_approved_once_and_a_draft_cannot_be_revoked(warehouse):
    (version,) = drafts(warehouse, FEBRUARY, 1.0)
    with pytest.raises(WarehouseError, match="has not been approved"):
        revoke(warehouse, version)
    sign(warehouse, version)
    revoke(warehouse, version)
    for again in sign, revoke:
        with pytest.raises(WarehouseError, match="revoked"):
            again(warehouse, version)
    assert drafts(warehouse, FEBRUARY, 1.0)[0].version == 2


def test_a_quarters_forecast_is_its_latest_approved_round_or_else_its_latest_version_not_revoked(warehouse):
    early, _ = drafts(warehouse, FEBRUARY, 1.0, 2.0)
    _, late = drafts(warehouse, MARCH, 3.0, 4.0)
    assert of_record(warehouse) == [4.0]
    for act, version, rate in (
        (sign, early, 1.0),
        (sign, late, 4.0),
        (revoke, late, 1.0),
        (revoke, early, 3.0),
    ):
        act(warehouse, version)
        assert of_record(warehouse) == [rate]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ("UPDATE checks SET verdict = 'passed'", "have been altered"),
        ("UPDATE steps SET key = 'gone' WHERE kind = 'approval'", "altered"),
        ("UPDATE headlines SET scenario = 'baseline'", "The headline of nz-2026-02-18@1"),
    ],
)
def test_verify_covers_an_approvals_verdicts_and_the_headline(warehouse, url, change, problem):
    sign(warehouse, *drafts(warehouse, FEBRUARY, 1.0))
    assert warehouse.query("SELECT verdict FROM v_checks")["verdict"].tolist() == ["waived"]
    tamper(url, change)
    assert problem in warehouse.verify().problem

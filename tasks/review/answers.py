"""Storing a version's answers, so that SQL can read them."""

from collections.abc import Callable
from functools import cache

import pandas as pd

from kowhai.errors import KowhaiError, WarehouseError
from kowhai.tasks.review.by_shock import shock_decomposition
from kowhai.tasks.review.causes import record_causes
from kowhai.tasks.review.record import past_forecasts
from kowhai.tasks.review.scores import record_scores
from kowhai.tasks.versions.explain import headline_change
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.answers import ANSWERED
from kowhai.warehouse.standing import APPROVED


def store_answers(version: StoredVersion, actor: str) -> tuple[dict[str, int], list[str]]:
    """Store the version's answers, and return each view's number of rows and why any is left out.

    Those stored since its approval stand, and so do earlier ones if any can no longer be worked out.
    """
    actions = [entry.action for entry in version.warehouse.events(version.record)]
    if [action for action in actions if action in (APPROVED, ANSWERED)][-2:] == [APPROVED, ANSWERED]:
        raise WarehouseError(f"{version.name} has been signed, so the answers stored with it stand.")
    record = cache(lambda: past_forecasts(version))
    questions: dict[str, Callable[[], pd.DataFrame]] = {
        "changes": lambda: _changes(version),
        "headline_shocks": lambda: shock_decomposition(version),
        "record": record,
        "record_scores": lambda: record_scores(record()),
        "error_causes": lambda: record_causes(version, record()),
    }
    tables, faults = {}, []
    for name, answer in questions.items():
        try:
            tables[name] = answer()
        except KowhaiError as error:
            faults.append(f"v_{name} cannot be worked out for {version.name}. {error}")
    if faults and ANSWERED in actions:
        return {}, [f"The earlier answers of {version.name} are kept. {fault}" for fault in faults]
    version.warehouse.add_answers(
        version.record, {name: rows for name, rows in tables.items() if len(rows)}, actor
    )
    return {f"v_{name}": len(rows) for name, rows in tables.items()}, faults


def _changes(version: StoredVersion) -> pd.DataFrame:
    """The headline's change since the quarter before, with data by series and the rest by judgment."""
    if (before := version.quarter_before) is None:
        return pd.DataFrame()
    rows = headline_change(before, version)
    return rows.assign(since_round=before.record.round, since_version=before.record.version)

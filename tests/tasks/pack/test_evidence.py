"""What the pack says of the pool's weights and of the track record."""

from datetime import date
from types import SimpleNamespace

import pandas as pd
import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.evidence import _track_record, _weights
from kowhai.warehouse.records import Step

RECORDED = {"as_of": "2025-11-26", "pseudo": False, "rule": "least-squares"}
PSEUDO, TRUE = "pseudo-real-time", "true-vintage"


@pytest.fixture
def warehouse():
    return Workspace.current().warehouse


def round_source(warehouse, weights=None, rule="least-squares"):
    warehouse.save_step(Step("errors", "errors", {"rule": rule} if rule else {}))
    return SimpleNamespace(
        warehouse=warehouse,
        version=SimpleNamespace(country="nz", as_of=date(2025, 11, 26), steps={"errors": "errors"}),
        models=["nzsim", "bvar"],
        rows=lambda table: weights,
        label=str,
        model_label=str,
    )


def store(warehouse, name="full", models=("nzsim",), n=50, inputs=RECORDED, data=(PSEUDO, PSEUDO, TRUE)):
    cell = {"variable": "policy_rate", "horizon": 4, "against": "latest", "sample": "ex-2020-21"}
    counts = {"n": n, "n_bands": n, "n_pseudo": 0, "n_late": 0}
    scores = {
        "forecaster": [*models, "bvar", "pool"],
        **cell,
        **counts,
        "rmse": 1.0,
        "bias": 0.0,
        "crps": 1.0,
    }
    origins = {"origin": "2020Q1", "as_of": "2020-02-15", "data": data, "data_to": "2025-11-26"}
    tables = {"backtest_origins": pd.DataFrame(origins)} | (
        {"backtest_scores": pd.DataFrame(scores)} if n else {}
    )
    key = f"scores-{len(warehouse.backtests())}"
    warehouse.save_step(Step(key, "backtest", tables=tables))
    warehouse.add_backtest(name, "nz", {"models": list(models), **inputs}, {"scores": key})


@pytest.mark.parametrize(
    ("later", "chosen"),
    [
        ({"models": ()}, "full@1"),
        ({"name": "short", "n": 4}, "full@1"),
        ({"name": "recent", "n": 0}, "full@1"),
        ({"models": ("liu2006", "multisector")}, "full@1"),
        ({"models": ("nzsim", "liu2006")}, "full@1"),
        ({}, "full@2"),
        ({"name": "longer", "n": 51}, "longer@1"),
    ],
)
def test_only_as_full_a_backtest_of_the_rounds_models_displaces_another(warehouse, later, chosen):
    store(warehouse)
    store(warehouse, **later)
    table = _track_record(round_source(warehouse))
    assert f"backtest {chosen}," in table.note and "nzsim" in set(table.rows["Forecaster"])


@pytest.mark.parametrize(
    ("stored", "said", "unsaid"),
    [
        ({}, ["pseudo-real-time at 2 of its 3 origins", "all known by"], ["may", "pool"]),
        ({"data": (TRUE,)}, ["as they then stood"], ["pseudo"]),
        (
            {"inputs": RECORDED | {"as_of": "2025-11-27"}},
            ["2025-11-27, so it may use outcomes"],
            ["all known"],
        ),
        ({"models": ()}, ["models in its pool (bvar) differ"], ["rule"]),
    ],
)
def test_the_track_record_says_how_it_differs_from_the_round(warehouse, stored, said, unsaid):
    store(warehouse, **stored)
    note = _track_record(round_source(warehouse)).note
    assert [words for words in said + unsaid if words in note] == said


def test_a_backtest_with_no_outcomes_gives_no_table(warehouse):
    store(warehouse, n=0)
    assert "full@1 has no outcomes" in _track_record(round_source(warehouse)).text


def weights(first, errors, horizon=4):
    rows = {"model": ["nzsim", "bvar"], "variable": "policy_rate", "weight": [first, 1 - first]}
    return pd.DataFrame({**rows, "horizon": horizon, "errors": errors})


@pytest.mark.parametrize(
    ("first", "errors", "rule", "ending"),
    [
        (0.5, 0, "least-squares", "are equal. No past errors were known at this horizon."),
        (0.6, 0, "least-squares", "at other horizons, as none were known at this one."),
        (0.6, 7, "least-squares", "at this horizon. Any errors at other horizons count too, for less."),
    ],
)
def test_the_weights_say_which_errors_they_come_from(warehouse, first, errors, rule, ending):
    assert _weights(round_source(warehouse, weights(first, errors), rule)).note.endswith(ending)


def test_the_weights_of_a_short_forecast_are_not_called_a_year_ahead(warehouse):
    assert _weights(round_source(warehouse, weights(0.5, 0, 2))).title.endswith("2 quarters ahead")

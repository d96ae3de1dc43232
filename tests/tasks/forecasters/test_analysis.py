"""The analysis stored with a round agrees with the rest of that round."""

import numpy as np
import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.analysis import compare_models
from support.rounds import DEMO


@pytest.fixture
def table(demo_home):
    warehouse = Workspace(demo_home).warehouse
    return lambda name: warehouse.table(warehouse.version(DEMO), name)


def test_decompositions_add_up_to_released_history_and_to_each_models_baseline(table):
    keys = ["model", "variable", "period"]
    totals = table("decompositions").groupby(keys)["value"].sum().rename("total").reset_index()
    forecast = totals.merge(table("forecasts").query("scenario == 'baseline'"), on=keys)
    released = totals.merge(table("history").query("model == 'data'"), on=keys[1:])
    assert forecast.groupby("model").size().min() >= 3 * 12
    assert set(forecast["model"]) == set(released["model_x"]) == {"nzsim", "bvar"}
    np.testing.assert_allclose(forecast["total"], forecast["central"], atol=1e-7)
    np.testing.assert_allclose(released["total"], released["value"], atol=1e-7)


def test_tighter_policy_raises_the_rate_and_lowers_inflation_throughout_the_band(table):
    policy = (
        table("responses").query("model == 'nzsim' and shock == 'e_r'").set_index(["variable", "horizon"])
    )
    assert policy.loc[("policy_rate", 0), "p05"] > 0 > policy.loc[("cpi_inflation_annual", 4), "p95"]


def test_every_kind_of_statistic_is_stored(table):
    sources = table("model_statistics").groupby("model")["source"].agg(set)
    assert sources["bvar"] == {"data", "model", "p05", "p95", "one_step"}
    assert sources["nzsim"] == sources["bvar"] | {"identification"}


def test_a_comparison_names_the_best_rival():
    fits = {"a": -3.0, "b": -1.0}
    details = {
        n: {"data_digest": "same", "log_marginal_likelihood": v, "converged": True} for n, v in fits.items()
    }
    rows = compare_models(details).set_index(["model", "statistic"])
    assert rows.loc[("a", "log_bayes_factor"), ["variable", "value"]].tolist() == ["b", -2]

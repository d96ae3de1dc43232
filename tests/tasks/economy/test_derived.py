"""What is kept of an economy's workings is always what would be worked out afresh."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from kowhai.tasks.config.model_spec import ObservableRecipe
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.economy.transforms import observe, published_measures
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly

FIRST = pd.Period("2001Q1")
NAMES = ("cpi", "gdp", "policy_rate", "population", "bill_rate")
RECIPES = {
    "growth": ObservableRecipe(series="gdp", transform="growth", per="population", remove="mean"),
    "real": ObservableRecipe(series="gdp", transform="log", per="cpi", remove="trend"),
    "rate": ObservableRecipe(series="bill_rate", transform="level"),
}


@pytest.fixture
def economy():
    warehouse, rng = Workspace.current(create=True).warehouse, np.random.default_rng(0)
    publish(warehouse, "2000-01-01", **{name: quarterly("2000Q1", rng.uniform(2, 3, 103)) for name in NAMES})
    extra = {
        "population": {"label": "People", "kind": "quantity", "sources": ["population"]},
        "bill_rate": {"label": "Bills", "kind": "rate", "sources": ["bill_rate"]},
    }
    described = country(extra, spread={"series": "bill_rate"})
    return build_economy(described, Vintage(warehouse, date(2025, 11, 26)))


def workings(economy):
    observables = [observe(economy, name, recipe, FIRST) for name, recipe in RECIPES.items()]
    offsets = [measure.offset for each in observables for measure in published_measures(economy, each)]
    return pd.concat([*(each.values for each in observables), *offsets, economy.spread])


def revised(economy, name, rng):
    old = economy.series[name]
    new = replace(old, values=old.values * rng.uniform(0.9, 1.1, len(old.values)))
    return economy.with_series({**economy.series, name: new})


def test_any_run_of_revisions_gives_what_an_economy_with_no_past_gives(economy):
    rng, economies = np.random.default_rng(1), [economy]
    for _ in range(25):
        parent = economies[rng.integers(len(economies))]
        economies.append(latest := revised(parent, rng.choice(NAMES), rng))
        pd.testing.assert_series_equal(workings(latest), workings(replace(latest)))
        assert not workings(latest).equals(workings(parent))


def test_a_result_is_kept_until_a_series_that_it_read_is_replaced(economy):
    rng = np.random.default_rng(2)
    plain, unread, read = (
        observe(each, "growth", RECIPES["growth"], FIRST)
        for each in (economy, revised(economy, "cpi", rng), revised(economy, "population", rng))
    )
    assert unread is plain and read is not plain


def test_changing_a_series_that_was_handed_out_changes_nothing_that_is_kept(economy):
    before = economy.log("gdp").copy()
    handed = economy.log("gdp")
    handed -= 1
    handed.iloc[8] = 0.0
    pd.testing.assert_series_equal(economy.log("gdp"), before)


def test_an_economy_goes_to_a_worker_with_its_workings(economy):
    before = workings(economy)
    pd.testing.assert_series_equal(workings(pickle.loads(pickle.dumps(economy))), before)

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import ConfigError
from kowhai.models.forecasting.history import measure_history
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly

QUARTERS = pd.period_range("2000Q1", "2025Q3", freq="Q")
GST = {"name": "GST", "quarter": "2010Q4", "series": ["cpi"], "size": 2.0}
SEASONAL = np.array([0.1, -0.2, 0.4, -0.3])[QUARTERS.quarter - 1]


def level(growth):
    return pd.Series(100 * np.exp(np.cumsum(growth + np.zeros(len(QUARTERS))) / 100), QUARTERS)


def economy_of(series, as_of=date(2025, 11, 26), **settings):
    warehouse = Workspace.current(create=True).warehouse
    publish(warehouse, "2000-01-01", **{name: quarterly("2000Q1", values) for name, values in series.items()})
    extra = {
        "population": {"label": "People", "kind": "quantity", "sources": ["population"]},
        "bill_rate": {"label": "Bills", "kind": "rate", "sources": ["bill_rate"]},
    }
    return build_economy(
        country(extra, spread={"series": "bill_rate"}, **settings), Vintage(warehouse, as_of)
    )


def random_series(seed):
    rng = np.random.default_rng(seed)
    noise = lambda sd: rng.normal(0, sd, len(QUARTERS))
    return {
        "cpi": level(0.5 + SEASONAL + noise(0.3)),
        "gdp": level(0.6 + noise(1)),
        "population": level(0.3 + noise(0.1)),
        "policy_rate": pd.Series(4 + noise(1), QUARTERS),
        "bill_rate": pd.Series(4.2 + noise(1), QUARTERS),
    }


def prepared_from(economy, **changes):
    observables = {
        "y": {"series": "gdp", "transform": "growth", "per": "population"},
        "pi": {"series": "cpi", "transform": "growth", "mean": "target"},
        "r": {"series": "bill_rate", "transform": "level"},
    }
    observables = {name: recipe | changes.get(name, {}) for name, recipe in observables.items()}
    return prepare(economy, open_model("test", ModelSpec(label="Test", kind="bvar", observables=observables)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"y": {"transform": "log", "remove": "trend"}, "pi": {"scale": 4, "remove": "mean"}},
        {
            "y": {"scale": -1, "per": None},
            "pi": {"transform": "log", "mean": "model"},
            "r": {"scale": 0.25, "remove": "mean"},
        },
    ],
)
def test_every_recipe_is_undone_exactly_in_publication(changes):
    series = random_series(len(changes))
    prepared = prepared_from(economy_of(series, one_offs=[GST]), **changes)
    published = {
        "policy_rate": series["policy_rate"],
        "cpi_inflation_annual": 100 * series["cpi"].pct_change(4),
        "gdp_growth_annual": 100 * series["gdp"].pct_change(4),
        "gdp_growth_quarterly": 100 * series["gdp"].pct_change(),
        "cpi_level": series["cpi"],
    }
    for name, expected in published.items():
        restored = measure_history(prepared.measures[name], prepared.data)
        np.testing.assert_allclose(
            restored["2003":"2025Q3"], expected["2003":], rtol=0, atol=1e-9, err_msg=name
        )


def test_models_see_neither_seasonals_nor_one_offs_nor_population():
    series = random_series(0) | {"cpi": level(0.5 + SEASONAL + 2.0 * (QUARTERS == "2010Q4"))}
    series["gdp"] = series["population"] * level(0.25)
    data = prepared_from(economy_of(series, one_offs=[GST])).data.dropna()
    np.testing.assert_allclose(data[["y", "pi"]], np.tile([0.25, 0.5], (len(data), 1)), atol=1e-9)


def test_neither_a_one_off_nor_a_pandemic_is_known_before_its_time():
    window = {"first": "2010Q3", "last": "2012Q1", "factor": 4}
    economy = economy_of(random_series(0), date(2010, 8, 15), one_offs=[GST], volatility=[window])
    assert not economy.one_offs("cpi").any()
    assert str(economy.volatility(("e",))[0].last) == "2010Q3"
    assert replace(economy, as_of=date(2010, 5, 15)).volatility(("e",)) == ()


def test_population_growth_decays_from_the_last_year_to_the_mean():
    growth = np.where(QUARTERS >= "2024Q4", 1.0, 0.2)
    economy = economy_of(random_series(0) | {"population": level(growth)})
    mean = growth[1:].mean()
    assert economy.population_growth["2026Q1"] == pytest.approx(mean + (1 - mean) * 0.85**2)
    assumed = replace(economy, assumed={"population_growth": 2.0}).population_growth
    assert np.exp(assumed["2026"].sum() / 100) == pytest.approx(1.02)


def test_the_target_is_met_exactly_in_annual_terms():
    prepared = prepared_from(economy_of(random_series(0)))
    assert np.exp(4 * prepared.treatments.means["pi"] / 100) == pytest.approx(1.02)


def test_a_description_that_names_what_the_model_lacks_gets_a_suggestion():
    spec = Workspace.current().model_spec("nzsim")
    wrong = spec.model_copy(update={"shocks": spec.shocks.model_copy(update={"policy": ("e_rr",)})})
    with pytest.raises(ConfigError, match="Unknown shock 'e_rr'. Did you mean 'e_r'"):
        open_model("nzsim", wrong)

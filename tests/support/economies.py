"""Small made-up releases, and a country that uses them."""

from datetime import date

import numpy as np
import pandas as pd

from kowhai.tasks.config.country import Country
from kowhai.warehouse.records import Release, SeriesData


def quarterly(first, values):
    quarters = pd.period_range(first, periods=len(values), freq="Q")
    return pd.Series(np.asarray(values, dtype=float), quarters.end_time.normalize()).dropna()


def publish(warehouse, day, kind="history", frequency="Q", publisher="test", **series):
    name = f"{'-'.join(series)}-{day}-{len(warehouse.releases())}"
    data = [SeriesData(id, id, "", frequency, kind, values) for id, values in series.items()]
    warehouse.add_release(
        Release(name, f"{name}.csv", publisher, "plain", date.fromisoformat(day), "user"), data
    )


def country(series=None, **rest):
    plain = {
        "policy_rate": {"label": "Cash rate", "kind": "rate", "sources": ["policy_rate"], "release_lag": 1},
        "cpi": {"label": "CPI", "kind": "price", "sources": ["cpi"], "release_lag": 25, "seasonal": True},
        "gdp": {"label": "GDP", "kind": "quantity", "sources": ["gdp"], "release_lag": 80},
    }
    given = {
        "code": "xx",
        "name": "Test",
        "start": "2001Q1",
        "models": [],
        "assumptions": {"inflation_target": 2.0, "target_band": [1.0, 3.0], "lower_bound": 0.25},
        "series": {**plain, **(series or {})},
    }
    return Country.model_validate({**given, **rest})

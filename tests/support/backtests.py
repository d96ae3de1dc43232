"""Backtests run without Prefect, and on altered releases."""

from dataclasses import replace
from datetime import date

import pandas as pd

from kowhai.tasks.backtest.plan import BacktestRequest, backtest_models, plan_backtest
from kowhai.tasks.backtest.store import store_backtest
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Executor
from kowhai.warehouse.store import Warehouse

# Far too few draws to converge: these backtests test the machinery, not the sampler.
CHEAP = "[backtest]\ndraws = 80\nchains = 8\nstarts = 1\ness = 0\nlimit = 1\n"


class Altered(Warehouse):
    """An empty warehouse that reads its series from another, with `alter(stored)` as their values."""

    def __init__(self, url, source, alter):
        super().__init__(url)
        self.source, self.alter = source, alter

    def read_series(self, id):
        found = self.source.read_series(id)
        return [replace(stored, data=replace(stored.data, values=self.alter(stored))) for stored in found]


def cheap_workspace(home, source=None, alter=lambda stored: stored.data.values):
    home.mkdir(parents=True, exist_ok=True)
    (home / "settings.toml").write_text(CHEAP)
    workspace = Workspace(home)
    if source is not None:
        workspace.__dict__["warehouse"] = Altered(workspace.warehouse_url, source, alter)
    return workspace


def planned(workspace, country, first, last, as_of=date(2026, 9, 1), models=(), series=None, **options):
    """With `series`, only those are read and no model runs, which is quick."""
    country = workspace.country(country)
    if series is not None:
        chosen = {name: country.series[name] for name in series}
        country = country.model_copy(update={"series": chosen, "indicators": None})
    request = BacktestRequest(country, pd.Period(first), pd.Period(last), as_of, **options)
    return plan_backtest(workspace, request, [] if series else backtest_models(workspace, country, models))


def run_plan(workspace, plan):
    return store_backtest(workspace, plan, Executor(workspace.warehouse).complete(plan.jobs))

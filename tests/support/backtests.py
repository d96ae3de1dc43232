"""Backtests run without Prefect, and on altered releases."""

from dataclasses import replace
from datetime import date

import pandas as pd

from kowhai.tasks.backtest.recursive import run_job
from kowhai.tasks.backtest.session import Request, Session
from kowhai.tasks.config.workspace import Workspace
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


def open_session(workspace, country, first, last, as_of=date(2026, 9, 1), series=None, **options):
    """`series` names the only ones to read, which is quicker where no model runs."""
    session = Session(workspace, Request(country, pd.Period(first), pd.Period(last), as_of, **options))
    if series is not None:
        kept = {name: session.country.series[name] for name in series}
        session.country = session.country.model_copy(update={"series": kept})
    session.find_origins(lambda line: None)
    return session


def run_session(session):
    for model in (session.bvar, *session.models):
        for key, job in session.jobs(model).values():
            session.workspace.warehouse.save_step(run_job(key, job))
    return session.finish()

"""The papers' real data, and estimates that cost nothing."""

import numpy as np
import pandas as pd

from kowhai.models.estimation.diagnostics import diagnose_chains, summarise
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.priors import build_prior
from kowhai.models.estimation.problem import Problem
from kowhai.models.library.catalogue import load_named
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.replication.estimates import Reestimate
from support.library import simulate
from support.rounds import built_once


def new_zealand_releases(tmp_path_factory, data_folder):
    """A workspace with all that the three New Zealand papers need. Treat it as read-only."""
    parts = ("nz/rbnz/tables", "nz/rbnz/mps/mpsnov25-data.xlsx", "nz/statsnz/infoshare", "world/gvar")
    paths = [data_folder / part for part in parts]
    return built_once(tmp_path_factory, "papers", lambda home: ingest(Workspace(home), paths))


def near_the_file(problem):
    """A posterior whose mode is the model file's values, and whose draws are just below them."""
    values = {name: problem.model.values[name] for name in problem.names}
    chains = np.array(list(values.values())) * np.random.default_rng(0).uniform(
        0.9999, 1, (4, 4, len(values))
    )
    statistics = summarise(
        chains, diagnose_chains(chains), build_prior(problem.model, problem.names).describe()
    )
    details = {"mode": values, "converged": True, "sampler": "mh", "marginal_likelihoods": {}}
    return Posterior(chains, names=problem.names, statistics=statistics, details=details)


def at_the_file(name, quarters=12):
    """An estimate at the library file's values, on data that are simulated from them."""
    model = load_named(name)
    data = simulate(model, quarters).set_axis(pd.period_range("1990Q1", periods=quarters, freq="Q"))
    problem = Problem(model, data)
    return Reestimate(name, problem, near_the_file(problem), "mode", sampled=True)

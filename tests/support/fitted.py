"""Fitted models for testing forecasts, built from real solved models without estimating anything."""

from dataclasses import replace
from functools import cache
from types import MappingProxyType

import numpy as np
import pandas as pd

from kowhai.models.forecasting.plan import Instruments, Lever, Plan, Tune
from kowhai.models.library.catalogue import load_named
from kowhai.models.statespace.fitted import Fitted, ShockRoles
from kowhai.models.statespace.measures import Measure, Term
from kowhai.models.statespace.system import ShockScale, StateSpace
from kowhai.models.statespace.treatments import Treatments, Walk, treat

ORIGIN = pd.Period("2025Q4", freq="Q")
PAST = pd.period_range(end=ORIGIN, periods=40, freq="Q")
NONE = MappingProxyType({})
model_named = cache(load_named)


def ahead(count, first=0):
    return pd.period_range(ORIGIN + first, periods=count, freq="Q")


def measure(name, variable, **form):
    return Measure(name, name, "percent", (Term(variable, 0, 1.0),), **form)


def tune(variable, values, shocks, known=None, id="tune", fan=None, **dates):
    levers = frozenset(Lever(shock, 1.0, known) for shock in shocks)
    return Tune(id, variable, dict(values.items()), Instruments(levers, **dates), fan)


def plan_of(*tunes, shocks=(), **rest):
    return Plan(tunes, tuple(shocks), **rest)


def simulate(system, columns, rng, quarters=PAST):
    state, rows = system.initial_mean, []
    for scale in system.shock_scales(quarters):
        shocks = scale * rng.multivariate_normal(np.zeros(len(system.shocks)), system.covariance)
        state = system.intercept + system.transition @ state + system.impact @ shocks
        rows.append(state)
    return pd.DataFrame(rows, index=quarters, columns=system.variables)[list(columns)]


def at_rest(name, measures, policy, measurement=()):
    """A library model known to be at its steady state before the origin, with fixed parameters."""
    solved = treat(model_named(name).solve(), Treatments())
    size = len(solved.variables)
    quiet = ShockScale(solved.shocks, PAST[0], ORIGIN - 1, 0.0)
    system = replace(solved, initial_covariance=np.zeros((size, size)), scales=(quiet,))
    own = {variable: measure(variable, variable) for variable in model_named(name).declared}
    roles = ShockRoles(_structural(model_named(name).solve(), measurement), (policy,))
    data = pd.DataFrame(index=PAST)
    return Fitted(name, ORIGIN, data, frozenset(), own | measures, roles, system, lambda _: system, 1)


@cache
def multisector():
    measures = (measure("policy_rate", "o_r"), measure("cpi_inflation_annual", "o_pi4"))
    return at_rest("multisector", {each.name: each for each in measures}, "e_mp")


NZSIM_ERRORS = ("me_pi", "me_N", "me_W")


@cache
def nzsim_at_rest():
    measures = (measure("policy_rate", "r_obs"), measure("cpi_inflation_annual", "pi", window=4))
    return at_rest("nzsim", {each.name: each for each in measures}, "e_r", NZSIM_ERRORS)


def nzsim(assumptions=NONE, parameters=NONE):
    """As in a round: drifting means, scaled shocks in the window, a ragged edge and parameter draws."""
    model = model_named("nzsim")
    growth = dict.fromkeys(("dy_obs", "dc_obs", "dx_obs"), 1.0)
    treatments = Treatments(
        means={"r_obs": assumptions.get("neutral_rate", 3.0)},
        walks=(Walk("neutral", {"r_obs": 1.0}, 0.15, 0.5), Walk("trend", growth, 0.02, 0.1)),
        scales=(ShockScale(("e_c", "e_g"), ORIGIN - 3, ORIGIN + 1, 2.0),),
    )

    def draw(number):
        rng = np.random.default_rng(number)
        drawn = {name: model.values[name] * np.exp(0.05 * rng.normal()) for name in ("phi_pi", "chi", "e_c")}
        return treat(model.solve({**drawn, **parameters}), treatments)

    central = treat(model.solve(parameters), treatments)
    plain = treat(model.solve(), replace(treatments, means={"r_obs": 3.0}))
    data = simulate(plain, model.observed, np.random.default_rng(3))
    data.loc[ORIGIN - 1 :, [*growth, "dtot_obs"]] = np.nan
    data.loc[ORIGIN, ["pi_obs", "piN_obs", "piW_obs"]] = np.nan
    seasonal = pd.Series(np.resize([0.0, -0.1, 0.3, -0.2], 100), pd.period_range(PAST[0], periods=100))
    measures = (
        measure("policy_rate", "r_obs", offset=-0.2),
        measure("cpi_inflation_quarterly", "pi_obs", offset=seasonal, form="percent"),
        measure("cpi_inflation_annual", "pi_obs", offset=seasonal, form="percent", window=4),
        measure("cpi_level", "pi_obs", offset=seasonal, form="level", base=(ORIGIN - 1, 1300.0)),
        measure("gdp_growth_quarterly", "dy_obs", offset=0.3, form="percent"),
        measure("gdp_growth_annual", "dy_obs", offset=0.3, form="percent", window=4),
        measure("gdp_level", "dy_obs", offset=0.3, form="level", base=(ORIGIN - 2, 70_000.0)),
        measure("output_gap", "y"),
        Measure("gap_change", "Change in the gap", "points", (Term("y", 0, 1.0), Term("y", 1, -1.0))),
        *(measure(name, name) for name in model.observed),
    )
    groups = {"demand": ("e_c", "e_g"), "prices": ("e_N", "e_T", "e_W")}
    structural = _structural(model.solve(), NZSIM_ERRORS)
    roles = ShockRoles(structural, ("e_r",), groups, {"e_r": "Monetary policy"})
    by_name, provisional = {each.name: each for each in measures}, frozenset({"r_obs", "ds_obs"})
    return Fitted("nzsim", ORIGIN, data, provisional, by_name, roles, central, draw, 10)


def random_var(rng, order=(0, 1, 2)):
    """A VAR with correlated shocks and nothing to anticipate. `order` permutes its shocks."""
    names, order = ("policy_rate", "cpi_inflation_annual", "gdp_growth_annual"), list(order)
    transition, loadings = rng.normal(size=(2, 3, 3))
    transition *= 0.85 / np.abs(np.linalg.eigvals(transition)).max()
    covariance, mean = loadings @ loadings.T / 3 + 0.05 * np.eye(3), np.array([3.0, 2.0, 2.5])
    shocks, intercept = np.array(["rate", "price", "growth"]), mean - transition @ mean
    plain = StateSpace(names, tuple(shocks.tolist()), intercept, transition, np.eye(3), covariance, mean)
    data = simulate(plain, names, rng)
    data.loc[ORIGIN] = np.nan
    system = replace(
        plain,
        shocks=tuple(shocks[order].tolist()),
        impact=np.eye(3)[:, order],
        covariance=covariance[np.ix_(order, order)],
    )
    measures, roles = {name: measure(name, name) for name in names}, ShockRoles(system.shocks, ("rate",))
    return Fitted("bvar", ORIGIN, data, frozenset(), measures, roles, system, lambda _: system, 1)


def _structural(system, measurement):
    moving = np.array(system.shocks)[np.diag(system.covariance) > 0].tolist()
    return tuple(shock for shock in moving if shock not in measurement)

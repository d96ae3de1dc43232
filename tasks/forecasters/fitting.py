"""Joining a prepared model to its estimate, under any assumptions and parameters set by judgment."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.statespace.fitted import Fitted, ShockRoles
from kowhai.models.statespace.system import StateSpace
from kowhai.models.statespace.treatments import treat
from kowhai.tasks.forecasters.assumptions import WALKS
from kowhai.tasks.forecasters.estimation import Estimate
from kowhai.tasks.forecasters.prepare import Prepared, prepare


def fit(
    prepared: Prepared,
    estimate: Estimate,
    assumptions: Mapping[str, float] = {},
    parameters: Mapping[str, float] = {},
) -> Fitted:
    """The estimate is kept as it is: an assumption changes how the data are read, not the posterior."""
    of_economy = {name: value for name, value in assumptions.items() if name not in WALKS}
    if of_economy:
        assumed = prepare(replace(prepared.economy, assumed=of_economy), prepared.described)
        prepared = replace(assumed, fixed=prepared.fixed)
    system, draws = _systems(prepared, estimate, parameters)
    central = system(None)
    return Fitted(
        name=prepared.described.name,
        origin=prepared.economy.origin,
        data=_with_pinned_walks(prepared, assumptions),
        provisional=prepared.provisional,
        measures=prepared.measures,
        shocks=_roles(prepared, central),
        central=central,
        draw=system,
        draws=draws,
    )


def _systems(
    prepared: Prepared, estimate: Estimate, parameters: Mapping[str, float]
) -> tuple[Callable[[int | None], StateSpace], int]:
    """The system at a draw, or at the posterior mean for None; and the number of draws."""
    means, model = prepared.treatments.means, prepared.described.model
    if isinstance(estimate, BvarPosterior):
        return (
            lambda at: estimate.central(means) if at is None else estimate.draw(at, means)
        ), estimate.draws
    assert model is not None

    def system(at: int | None) -> StateSpace:
        estimated = estimate.mean if at is None else estimate.values(at)
        return treat(model.solve({**estimated, **prepared.fixed, **parameters}), prepared.treatments)

    return system, len(estimate.draws)


def _with_pinned_walks(prepared: Prepared, assumptions: Mapping[str, float]) -> pd.DataFrame:
    """An assumed neutral rate or trend is an exact observation of its walk in the round's quarter."""
    data, origin = prepared.data.copy(), pd.PeriodIndex([prepared.economy.origin])
    for name in (name for name in WALKS if name in assumptions):
        measure = prepared.measures[name]
        level = (measure.linearise(assumptions[name]) - measure.offsets(origin)) / measure.terms[0].weight
        data[name] = pd.Series(level, index=origin)
    return data


def _roles(prepared: Prepared, central: StateSpace) -> ShockRoles:
    shocks, model = prepared.described.spec.shocks, prepared.described.model
    own = central.shocks if model is None else model.shocks
    variances = dict(zip(central.shocks, np.diag(central.covariance), strict=True))
    structural = tuple(shock for shock in own if variances[shock] > 0 and shock not in shocks.measurement)
    walks = {walk.shock: prepared.measures[walk.name].label for walk in prepared.treatments.walks}
    return ShockRoles(structural, shocks.policy, shocks.groups, {**walks, **shocks.labels})

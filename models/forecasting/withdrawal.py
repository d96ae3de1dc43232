"""The forecast without each judgment in turn, for those where that needs no new solution.

Short of soft tunes and the lower bound, a forecast is linear in the values that judgments give. Each value
pulls on it with a multiplier, and one whose multiplier is zero might as well not be there. So withdrawing a
judgment is the same as moving its values to where their multipliers vanish.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from kowhai.models.forecasting.tune_solver import Change, TuneSolver
from kowhai.models.statespace.system import Array

Effects: TypeAlias = Iterator[tuple[str, Array]]  # ids, with what each adds to every row in linear units


def linear_effects(solver: TuneSolver) -> dict[str, Array]:
    """Return what each tune, nowcast and shock adds to the solver's values at its first draw, by id.

    One whose withdrawal would change which shocks may move, or which data must not, is left out.
    """
    if solver.gain.rank < len(solver.gain.rows) or not solver.information.independent:
        return {}
    return dict([*_of_shocks(solver), *_of_tunes(solver), *_of_nowcasts(solver)])


def _of_shocks(solver: TuneSolver) -> Effects:
    restrictions = solver.restrictions
    barring = {given.id for group in restrictions.groups for given in group.barred}
    places = _places(placed.shock.id for placed in restrictions.placed)
    shocks = np.zeros((1, len(places), *restrictions.shape))
    for own, indices in zip(shocks[0], places.values(), strict=True):
        for index in indices:
            cell = restrictions.placed[index].cell
            own[cell] = solver.given[0, 0][cell]
    effects = solver.gain.cancel(solver.from_shocks(shocks)).values[0]
    return ((name, effect) for name, effect in zip(places, effects, strict=True) if name not in barring)


def _of_tunes(solver: TuneSolver) -> Effects:
    tuned, gain, origin = solver.restrictions.tuned, solver.gain, solver.frame.origin
    pulls = (solver.gaps @ gain.multipliers)[0, 0]
    for name, own in _places(each.tune.id for each in tuned).items():
        tune = tuned[own[0]].tune
        overrides = {tuned[place].row for place in own} & set(solver.information.rows)
        if (
            not overrides
            and min(tune.values) > origin
            and all(lever.known is None for lever in tune.instruments.levers)
        ):
            yield (
                name,
                _undone(pulls[own], gain.multipliers[0][np.ix_(own, own)], gain.per_unit.values[0, own]),
            )


def _of_nowcasts(solver: TuneSolver) -> Effects:
    information, gain, count = solver.information, solver.gain, len(solver.restrictions.plan.nowcasts)
    if not count:
        return
    latent = information.per_unit(range(count))
    shocks = np.zeros((1, count, *solver.restrictions.shape))
    unit = gain.cancel(Change(information.effect(latent), shocks, latent))
    # A nowcast from the origin on is among the gain's rows, which follow those of the tunes.
    for row, place in enumerate(solver.ahead, len(solver.restrictions.tuned)):
        unit.values[0, place], unit.latent[0, place] = (
            gain.per_unit.values[0, row],
            gain.per_unit.latent[0, row],
        )
    pulls = information.multipliers(information.latent + solver.total.latent)[0, 0]
    per_unit = information.multipliers(unit.latent)[0]
    for name, own in _places(nowcast.id for nowcast in information.nowcasts[:count]).items():
        if not solver.frame.provisional_in([information.rows[place] for place in own]):
            yield name, _undone(pulls[own], per_unit[np.ix_(own, own)], unit.values[0, own])


def _undone(pulls: Array, pulls_per_unit: Array, values_per_unit: Array) -> Array:
    """The effect of the moves in a judgment's values that account for all of its pull."""
    return np.asarray(np.linalg.solve(pulls_per_unit.T, pulls) @ values_per_unit)


def _places(ids: Iterable[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for place, name in enumerate(ids):
        places[name].append(place)
    return places

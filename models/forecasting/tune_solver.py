"""Hard tunes: the least-variance shocks that meet them (Waggoner and Zha, 1999).

For one group of tunes, with R their response to its standardised shocks u and r the gaps to close,
u = R^+ r. With several groups, each one's shocks explain only its own gaps, net of the others' effects.

That keeps each explanation apart, so the total can exceed the least variance over the pooled shocks. Nothing
is regularised, and restrictions that repeat each other are accepted. Correlated shocks are standardised by
the symmetric root of their correlation, given that the others are zero, so their order does not matter. The
state before the origin stays as estimated, so tunes that equal the baseline need no shocks.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from operator import attrgetter

import numpy as np

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.information import TOLERANCE, Information
from kowhai.models.forecasting.least_norm import pseudo_inverse
from kowhai.models.forecasting.plan import quoted
from kowhai.models.forecasting.restrictions import Group, Restrictions
from kowhai.models.forecasting.stack import standardise
from kowhai.models.statespace.system import Array, Mask


@dataclass(frozen=True, eq=False)
class Change:
    """q changes to a forecast, each with its causes."""

    values: Array  # (draws, q, rows)
    shocks: Array  # (draws, q, timings, steps, shocks)
    latent: Array  # (draws, q, size of the information's z)

    def mix(self, amounts: Array) -> "Change":
        """Linear combinations of the changes, with amounts (draws, p, q)."""
        dated = self.shocks.shape[2:]
        shocks = amounts @ self.shocks.reshape(*self.shocks.shape[:2], prod(dated))
        return Change(
            amounts @ self.values, shocks.reshape(*amounts.shape[:2], *dated), amounts @ self.latent
        )

    def read(self, rows: Sequence[int], errors: Array) -> Array:
        """The changes in these rows, plus those in their errors, (draws, q, rows)."""
        return np.asarray(self.values[..., rows] + self.latent @ errors)

    def __add__(self, other: "Change") -> "Change":
        return Change(self.values + other.values, self.shocks + other.shocks, self.latent + other.latent)


@dataclass(frozen=True, eq=False)
class Gain:
    """The change that closes a unit gap in each of `rows` and leaves the other rows' gaps as they are.

    The tunes' rows come first, and then those of nowcasts. A nowcast's row is read with its error, so what
    moves its variable is weighed against it.
    """

    rows: list[int]
    errors: Array  # (size of z, rows): the weights that give each row's error
    per_unit: Change
    reachable: Mask  # (draws, rows): whether a row's own shocks move it at all
    multipliers: Array  # (draws, rows, tuned values): the pull (R R')^-1 g on each, for a unit gap in a row

    @property
    def rank(self) -> int:
        """How many independent gaps it can close: the trace of the projection that it makes."""
        return round(float(np.trace(self.per_unit.read(self.rows, self.errors)[0])))

    def cancel(self, change: Change, tunes_only: bool = False) -> Change:
        """`change`, with its effect on the rows undone, or only on those of the tunes."""
        gaps = -change.read(self.rows, self.errors)
        if tunes_only:
            gaps[..., self.multipliers.shape[-1] :] = 0
        return change + self.per_unit.mix(gaps)

    def hold(self, deviations: Array, rows: list[int]) -> Array:
        """Return these `rows` of paths that already agree with the nowcasts, with the tunes held too."""
        tuned = self.multipliers.shape[-1]
        per_unit = np.ascontiguousarray(self.per_unit.values[:, :tuned][..., rows])
        held = np.asarray(-deviations.take(self.rows[:tuned], -1) @ per_unit)
        held += deviations[..., rows]
        return held

    def hold_in_place(self, deviations: Array) -> None:
        """The same for every row. A fan is too large to be worth a copy."""
        tuned = self.multipliers.shape[-1]
        for paths, per_unit in zip(deviations, self.per_unit.values, strict=True):
            paths -= paths[:, self.rows[:tuned]] @ per_unit[:tuned]


class TuneSolver:
    """A TuneSolver meets a plan's hard tunes at each draw of a stack.

    It starts from the forecast in `information`. `total` is the change that the given shocks and the tunes
    make, and `values`, (draws, rows), is the forecast after it, in linear units. `given` holds those shocks,
    and `gain` closed the `gaps` that they left. A tune that cannot be met is no error until
    `refuse_conflicts` is called: `met` marks the draws at which all hold.
    """

    def __init__(self, information: Information, restrictions: Restrictions) -> None:
        self.information, self.restrictions = information, restrictions
        self.stack, self.frame = information.stack, restrictions.frame
        tuned = [each.row for each in restrictions.tuned]
        # Shocks from the origin on can move these. A path on the same value overrides one that has an error.
        self.ahead = [
            place
            for place, (nowcast, row) in enumerate(zip(information.nowcasts, information.rows, strict=True))
            if nowcast.quarter >= self.frame.origin and not (nowcast.sd and row in tuned)
        ]
        self.given = self._set_shocks()
        given, self.gain = self.from_shocks(self.given), self._gain(restrictions.groups, self.ahead)
        needed = np.zeros((self.stack.draws, 1, len(self.gain.rows)))
        needed[:, 0, : len(tuned)] = [each.value for each in restrictions.tuned] - information.values[
            :, tuned
        ]
        self.gaps = needed - given.values[..., self.gain.rows]
        self.total = given + self.gain.per_unit.mix(self.gaps)
        self._missed = (
            np.abs(needed - self.total.read(self.gain.rows, self.gain.errors))[:, 0] > TOLERANCE / 10
        )
        self.values = information.values + self.total.values[:, 0]

    @property
    def met(self) -> Mask:
        """The draws at which every restriction holds."""
        return np.asarray(~np.concatenate([self.information.missed, self._missed], axis=1).any(axis=1))

    def refuse_conflicts(self) -> None:
        """What is left of the gaps lies in R's left null space, so it marks just the tunes in conflict."""
        ahead = [self.information.nowcasts[place] for place in self.ahead]
        named = [(each.tune.id, each.tune.variable, each.quarter) for each in self.restrictions.tuned]
        named += [(nowcast.id, nowcast.variable, nowcast.quarter) for nowcast in ahead]
        beyond = self._missed & ~self.gain.reachable
        culprits: dict[tuple[str, str], list[str]] = defaultdict(list)
        for place in np.flatnonzero((beyond if beyond.any() else self._missed).any(axis=0)):
            name, variable, quarter = named[place]
            culprits[name, variable].append(str(quarter))
        if culprits:
            raise JudgmentError(_conflict(culprits, self.restrictions.groups))

    def reaction(self, groups: Sequence[Group], nowcasts: bool = True) -> Gain:
        """How the groups' shocks answer something unforeseen: by surprise, if they can.

        With `nowcasts`, those from the origin on are weighed again too.
        """
        ahead = self.ahead if nowcasts else []
        gain = self._gain([_as_surprises(group) for group in groups], ahead)
        return (
            gain
            if gain.rank == len(gain.rows)
            else max(gain, self._gain(groups, ahead), key=attrgetter("rank"))
        )

    def from_shocks(self, shocks: Array) -> Change:
        latent = np.zeros((*shocks.shape[:2], self.information.size))
        return Change(self.stack.shock_effect(shocks, self.restrictions.timings), shocks, latent)

    def _set_shocks(self) -> Array:
        stack, frame = self.stack, self.frame
        shocks = np.zeros((stack.draws, 1, *self.restrictions.shape))
        response = stack.shock_response(frame.select_data(frame.released_now), self.restrictions.timings)
        for given, (timing, step, shock) in self.restrictions.placed:
            sd = stack.sd[:, shock] * stack.scales[:, frame.origin_slot + step, shock]
            if given.standardised and not sd.all():
                raise JudgmentError(
                    f"'{given.id}': {given.shock} has no variance, so it cannot be set in standard "
                    'deviations. Add units = "model".'
                )
            if np.abs(response[:, timing, step, :, shock] * given.value).max(initial=0) > TOLERANCE:
                raise JudgmentError(
                    f"'{given.id}' would move data already released for {frame.origin}. "
                    "Date the shock, and any announcement of it, in a later quarter."
                )
            shocks[:, 0, timing, step, shock] = given.value * (sd if given.standardised else 1)
        return shocks

    def _gain(self, groups: Sequence[Group], ahead: Sequence[int]) -> Gain:
        information = self.information
        rows = [each.row for group in groups for each in group.tuned]
        solved = [self._least_variance(group) for group in groups]
        own, count = [shocks for shocks, _ in solved], len(rows)
        unshocked = np.zeros((self.stack.draws, len(ahead), *self.restrictions.shape))
        directions = self.from_shocks(np.concatenate([*own, unshocked], axis=1))
        if ahead:
            latent = information.per_unit(ahead)
            directions.latent[:, len(rows) :] = latent
            directions.values[:, len(rows) :] = information.effect(latent)
            rows += [information.rows[place] for place in ahead]
        errors = np.pad(information.errors(ahead), ((0, 0), (count, 0)))
        crossed = directions.read(rows, errors).mT
        amounts = pseudo_inverse(crossed, np.ones(crossed.shape[:2])).mT
        ends = np.cumsum([0, *(len(group.tuned) for group in groups)])
        multipliers = np.zeros((*amounts.shape[:2], count))
        for (first, last), (_, standard) in zip(pairwise(ends), solved, strict=True):
            multipliers[..., first:last] = amounts[..., first:last] @ standard.mT @ standard
        reachable = np.abs(np.diagonal(crossed, axis1=1, axis2=2)) > TOLERANCE
        return Gain(rows, errors, directions.mix(amounts), reachable, multipliers)

    def _least_variance(self, group: Group) -> tuple[Array, Array]:
        """The group's shocks for a unit gap in each tuned value, (draws, values, *shape), and its R^+."""
        stack, frame, count = self.stack, self.frame, len(group.tuned)
        selection = [frame.select_rows([t.row for t in group.tuned]), frame.select_data(group.fixed)]
        root = stack.root(group.weights)
        response = standardise(
            stack.shock_response(np.concatenate(selection), self.restrictions.timings), root
        )
        on_tuned, on_fixed = response[:, :count], response[:, count:]
        free = on_tuned - on_tuned @ pseudo_inverse(on_fixed) @ on_fixed
        standard = pseudo_inverse(free, np.linalg.norm(on_tuned, axis=-1))
        shocks = root @ standard.reshape(stack.draws, *self.restrictions.shape, count)
        return np.moveaxis(shocks, -1, 1), standard


def _as_surprises(group: Group) -> Group:
    weights = np.zeros_like(group.weights)
    weights[0] = group.weights.max(axis=0)
    return replace(group, weights=weights)


def _conflict(culprits: dict[tuple[str, str], list[str]], groups: Sequence[Group]) -> str:
    listed = [f"'{name}' ({variable} in {', '.join(when)})" for (name, variable), when in culprits.items()]
    failing = [
        group for group in groups if any((t.tune.id, t.tune.variable) in culprits for t in group.tuned)
    ]
    if barred := [given for group in failing for given in group.barred]:
        taken = ", ".join(dict.fromkeys(f"{given.shock} in {given.quarter}" for given in barred))
        return (
            f"{' and '.join(listed)} cannot be met, as the [[shock]] {quoted(given.id for given in barred)} "
            f"sets {taken}, and no path may alter a given shock. Change one of them, or put the path in a "
            "scenario that starts from the shock's."
        )
    if len(listed) == 1:
        return (
            f"{listed[0]} cannot be reached with the shocks it allows, without moving the data. "
            "Allow more shocks or earlier ones, or tune fewer quarters."
        )
    return (
        f"{' and '.join(listed)} cannot all be met: they contradict each other, or ask more than their "
        "shocks can do. Change or withdraw one, or allow more shocks."
    )

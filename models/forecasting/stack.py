"""One model at several parameter draws, stacked so that each operation is done once for them all.

Arrays lead with the draw. Shocks added by judgment have the trailing shape (timings, steps, shocks),
where each timing is None for a surprise or the step at which the shock is announced.
"""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import Self, TypeAlias

import numpy as np

from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.least_norm import symmetric_root
from kowhai.models.statespace.filtering import run_filter
from kowhai.models.statespace.system import Array, Mask, StateSpace

Timings: TypeAlias = tuple[int | None, ...]
EVERY_DRAW = slice(None)
# Dropping a state moves the central path by thousands of times this, and the splits must add up to 1e-8.
ALL_BUT_KNOWN = 1e-13  # a state's variance, as a share of what a quarter's shocks add to it


class Stack:
    """A Stack is one model at several parameter draws, as arrays over a frame that lead with the draw.

    It gives the effect of shocks on the frame's rows, for all draws at once. The central path uses a stack of
    one. At each draw, all uncertainty is a standard normal `latent` vector: the state at slot 0, then each
    later slot's shocks.
    """

    def __init__(self, frame: Frame, solved: Iterable[StateSpace]) -> None:
        # The filter's kernel leaves Python's lock free, so it runs while the next system is being solved.
        with ThreadPoolExecutor(2) as threads:
            pairs = [(system, threads.submit(run_filter, system, frame.earlier)) for system in solved]
        systems, filtered = [system for system, _ in pairs], [future.result() for _, future in pairs]
        self.frame, self.draws, self.shocks = frame, len(systems), systems[0].shocks
        self.transition = np.stack([system.transition for system in systems])
        self.impact = np.stack([system.impact for system in systems])
        self.forward = np.stack([0 * s.transition if s.forward is None else s.forward for s in systems])
        self.scales = np.stack([system.shock_scales(frame.quarters) for system in systems])
        self.sd, self._correlation = _split(np.stack([system.covariance for system in systems]))
        self._roots: dict[bytes, Array] = {}

        self._state_root = symmetric_root(
            np.stack(
                [_unknown(state.covariance, system) for state, system in zip(filtered, systems, strict=True)]
            )
        )
        everything = self._correlation_root(np.ones(len(self.shocks), dtype=bool))
        self._shock_root = (self.scales * self.sd[:, None])[:, 1:, :, None] * everything[:, None]
        self.latent_size = frame.size + (len(frame.quarters) - 1) * len(self.shocks)

        pushes = np.empty((self.draws, 1, len(frame.quarters), frame.size))
        pushes[:, 0] = np.stack([system.intercepts(frame.quarters) for system in systems])
        pushes[:, 0, 0] = np.stack([state.mean for state in filtered])
        self.expected = self._accumulate(pushes, 0)[:, 0]  # the states if the latent vector is zero

    def over(self, frame: Frame) -> Self:
        """Return the same stack for a frame that differs only in its measures and latest data."""
        moved = copy(self)
        moved.frame = frame
        return moved

    def latent_effect(self, latent: Array, draws: slice = EVERY_DRAW) -> Array:
        """The change in every row, (draws, q, rows), from latent vectors (draws, q, latent_size)."""
        return self.frame.measure(self.latent_states(latent, draws))

    def latent_states(self, latent: Array, draws: slice = EVERY_DRAW) -> Array:
        """The change in the states, (draws, q, slots, variables), from the same."""
        size = self.frame.size
        by_slot = latent[..., size:].reshape(*latent.shape[:2], -1, len(self.shocks)).swapaxes(1, 2)
        pushes = np.empty((*latent.shape[:2], len(self.frame.quarters), size))
        pushes[:, :, 0] = latent[..., :size] @ self._state_root[draws]
        pushes[:, :, 1:] = (by_slot @ self._shock_root[draws].mT @ self.impact[draws, None].mT).swapaxes(1, 2)
        return self._accumulate(pushes, 0, draws)

    def latent_shocks(self, latent: Array) -> Array:
        """The shocks in each slot after the first, (draws, q, slots - 1, shocks), from the same."""
        by_slot = latent[..., self.frame.size :].reshape(*latent.shape[:2], -1, len(self.shocks), 1)
        return np.asarray(self._shock_root[:, None] @ by_slot)[..., 0]

    def surprise_effect(self, shocks: Array) -> Array:
        """The change in every row, (draws, q, rows), from shocks in the form that `latent_shocks` gives."""
        pushes = np.pad(shocks @ self.impact.mT[:, None], ((0, 0), (0, 0), (1, 0), (0, 0)))
        return self.frame.measure(self._accumulate(pushes, 0))

    def latent_response(self, selection: Array) -> Array:
        """The response of weighted sums of states to the start of the latent vector, (draws, sums, entries).

        It leaves out the shocks after the last slot that any sum reads, which move none of them.
        """
        adjoint = self._adjoint(selection, 0)
        later = adjoint.shape[1] - 1
        to_shocks = adjoint[:, 1:] @ self.impact[:, None] @ self._shock_root[:, :later]
        return np.concatenate([adjoint[:, 0] @ self._state_root, *to_shocks.swapaxes(0, 1)], axis=-1)

    def shock_effect(self, shocks: Array, timings: Timings) -> Array:
        """The change in every row, (draws, q, rows), from shocks (draws, q, timings, steps, shocks)."""
        return self.frame.measure(self.shock_states(shocks, timings))

    def shock_states(self, shocks: Array, timings: Timings) -> Array:
        """The change in the states, (draws, q, slots, variables), from the same."""
        frame = self.frame
        pushes = np.zeros((self.draws, shocks.shape[1], len(frame.quarters), frame.size))
        for place, known in enumerate(timings):
            own = shocks[:, :, place] @ self.impact.mT[:, None]
            for step in range(frame.horizon - 2, frame.horizon if known is None else known - 1, -1):
                own[:, :, step] += own[:, :, step + 1] @ self.forward.mT
            pushes[:, :, frame.origin_slot :] += own
        return self._accumulate(pushes, frame.origin_slot)

    def shock_response(self, selection: Array, timings: Timings) -> Array:
        """The response of weighted sums of states to unit shocks, (draws, timings, steps, sums, shocks)."""
        adjoint = self._adjoint(selection, self.frame.origin_slot)
        adjoint = np.pad(adjoint, ((0, 0), (0, self.frame.horizon - adjoint.shape[1]), (0, 0), (0, 0)))
        responses = []
        for known in timings:
            foreseen = adjoint.copy()
            if known is not None:
                foreseen[:, :known] = 0
                for step in range(known + 1, self.frame.horizon):
                    foreseen[:, step] += foreseen[:, step - 1] @ self.forward
            responses.append(foreseen @ self.impact[:, None])
        return np.stack(responses, axis=1)

    def root(self, weights: Array) -> Array:
        """L, (draws, timings, steps, shocks, shocks), such that the allowed shocks are L u for standard u.

        A weight of zero holds a shock at zero, and the others are distributed given that. A shock with no
        variance can be used only by name, and then counts in its own units.
        """
        sizes = np.where(self.sd > 0, self.sd, 1.0)[:, None] * self.scales[:, self.frame.origin_slot :]
        roots = np.zeros((self.draws, *weights.shape, len(self.shocks)))
        for place, step in np.argwhere(weights.any(axis=-1)):
            row = weights[place, step]
            roots[:, place, step] = (row * sizes[:, step])[..., None] * self._correlation_root(row > 0)
        return roots

    def _correlation_root(self, allowed: Mask) -> Array:
        key = allowed.tobytes()
        if key not in self._roots:
            self._roots[key] = _root_given_the_rest(self._correlation, allowed)
        return self._roots[key]

    def _accumulate(self, pushes: Array, first: int, draws: slice = EVERY_DRAW) -> Array:
        """x(t) = T x(t-1) + push(t), in place."""
        for slot in range(first + 1, pushes.shape[2]):
            pushes[:, :, slot] += pushes[:, :, slot - 1] @ self.transition[draws].mT
        return pushes

    def _adjoint(self, selection: Array, first: int) -> Array:
        """The response of each sum to a push in each slot, (draws, slots, sums, variables).

        The slots run from `first` to the last that any sum reads, as later pushes move none.
        """
        by_slot = selection.swapaxes(0, 1)[first:]
        last = max(np.flatnonzero(by_slot.any(axis=(1, 2))), default=0)
        adjoint = np.repeat(by_slot[None, : last + 1], self.draws, axis=0)
        for slot in range(last - 1, -1, -1):
            adjoint[:, slot] += adjoint[:, slot + 1] @ self.transition
        return adjoint


def standardise(response: Array, root: Array) -> Array:
    """Responses to unit shocks as responses to standardised ones, (draws, sums, all dated shocks)."""
    scaled = np.moveaxis(response @ root, 3, 1)
    return scaled.reshape(*scaled.shape[:2], root[0, ..., 0].size)


def _unknown(covariance: Array, system: StateSpace) -> Array:
    """The covariance without the states that are all but known, whose root would magnify rounding."""
    in_a_quarter = np.diag(system.impact @ system.covariance @ system.impact.T)
    unknown = np.diag(covariance) >= ALL_BUT_KNOWN * in_a_quarter
    return covariance * np.outer(unknown, unknown)


def _split(covariance: Array) -> tuple[Array, Array]:
    sd = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    divisor = np.where(sd > 0, sd, 1.0)
    correlation = covariance / divisor[:, None] / divisor[..., None]
    return sd, np.where(np.eye(sd.shape[1], dtype=bool), 1.0, correlation)


def _root_given_the_rest(correlation: Array, allowed: Mask) -> Array:
    size = len(allowed)
    if not (correlation - np.eye(size)).any():
        return np.broadcast_to(np.diag(allowed.astype(float)), correlation.shape)
    across = correlation[:, :, ~allowed]
    explained = across @ np.linalg.pinv(across[:, ~allowed], hermitian=True) @ across.mT
    left = correlation - explained
    return symmetric_root(np.where(np.abs(left) > 1e-13, left, 0.0)) * np.outer(allowed, allowed)

"""How far simulated paths lie from their centre: what is still unknown, given the data and nowcasts."""

from collections.abc import Sequence

import numpy as np

from kowhai.models.forecasting.information import linearised
from kowhai.models.forecasting.least_norm import pseudo_inverse
from kowhai.models.forecasting.plan import NowcastTune
from kowhai.models.forecasting.stack import EVERY_DRAW, Stack
from kowhai.models.statespace.system import Array


class Scatter:
    """A Scatter turns standard normal draws into deviations from the centre, at each draw of a stack.

    Only released data are certain. A part-quarter estimate is a reading whose error comes from the days still
    to be recorded.

    With z = (the readings' errors, the latent vector) and A z their values, a draw z becomes z - A^+ A z.
    `errors` is the number of readings that have one.
    """

    def __init__(self, stack: Stack) -> None:
        frame, self.stack = stack.frame, stack
        partial = [datum for datum in frame.data if datum.provisional]
        released = [datum for datum in frame.data if not datum.provisional]
        self.errors = len(partial)
        responses = stack.latent_response(frame.select_data([*partial, *released]))
        on_partial, on_released = np.split(responses, [self.errors], axis=1)
        names = [frame.fitted.central.variables[datum.position] for datum in partial]
        left = np.array([frame.fitted.unrecorded.get(name, 0.0) for name in names])
        unforeseen = on_partial - on_partial @ pseudo_inverse(on_released) @ on_released
        partial_sd = np.linalg.norm(unforeseen, axis=-1) * _relative_error(left)

        errors = np.zeros((*responses.shape[:2], self.errors))
        errors[:, range(self.errors), range(self.errors)] = partial_sd
        self._design = np.concatenate([errors, responses], axis=-1)
        self._gain = pseudo_inverse(self._design).mT

    def deviations(self, normal: Array, draw: int) -> Array:
        """Paths around zero at one draw, (q, rows), from standard normals (q, errors + latent size)."""
        own = slice(draw, draw + 1)
        return np.asarray(
            self.stack.latent_effect(self.unknown(normal[None], own)[..., self.errors :], own)[0]
        )

    def unknown(self, vectors: Array, draws: slice = EVERY_DRAW) -> Array:
        """The part of vectors z, (draws, q, errors + latent size), that the readings leave free."""
        free, width = vectors.copy(), self._design.shape[-1]
        free[..., :width] -= vectors[..., :width] @ self._design[draws].mT @ self._gain[draws]
        return free


class Narrowing:
    """A Narrowing turns a scatter's deviations into those that are also given some nowcasts.

    Each nowcast is a reading with the error `sd`. With B the readings' response to what is still unknown, S
    their sds, e their standard normal errors and M the rows' response to z, a path's deviations d become

        d <- d - M [S B]^+ (S e + d[readings])
    """

    def __init__(self, scatter: Scatter, noisy: Sequence[NowcastTune]) -> None:
        stack, frame = scatter.stack, scatter.stack.frame
        self.rows = [frame.row(nowcast.variable, nowcast.quarter, nowcast.id) for nowcast in noisy]
        self._sds = np.array([linearised(nowcast, frame)[1] for nowcast in noisy])
        responses = stack.latent_response(frame.select_rows(self.rows))
        padding = scatter.errors, stack.latent_size - responses.shape[-1]
        unknown = scatter.unknown(np.pad(responses, ((0, 0), (0, 0), padding)))
        errors = np.tile(np.diag(self._sds), (stack.draws, 1, 1))
        gain = pseudo_inverse(np.concatenate([errors, unknown], axis=-1)).mT
        self._effects = stack.latent_effect(gain[..., len(noisy) + scatter.errors :])

    def apply(self, deviations: Array, errors: Array) -> None:
        """Narrow deviations (draws, q, rows) in place, given standard normal errors (draws, q, readings)."""
        for paths, own, effects in zip(deviations, errors, self._effects, strict=True):
            paths -= (own * self._sds + paths[:, self.rows]) @ effects


def _relative_error(left: Array) -> Array:
    """The error of a part-quarter reading, over the model's error without it.

    Take a price as a random walk with a variance of v a quarter. With a share `left` of the days to come, the
    quarter's mean has the variance v left^3 / 3. Given only the last quarter's mean, it has 2 v / 3. A
    reading with this error leaves the same share of the model's variance.
    """
    kept = left**3 / 2
    return np.asarray(np.sqrt(kept / (1 - kept)))

"""How far simulated paths lie from their centre: what is still unknown, given the data and nowcasts."""

from collections.abc import Sequence

import numpy as np

from kowhai.models.forecasting.information import linearised
from kowhai.models.forecasting.least_norm import pseudo_inverse
from kowhai.models.forecasting.plan import NowcastTune
from kowhai.models.forecasting.stack import Stack
from kowhai.models.statespace.system import Array


class Scatter:
    """A Scatter turns standard normal draws into deviations from the centre, at each draw of a stack.

    Only released data are certain. A part-quarter estimate is a reading whose error comes from the days still
    to be recorded. A nowcast with an `sd` is a reading with that error. One without says nothing of its
    error, so its quarter keeps the model's.

    With z = (the readings' errors, the latent vector) and A z their values, a draw z becomes z - A^+ A z.
    `errors` is the number of readings that have one.
    """

    def __init__(self, stack: Stack, nowcasts: Sequence[NowcastTune] = ()) -> None:
        frame, self.stack = stack.frame, stack
        noisy = [nowcast for nowcast in nowcasts if nowcast.sd]
        rows = [frame.row(nowcast.variable, nowcast.quarter, nowcast.id) for nowcast in noisy]
        partial = [datum for datum in frame.data if datum.provisional]
        released = [datum for datum in frame.data if not datum.provisional]
        self.errors = len(partial) + len(noisy)
        read = frame.select_data(partial), frame.select_rows(rows), frame.select_data(released)
        responses = stack.latent_response(np.concatenate(read))
        on_partial, on_released = responses[:, : len(partial)], responses[:, self.errors :]
        names = [frame.fitted.central.variables[datum.position] for datum in partial]
        left = np.array([frame.fitted.unrecorded.get(name, 0.0) for name in names])
        unforeseen = on_partial - on_partial @ pseudo_inverse(on_released) @ on_released
        partial_sd = np.linalg.norm(unforeseen, axis=-1) * _relative_error(left)
        noisy_sd = np.tile([linearised(nowcast, frame)[1] for nowcast in noisy], (stack.draws, 1))

        errors = np.zeros((*responses.shape[:2], self.errors))
        errors[:, range(self.errors), range(self.errors)] = np.concatenate([partial_sd, noisy_sd], axis=1)
        self._design = np.concatenate([errors, responses], axis=-1)
        self._gain = pseudo_inverse(self._design).mT

    def deviations(self, normal: Array, draw: int) -> Array:
        """Paths around zero at one draw, (q, rows), from standard normals (q, errors + latent size)."""
        unknown, width = normal.copy(), self._design.shape[-1]
        unknown[:, :width] -= normal[:, :width] @ self._design[draw].T @ self._gain[draw]
        return np.asarray(self.stack.latent_effect(unknown[None, :, self.errors :], slice(draw, draw + 1))[0])


def _relative_error(left: Array) -> Array:
    """The error of a part-quarter reading, over the model's error without it.

    Take a price as a random walk with a variance of v a quarter. With a share `left` of the days to come, the
    quarter's mean has the variance v left^3 / 3. Given only the last quarter's mean, it has 2 v / 3. A
    reading with this error leaves the same share of the model's variance.
    """
    kept = left**3 / 2
    return np.asarray(np.sqrt(kept / (1 - kept)))

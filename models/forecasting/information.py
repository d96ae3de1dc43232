"""Conditioning on the recent data and on nowcasts. With no nowcasts this is the Kalman smoother."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from kowhai.errors import DataError, JudgmentError
from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.least_norm import pseudo_inverse
from kowhai.models.forecasting.plan import NowcastTune
from kowhai.models.forecasting.stack import Stack
from kowhai.models.statespace.system import Array

# What a restriction may miss by before it counts as not met.
TOLERANCE = 1e-7


class Information:
    """Information is the forecast at each draw of a stack, given the recent data and any nowcasts.

    Each datum and nowcast restricts z = (the nowcasts' errors, the latent vector) linearly: A z = b. So z is
    normal, with mean A^+ b and covariance I - A^+ A, where A^+ is the pseudo-inverse. `values`, (draws,
    rows), is the forecast at that mean, in linear units. A `shift` is added to it before nowcasts are read.
    """

    def __init__(
        self, stack: Stack, nowcasts: Sequence[NowcastTune] = (), shift: Array | None = None
    ) -> None:
        frame = stack.frame
        self.stack, self.nowcasts = stack, tuple(nowcasts)
        self.rows = [frame.row(nowcast.variable, nowcast.quarter, nowcast.id) for nowcast in nowcasts]
        linear = np.array([linearised(nowcast, frame) for nowcast in nowcasts]).reshape(-1, 2)
        self.targets, self._sds = linear.T
        offsets = frame.offsets if shift is None else frame.offsets + shift
        replaced = frame.provisional_in(self.rows)
        data = [datum for datum in frame.data if datum not in replaced]
        selection = np.concatenate([frame.select_rows(self.rows), frame.select_data(data)])
        wanted = np.concatenate([self.targets - offsets[self.rows], [datum.value for datum in data]])
        gaps = wanted - np.tensordot(stack.expected, selection, axes=([1, 2], [1, 2]))

        errors = np.zeros((stack.draws, len(selection), len(nowcasts)))
        errors[:, : len(nowcasts)] = np.diag(linear[:, 1])
        self._design = np.concatenate([errors, stack.latent_response(selection)], axis=-1)
        self.size, self._width = len(nowcasts) + stack.latent_size, self._design.shape[-1]
        self._gain = pseudo_inverse(self._design).mT

        leading = gaps[:, None] @ self._gain
        self.latent = self._padded(leading)  # (draws, 1, size)
        self.missed = np.abs((leading @ self._design.mT)[:, 0] - gaps) > TOLERANCE
        self.values = frame.measure(stack.expected) + offsets + self.effect(self.latent)[:, 0]

    def shifted(self, shift: Array) -> Self:
        """The same with a `shift`, where there are no nowcasts for it to be weighed against."""
        assert not self.nowcasts
        moved = copy(self)
        moved.values = self.values + shift
        return moved

    def effect(self, latent: Array) -> Array:
        return self.stack.latent_effect(latent[..., len(self.nowcasts) :])

    def deviations(self, normal: Array) -> Array:
        """Paths around `values`, (draws, q, rows), from standard normal draws (draws, q, size)."""
        return self.effect(self.unexplained(normal))

    def unexplained(self, normal: Array) -> Array:
        """The part of such draws that the data and nowcasts leave free."""
        return normal - self._padded(normal[..., : self._width] @ self._design.mT @ self._gain)

    def errors(self, nowcasts: Sequence[int]) -> Array:
        """The weights that give these nowcasts' errors from z, (size, nowcasts)."""
        weights = np.zeros((self.size, len(nowcasts)))
        weights[list(nowcasts), range(len(nowcasts))] = self._sds[list(nowcasts)]
        return weights

    def per_unit(self, nowcasts: Sequence[int]) -> Array:
        """The change in z for a unit change in each of these nowcasts, (draws, nowcasts, size)."""
        return self._padded(self._gain[:, list(nowcasts)])

    def multipliers(self, latent: Array) -> Array:
        """The pull m of each nowcast, (draws, q, nowcasts), on vectors z = A' m of shape (draws, q, size)."""
        return (latent[..., : self._width] @ self._gain.mT)[..., : len(self.nowcasts)]

    @property
    def independent(self) -> bool:
        """Whether no datum or nowcast follows from the others, at the first draw."""
        return round(float((self._design[0] * self._gain[0]).sum())) == len(self._design[0])

    def refuse_contradictions(self) -> None:
        missed = self.missed.any(axis=0)
        culprits = [f"'{n.id}' ({n.quarter})" for n, off in zip(self.nowcasts, missed, strict=False) if off]
        if culprits:
            raise JudgmentError(
                f"{', '.join(culprits)} cannot hold exactly, given each other and the released data. "
                "Remove one, or make it a nowcast with an sd above zero."
            )
        if missed.any():
            raise DataError(
                f"No shocks in {self.stack.frame.fitted.name} can produce the latest data. "
                "Observe fewer variables, or add a shock or a measurement error."
            )

    def _padded(self, leading: Array) -> Array:
        return np.pad(leading, ((0, 0), (0, 0), (0, self.size - self._width)))


def linearised(nowcast: NowcastTune, frame: Frame) -> tuple[float, float]:
    """Return a nowcast's value and, to first order, its sd, in the measure's linear units."""
    measure = frame.fitted.measures[nowcast.variable]
    value = measure.linearise(nowcast.value)
    below, above = measure.publish(value + np.array([-1e-3, 1e-3]))
    return value, nowcast.sd * 2e-3 / float(above - below)

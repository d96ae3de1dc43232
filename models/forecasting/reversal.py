"""The sign reversal of a long announced peg.

Announced tightening lowers inflation, the rule then cuts, and larger shocks are needed to hold the peg.
Once that loop's gain passes one, the shocks that meet the peg have the opposite sign and inflation rises.
Neither the conditioning of R nor chi-square shows it.

So a peg is refused if a leading block of the rate's response matrix has a determinant of zero or less, or if
a flat rise would raise inflation after a year when the same rise by surprises lowers it. Posterior draws that
reverse are left out of the bands. If they are the majority, the peg is refused.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.bound import rate_raising_shocks
from kowhai.models.forecasting.least_norm import NEGLIGIBLE, pseudo_inverse
from kowhai.models.forecasting.plan import quoted
from kowhai.models.forecasting.restrictions import Group, Restrictions
from kowhai.models.forecasting.stack import Stack
from kowhai.models.statespace.measures import INFLATION, POLICY_RATE
from kowhai.models.statespace.system import Array, Indices, Mask
from kowhai.notices import Code, Notice

AMPLIFIED = 3.0
ALTERNATIVES = 'Use timing = "surprise", or shocks = "all", or announce fewer quarters.'


@dataclass(frozen=True, eq=False)
class Peg:
    """Rates announced by policy shocks alone."""

    names: str
    # By draw: the shortest peg whose response matrix has a determinant <= 0; 0 if there is none.
    flips_at: Indices
    # By draw: the effect on inflation after a year of a flat rise, over its effect as surprises.
    amplification: Array

    @property
    def reversed(self) -> Mask:
        return (self.flips_at > 0) | (self.amplification < 0)


def announced_pegs(stack: Stack, restrictions: Restrictions) -> Iterator[Peg]:
    other = ~np.isin(stack.shocks, stack.frame.fitted.shocks.policy)
    for group in restrictions.groups:
        if group.weights[..., other].any():
            continue
        for place, known in enumerate(restrictions.timings):
            if known is not None and group.weights[place].any() and (pinned := _pinned(stack, group, known)):
                dated = np.flatnonzero(group.weights[place].any(axis=-1))
                yield _examine(stack, group, known, pinned, dated)


def vet_pegs(stack: Stack, restrictions: Restrictions) -> Iterator[Notice]:
    """Refuse a reversal at the stack's first draw, and warn of the approach to one."""
    for peg in announced_pegs(stack, restrictions):
        if peg.reversed[0]:
            limit = f" This model reverses at {peg.flips_at[0]} quarters." if peg.flips_at[0] else ""
            raise JudgmentError(
                f"{peg.names} announces the policy rate so far ahead that the model's signs reverse: "
                f"a higher rate would raise inflation.{limit} {ALTERNATIVES}"
            )
        if peg.amplification[0] > AMPLIFIED:
            yield Notice(
                Code.FORWARD_GUIDANCE,
                "warning",
                f"Announcing {peg.names} makes its effect on inflation {peg.amplification[0]:.1f} times that "
                f"of the same path as surprises (the forward guidance puzzle). {ALTERNATIVES}",
            )


def _pinned(stack: Stack, group: Group, known: int) -> list[int]:
    """The steps, from the announcement on, in which the rate is given."""
    frame = stack.frame
    steps = {frame.step(t.quarter) for t in group.tuned if t.tune.variable == POLICY_RATE}
    if steps and set(frame.provisional_in(frame.ahead(POLICY_RATE)[:1])) & set(group.fixed):
        steps.add(0)
    return sorted(step for step in steps if step >= known)


def _examine(stack: Stack, group: Group, known: int, pinned: list[int], dated: Indices) -> Peg:
    frame = stack.frame
    rows = frame.ahead(POLICY_RATE)
    if INFLATION in frame.names:
        rows.append(frame.ahead(INFLATION)[min(known + 3, frame.horizon - 1)])
    response = stack.shock_response(frame.select_rows(rows), (None, known))
    # (draws, surprise or announced, rows, the shock's step)
    effect = (response @ rate_raising_shocks(stack)[:, None, None, :, None])[..., 0].mT

    flips_at = np.zeros(stack.draws, dtype=np.int64)
    for length in range(len(pinned), 0, -1):
        block = effect[:, 1, known : known + length, known : known + length]
        flips_at[np.linalg.slogdet(block).sign <= 0] = length

    amplification = np.ones(stack.draws)
    if INFLATION in frame.names:
        shocks = pseudo_inverse(effect[:, :, pinned][..., dated]).sum(axis=-1)
        surprise, announced = (effect[:, :, -1][..., dated] * shocks).sum(axis=-1).T
        np.divide(announced, surprise, out=amplification, where=surprise < -NEGLIGIBLE)
    names = quoted(each.tune.id for each in group.tuned if each.tune.variable == POLICY_RATE)
    return Peg(names, flips_at, amplification)

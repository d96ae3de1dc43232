"""What a forecaster should be told about a tuned central path."""

from collections.abc import Iterator

import numpy as np

from kowhai.models.forecasting.plan import Tune
from kowhai.models.forecasting.size import Size
from kowhai.models.forecasting.tune_solver import TuneSolver
from kowhai.models.statespace.measures import INFLATION, POLICY_RATE
from kowhai.models.statespace.system import Names
from kowhai.notices import Code, Notice

IMMODEST = 2.0
# Changes smaller than this, in percentage points, do not show in a published forecast.
VISIBLE = 0.005
# A path is higher or lower, and not a twist, when its net change is more than this share of its gross change.
ONE_WAY = 0.5


def advise(solver: TuneSolver, size: Size) -> Iterator[Notice]:
    for name in dict.fromkeys(nowcast.id for nowcast in solver.restrictions.reaching_back):
        yield Notice(
            Code.REACHES_BACK,
            "info",
            f"'{name}' reaches back before {solver.frame.origin}. Those quarters are taken as "
            "exact nowcasts, which any shock may explain.",
            name,
        )
    yield from _perverse_track(solver)
    if unmeasured := [shock for shock, chi2 in size.split.items() if np.isnan(chi2)]:
        yield Notice(
            Code.NO_SIZE,
            "info",
            f"The model gives {', '.join(unmeasured)} no variance, so this judgment has no size.",
        )
    elif size.modesty.size and (eta := size.modesty.abs()).to_numpy().max() > IMMODEST:
        variable = eta.max().idxmax()
        yield Notice(
            Code.IMMODEST,
            "warning",
            f"The judgment moves {variable} in {eta[variable].idxmax()} by {eta[variable].max():.1f} "
            f"standard deviations of what its shocks usually do. Beyond {IMMODEST:g} it is not modest: "
            "people might change how they behave, which the model rules out.",
        )


def _perverse_track(solver: TuneSolver) -> Iterator[Notice]:
    """Inflation moving with the rate path, on average over its quarters and at least a year."""
    stack, restrictions, frame = solver.stack, solver.restrictions, solver.frame
    if POLICY_RATE not in frame.names or INFLATION not in frame.names:
        return
    gain, gaps = solver.gain, solver.gaps
    rates = frame.ahead(POLICY_RATE)
    steps = [rates.index(row) for row in gain.rows if row in rates]
    gaps = gaps * np.isin(gain.rows, rates)
    if not steps or abs(gaps.sum()) <= ONE_WAY * np.abs(gaps).sum():
        return
    rows = frame.ahead(INFLATION)[min(steps) : max(*steps, min(steps) + 3) + 1]
    response = stack.shock_response(frame.select_rows(rows).mean(axis=0, keepdims=True), restrictions.timings)
    by_shock = (response[0, :, :, 0] * gain.per_unit.mix(gaps).shocks[0, 0]).sum(axis=(0, 1))
    rate, inflation = gaps.sum() / len(steps), by_shock.sum()
    if rate * inflation <= 0 or min(abs(rate), abs(inflation)) < VISIBLE:
        return
    labels = frame.fitted.shocks.labels
    order = np.argsort(-by_shock / inflation)
    leading = [order[0], *(i for i in order[1:3] if by_shock[i] / inflation > 0.05)]
    causes = ", ".join(
        f"{labels.get(stack.shocks[i], stack.shocks[i])} ({by_shock[i]:+.2f})" for i in leading
    )
    direction, verb = ("higher", "raises") if rate > 0 else ("lower", "lowers")
    if stack.shocks[leading[0]] in frame.fitted.shocks.policy:
        why = f"because that is how this model's own policy shock works (a price puzzle): {causes}."
    elif all(
        _by_policy(each.tune, frame.fitted.shocks.policy) for each in restrictions.tuned if each.row in rates
    ):
        return  # other tunes' shocks answer the rate, which is already a choice of policy
    else:
        why = (
            f"because the model reads it as a reply to these shocks: {causes}. "
            'For a choice of policy, use shocks = "policy", or the scenario of a track that ends in -policy.'
        )
    finding = f"A {direction} policy rate ({rate:+.2f} on average) {verb} annual inflation ({inflation:+.2f})"
    yield Notice(Code.PERVERSE_RESPONSE, "warning", f"{finding}, {why}")


def _by_policy(tune: Tune, policy: Names) -> bool:
    return all(lever.shock in policy for lever in tune.instruments.levers)

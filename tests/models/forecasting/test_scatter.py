"""What keeps a band, and history as nowcasts read it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.models.forecasting.plan import NowcastTune, Plan, RangeTune
from kowhai.models.statespace.filtering import smooth
from support.fitted import ORIGIN, nzsim, plan_of, random_var, tune

RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
MANY = ForecastSettings(paths=40_000)


@pytest.mark.parametrize("days_left", [0, 12, 33, 66])
def test_days_to_come_leave_the_share_of_variance_that_a_daily_random_walk_does(days_left, paths):
    walk = np.random.default_rng(0).standard_normal((40_000, 132)).cumsum(axis=1)
    last, this = walk[:, :66].mean(axis=1), walk[:, 66:].mean(axis=1)
    held = np.where(np.arange(66, 132) < 132 - days_left, walk[:, 66:], walk[:, [131 - days_left]])
    share = np.var(this - held.mean(axis=1)) / np.var(this - last)

    unknown = random_var(np.random.default_rng(0))
    data = unknown.data.copy()
    data.loc[ORIGIN, RATE] = 3.0
    partly = replace(unknown, data=data, provisional=frozenset([RATE]), unrecorded={RATE: days_left / 66})
    before, after = (paths(Outlook(each, MANY).fan(), RATE).loc[ORIGIN] for each in (unknown, partly))
    assert after.mean() == pytest.approx(3.0)
    assert after.var() / before.var() == pytest.approx(share, rel=0.15, abs=1e-12)


def test_only_a_rate_held_by_policy_has_no_band(paths):
    outlook = Outlook(nzsim(), ForecastSettings(paths=400))
    structural = outlook.fitted.shocks.structural

    def spread(variable, shocks):
        plan = plan_of(tune(variable, {ORIGIN + 2: 2.5}, shocks))
        return paths(outlook.fan(plan), variable).loc[ORIGIN + 2].std()

    assert spread(RATE, ["e_r"]) < 1e-9
    for variable in RATE, INFLATION:
        alone = paths(outlook.fan(), variable).loc[ORIGIN + 2].std()
        assert spread(variable, structural) == pytest.approx(alone, rel=0.05)


def test_a_range_moves_the_central_path_without_taking_it_off_a_path():
    outlook = Outlook(nzsim())
    path = tune("output_gap", {ORIGIN + 3: 1.0}, outlook.fitted.shocks.structural)
    alone = outlook.central(plan_of(path)).path
    ceiling = RangeTune("low", RATE, (ORIGIN + 3,), -np.inf, alone.at[ORIGIN + 3, RATE])
    both = outlook.central(plan_of(path, soft=(ceiling,))).path
    assert both.at[ORIGIN + 3, "output_gap"] == pytest.approx(1.0)
    assert both.at[ORIGIN + 3, RATE] < alone.at[ORIGIN + 3, RATE] - 0.1


@pytest.mark.parametrize("sd", [0.0, 0.3])
def test_history_under_a_nowcast_is_the_smoothers_with_that_reading_as_data(sd):
    fitted = nzsim()
    nowcast = NowcastTune("gdp", "dy_obs", ORIGIN + 1, 2.0, sd)
    states = Outlook(fitted).central(Plan(nowcasts=(nowcast,))).reread_states()

    # Only the nowcast's quarter is noisy, so the reading enters as a further variable with an error.
    system, size = fitted.central, len(fitted.central.variables)
    copy = np.vstack([np.eye(size), np.eye(size)[system.position("dy_obs")]])
    noisy = replace(
        system,
        variables=(*system.variables, "reading"),
        intercept=copy @ system.intercept,
        transition=copy @ system.transition @ np.eye(size, size + 1),
        impact=np.column_stack([copy @ system.impact, np.eye(size + 1)[-1]]),
        shocks=(*system.shocks, "error"),
        covariance=block_diag(system.covariance, sd**2),
        initial_mean=copy @ system.initial_mean,
        initial_covariance=copy @ system.initial_covariance @ copy.T,
    )
    data = fitted.data.reindex(pd.period_range(fitted.data.index[0], ORIGIN + 1))
    data.loc[ORIGIN + 1, "reading"] = 2.0
    expected = smooth(noisy, data).states["y"].iloc[:-1]
    assert states["y"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-7)
    assert (states["y"] - Outlook(fitted).states["y"]).abs().max() > 0.01


def test_a_mean_that_the_days_to_come_cannot_give_is_moved_to_the_nearest_that_they_can():
    part = PartQuarter(mean=1.6, last=1.5, left=0.1, leeway=1.0)
    assert part.nearest(1.7, None) == 1.7  # the rest of the quarter at 2.5
    assert part.nearest(2.25, None) == pytest.approx(1.6 + 0.1 * (3.25 - 1.5))
    assert replace(part, left=0.0).nearest(1.604, 3.0) == 1.604
    assert replace(part, left=0.0).nearest(1.7, 3.0) == 1.6

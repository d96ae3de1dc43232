from dataclasses import replace

import numpy as np
import pytest

from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.forecasting.plan import NowcastTune, SetShock
from support.fitted import ORIGIN, nzsim, plan_of, tune

VARIABLES = ["policy_rate", "cpi_inflation_annual", "gdp_growth_quarterly", "output_gap", "ds_obs", "piW_obs"]


@pytest.fixture(scope="module")
def outlook():
    return Outlook(nzsim())


@pytest.mark.parametrize("seed", range(6))
def test_a_judgments_effect_is_that_of_forecasting_again_without_it(outlook, seed):
    rng, base = np.random.default_rng(seed), outlook.central().path
    steps = iter(rng.permutation(np.arange(len(VARIABLES) * 8)))

    def near(variable, quarter):
        return base.at[quarter, variable] + 0.2 * rng.normal()

    def place():
        variable, step = divmod(next(steps), 8)
        return VARIABLES[variable], ORIGIN + int(step)

    tunes, nowcasts = [], [NowcastTune("past", "gdp_growth_quarterly", ORIGIN - 1, 0.5, 0.1 * (seed % 2))]
    for number in range(5):
        variable, quarter = place()
        shocks = ["e_r"] if variable == "policy_rate" else outlook.fitted.shocks.structural
        tunes.append(tune(variable, {quarter: near(variable, quarter)}, shocks, id=f"tune{number}"))
        variable, quarter = place()
        nowcasts.append(
            NowcastTune(f"now{number // 2}", variable, quarter, near(variable, quarter), 0.2 * (number % 2))
        )
    shocks = [SetShock(f"shock{step}", "e_c", ORIGIN + step, 1.0, known=ORIGIN + 1) for step in (2, 9, 10)]
    plan = plan_of(*tunes, shocks=shocks, nowcasts=tuple(nowcasts))

    found = outlook.central(plan).paths_without()
    assert {name.rstrip("0123456789") for name in found} == {"tune", "now", "shock", "past"}
    for name, path in found.items():
        parts = {
            part: tuple(each for each in getattr(plan, part) if each.id != name)
            for part in ("tunes", "shocks", "nowcasts")
        }
        expected = outlook.central(replace(plan, **parts)).path
        assert path.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8, abs=1e-7, nan_ok=True), name

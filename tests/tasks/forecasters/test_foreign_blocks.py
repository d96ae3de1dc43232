from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from kowhai.models.library.catalogue import load_named
from kowhai.models.statespace.system import ShockScale
from kowhai.tasks.config.model_spec import ForeignBlock
from kowhai.tasks.forecasters.foreign_blocks import estimate_block

QUARTERS = pd.period_range("1990Q1", periods=140, freq="Q")
FISCAL = ForeignBlock(lags=2, shocks={name: f"e_{name}" for name in ("g", "tk", "ty", "tc", "tw")})


def simulate(names, seed=0):
    rng, size = np.random.default_rng(seed), len(names)
    transition = 0.6 * np.eye(size) + rng.uniform(-0.1, 0.1, (size, size))
    impact = np.eye(size) + rng.uniform(-0.5, 0.5, (size, size))
    state = np.zeros(size)
    rows = [state := transition @ state + impact @ rng.standard_normal(size) for _ in QUARTERS]
    return pd.DataFrame(rows, QUARTERS, list(names))


@pytest.mark.parametrize(
    ("model", "block"),
    [
        ("nimark2009", ForeignBlock(lags=1, shocks={"ys": "e_ys", "pis": "e_pis", "istar": "e_istar"})),
        ("jn2011", ForeignBlock(lags=4, shocks={"ys": "e_ys", "pis": "e_pis", "Rs": "e_Rs"})),
        ("jn2011", FISCAL),
    ],
)
def test_the_solved_model_holds_the_unrestricted_var(model, block):
    data = simulate(block.shocks)
    system = load_named(model).solve(estimate_block("block", block, data).values)
    reference = VAR(data.to_numpy()).fit(block.lags, trend="n")

    rows = [system.position(name) for name in block.shocks]
    impact = system.impact[:, [system.shocks.index(shock) for shock in block.shocks.values()]]
    root = np.linalg.cholesky(reference.sigma_u)
    for expected in reference.ma_rep(8) @ (root / np.diag(root)):
        np.testing.assert_allclose(impact[rows], expected, atol=1e-8)
        impact = system.transition @ impact
    # Each later equation has one more regressor, and so one degree of freedom fewer.
    freedom = reference.df_resid / (reference.df_resid - np.arange(len(rows)))
    sds = [np.sqrt(np.diag(system.covariance))[system.shocks.index(s)] for s in block.shocks.values()]
    np.testing.assert_allclose(sds, np.diag(root) * np.sqrt(freedom))


def test_series_without_enough_data_stay_calibrated():
    data = simulate(FISCAL.shocks).assign(tk=np.nan, tw=0.0)
    data.loc[: QUARTERS[-10], "tc"] = np.nan
    block = estimate_block("fiscal", FISCAL, data)

    assert set(block.calibrated) == {"tk", "tc", "tw"}
    assert block.estimated == dict.fromkeys(["g", "ty"], "VAR(2) on 1990Q3-2024Q4")
    assert (
        block.values
        == estimate_block("", ForeignBlock(lags=2, shocks={"g": "e_g", "ty": "e_ty"}), data).values
    )


def test_an_explosive_estimate_is_not_handed_to_the_model():
    data = simulate(["g"]).add(1.05 ** np.arange(len(QUARTERS)), axis=0)
    block = estimate_block("fiscal", ForeignBlock(lags=1, shocks={"g": "e_g"}), data)
    assert (block.values, block.calibrated) == ({}, {"g": "the estimate is not stable"})


def test_a_volatile_quarter_weighs_as_its_scale_says():
    data, block = simulate(["g"]), ForeignBlock(lags=1, shocks={"g": "e_g"})
    data.iloc[100] = -40
    scale = ShockScale(("e_g",), QUARTERS[100], QUARTERS[101], 1e6)
    now, before = (np.delete(data["g"].to_numpy()[part], [99, 100]) for part in (np.s_[1:], np.s_[:-1]))

    scaled = estimate_block("fiscal", block, data, (scale,))
    assert scaled.values["g_g_1"] == pytest.approx(now @ before / (before @ before))
    other = estimate_block("fiscal", block, data, (replace(scale, shocks=("e_other",)),))
    assert other == estimate_block("fiscal", block, data)

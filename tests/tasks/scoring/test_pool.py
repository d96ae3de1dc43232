import numpy as np
import pandas as pd
import pytest

from kowhai.models.scoring import BANDS
from kowhai.tasks.scoring.pool import pool_round
from kowhai.tasks.scoring.weights import BORROWING, PRIOR_ERRORS

ORIGIN = pd.Period("2025Q4")
MARKET = pd.Series(4.0, pd.period_range(ORIGIN, periods=12))
WIDTHS = np.array([-2, -1, 0, 1, 2])


def forecasts(**models):
    rows = [
        {
            "model": name,
            "scenario": scenario,
            "variable": variable,
            "period": str(ORIGIN + h),
            "central": level,
        }
        | dict(zip(BANDS, level + sd * WIDTHS, strict=True))
        for name, (central, sd) in models.items()
        for scenario, level in (("baseline", central), ("judgment", 99.0))
        for variable in ("policy_rate", "gdp_growth_annual", "output_gap")
        for h in range(11)
    ]
    return pd.DataFrame(rows)


def errors(horizon=4, **records):
    rows = [
        (str(ORIGIN - 20 - age), name, "policy_rate", horizon, error)
        for name, record in records.items()
        for age, error in enumerate(record)
    ]
    return pd.DataFrame(rows, columns=["origin", "forecaster", "variable", "horizon", "error"])


def weights(tables, horizon=4):
    rows = tables["pool_weights"].query("variable == 'policy_rate' and horizon == @horizon")
    return rows.set_index("model")["weight"]


def test_without_errors_the_pool_is_the_plain_mean_of_baselines_and_says_so():
    tables = pool_round(forecasts(a=(1, 1), b=(2.5, 3)), MARKET, ORIGIN, errors())
    pooled = tables["forecasts"].set_index("variable")
    assert pooled.groupby("variable").size().to_dict() == {"gdp_growth_annual": 11, "policy_rate": 11}
    np.testing.assert_allclose(pooled.loc["gdp_growth_annual", "central"], 1.75)
    np.testing.assert_allclose(pooled.loc["policy_rate", list(BANDS)].iloc[3], 2.5 + 2 * WIDTHS)
    assert "equal weights" in tables["notices"]["message"].iloc[0]


def test_weights_follow_past_errors_and_less_so_at_other_horizons():
    """Errors are 1 and 3 with one sign, so n (3 - 2w)^2 + 2 k (w^2 + (1 - w)^2) is least at this w."""
    tables = pool_round(forecasts(a=(1, 1), b=(2, 1)), None, ORIGIN, errors(a=[1, -1] * 5, b=[3, -3] * 5))
    for horizon, n in (4, 10), (3, 10 * BORROWING), (6, 10 * BORROWING**2):
        share = (3 * n + PRIOR_ERRORS) / (2 * n + 2 * PRIOR_ERRORS)
        assert weights(tables, horizon)["a"] == pytest.approx(share, abs=1e-5)
    pooled = tables["forecasts"].set_index(["variable", "period"])["central"]
    assert pooled["policy_rate", "2027Q2"] == pytest.approx(2 - share, abs=1e-5)
    counts = tables["pool_weights"].query("variable == 'policy_rate' and errors > 0")
    assert (set(counts["horizon"]), set(counts["errors"])) == ({4}, {10})
    assert pooled["gdp_growth_annual", "2027Q2"] == 1.5 and "notices" not in tables


@pytest.mark.parametrize("seed", range(4))
def test_no_weights_on_a_grid_would_have_done_better(seed):
    rng = np.random.default_rng(seed)
    past = rng.normal(size=(150, 3)) @ rng.normal(size=(3, 3)) + rng.normal(size=(150, 1))
    record = errors(a=past[:, 0], b=past[:, 1], market=past[:, 2])
    found = weights(pool_round(forecasts(a=(1, 1), b=(2, 1)), MARKET, ORIGIN, record))
    grid = np.array([(i, j, 200 - i - j) for i in range(201) for j in range(201 - i)]) / 200
    penalty = (
        PRIOR_ERRORS
        * max(past.var(axis=1, ddof=1).mean(), 0.1 * np.square(past).mean())
        * np.square(grid).sum(axis=1)
    )
    best = grid[(np.square(grid @ past.T).sum(axis=1) + penalty).argmin()]
    np.testing.assert_allclose(found[["a", "b", "market"]], best, atol=0.005)


@pytest.mark.parametrize("rival", [0.501, 0.51, 0.55, 2.0, -0.4])
def test_one_error_hardly_moves_the_weights(rival):
    tables = pool_round(forecasts(a=(1, 1), b=(2, 1)), None, ORIGIN, errors(a=[0.5], b=[rival]))
    assert weights(tables)["a"] == pytest.approx(0.5, abs=0.03)


def test_a_short_forecast_that_borrows_from_longer_horizons_does_not_claim_equal_weights():
    short = forecasts(a=(1, 1), b=(2, 1)).query("period < '2026Q3'")
    tables = pool_round(short, None, ORIGIN, errors(a=[1, -1] * 20, b=[3, -3] * 20))
    assert weights(tables, 2)["a"] > 0.55 and "notices" not in tables


def test_errors_of_backcasts_teach_nothing():
    tables = pool_round(forecasts(a=(1, 1), b=(2, 1)), None, ORIGIN, errors(-1, a=[1] * 9, b=[3] * 9))
    assert weights(tables, 0)["a"] == 0.5 and "equal weights" in tables["notices"]["message"].iloc[0]


def test_two_models_that_make_the_same_errors_share_the_weight_of_one():
    first, second = np.random.default_rng(0).normal(size=(2, 600))
    record = errors(a=first, twin=first, b=second)
    found = weights(pool_round(forecasts(a=(1, 1), twin=(1, 1), b=(2, 1)), None, ORIGIN, record))
    np.testing.assert_allclose(found[["a", "twin", "b"]], [0.25, 0.25, 0.5], atol=0.03)


def test_the_models_give_the_bands_even_if_the_track_takes_all_the_weight():
    tables = pool_round(forecasts(a=(1, 3)), MARKET, ORIGIN, errors(a=[2] * 99, market=[1] * 99))
    assert weights(tables)["market"] == 1
    pooled = tables["forecasts"].set_index(["variable", "period"]).loc["policy_rate", "2026Q4"]
    np.testing.assert_allclose(pooled[list(BANDS)].astype(float), 4 + 3 * WIDTHS)


def test_a_short_record_from_calm_times_earns_no_extra_weight():
    long = [0.1] * 8 + [5.0] * 8
    tables = pool_round(
        forecasts(a=(1, 1), b=(2, 1), new=(3, 1)), MARKET, ORIGIN, errors(a=long, b=long, market=long[:8])
    )
    np.testing.assert_allclose(weights(tables), 0.25)


def test_quarters_past_the_eighth_take_its_weights():
    tables = pool_round(forecasts(a=(1, 1)), MARKET, ORIGIN, errors(8, a=[2] * 9, market=[1] * 9))
    assert weights(tables, 10)["market"] == weights(tables, 8)["market"] > 0.6


@pytest.mark.parametrize("seed", range(3))
def test_weights_sum_to_one_whatever_the_units_or_a_retired_models_record(seed):
    rng, members = np.random.default_rng(seed), forecasts(a=(1, 1), b=(2, 1))
    record = errors(**{name: rng.normal(size=rng.integers(2, 30)) for name in ("a", "b", "market")})
    other = pd.concat([record.assign(error=100 * record["error"]), errors(retired=[7.0] * 9)])
    first, second = (weights(pool_round(members, MARKET, ORIGIN, past)) for past in (record, other))
    assert first.sum() == pytest.approx(1) and first.min() >= 0
    np.testing.assert_allclose(first, second, atol=1e-9)

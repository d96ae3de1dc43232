from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from kowhai.tasks.forecasters.forecaster import Projection
from kowhai.tasks.scoring.pool import Pool

ORIGIN = pd.Period("2025Q4")
QUARTERS = pd.period_range(ORIGIN, periods=11)
MARKET = {"market": Projection.of({"policy_rate": pd.DataFrame({"central": 4.0}, QUARTERS)})}
BANDS, WIDTHS = ("p05", "p25", "p50", "p75", "p95"), np.array([-2, -1, 0, 1, 2])


def forecasts(quarters=QUARTERS, **models):
    def flat(central, sd):
        path = pd.DataFrame(
            {"central": central, **dict(zip(BANDS, central + sd * WIDTHS, strict=True))}, quarters
        )
        return Projection.of(
            dict.fromkeys(("policy_rate", "gdp_growth_annual", "output_gap"), path.astype(float))
        )

    return {name: flat(*given) for name, given in models.items()}


def pooled_tables(members, errors):
    pool = Pool(errors, ("policy_rate", "gdp_growth_annual"))
    return pool.forecast(SimpleNamespace(quarter=ORIGIN), members).tables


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


def test_without_errors_the_pool_is_the_plain_mean_of_its_members_and_says_so():
    tables = pooled_tables(forecasts(a=(1, 1), b=(2.5, 3)) | MARKET, errors())
    pooled = tables["forecasts"].set_index("variable")
    assert pooled.groupby("variable").size().to_dict() == {"gdp_growth_annual": 11, "policy_rate": 11}
    np.testing.assert_allclose(pooled.loc["gdp_growth_annual", "central"], 1.75)
    np.testing.assert_allclose(pooled.loc["policy_rate", list(BANDS)].iloc[3], 2.5 + 2 * WIDTHS)
    assert list(tables["notices"]["code"]) == ["equal_weights"]


def test_weights_follow_past_errors_and_less_so_at_other_horizons():
    """Errors are 1 and 3 with one sign, so n (3 - 2w)^2 + 2 k (w^2 + (1 - w)^2) is least at this w.

    The manual gives k as 48, and halves n for each quarter between the horizons.
    """
    tables = pooled_tables(forecasts(a=(1, 1), b=(2, 1)), errors(a=[1, -1] * 5, b=[3, -3] * 5))
    for horizon, share in (4, 78 / 116), (3, 63 / 106), (6, 55.5 / 101):
        assert weights(tables, horizon)["a"] == pytest.approx(share, abs=1e-5)
    pooled = tables["forecasts"].set_index(["variable", "period"])["central"]
    assert pooled["policy_rate", "2027Q2"] == pytest.approx(2 - share, abs=1e-5)
    counts = tables["pool_weights"].query("variable == 'policy_rate' and errors > 0")
    assert (set(counts["horizon"]), set(counts["errors"])) == ({4}, {10})
    assert pooled["gdp_growth_annual", "2027Q2"] == 1.5 and tables["notices"].empty


@pytest.mark.parametrize("seed", range(4))
def test_no_weights_on_a_grid_would_have_done_better(seed):
    rng = np.random.default_rng(seed)
    past = rng.normal(size=(150, 3)) @ rng.normal(size=(3, 3)) + rng.normal(size=(150, 1))
    record = errors(a=past[:, 0], b=past[:, 1], market=past[:, 2])
    found = weights(pooled_tables(forecasts(a=(1, 1), b=(2, 1)) | MARKET, record))
    grid = np.array([(i, j, 200 - i - j) for i in range(201) for j in range(201 - i)]) / 200
    penalty = (
        48 * max(past.var(axis=1, ddof=1).mean(), 0.1 * np.square(past).mean()) * np.square(grid).sum(axis=1)
    )
    best = grid[(np.square(grid @ past.T).sum(axis=1) + penalty).argmin()]
    np.testing.assert_allclose(found[["a", "b", "market"]], best, atol=0.005)


@pytest.mark.parametrize("rival", [0.501, 0.51, 0.55, 2.0, -0.4])
def test_one_error_hardly_moves_the_weights(rival):
    tables = pooled_tables(forecasts(a=(1, 1), b=(2, 1)), errors(a=[0.5], b=[rival]))
    assert weights(tables)["a"] == pytest.approx(0.5, abs=0.03)


def test_a_short_forecast_that_borrows_from_longer_horizons_does_not_claim_equal_weights():
    short = forecasts(QUARTERS[:3], a=(1, 1), b=(2, 1))
    tables = pooled_tables(short, errors(a=[1, -1] * 20, b=[3, -3] * 20))
    assert weights(tables, 2)["a"] > 0.55 and tables["notices"].empty


def test_errors_of_backcasts_teach_nothing():
    tables = pooled_tables(forecasts(a=(1, 1), b=(2, 1)), errors(-1, a=[1] * 9, b=[3] * 9))
    assert weights(tables, 0)["a"] == 0.5 and list(tables["notices"]["code"]) == ["equal_weights"]


def test_two_models_that_make_the_same_errors_share_the_weight_of_one():
    first, second = np.random.default_rng(0).normal(size=(2, 600))
    record = errors(a=first, twin=first, b=second)
    found = weights(pooled_tables(forecasts(a=(1, 1), twin=(1, 1), b=(2, 1)), record))
    np.testing.assert_allclose(found[["a", "twin", "b"]], [0.25, 0.25, 0.5], atol=0.03)


def test_the_models_give_the_bands_even_if_the_track_takes_all_the_weight():
    tables = pooled_tables(forecasts(a=(1, 3)) | MARKET, errors(a=[2] * 99, market=[1] * 99))
    assert weights(tables)["market"] == 1
    pooled = tables["forecasts"].set_index(["variable", "period"]).loc["policy_rate", "2026Q4"]
    np.testing.assert_allclose(pooled[list(BANDS)].astype(float), 4 + 3 * WIDTHS)


def test_a_short_record_from_calm_times_earns_no_extra_weight():
    long = [0.1] * 8 + [5.0] * 8
    tables = pooled_tables(
        forecasts(a=(1, 1), b=(2, 1), new=(3, 1)) | MARKET, errors(a=long, b=long, market=long[:8])
    )
    np.testing.assert_allclose(weights(tables), 0.25)


def test_quarters_past_the_eighth_take_its_weights():
    tables = pooled_tables(forecasts(a=(1, 1)) | MARKET, errors(8, a=[2] * 9, market=[1] * 9))
    assert weights(tables, 10)["market"] == weights(tables, 8)["market"] > 0.6


@pytest.mark.parametrize("seed", range(3))
def test_weights_sum_to_one_whatever_the_units_or_a_retired_models_record(seed):
    rng, members = np.random.default_rng(seed), forecasts(a=(1, 1), b=(2, 1))
    record = errors(**{name: rng.normal(size=rng.integers(2, 30)) for name in ("a", "b", "market")})
    other = pd.concat([record.assign(error=100 * record["error"]), errors(retired=[7.0] * 9)])
    first, second = (weights(pooled_tables(members | MARKET, past)) for past in (record, other))
    assert first.sum() == pytest.approx(1) and first.min() >= 0
    np.testing.assert_allclose(first, second, atol=1e-9)

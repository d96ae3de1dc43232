import io

import pandas as pd
import pytest

from kowhai import api
from support.backtests import CHEAP
from support.command import kowhai, table

DEMO = ("backtest", "--country", "demo", "--as-of", "2025-11-26", "--refit", "8", "--from", "2022Q1")


@pytest.mark.release
def test_a_longer_backtest_reuses_finished_origins_and_fills_the_views(demo_home):
    (demo_home / "settings.toml").write_text(CHEAP)
    scores = table(*DEMO, "--to", "2022Q3", home=demo_home).set_index(["forecaster", "variable", "horizon"])
    assert scores["simulated"].all() and set(scores["n"]) == {3}

    done = kowhai(*DEMO, "--to", "2022Q4", "--show", "conditioned", "--format", "csv", home=demo_home)
    assert "bvar: 1 of 4 estimations to run" in done.stderr and "4 pseudo-real-time" in done.stderr
    conditioned = pd.read_csv(io.StringIO(done.stdout))
    assert set(conditioned["forecaster"]) == {"bvar", "nzsim", "nzsim+bvar"}
    own = conditioned[conditioned["forecaster"] == "nzsim"]
    assert own["variable"].nunique() == 3 and list(own["rmse"]) == list(own["unconditional"])

    stored = table(
        "query",
        "SELECT rmse FROM v_backtest_scores WHERE backtest = 'demo-2022Q1-2022Q3' AND forecaster = 'pool'"
        " AND variable = 'policy_rate' AND horizon = 4 AND against = 'latest' AND sample = 'ex-2020-21'",
        home=demo_home,
    )
    assert list(stored["rmse"]) == pytest.approx([scores["rmse"]["pool", "policy_rate", 4]])

    numbers = api.open_round("demo-2025-11-26").report(demo_home / "numbers.xlsx")
    sheets = pd.read_excel(numbers, sheet_name=None, engine="calamine")
    record = next(sheet for name, sheet in sheets.items() if "Track record" in name).set_index("Forecaster")
    longer = api.query(
        "SELECT rmse FROM v_backtest_scores WHERE backtest = 'demo-2022Q1-2022Q4' AND forecaster = 'pool'"
        " AND variable = 'policy_rate' AND horizon = 4 AND against = 'latest' AND sample = 'ex-2020-21'"
    )
    assert record["Cash rate"]["Pool"] == f"{longer['rmse'].item():.2f} (4)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--to", "2021Q4"), "is after the last"),
        (("--to", "2023Q1", "--model", "nzsm"), "Did you mean 'nzsim'"),
    ],
)
def test_a_mistake_is_named_before_any_work(home, arguments, message):
    assert message in kowhai(*DEMO, *arguments, home=home, check=False).stderr

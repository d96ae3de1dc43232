"""The tables and remarks that sum up a stored backtest."""

from collections.abc import Iterator

import pandas as pd

from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.backtest import scores
from kowhai.tasks.config.country import Country
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.warehouse.records import Backtest
from kowhai.warehouse.store import Warehouse


def chosen_errors(
    warehouse: Warehouse,
    backtest: Backtest,
    country: Country,
    against: str = "latest",
    pandemic: bool = False,
    since: pd.Period | None = None,
) -> pd.DataFrame:
    """Its errors against `first` or `latest` data, with or without the pandemic, from an origin on."""
    errors = warehouse.table(backtest, "backtest_errors")
    errors = errors.astype({"horizon": int, "crps": float, "pit": float, "pseudo": bool, "late": bool})
    usual, every = scores.samples(errors, against, country).values()
    errors = every if pandemic else usual
    return errors if since is None else errors[errors["origin"] >= str(since)]


def models_of(backtest: Backtest) -> list[str]:
    """The models that it ran."""
    return [*backtest.inputs["models"], BVAR]


def result_table(show: str, errors: pd.DataFrame, backtest: Backtest, country: Country) -> pd.DataFrame:
    """The table called `scores`, `pairs` or `conditioned`."""
    if show == "pairs":
        return scores.compare(errors, backtest.inputs["lags"])
    if show == "conditioned":
        rate = country.spread.series if country.spread else POLICY_RATE
        return scores.conditioning_table(errors, rate, models_of(backtest))
    return scores.summarise(errors)


def remarks(warehouse: Warehouse, backtest: Backtest) -> Iterator[str]:
    """What kind of data the origins had, and what was left out, a line for each forecaster."""
    kinds = warehouse.table(backtest, "backtest_origins")["data"].value_counts()
    simulated = " The data are simulated." if backtest.simulated else ""
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
    yield f"Stored as {backtest.name}@{backtest.version}. Origins: {counts}.{simulated}"
    notices = warehouse.table(backtest, "backtest_notices").fillna({"forecaster": "every forecaster"})
    for (forecaster, _), rows in notices.sort_values("origin").groupby(["forecaster", "code"]):
        others = f" and {len(rows) - 1} more (see v_backtest_notices)" if len(rows) > 1 else ""
        yield f"{forecaster} at {rows['origin'].iloc[0]}{others}. {rows['message'].iloc[0]}"

"""Reading a stored version's forecasts."""

from collections.abc import Sequence

import pandas as pd

from kowhai.errors import WarehouseError, unknown_name
from kowhai.models.forecasting.fan import BANDS
from kowhai.tasks.judgment.context import BASELINE, JUDGMENT
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse


def list_versions(warehouse: Warehouse) -> pd.DataFrame:
    columns = ["round", "version", "country", "as_of", "status", "simulated", "created_at"]
    rows = [
        {**vars(each), "created_at": f"{each.created_at:%Y-%m-%d %H:%M} UTC"} for each in warehouse.versions()
    ]
    return pd.DataFrame(rows, columns=columns)


def forecast_rows(
    warehouse: Warehouse,
    version: Version,
    model: str | None,
    scenario: str | None,
    variables: Sequence[str] = (),
) -> pd.DataFrame:
    """By default the first model, its final scenario, and every variable."""
    rows = warehouse.table(version, "forecasts")
    model = model or model_names(version)[0]
    wanted = {
        "model": [model],
        "scenario": [scenario or final_scenario(version, model)],
        "variable": variables,
    }
    for column, names in wanted.items():
        for name in (name for name in names if name not in set(rows[column])):
            raise WarehouseError(f"{version.name}: {unknown_name(column, name, rows[column].unique())}")
        rows = rows[rows[column].isin(names)] if names else rows
    return rows.reset_index(drop=True)


def model_names(version: Version) -> list[str]:
    """Those that have a forecast. The first one's is the round's."""
    return [name for name, _ in version.inputs["models"] if f"forecast/{name}/{BASELINE}" in version.steps]


def scenario_names(version: Version, model: str) -> list[str]:
    prefix = f"forecast/{model}/"
    return [role.removeprefix(prefix) for role in version.steps if role.startswith(prefix)]


def final_scenario(version: Version, model: str) -> str:
    return JUDGMENT if JUDGMENT in scenario_names(version, model) else BASELINE


def central_paths(
    warehouse: Warehouse, version: Version, model: str, scenario: str | None = None
) -> pd.DataFrame:
    """Quarters by variables, for the given scenario or else the model's final one."""
    role = f"forecast/{model}/{scenario or final_scenario(version, model)}"
    return by_quarter(warehouse.load_step(version.steps[role]).tables["forecasts"], "variable", "central")


def bands_of(rows: pd.DataFrame, variable: str) -> pd.DataFrame:
    """One variable's central path and bands by quarter, from one scenario's rows of `forecasts`."""
    own = rows[rows["variable"] == variable]
    if own.empty:
        raise WarehouseError(unknown_name("variable", variable, rows["variable"].unique()))
    return own[["central", *BANDS]].set_axis(pd.PeriodIndex(own["period"], freq="Q"))


def by_quarter(rows: pd.DataFrame, columns: str, values: str = "value") -> pd.DataFrame:
    wide = rows.pivot(index="period", columns=columns, values=values)[list(dict.fromkeys(rows[columns]))]
    return wide.set_axis(pd.PeriodIndex(wide.index, freq="Q")).rename_axis(columns=None)

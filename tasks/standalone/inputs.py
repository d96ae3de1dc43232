"""A model, its data and its parameters, as the user gives them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from kowhai.errors import ConfigError, DataError, ModelError, unknown_name
from kowhai.models.dsge.derived import left_stale
from kowhai.models.dsge.model import DsgeModel, Purpose
from kowhai.models.estimation.problem import Problem
from kowhai.models.language.iris.values import own_name
from kowhai.progress import Progress
from kowhai.tasks.readers.parameters import DRAW_LABELS, read_value_sets, read_values
from kowhai.tasks.standalone.data_files import own_data_file, read_data
from kowhai.tasks.standalone.model_files import is_iris, load_with_values
from kowhai.tasks.standalone.sample import pose_problem


def open_model(
    name: str,
    defines: Sequence[str],
    notify: Progress,
    purpose: Purpose,
    parameters: Path | None = None,
    *,
    by_row: bool = False,
) -> DsgeModel:
    """Return what `load_as_given` does, as it stands for this purpose, and report its notices."""
    return taken_at(load_as_given(name, defines, parameters, by_row=by_row), purpose, notify)


def load_as_given(name: str, defines: Sequence[str], parameters: Path | None, *, by_row: bool) -> DsgeModel:
    """`defines` are macro settings written NAME=VALUE.

    The file of `parameters` sets the model's values. If it is to be read `by_row` afterwards, it is needed
    here only to complete an IRIS file.
    """
    pairs = [define.partition("=") for define in defines]
    for key, _, value in pairs:
        if not (key.strip().isidentifier() and value):
            raise ConfigError(f"Write the macro setting '{key}' as NAME=VALUE.")
    values = read_values(parameters, several=by_row) if parameters and (is_iris(name) or not by_row) else {}
    return load_with_values(name, {key.strip(): value for key, _, value in pairs}, values)


def taken_at(loaded: DsgeModel, purpose: Purpose, notify: Progress) -> DsgeModel:
    """Return the model as it stands for this purpose, and report its notices."""
    model = loaded.at(purpose)
    for notice in model.notices:
        notify(str(notice))
    return model


def open_problem(model: DsgeModel, path: Path | None, presample: int | None, notify: Progress) -> Problem:
    """With no `path`, the data are in the file that the model names."""
    model.require_likelihood()
    path = path or own_data_file(model)
    return pose_problem(model, read_data(model, path), str(path), presample, notify)


def read_parameters(model: DsgeModel, path: Path | None) -> pd.DataFrame:
    """One row for each set of values. With no file, one row that sets nothing."""
    if path is None:
        return pd.DataFrame(index=range(1))
    return as_parameters(model, read_value_sets(path), path)


def as_parameters(model: DsgeModel, table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return the values that the table from `path` sets, under the model's own names."""
    table = table.drop(columns=[name for name in DRAW_LABELS if name in table and name not in model.values])
    if model.language == "iris":
        table = table.rename(columns=lambda name: own_name(name, model.shocks))
        # Starting values and the settings of controls were taken from the first row, when the file was read.
        table = table.drop(columns=[n for n in table if n not in model.values and table[n].nunique() == 1])
    for name in table.columns.difference(list(model.values)):
        raise DataError(f"{path}: {unknown_name('parameter or shock', name, model.values)}")
    refuse_stale(model, table)
    return table


def refuse_stale(model: DsgeModel, parameters: pd.DataFrame) -> None:
    """Refuse values that the file's formulas would not follow. Under estimation they stay, as in Dynare."""
    calibrated = model.values.keys() - {each.name for each in model.estimated}
    changed = [
        name for name in calibrated & set(parameters) if (parameters[name] != model.values[name]).any()
    ]
    if reason := left_stale(model.derived, changed, parameters.columns):
        raise ModelError(reason)

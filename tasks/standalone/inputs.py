"""A model, its data and its parameters, as the user gives them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, DataError, ModelError, unknown_name
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.problem import Problem
from kowhai.models.library.catalogue import load_named
from kowhai.models.statespace.treatments import Treatments
from kowhai.notices import Progress
from kowhai.tasks.readers.frames import read_frame

DRAW_LABELS = ("chain", "draw")


def open_model(name: str, defines: Sequence[str], notify: Progress) -> DsgeModel:
    """`defines` are macro settings written NAME=VALUE."""
    pairs = [define.partition("=") for define in defines]
    for key, _, value in pairs:
        if not (key.strip().isidentifier() and value):
            raise ConfigError(f"Write the macro setting '{key}' as NAME=VALUE.")
    model = load_named(name, {key.strip(): value for key, _, value in pairs})
    for notice in model.notices:
        notify(str(notice))
    return model


def open_problem(model: DsgeModel, path: Path, presample: int | None, notify: Progress) -> Problem:
    return pose_problem(model, read_frame(path), str(path), presample, notify)


def pose_problem(
    model: DsgeModel, frame: pd.DataFrame, path: str, presample: int | None, notify: Progress
) -> Problem:
    """Treat the data as the file's estimation command asks. `path` is what messages call them."""
    model.require_likelihood()
    options, data = model.options, _observed(model, frame, path)
    data = _window(data, int(options.get("first_obs", 1)), options.get("nobs"), path, notify)
    if options.get("loglinear") and not options.get("logdata"):
        for name in data.columns[(data <= 0).any()]:
            raise DataError(f"'{name}' in {path} must be positive, since loglinear takes its log.")
        data = data.apply(np.log)
    treatments = Treatments()
    if options.get("prefilter"):
        data, treatments = data - data.mean(), Treatments(means=dict.fromkeys(data.columns, 0.0))
    if options.get("lik_init", 1) not in (1, 3):
        notify("lik_init is not used: the filter starts from the unconditional distribution.")
    if presample is None:
        presample = int(options.get("presample", 0))
        if presample:
            notify(f"Using the model file's presample={presample}.")
    if not data.iloc[presample:].notna().to_numpy().any():
        raise DataError(f"{path} has no data after a presample of {presample} of its {len(data)} rows.")
    return Problem(model, data, treatments, presample=presample)


def read_parameters(model: DsgeModel, path: Path | None) -> pd.DataFrame:
    """One row for each set of values. With no file, one row that sets nothing."""
    if path is None:
        return pd.DataFrame(index=range(1))
    table = read_frame(path).reset_index(drop=True)
    table = table.drop(columns=[name for name in DRAW_LABELS if name in table and name not in model.values])
    for name in table.columns.difference(list(model.values)):
        raise DataError(f"{path}: {unknown_name('parameter or shock', name, model.values)}")
    for row, column in np.argwhere(~np.isfinite(table.to_numpy())):
        raise DataError(f"{path} has no number for '{table.columns[column]}' in row {row + 1}. Fill it in.")
    return table


def _observed(model: DsgeModel, frame: pd.DataFrame, path: str) -> pd.DataFrame:
    if not model.observed:
        raise ModelError(f"{model.name} observes nothing. Add a line such as: varobs {model.declared[0]};")
    if missing := [name for name in model.observed if name not in frame]:
        raise DataError(
            f"{path} has no column for {', '.join(missing)}. Its columns are {', '.join(frame.columns)}. "
            "Name one for each observed variable, and leave it blank where there are no data."
        )
    return frame[list(model.observed)]


def _window(data: pd.DataFrame, first: int, count: float | None, path: str, notify: Progress) -> pd.DataFrame:
    last = len(data) if count is None else first - 1 + int(count)
    if not first <= last <= len(data):
        raise DataError(
            f"The model file's first_obs and nobs ask for rows {first} to {max(first, last)}, but {path} has "
            f"{len(data)}. Give the whole data set, or remove those options."
        )
    if (first, last) != (1, len(data)):
        notify(f"Using rows {first} to {last} of {len(data)}, as the model file's first_obs and nobs ask.")
    return data.iloc[first - 1 : last]

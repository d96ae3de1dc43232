"""Cutting and treating a model's data as its file asks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.errors import DataError, ModelError
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.system import Names, ShockScale
from kowhai.models.statespace.treatments import Treatments
from kowhai.progress import Progress


def pose_problem(
    model: DsgeModel, frame: pd.DataFrame, path: str, presample: int | None, notify: Progress
) -> Problem:
    """Join the model to data whose rows are consecutive periods. `path` is what messages call them."""
    model.require_likelihood()
    options, data = model.options, _observed(model, frame, path, notify)
    if not isinstance(data.index, pd.PeriodIndex):
        start = model.data_options.start
        data = data.set_axis(pd.period_range(start, periods=len(data)) if start else range(1, len(data) + 1))
    data = _numbers(_window(model, data, path, notify), path)
    for name in (name for name in in_logs(model) if name in data):
        if (data[name] <= 0).any():
            taker = "!log-variables" if model.logged else "loglinear"
            raise DataError(f"'{name}' in {path} must be positive, since {taker} takes its log.")
        data[name] = np.log(data[name])
    if presample is None:
        presample = int(options.get("presample", 0))
        if presample:
            notify(f"Using the model file's presample={presample}.")
    if not data.iloc[presample:].notna().to_numpy().any():
        raise DataError(f"{path} has no data after a presample of {presample} of its {len(data)} rows.")
    frequency = data.index.freqstr if isinstance(data.index, pd.PeriodIndex) else None
    ordinals = data.index.asi8 if isinstance(data.index, pd.PeriodIndex) else data.index.to_numpy()
    data = data.set_axis(pd.PeriodIndex.from_ordinals(ordinals, freq="Q"))
    if model.trends and options.get("prefilter"):
        model = replace(model, trends=replace(model.trends, before=-(len(data) + 1) / 2))  # zero on average
    treatments = Treatments(means=_means(model, data), scales=tuple(_scales(model, ordinals, frequency)))
    return Problem(model, data, treatments, presample=presample, frequency=frequency)


def in_logs(model: DsgeModel) -> Names:
    """The variables whose data are levels, while the model holds their logarithms."""
    return (
        model.declared
        if model.options.get("loglinear") and not model.options.get("logdata")
        else model.logged
    )


def _observed(model: DsgeModel, frame: pd.DataFrame, path: str, notify: Progress) -> pd.DataFrame:
    if not model.observed and model.language == "iris":
        raise ModelError(f"{model.name} observes nothing. Add !measurement-variables and their equations.")
    if not model.observed:
        raise ModelError(f"{model.name} observes nothing. Add a line such as: varobs {model.declared[0]};")
    missing = [name for name in model.observed if name not in frame]
    if model.language == "iris" and 0 < len(missing) < len(model.observed):
        notify(f"Not observed, as in IRIS, since {path} has no column for them: {', '.join(missing)}.")
        return frame.reindex(columns=list(model.observed))
    if missing:
        raise DataError(
            f"{path} has no column for {', '.join(missing)}. Its columns are {', '.join(frame.columns)}. "
            "Name one for each observed variable, and leave it blank where there are no data."
        )
    return frame[list(model.observed)]


def _numbers(data: pd.DataFrame, path: str) -> pd.DataFrame:
    numbers: pd.DataFrame = data.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, column in np.argwhere(data.notna().to_numpy() & ~np.isfinite(numbers.to_numpy())):
        raise DataError(f"'{data.columns[column]}' in {data.index[row]} is not a finite number, in {path}.")
    return numbers


def _window(model: DsgeModel, data: pd.DataFrame, path: str, notify: Progress) -> pd.DataFrame:
    options, given = model.options, model.data_options

    def row(date: pd.Period, option: str) -> int:
        if not isinstance(data.index, pd.PeriodIndex) or data.index.freq != date.freq:
            raise DataError(f"{given.places[option]}: {option} is {date}, but {path} has no such dates.")
        return date.ordinal - int(data.index.asi8[0]) + 1

    first = row(given.first, "first_obs") if given.first else int(options.get("first_obs", 1))
    last = first - 1 + int(options["nobs"]) if "nobs" in options else len(data)
    if given.last and "nobs" in options and row(given.last, "last_obs") != last:
        raise ModelError(f"{given.places['last_obs']}: last_obs does not agree with first_obs and nobs.")
    last = row(given.last, "last_obs") if given.last else last
    if not 1 <= first <= last <= len(data):
        raise DataError(
            f"The model file's sample is rows {first} to {max(first, last)}, but {path} has {len(data)}. "
            "Give the whole data set that the file was written for."
        )
    if (first, last) != (1, len(data)):
        notify(f"Using rows {first} to {last} of {len(data)}, as the model file asks.")
    return data.iloc[first - 1 : last]


def _means(model: DsgeModel, data: pd.DataFrame) -> dict[str, float]:
    """Under prefilter the sample's means replace the steady state, so results are in the data's own terms."""
    if not model.options.get("prefilter"):
        return {}
    return {str(name): mean for name, mean in data.mean().dropna().items()}


def _scales(model: DsgeModel, ordinals: np.ndarray, frequency: str | None) -> Iterator[ShockScale]:
    """As in Dynare, they act inside the sample only, and the filter's start stands for its first period."""
    row_zero = int(ordinals[0] - model.options.get("first_obs", 1))
    covered: dict[tuple[str, int], bool] = {}

    def ordinal(period: int | pd.Period) -> int:
        if isinstance(period, pd.Period) and period.freqstr != frequency:
            raise DataError(
                f"{model.name} has heteroskedastic shocks in {period}, but the data have no such dates."
            )
        return row_zero + period if isinstance(period, int) else period.ordinal

    for spell in model.data_options.spells:
        first, last = (
            max(ordinal(spell.first), int(ordinals[0]) + 1),
            min(ordinal(spell.last), int(ordinals[-1])),
        )
        for period in range(first, last + 1):
            if covered.setdefault((spell.shock, period), spell.is_factor) != spell.is_factor:
                raise ModelError(f"heteroskedastic_shocks gives '{spell.shock}' a scale and a value at once.")
        if first <= last:
            quarters = pd.Period(ordinal=first, freq="Q"), pd.Period(ordinal=last, freq="Q")
            yield ShockScale((spell.shock,), *quarters, spell.size, is_sd=not spell.is_factor)

"""Whether a model has the sample that its description expects."""

from collections.abc import Iterator

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.notices import Code, Notice
from kowhai.tasks.forecasters.prepare import Prepared

LATEST_START = 4  # quarters after the expected one, which allows for the lag in a growth rate


def refuse_empty(prepared: Prepared) -> None:
    """Raise a DataError if an observable has no data at all, which would make it another model."""
    empty = [name for name in _needed(prepared) if prepared.data[name].isna().all()]
    if not empty:
        return
    economy, recipes = prepared.economy, prepared.economy.country.series
    inputs = dict.fromkeys(series for name in empty for series in _series(prepared, name))
    lacking = [series for series in inputs if economy.values(series).isna().all()] or inputs
    sources = {series: (*recipes[series].ids, *recipes[series].inputs) for series in lacking}
    sought = "; ".join(f"{series} comes from {' or '.join(names)}" for series, names in sources.items())
    raise DataError(f"{prepared.model.name} has no data for {', '.join(empty)}: {sought}.", Remedy.ADD_DATA)


def short_samples(prepared: Prepared) -> Iterator[Notice]:
    """An error for each observable that starts well after the model's sample and its series should."""
    country, model = prepared.economy.country, prepared.model
    for name in _needed(prepared):
        series = _series(prepared, name)
        starts = [country.start, model.spec.start, *(country.series[each].starts for each in series)]
        expected, first = max(filter(None, starts)), prepared.data[name].first_valid_index()
        if isinstance(first, pd.Period) and first > expected + LATEST_START:
            message = (
                f"{name} starts in {first}, but the model expects it from {expected}, so its estimates and "
                f"long-run means rest on a short sample. Give the earlier releases of {' and '.join(series)}."
            )
            yield Notice(Code.SAMPLE_SHORT, "error", message, name, model.name)


def _needed(prepared: Prepared) -> list[str]:
    return [name for name in prepared.model.spec.observables if name not in prepared.model.spec.optional]


def _series(prepared: Prepared, observable: str) -> list[str]:
    recipe = prepared.model.spec.observables[observable]
    return [recipe.series, *filter(None, [recipe.per])]

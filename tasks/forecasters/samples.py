"""Whether a model has the sample that its description expects."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.notices import Code, Notice
from kowhai.tasks.config.country import Country
from kowhai.tasks.forecasters.prepare import Prepared

LATEST_START = 4  # quarters after the expected one, which allows for the lag in a growth rate
ALIKE = 0.8  # the share of their letters that an ID and its misspelling have in common


def refuse_empty(prepared: Prepared, stored_ids: Collection[str] = ()) -> None:
    """Raise a DataError if an observable has no data at all, which would make it another model."""
    empty = [name for name in _needed(prepared) if prepared.data[name].isna().all()]
    if empty:
        raise DataError(_no_data(prepared, empty, stored_ids), Remedy.ADD_DATA)


def not_observed(prepared: Prepared, stored_ids: Collection[str]) -> Iterator[Notice]:
    """A warning that names the optional observables with no data at all."""
    model = prepared.model
    if empty := [name for name in model.spec.optional if prepared.data[name].isna().all()]:
        message = f"{_no_data(prepared, empty, stored_ids)} The model runs without those data."
        yield Notice(Code.NOT_OBSERVED, "warning", message, ", ".join(empty), model.name)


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


def _no_data(prepared: Prepared, observables: list[str], stored_ids: Collection[str]) -> str:
    economy, recipes = prepared.economy, prepared.economy.country.series
    inputs = dict.fromkeys(series for name in observables for series in _series(prepared, name))
    lacking = [series for series in inputs if economy.values(series).isna().all()] or list(inputs)
    for series in lacking:  # which grows by the empty inputs of formulas
        empty = [each for each in recipes[series].inputs if economy.values(each).isna().all()]
        lacking += [each for each in dict.fromkeys(empty) if each not in lacking]
    sources = {series: (*recipes[series].ids, *recipes[series].inputs) for series in lacking}
    sought = "; ".join(f"{series} comes from {' or '.join(names)}" for series, names in sources.items())
    ids = [id for series in lacking for id in recipes[series].ids]
    hints = "".join(_near_matches(ids, economy.country, stored_ids))
    return f"{prepared.model.name} has no data for {', '.join(observables)}: {sought}.{hints}"


def _near_matches(ids: list[str], country: Country, stored_ids: Collection[str]) -> Iterator[str]:
    """A question for each ID that is not stored, but is like a stored one that no recipe reads.

    `stored_ids` are in lower case, as letter case means nothing in an ID.
    """
    read = {id.casefold() for recipe in country.series.values() for id in recipe.ids}
    for id in (id for id in ids if id.casefold() not in stored_ids):
        for near in get_close_matches(id.casefold(), set(stored_ids) - read, n=1, cutoff=ALIKE):
            yield f" Is '{id}' a slip for '{near}', which is stored and which no series reads?"


def _needed(prepared: Prepared) -> list[str]:
    return [name for name in prepared.model.spec.observables if name not in prepared.model.spec.optional]


def _series(prepared: Prepared, observable: str) -> list[str]:
    recipe = prepared.model.spec.observables[observable]
    return [recipe.series, *filter(None, [recipe.per])]

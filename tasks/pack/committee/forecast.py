"""The committee's first section: the forecast in words, in fan charts and in a table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import (
    GROWTH,
    INFLATION,
    KEY_VARIABLES,
    OUTPUT_GAP,
    POLICY_RATE,
    UNEMPLOYMENT,
)
from kowhai.tasks.judgment.wording import capitalised, in_words, listed, number, runs, with_article
from kowhai.tasks.pack.blocks import Block, Panel, Text
from kowhai.tasks.pack.forecast_table import forecast_table
from kowhai.tasks.pack.source import YEAR, PackSource

EXCHANGE_RATE = "twi_level"


def the_forecast(source: PackSource, checks: pd.DataFrame) -> Iterator[Block]:
    """Yield the section's blocks, with a line for each of the forecast's `checks` that failed."""
    yield from the_outlook(source)
    for name, message in checks.loc[~checks["passed"], ["name", "message"]].to_numpy():
        yield Text(f"Failed check, {in_words(name).lower()}: {source.plainly(message)}", "alert")
    fourth = source.reported([OUTPUT_GAP, UNEMPLOYMENT])[:1]
    yield Panel("", [source.fan(name, source.lead, source.final) for name in (*KEY_VARIABLES, *fourth)])
    shown = source.reported([*KEY_VARIABLES, OUTPUT_GAP, UNEMPLOYMENT, EXCHANGE_RATE])
    yield forecast_table(source, "The forecast in figures", shown)
    data_checks = source.rows("checks")
    if flagged := list(data_checks.loc[~data_checks["passed"].astype(bool), "series"].unique()):
        series = listed(with_article(source.series_label(name)) for name in flagged)
        yield Text(f"The checks of the data gave warnings on {series}. The annex lists them.", "note")


def the_outlook(source: PackSource) -> Iterator[Block]:
    """Yield the forecast in words."""
    yield Text(f"{_outlook(source, INFLATION, 1)} {_against_the_band(source)}".strip(), "lead")
    yield Text(_outlook(source, POLICY_RATE, 2), "lead")
    yield Text(
        " ".join(_outlook(source, name, 1) for name in source.reported([GROWTH, UNEMPLOYMENT])), "lead"
    )


def band_in_words(band: pd.DataFrame) -> str:
    """Return the target band over these quarters, like "1 to 3 percent, and 2 to 4 from 2027Q1"."""
    steps = band[band.ne(band.shift()).any(axis=1)]
    (_, first), *later = ((at, f"{number(low)} to {number(high)}") for at, low, high in steps.itertuples())
    return ", and ".join([f"{first} percent", *(f"{edges} from {at}" for at, edges in later)])


def _outlook(source: PackSource, variable: str, places: int) -> str:
    """The last release, and the forecast a year ahead and at its end."""
    name, past, path = (
        capitalised(source.wording.name(variable)),
        source.history(variable),
        source.path(variable),
    )
    was, be = ("averaged", "average") if variable == POLICY_RATE else ("was", "be")
    steps = [*[0] * (variable == POLICY_RATE), YEAR, len(path)]
    figures = listed(f"{path[str(at)]:z.{places}f} in {at}" for at in source.ahead(*steps))
    released = f"{past.iloc[-1]:z.{places}f} percent in {past.index[-1]}"
    return f"{name} {was} {released}, and is forecast to {be} {figures}."


def _against_the_band(source: PackSource) -> str:
    path, band = source.path(INFLATION), source.target_band()
    if band.empty:
        return ""
    band = band.loc[path.index]
    low, high = band.to_numpy().T
    sides = np.select([path.round(8) < low, path.round(8) > high], [-1.0, 1.0])
    found = [
        f"{('inside', 'above', 'below')[int(side)]} it in {span}"
        for side, span in runs(dict(zip(path.index, sides, strict=True)))
    ]
    where = listed(found) if sides.any() else "inside it throughout"
    return f"The target band is {band_in_words(band)}. The forecast is {where}."

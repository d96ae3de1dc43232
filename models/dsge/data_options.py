"""What a model file says of its data and its forecast, apart from the options that are single numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd


class Spell(NamedTuple):
    """A Spell is a run of periods in which a shock has another size, from `heteroskedastic_shocks`."""

    shock: str
    first: int | pd.Period  # a number is a row of the data, counted from one
    last: int | pd.Period
    size: float
    is_factor: bool  # whether `size` multiplies the standard deviation or replaces it


@dataclass(frozen=True)
class DataOptions:
    """DataOptions say where a model's data are, which of them count, and what is known beyond them."""

    file: Path | None = None  # it may lack its extension
    sheet: str | None = None
    cells: str | None = None  # a range, such as "A1:D80"
    start: pd.Period | None = None  # the date of the first row, for data that have none
    first: pd.Period | None = None
    last: pd.Period | None = None
    spells: tuple[Spell, ...] = ()
    # For each varexo_det with a path: its distance from its initial value, by forecast quarter from one.
    paths: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    # The file and line of each option or block in force, by its name in Dynare.
    places: Mapping[str, str] = field(default_factory=dict)

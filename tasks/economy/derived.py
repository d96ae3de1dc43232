"""Keeping what is worked out from an economy's series, for as long as those series are the same.

To split a change by series is to forecast from dozens of economies, each one series away from the last.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, NamedTuple, ParamSpec, TypeAlias, TypeVar, cast

import pandas as pd

from kowhai.tasks.economy.splice import Spliced

if TYPE_CHECKING:
    from kowhai.tasks.economy.economy import Economy

P = ParamSpec("P")
R = TypeVar("R")


class Derivation(NamedTuple):
    """A function's result, and each series that it asked for. One that was not there is None."""

    result: Any
    read: Mapping[str, Spliced | None]


Derivations: TypeAlias = dict[Hashable, list[Derivation]]  # by function and arguments


def derived(function: Callable[Concatenate["Economy", P], R]) -> Callable[Concatenate["Economy", P], R]:
    """Keep the results of a function of an economy and of hashable arguments.

    An economy shares them with those that its `with_series` makes. A result serves wherever all the series
    that it read are the same objects. A pandas Series is handed out as a copy. Change no other result.
    """

    name = function.__module__, function.__qualname__

    @wraps(function)
    def kept(economy: "Economy", /, *args: P.args, **kwargs: P.kwargs) -> R:
        known = economy.derivations.setdefault((name, *args, *kwargs.items()), [])
        found = next((each for each in known if _stands(each, economy.series)), None)
        if found is None:
            watched = _Watched(economy.series)
            found = Derivation(function(economy.with_series(watched), *args, **kwargs), watched.read)
            known.append(found)
        result = found.result
        return cast(R, result.copy(deep=False) if isinstance(result, pd.Series) else result)

    return kept


def _stands(derivation: Derivation, series: Mapping[str, Spliced]) -> bool:
    return all(series.get(name) is then for name, then in derivation.read.items())


class _Watched(Mapping[str, Spliced]):
    """Series that note which of them are asked for."""

    def __init__(self, series: Mapping[str, Spliced]) -> None:
        self._series, self.read = series, dict[str, Spliced | None]()

    def __getitem__(self, name: str) -> Spliced:
        self.read[name] = self._series.get(name)
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

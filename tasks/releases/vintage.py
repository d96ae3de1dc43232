"""The data as known on a date. Whatever a round or a backtest reads comes through here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import pandas as pd

from kowhai.warehouse.records import SeriesKind, StoredSeries
from kowhai.warehouse.store import Warehouse

ByDate = TypeVar("ByDate", "pd.Series[float]", pd.DataFrame)
_FAR_FUTURE = date(2200, 1, 1)


@dataclass(frozen=True, eq=False)
class Vintage:
    warehouse: Warehouse
    as_of: date
    # Only these releases, published on these days: a stored version as it saw the warehouse.
    pinned: Mapping[str, date] | None = None
    # Pseudo-real time: history is taken from releases up to this later day, and recipes cut it back
    # to the ragged edge of `as_of`.
    revised_to: date | None = None
    _read: dict[str, list[StoredSeries]] = field(default_factory=dict, repr=False)
    # The releases handed out so far, in the form of `pinned`.
    seen: dict[str, date] = field(default_factory=dict, repr=False, init=False)

    @classmethod
    def of_everything(cls, warehouse: Warehouse) -> "Vintage":
        """All that is stored and not withdrawn."""
        return cls(warehouse, _FAR_FUTURE)

    @property
    def origin(self) -> pd.Period:
        return pd.Period(self.as_of, freq="Q")

    @property
    def data_to(self) -> date:
        """The last day whose releases of history it reads."""
        return self.revised_to or self.as_of

    def at(self, as_of: date, revised_to: date | None = None) -> "Vintage":
        """The same warehouse on another day, without reading any series twice."""
        return replace(self, as_of=as_of, revised_to=revised_to)

    def editions(self, series_id: str, edge: pd.Period | None = None) -> list[StoredSeries]:
        """Each release's known history or prices, newest first.

        History after `edge` is dropped first, so it has no say in which releases count or which leads.
        """
        history = self._published(series_id, "history", self.data_to)
        known = history if edge is None else [_before(stored, (edge + 1).start_time) for stored in history]
        known += [_before(stored, pd.Timestamp(self.as_of)) for stored in self._of_kind(series_id, "market")]
        return self._hand_out([stored for stored in known if len(stored.data.values)])

    def market(self, series_id: str) -> "pd.Series[float]":
        """Prices dated before `as_of`, from all releases. On a day that several hold, the newest leads."""
        parts = [stored.data.values for stored in self.editions(series_id) if stored.data.kind == "market"]
        return overlaid(parts) if parts else pd.Series(index=pd.DatetimeIndex([]), dtype=float)

    def projection(self, series_id: str) -> StoredSeries | None:
        """The newest projection published by `as_of`."""
        return next(iter(self.projections(series_id)), None)

    def projections(self, series_id: str) -> list[StoredSeries]:
        """Each projection published by `as_of`, newest first."""
        return self._hand_out(self._published(series_id, "projection", self.as_of))

    def hidden(self, series_id: str) -> list[StoredSeries]:
        """The history and projections that are too late for it only by an estimate of their day."""
        last_days: dict[SeriesKind, date] = {"history": self.data_to, "projection": self.as_of}
        return [
            each
            for kind, last in last_days.items()
            for each in self._of_kind(series_id, kind)
            if each.release.basis == "estimated" and each.release.published > last
        ]

    def _hand_out(self, editions: list[StoredSeries]) -> list[StoredSeries]:
        """Newest first. They come in the order stored.

        On one day a later correction leads, but a publisher's file that ends earlier is an older edition.
        """
        self.seen.update({stored.release.key: stored.release.published for stored in editions})
        furthest: dict[date, pd.Timestamp] = {}
        ranks = []
        for position, stored in enumerate(editions):
            day, end = stored.release.published, stored.data.values.index[-1]
            furthest[day] = max(furthest.get(day, end), end)
            ranks.append((day, furthest[day] if stored.release.is_own_table else end, position))
        return [editions[position] for *_, position in sorted(ranks, reverse=True)]

    def _published(self, series_id: str, kind: SeriesKind, by: date) -> list[StoredSeries]:
        return [stored for stored in self._of_kind(series_id, kind) if stored.release.published <= by]

    def _of_kind(self, series_id: str, kind: SeriesKind) -> list[StoredSeries]:
        if series_id not in self._read:
            self._read[series_id] = self.warehouse.read_series(series_id)
        found = [stored for stored in self._read[series_id] if stored.data.kind == kind]
        if self.pinned is None:
            return [stored for stored in found if not stored.release.withdrawn]
        return [
            replace(stored, release=replace(stored.release, published=self.pinned[stored.release.key]))
            for stored in found
            if stored.release.key in self.pinned
        ]


def overlaid(newest_first: Sequence[ByDate]) -> ByDate:
    """Each date's value, or row, from the newest part that has one. So a partial release shortens nothing."""
    joined = pd.concat(newest_first)
    return joined[~joined.index.duplicated()].sort_index()


def _before(stored: StoredSeries, day: pd.Timestamp) -> StoredSeries:
    values = stored.data.values
    return replace(stored, data=replace(stored.data, values=values.iloc[: values.index.searchsorted(day)]))

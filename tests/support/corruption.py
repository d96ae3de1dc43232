"""Seeded damage to New Zealand's real releases, and what a round makes of it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.measures import KEY_VARIABLES, OUTPUT_GAP
from kowhai.tasks.economy.tracks import quote_ids
from kowhai.tasks.judgment.context import BASELINE, RoundContext
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.rounds.data import refuse_failures, verdicts
from kowhai.tasks.rounds.opening import open_round
from kowhai.tasks.rounds.stored import StoredRound

# Each round follows the one before, and takes in what was published since. The tables lead on 20 November.
DAYS = [
    date.fromisoformat(day)
    for day in (
        "2024-02-28",
        "2024-05-22",
        "2024-08-14",
        "2024-11-27",
        "2025-02-19",
        "2025-11-20",
        "2025-11-26",
        "2026-02-18",
    )
]
KINDS = ("value", "run", "series", "truncation", "shifted row", "swapped column")
FACTORS = (10, 100, 1000, 0.1, 0.01, 0.001)
HARMLESS = 0.1  # points, in any key variable or the output gap


@dataclass(frozen=True)
class Trial:
    day: date
    kind: str
    what: str
    outcome: str  # stopped, harmless, unnamed (stopped without naming the file) or missed
    moved: float = 0.0


def position(rng, count):
    """Faults in the newest values matter most, so half fall among the last four."""
    return count - 1 - int(rng.integers(min(4, count - 1) if rng.random() < 0.5 else count - 1))


def neighbours(series, contents):
    alike = [each for each in contents if (each.kind, each.frequency) == (series.kind, series.frequency)]
    return [each for each in alike if each is not series]


def damaged(rng, kind, series, others):
    """The series that replace `series` and perhaps another, and a description."""
    values, factor = series.values.copy(), rng.choice(FACTORS)
    at = position(rng, len(values))
    what = f"{series.id} ({series.kind}) at {values.index[at]:%Y-%m-%d}"
    if kind == "swapped column":
        other = others[rng.integers(len(others))]
        return [
            replace(series, values=other.values),
            replace(other, values=series.values),
        ], f"{series.id} with {other.id}"
    if kind == "truncation":
        return [replace(series, values=values.iloc[:at])], what
    if kind == "shifted row":  # a cell is deleted, or one is inserted, and those below it move
        lag = rng.choice([-1, 1])
        values.iloc[at:] = values.shift(lag).iloc[at:]
        return [replace(series, values=values.dropna())], f"{what}, by {lag}"
    span = {
        "value": slice(at, at + 1),
        "run": slice(max(at - rng.integers(1, 6), 0), at + 1),
        "series": slice(None),
    }
    values.iloc[span[kind]] *= factor
    return [replace(series, values=values)], f"{what}, times {factor:g}"


class Corrupter:
    """It works in a workspace that holds the real releases, at the parameters of the stored round `kept`."""

    def __init__(self, workspace, kept):
        self.workspace, self.warehouse, self.country = workspace, workspace.warehouse, workspace.country("nz")
        self.kept = StoredRound.of(self.warehouse, self.warehouse.version(kept))
        self.sound = {}

    def trial(self, rng, kind):
        """Replace one of a round's new releases with a damaged copy, run the round, and put it back."""
        turn = int(rng.integers(1, len(DAYS)))
        day, (sound, read) = DAYS[turn], self.uncorrupted(DAYS[turn])
        new = [
            one
            for one in self.warehouse.live_releases()
            if DAYS[turn - 1] < one.published <= day and one.name in read
        ]
        release, contents, series = next(self.choices(rng, new, day, paired=kind == "swapped column"))
        changed, what = damaged(rng, kind, series, neighbours(series, contents))
        by_name = {(each.id, each.kind): each for each in [*contents, *changed]}
        copy = self.swap(release, list(by_name.values()))
        try:
            moved = float((self.headline(self.validated(day)) - sound).abs().max(axis=None))
        except DataError as error:
            named = release.name in str(error)
            return Trial(day, kind, f"{release.name}: {what}", "stopped" if named else "unnamed")
        finally:
            self.swap(copy, contents)
        return Trial(
            day, kind, f"{release.name}: {what}", "harmless" if moved <= HARMLESS else "missed", moved
        )

    def choices(self, rng, releases, day, paired):
        """The series that the round reads, in random order. With `paired`, those that have a neighbour."""
        for release in rng.permutation(releases):
            contents = self.warehouse.read_release(release.key)
            for series in rng.permutation(contents):
                if self.is_read(series, day) and (not paired or neighbours(series, contents)):
                    yield release, contents, series

    def uncorrupted(self, day):
        """The headline, and the names of the files that the round reads."""
        if day not in self.sound:
            round = self.validated(day)
            read = {one.name for one in self.warehouse.releases() if one.key in round.inputs.releases}
            self.sound[day] = self.headline(round), read
        return self.sound[day]

    def is_read(self, series, day):
        tracks = self.country.tracks
        in_recipes = [id for recipe in self.country.series.values() for id in recipe.ids]
        projected = [*tracks.published, *tracks.projections.values()]
        ids = projected if series.kind == "projection" else [*in_recipes, *quote_ids(tracks, day)]
        return series.id.casefold() in map(str.casefold, ids)

    def swap(self, release, contents):
        copy = replace(release, key=f"copy-{len(self.warehouse.releases())}")
        self.warehouse.withdraw_releases([release.key], "test", "It is replaced.")
        self.warehouse.add_release(copy, contents)
        return copy

    def validated(self, day):
        round = open_round(self.workspace, self.country, day, {})
        refuse_failures(verdicts(round.origin.economy, round.vintage, ()), round.inputs.name)
        return round

    def headline(self, round):
        day = round.inputs.as_of
        model = StoredRound(round.vintage, replace(self.kept.inputs, as_of=day), self.kept.steps, None).model(
            "nzsim"
        )
        return pd.DataFrame(central_path(model, BASELINE, (), RoundContext(day)))[
            [*KEY_VARIABLES, OUTPUT_GAP]
        ]


def trials(corrupter, seed, count):
    """Each kind of damage in turn."""
    for number in range(count):
        yield corrupter.trial(np.random.default_rng([seed, number]), KINDS[number % len(KINDS)])

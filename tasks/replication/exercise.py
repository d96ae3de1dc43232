"""A paper's forecasting exercise, run as a pseudo round whose version is never stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from kowhai.errors import DataError
from kowhai.models.forecasting.plan import TRACK_QUARTERS
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.economy.editions import by_period
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.forecasters.kinds.base import Aids
from kowhai.tasks.jobs import Executor
from kowhai.tasks.judgment.context import BASELINE
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.judgment.scenario import simulation
from kowhai.tasks.pack.blocks import Chart
from kowhai.tasks.pack.words import RELEASED
from kowhai.tasks.replication.estimates import Estimator
from kowhai.tasks.replication.exhibits import Exhibit, Verdict
from kowhai.tasks.rounds.data import OUTCOMES, validate
from kowhai.tasks.rounds.opening import chosen_models, open_round
from kowhai.tasks.rounds.proposal import Proposal, propose
from kowhai.tasks.rounds.run import gather, plan_round

QUARTERS_OF_HISTORY = 6  # in a chart


@dataclass(frozen=True)
class Exercise:
    """An exercise is a pseudo round of one model, and the name of the library's judgment file for it."""

    country: str
    day: date
    model: str
    file: str

    @property
    def judgments(self) -> Path:
        return LIBRARY / "papers" / "judgments" / self.file

    @property
    def command(self) -> str:
        """The command that stores the same round."""
        round = f"--country {self.country} --as-of {self.day} --pseudo --model {self.model}"
        return f"kowhai run {round} --judgment {self.file}"

    def run(self, estimator: Estimator) -> "Forecasts":
        """Return its forecasts. Only steps are stored, and no stored round's judgments reach it."""
        workers = estimator.workspace.settings.sampling.workers
        workspace = replace(estimator.workspace, sampling=replace(estimator.sampling, workers=workers))
        country = workspace.country(self.country)
        models = chosen_models(workspace, country, [self.model])
        round = open_round(workspace, country, self.day, models, pseudo=True)
        estimator.progress(f"running the round {round.inputs.name}")
        plan = plan_round(
            workspace, round, validate(round), False, Aids(estimator.progress, workspace.checkpoints)
        )
        stored = gather(workspace, plan, Executor(workspace.warehouse).complete(plan.jobs))
        file = read_judgments(self.judgments)
        for track, reason in round.origin.tracks.missing.items():
            if any(each.followed_track == track for each in file.judgments):
                raise DataError(f"The {track} track is left out. {reason}")
        return Forecasts(self, propose(replace(stored, parent=None), file))

    def exhibits(
        self, estimator: Estimator, shown: Mapping[str, str], figures: Callable[["Forecasts"], list[Exhibit]]
    ) -> list[Exhibit]:
        """Return the `figures` of its forecasts, each with their caveats.

        If the data will not do, they are impossible. `shown` says what each shows, by its label.
        """
        try:
            found = self.run(estimator)
            return [replace(each, finding=f"{each.finding} {found.caveats}") for each in figures(found)]
        except DataError as error:
            finding = f"The data that were given do not make a round on {self.day}. {error}"
            return [Exhibit(label, shows, Verdict.IMPOSSIBLE, finding) for label, shows in shown.items()]


class Forecasts:
    """These are the results of an exercise, for its model."""

    def __init__(self, exercise: Exercise, proposal: Proposal) -> None:
        self.exercise, self.proposal, self.origin = exercise, proposal, proposal.round.inputs.origin
        self.last_tuned = self.origin + TRACK_QUARTERS - 1
        self._tables: dict[str, pd.DataFrame] = {}

    def rows(self, table: str, **wanted: str) -> pd.DataFrame:
        """Return a result table's rows that have the `wanted` values. By default they are its model's."""
        if table not in self._tables:
            self._tables[table] = self.proposal.table(table)
        rows = self._tables[table]
        for column, value in ({"model": self.exercise.model} | wanted).items():
            rows = rows[rows[column] == value]
        return rows

    def path(self, scenario: str, variable: str) -> "pd.Series[float]":
        """Return a central path by quarter."""
        return wide_form(self.rows("forecasts", scenario=scenario, variable=variable), "variable", "central")[
            variable
        ]

    def gap(self, scenario: str, variable: str) -> "pd.Series[float]":
        """Return a path less that of the model alone: in percent for a level, and otherwise in points."""
        own, alone = self.path(scenario, variable), self.path(BASELINE, variable)
        return 100 * (own / alone - 1) if variable.endswith("_level") else own - alone

    def gap_in(self, scenario: str, variable: str, quarter: pd.Period | None = None) -> float:
        """Return that gap in one quarter, by default the last that is tuned."""
        return float(by_period(self.gap(scenario, variable))[quarter or self.last_tuned])

    def size(self, scenario: str, measure: str) -> float:
        """Return a scenario's `jase`, `chi2` or `share_removed`."""
        return float(self.rows("judgment_size", scenario=scenario)[measure].item())

    def shocks(self, scenario: str) -> pd.DataFrame:
        """Return the shocks that a scenario adds, in standard deviations, as quarters by names."""
        return wide_form(self.rows("shocks", scenario=scenario), "shock", "standardised").fillna(0.0)

    def simulated(self, scenario: str, variable: str) -> pd.DataFrame:
        """Return the paths behind a scenario's bands, as quarters by paths."""
        round = self.proposal.round
        fan, _ = simulation(round.lead, scenario, self.proposal.ledger.in_force, round.context)
        return pd.DataFrame(fan.published(variable).T, fan.frame.reported)

    def label(self, variable: str) -> str:
        return str(self.rows("variables", variable=variable)["label"].item())

    def chart(self, variable: str, scenarios: Mapping[str, str]) -> Chart:
        """Return these scenarios' paths under their labels, after the released figures."""
        released = wide_form(self.rows("history", model=OUTCOMES, variable=variable), "variable")[variable]
        past = released.dropna().loc[self.origin - QUARTERS_OF_HISTORY :].to_frame(RELEASED)
        lines = pd.DataFrame({label: self.path(name, variable) for name, label in scenarios.items()})
        unit = str(self.rows("variables", variable=variable)["unit"].item())
        return Chart(self.label(variable), unit, lines, past=past, origin=past.index[-1] + 1)

    @cached_property
    def how(self) -> str:
        """Sentences that say where the figures come from."""
        revised_to = self.proposal.round.inputs.revised_to
        return (
            f"This exercise is a pseudo round, on statistics revised up to {revised_to}. To repeat it, take "
            f"its judgment file from kowhai replicate --export, and run: {self.exercise.command}."
        )

    @cached_property
    def caveats(self) -> str:
        """Sentences that say that this is a pseudo round, and which estimates have not converged."""
        fits = self.proposal.table("fits")
        warnings = (
            f"The chains of {model} have not converged, so these figures are only indicative."
            for model in fits.loc[~fits["converged"].astype(bool), "model"]
        )
        return " ".join(["It is from a pseudo round.", *warnings])

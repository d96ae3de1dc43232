"""A version's workbench: what follows from unsaved judgment, beside the saved forecast."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from kowhai.desk import figures
from kowhai.desk.choices import as_offered
from kowhai.desk.figures import Plot
from kowhai.desk.forms import typed_for
from kowhai.desk.history import for_whom
from kowhai.desk.html import rendered
from kowhai.desk.messages import for_a_form
from kowhai.desk.unsaved import CardReading, Unsaved, file_of, read_cards, scenario_named, trace_refusal
from kowhai.errors import ConfigError, KowhaiError, unknown_name
from kowhai.models.forecasting.size import Size
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.models.statespace.system import Array
from kowhai.notices import Notices
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.file import Withdrawal
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import judged_scenarios
from kowhai.tasks.judgment.wording import quoted
from kowhai.tasks.pack.blocks import MOST_STACKED
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.styles import BANDS, BAR_STYLES, THEN, THICK, styles_of
from kowhai.tasks.pack.words import BANDS as PERCENTILES
from kowhai.tasks.rounds.carrying import live_in
from kowhai.tasks.rounds.proposal import propose
from kowhai.tasks.versions.trial import Trial, try_out

SAVED, UNSAVED = "Saved", "With your changes"
STAND_IN = "unsaved"  # the author and the reason of a judgment that is only being tried
ROOM_TO_DRAG, LEAST_TO_DRAG = 0.3, 2.0  # a share of the scale, and points
UNSEEN_SHOCK = 0.005  # standard deviations


class Bench:
    """A bench holds a version's solved models and saved charts, so that each what-if adds little to them."""

    def __init__(self, source: PackSource) -> None:
        self.source, self.live = source, {each.key: each for each in live_in(source.record)}
        self._measures = source.round.lead.fitted.measures
        self._stored = set(source.rows("forecasts", model=source.lead)["scenario"])
        self._saved_plot, self._saved_paths = cache(self._draw_saved), cache(self._read_saved)

    def editable(self) -> list[dict[str, Any]]:
        """Return each saved judgment as the card that would give it again."""
        return [{"kind": each.kind, "typed": as_offered(typed_for(each))} for each in self.live.values()]

    def what_if(self, work: Unsaved, with_bands: bool = False) -> dict[str, Any]:
        """Return the forecast under the work, or the refusal of it, with each card's words and problems."""
        for name in set(work.variables) - self._measures.keys():
            raise ConfigError(unknown_name("variable", name, self._measures))
        readings, scenario = (
            read_cards(work.cards, STAND_IN, STAND_IN, self.live, trying=True),
            scenario_named(work.scenario),
        )
        added = [each.asks for each in readings if isinstance(each.asks, Judgment)]
        trial, bands, remarks, refusal = None, None, Notices(), ""
        try:
            if not any(each.problems and not each.waiting for each in readings):
                trial = self._tried(readings, scenario)
                bands, remarks = trial.bands() if with_bands else (None, ())
        except KowhaiError as error:
            trial, refusal = None, trace_refusal(error, readings, self.source)
        saved = scenario if scenario in self._stored else self.source.final
        path = None if trial is None else trial.planned.central.path
        return {
            **self.reply(readings, refusal),
            "scenario": scenario,
            "scenarios": judged_scenarios([*self.live.values(), *added]),
            "periods": list(self._saved_paths(saved).index.astype(str)),
            "central": self._central(path, saved),
            "plots": [
                self._plot(name, saved, path, bands, is_dragged=place == 0)
                for place, name in enumerate(work.variables or KEY_VARIABLES)
            ],
            "followed": trial is not None,
            "shocks": None if trial is None else self._shocks(trial.planned.central.size),
            "html": self._html(trial, saved, remarks),
        }

    def reply(self, readings: list[CardReading], refusal: str = "") -> dict[str, Any]:
        """Return what each card says, what it replaces and what is wrong with it, and any other refusal."""
        cards = [
            {
                "says": self._says(each),
                "problems": each.problems,
                "waiting": each.waiting,
                "leave_of": each.leave_of,
            }
            for each in readings
        ]
        return {"version": self.source.name, "cards": cards, "refusal": refusal}

    def _tried(self, readings: list[CardReading], scenario: str) -> Trial:
        """Every scenario with a change is tried. One that has no judgment yet is the round's forecast."""
        proposal = propose(self.source.round, file_of(readings))
        lead, judged = self.source.lead, judged_scenarios(proposal.ledger.in_force)
        changed = {
            each.scenario
            for each in proposal.ledger.in_force
            if each.key in proposal.given and each.is_for(lead)
        }
        for other in sorted(changed - {scenario}):
            try_out(self.source, proposal, lead, other)
        return try_out(self.source, proposal, lead, scenario if scenario in judged else JUDGMENT)

    def _says(self, reading: CardReading) -> str:
        asks, words = reading.asks, self.source.wording
        if isinstance(asks, Withdrawal):
            ended = self.live.get((asks.scenario or JUDGMENT, asks.id))
            return f"It ends {quoted(asks.id)}, by {ended.author}. {ended.describe(words)}" if ended else ""
        if asks is None or reading.problems.keys() - {"replaces"}:
            return ""
        where = "" if asks.scenario == JUDGMENT else f"In {quoted(asks.scenario)}: "
        saved = self.live.get(asks.key)
        instead = f"It takes the place of {quoted(saved.id)}, by {saved.author}." if saved else ""
        first = self.live.get(reading.card.copied_key)
        stays = (
            f"It is a copy, and the saved {quoted(first.id)} stays." if first and first is not saved else ""
        )
        return " ".join(
            filter(None, [where + asks.describe(words), for_whom(self.source, asks), instead, stays])
        )

    def _read_saved(self, scenario: str) -> pd.DataFrame:
        """From the round's own quarter on."""
        rows = self.source.forecast_rows(self.source.lead, scenario)
        return wide_form(rows, "variable", "central").loc[self.source.origin :]

    def _central(self, path: pd.DataFrame | None, saved: str) -> dict[str, list[float | None]]:
        shown = self._saved_paths(saved) if path is None else path.loc[self.source.origin :]
        return dict(zip(shown.columns, map(figures.plain, shown.to_numpy().T.tolist()), strict=True))

    def _draw_saved(self, variable: str, scenario: str) -> Plot:
        """With the `middle` band's edges, which a small chart's scale always holds."""
        chart = self.source.compare(variable, {SAVED: self.source.path(variable, scenario)})
        chart = replace(chart, styles={SAVED: THEN})
        rows = self.source.rows("forecasts", model=self.source.lead, scenario=scenario, variable=variable)
        middle = [figures.plain(rows[edge].tolist()) for edge in ("p25", "p75")]
        return {
            **figures.plot_of(chart, styles_of([chart])),
            "title": chart.title,
            "unit": chart.unit,
            "middle": middle,
        }

    def _plot(
        self,
        variable: str,
        saved: str,
        path: pd.DataFrame | None,
        bands: pd.DataFrame | None,
        is_dragged: bool,
    ) -> Plot:
        plot = self._saved_plot(variable, saved)
        across = plot["layout"]["xaxis"]["categoryarray"]
        added = [] if path is None else [self._line(plot, path[variable], across)]
        shades = (
            []
            if bands is None
            else list(_shades(bands[bands["variable"] == variable].set_index("period").reindex(across)))
        )
        traces = [{"x": across, **trace} for trace in (*shades, *plot["data"], *added)]
        # The bands come later, and must not change the scale under the pointer or the eye.
        lines = [*(trace["y"] for trace in traces[len(shades) :]), *([] if is_dragged else plot["middle"])]
        scale = figures.scale_of(lines, *([ROOM_TO_DRAG, LEAST_TO_DRAG] if is_dragged else []))
        layout = {**plot["layout"], "yaxis": {**plot["layout"]["yaxis"], "range": scale}}
        return {**plot, "data": traces, "layout": layout, "variable": variable}

    def _line(self, plot: Plot, path: "pd.Series[float]", across: list[str]) -> figures.Trace:
        """It starts from the last released quarter, which it holds too."""
        values = dict(zip(path.index.astype(str), path.tolist(), strict=True))
        released = [value is not None for value in plot["data"][-2]["y"]]
        first = max((place for place, known in enumerate(released) if known), default=0)
        shown = [
            values.get(quarter, np.nan) if place >= first else np.nan for place, quarter in enumerate(across)
        ]
        return figures.line(UNSAVED, shown, THICK, released)

    def _shocks(self, size: Size) -> Plot | None:
        """The shocks that the scenario's judgments need, in standard deviations."""
        across = list(self._saved_paths(self.source.final).index.astype(str))
        by_shock: dict[str, Any] = {}
        for added in (each for each in size.added if str(each.quarter) in across):
            amounts = by_shock.setdefault(self.source.shock_label(added.shock), np.zeros(len(across)))
            amounts[across.index(str(added.quarter))] += np.nan_to_num(added.standardised)
        seen = [label for label in by_shock if np.abs(by_shock[label]).max() >= UNSEEN_SHOCK]
        largest = sorted(seen, key=lambda label: -np.abs(by_shock[label]).sum())[:MOST_STACKED]
        bars = {label: by_shock.pop(label) for label in largest}
        bars |= {"Other": sum(by_shock.values())} if len(seen) > len(largest) else {}
        return figures.stacked(across, bars, BAR_STYLES) if bars else None

    def _html(self, trial: Trial | None, saved: str, remarks: Notices) -> dict[str, str]:
        if trial is None:
            return dict.fromkeys(("size", "notices", "table"), "")
        source, then, size = self.source, self._saved_paths(saved), trial.planned.central.size
        now = trial.planned.path.reindex(columns=then.columns).to_numpy().T
        names = [(name, source.label(name), source.unit(name)) for name in then.columns]
        rows = sorted(
            zip(names, now, now - then.to_numpy().T, strict=True),
            key=lambda row: row[0][0] not in KEY_VARIABLES,
        )
        notices = [each for each in (*trial.advice, *remarks, *trial.doubts) if each.severity != "info"]
        return {
            "size": rendered(
                "bench/size.html", size=size, modesty=np.abs(size.modesty.to_numpy()).max(initial=0.0)
            ),
            "notices": rendered(
                "bench/notices.html", messages=[source.plainly(for_a_form(each.message)) for each in notices]
            ),
            "table": rendered(
                "bench/table.html",
                periods=then.index.astype(str),
                rows=[(name, *_cells(*rest)) for name, *rest in rows],
            ),
        }


def _shades(bands: pd.DataFrame) -> Iterator[figures.Trace]:
    edges = list(PERCENTILES)
    for inward, style in enumerate(BANDS.values()):
        sides = edges[inward], edges[-1 - inward]
        yield from figures.shade({PERCENTILES[side]: bands[side].tolist() for side in sides}, style)


def _cells(values: Array, changes: Array) -> tuple[list[str], list[str]]:
    """A row's figures, and their changes where those show."""
    largest = np.nanmax(np.abs(values), initial=0)
    places = 0 if largest >= 1000 else 1 if largest >= 100 else 2
    shown = [f"{value:z.{places}f}" if np.isfinite(value) else "" for value in values.tolist()]
    return shown, [
        f"{each:+.{places}f}" if abs(each) >= 0.5 / 10**places else "" for each in changes.tolist()
    ]

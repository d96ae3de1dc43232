"""A modeller's charts, as Matplotlib figures and as one page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from kowhai.api._forecast import warn
from kowhai.api._models import Estimate, Model
from kowhai.errors import ConfigError, unknown_name
from kowhai.models.analysis.propagation import ShockSize
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.blocks import Panel
from kowhai.tasks.standalone.tables import without_data

if TYPE_CHECKING:  # Matplotlib is slow to load, so what draws is imported when it is needed.
    from matplotlib.figure import Figure

    from kowhai.tasks.model_report.report import ModelReport
    from kowhai.tasks.model_report.subject import Subject


def report(
    models: Model | Estimate | Sequence[Model | Estimate] | Mapping[str, Model | Estimate],
    *,
    variables: str | Sequence[str] = (),
    shocks: str | Sequence[str] = (),
    size: float | Mapping[str, float] = 1.0,
    periods: int = 21,
) -> "Report":
    """The charts of `kowhai model report`, for models or estimates, under their own names or those given.

    `size` is each shock's, in standard deviations or as its impact on one variable, like {"r_obs": 1}.
    """
    from kowhai.tasks.model_report.report import Choice, build_report

    if isinstance(models, Mapping):
        subjects = [replace(_subject(each), label=str(label)) for label, each in models.items()]
    else:
        subjects = [_subject(each) for each in (models if isinstance(models, list | tuple) else [models])]
    choice = Choice(_names(variables), _names(shocks), _size(size), periods)
    contents = build_report(subjects, choice, Workspace.current().settings.seed)
    for alert in contents.alerts:
        warn(alert)
    return Report(contents)


class Report:
    """Panels of charts, each known by its title. Get one from `report`."""

    def __init__(self, contents: "ModelReport") -> None:
        self._contents = contents

    def __repr__(self) -> str:
        return f"<{self._contents.title}>"

    @property
    def titles(self) -> list[str]:
        """Those of the panels, in the page's order."""
        return list(self._contents.panels)

    @property
    def left_out(self) -> list[str]:
        """What is not drawn, and why."""
        return self._contents.left_out

    def plot(self, title: str) -> "Figure":
        """One panel as a Matplotlib figure. The first words of its title will do, if no other has them."""
        from kowhai.tasks.pack.drawing import draw_panel

        return draw_panel(self._panel(title))

    def numbers(self, title: str) -> pd.DataFrame:
        """What one panel draws: rows by chart and place on its axis, and a column for each line and edge."""
        return pd.concat({chart.title: chart.numbers for chart in self._panel(title).charts}, names=["chart"])

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole page, to an .html file."""
        self._contents.save(Path(path))

    def _panel(self, title: str) -> Panel:
        panels = self._contents.panels
        found = [title] if title in panels else [each for each in panels if each.startswith(f"{title} ")]
        if len(found) > 1:
            raise ConfigError(f"'{title}' begins several titles. Choose from: {'; '.join(found)}.")
        if not found:
            raise ConfigError(unknown_name("panel", title, panels))
        return panels[found[0]]


def _subject(given: object) -> "Subject":
    from kowhai.tasks.model_report.opening import shock_labels, with_priors
    from kowhai.tasks.model_report.subject import Subject

    if isinstance(given, Estimate):
        origin, problem, posterior = given._origin, given._problem, given._posterior
    elif isinstance(given, Model):
        origin, problem, posterior = given, without_data(given._at("responses")), None
    else:
        raise ConfigError(
            f"A report takes what load_model or estimate returns, not a {type(given).__name__}."
        )
    problem = replace(problem, model=with_priors(problem.model, origin._model))
    return Subject(problem.model.name, problem, posterior, shock_labels=shock_labels(origin._source))


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _size(given: float | Mapping[str, float]) -> ShockSize:
    if not isinstance(given, Mapping):
        return ShockSize(given)
    if len(given) != 1:
        raise ConfigError(f"A shock is sized by its impact on one variable, not {len(given)}.")
    [(name, amount)] = given.items()
    return ShockSize(amount, name)

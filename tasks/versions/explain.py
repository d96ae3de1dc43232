"""Splitting the change between two stored forecasts by cause.

The old forecast is turned into the new one by replacing one input at a time, in the order of CAUSES. Each
cause is the difference between two forecasts computed afresh, so none is a residual.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, KowhaiError
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.economy.splice import Spliced
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.forecasters.model import EstimatedModel
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.rounds.carrying import restated
from kowhai.tasks.rounds.other_software import made_by_other_software
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.tasks.versions.read import StoredVersion

CAUSES = ("data_revisions", "new_data", "parameters", "assumptions", "judgment")
SOFTWARE = "software"
ROUNDING = 1e-9
Judgments: TypeAlias = tuple[Judgment, ...]


@dataclass(frozen=True)
class _Stage:
    economy: Economy
    dated: StoredRound  # gives the tracks that judgments may refer to
    estimated: StoredRound  # gives the model and its posterior
    judgments: Judgments


def explain(old: StoredVersion, new: StoredVersion, first_only: bool = False) -> pd.DataFrame:
    """Rows of model, variable, period, cause and value, for the quarters that both versions forecast."""
    if old.record.country != new.record.country or old.record.as_of > new.record.as_of:
        raise ConfigError(
            f"Give two rounds of one country, the earlier first, and not {old.name} then {new.name}."
        )
    in_order = dict.fromkeys([new.headline.model, *new.models])
    shared = [model for model in in_order if model in old.models][: 1 if first_only else None]
    if not shared:
        raise ConfigError(f"{old.name} and {new.name} have no model in common.")
    tables = [_explain_model(old, new, model).assign(model=model) for model in shared]
    return pd.concat(tables, ignore_index=True)[["model", "variable", "period", "cause", "value"]]


def _explain_model(old: StoredVersion, new: StoredVersion, model: str) -> pd.DataFrame:
    then, now = old.central_paths(model), new.central_paths(model)
    total = (now - then).loc[lambda change: change.index >= new.inputs.round.origin]
    total = total.dropna(how="all").dropna(axis=1)
    if total.empty:
        raise ConfigError(f"{old.name} and {new.name} forecast no quarter in common.")
    # A version whose judgments this model could not take has the baseline as its forecast.
    judged = [each.final_scenario(model) == JUDGMENT for each in (old, new)]
    before, held = (_applicable(old), restated(new.round, old.record)) if judged[0] else ((), ())
    stages = _stages(old.round, new.round, before, held, _applicable(new) if judged[1] else ())
    # Release 0.1.0 had no near-term forecasts, so all that they change is the software's doing.
    informed = INDICATORS in old.inputs.round.forecasters
    paths = [
        _path(stage, model, cause, informed and judged[cause == CAUSES[-1]])
        for stage, cause in zip(stages, ("the old forecast", *CAUSES), strict=True)
    ]
    changes = {cause: paths[step + 1] - paths[step] for step, cause in enumerate(CAUSES)}
    drift = ((paths[0] - then) + (now - paths[-1])).reindex_like(total)
    if (drift.abs() > ROUNDING * np.maximum(1, now.reindex_like(total).abs())).any(axis=None):
        changes[SOFTWARE] = drift
    order = [variable for variable in now.columns if variable in total.columns]
    rows = [
        long_form(change.reindex(index=total.index, columns=order), "variable").assign(cause=cause)
        for cause, change in {**changes, "total": total}.items()
    ]
    return pd.concat(rows, ignore_index=True)


def _applicable(version: StoredVersion) -> Judgments:
    """Its judgments in force. If other software made it, that is as far as today's rules can meet them."""
    by_others = made_by_other_software(version.record)
    return restated(version.round, version.record) if by_others else version.inputs.in_force


def _stages(
    old: StoredRound, new: StoredRound, before: Judgments, held: Judgments, after: Judgments
) -> list[_Stage]:
    """`held` is the old judgments as they would stand in the new round."""
    kept_assumptions = new.inputs.country.model_copy(update={"assumptions": old.inputs.country.assumptions})
    updated = replace(new.economy, country=kept_assumptions)
    assumed = (*(j for j in held if j.kind != "assumption"), *(j for j in after if j.kind == "assumption"))
    return [
        _Stage(old.economy, old, old, before),
        _Stage(_revised(old.economy, new.economy), old, old, before),
        _Stage(updated, new, old, held),
        _Stage(updated, new, new, held),
        _Stage(new.economy, new, new, assumed),
        _Stage(new.economy, new, new, after),
    ]


def _path(stage: _Stage, model: str, cause: str, informed: bool) -> pd.DataFrame:
    context = replace(stage.dated.context, lower_bound=stage.economy.country.assumptions.lower_bound)
    context = context if informed else replace(context, conditions={})
    try:
        stored, inputs = stage.estimated.model(model), stage.dated.inputs
        prepared = prepare(stage.economy, stored.prepared.model)
        mixed = EstimatedModel(prepared, stored.posterior, inputs.forecast, inputs.seed)
        # Release 0.1.0 passed over a judgment that a model lacked the names for.
        taken = [judgment for judgment in stage.judgments if not mixed.lacks(judgment)]
        return central_path(mixed, JUDGMENT, taken, context)
    except KowhaiError as error:
        raise type(error)(
            f"The change in {model} cannot be split at the step for {cause}. {error}"
        ) from error


def _revised(old: Economy, new: Economy) -> Economy:
    """The quarters that the old round had, at the values that the new one has."""
    series = {
        name: _revised_series(
            then, new.series.get(name, then), old.country.series[name].kind == "rate", old.origin
        )
        for name, then in old.series.items()
    }
    return replace(old, series=series)


def _revised_series(then: Spliced, now: Spliced, is_rate: bool, origin: pd.Period) -> Spliced:
    """A part-quarter estimate stays as it was, since more prices are new data and not a revision."""
    released = then.values[then.values.index < origin].dropna()
    if released.empty or not released.index.isin(now.values.dropna().index)[-1]:
        return then
    last = released.index[-1]
    rest = then.values[then.values.index > last] * (1.0 if is_rate else now.values[last] / released[last])
    values = pd.concat([now.values[now.values.index <= last], rest])
    origins = {quarter: (now if quarter <= last else then).origins.get(quarter) for quarter in values.index}
    return replace(now, values=values, origins={at: source for at, source in origins.items() if source})

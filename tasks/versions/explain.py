"""Splitting the change between two stored forecasts by cause.

The old forecast is turned into the new one by replacing one input at a time, in the order of CAUSES. Each
cause is the difference between two forecasts computed afresh, so none is a residual. A cause is split
in the same way, by replacing its inputs one at a time.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, KowhaiError, unknown_name
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.judgment.context import BASELINE, JUDGMENT, RoundContext
from kowhai.tasks.rounds.carrying import restated
from kowhai.tasks.rounds.other_software import made_by_other_software
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.tasks.versions import by_judgment, by_series
from kowhai.tasks.versions.read import StoredVersion
from kowhai.tasks.versions.stages import Judgments, Replacement, Stage
from kowhai.warehouse.store import Warehouse

CAUSES = ("data_revisions", "new_data", "parameters", "assumptions", "judgment")
SOFTWARE, OTHER = "software", "(other)"
ROUNDING = 1e-9
COLUMNS = ("model", "variable", "period", "cause", "value")
# The columns that each way of splitting the causes adds. The first names the part.
SPLITS = {"series": by_series.COLUMNS, "judgment": by_judgment.COLUMNS}
_LAST_CHANGE = WeakKeyDictionary[Warehouse, tuple[tuple[str, str], pd.DataFrame]]()


def explain(
    old: StoredVersion, new: StoredVersion, first_only: bool = False, splits: Collection[str] = ()
) -> pd.DataFrame:
    """Return rows of `COLUMNS` for the quarters that both versions forecast. The causes add up to `total`.

    Args:
        first_only: Whether to leave out all models but the headline's.
        splits: "series" splits the two causes that are data, and "judgment" the last two.
    """
    for unknown in set(splits) - set(SPLITS):
        raise ConfigError(unknown_name("split", unknown, SPLITS))
    if old.record.country != new.record.country or old.record.as_of > new.record.as_of:
        raise ConfigError(
            f"Give two rounds of one country, the earlier first, and not {old.name} then {new.name}."
        )
    in_order = dict.fromkeys([new.headline.model, *new.models])
    shared = [model for model in in_order if model in old.models][: 1 if first_only else None]
    if not shared:
        raise ConfigError(f"{old.name} and {new.name} have no model in common.")
    tables = [_explain_model(old, new, model, splits).assign(model=model) for model in shared]
    columns = [*COLUMNS, *(column for split in splits for column in SPLITS[split])]
    return pd.concat(tables, ignore_index=True).reindex(columns=columns)


def headline_change(old: StoredVersion, new: StoredVersion) -> pd.DataFrame:
    """Return `explain` for the headline, with every split. An approval asks twice, so the last is kept."""
    pair, kept = (old.name, new.name), _LAST_CHANGE.get(new.warehouse)
    if kept is None or kept[0] != pair:
        kept = _LAST_CHANGE[new.warehouse] = pair, explain(old, new, first_only=True, splits=SPLITS)
    return kept[1].copy()


def _explain_model(
    old: StoredVersion, new: StoredVersion, model: str, splits: Collection[str]
) -> pd.DataFrame:
    then, now = old.central_paths(model), new.central_paths(model)
    total = (now - then).loc[lambda change: change.index >= new.inputs.round.origin]
    total = total.dropna(how="all").dropna(axis=1)
    if total.empty:
        raise ConfigError(f"{old.name} and {new.name} forecast no quarter in common.")
    shown = total[[variable for variable in now.columns if variable in total.columns]]
    stages = _stages(old, new, model)
    paths = [_path(stage, cause) for stage, cause in zip(stages, ("the old forecast", *CAUSES), strict=True)]
    unjudged = old.central_paths(
        model, stages[0].start if stages[0].start in old.scenarios(model) else BASELINE
    )
    ways: dict[str, tuple[str, Callable[[Stage, Stage], Iterable[Replacement]]]] = {
        "data_revisions": ("series", by_series.revisions),
        "new_data": ("series", partial(by_series.new_data, expected=then, unjudged=unjudged)),
        "assumptions": ("judgment", by_judgment.one_by_one),
        "judgment": ("judgment", by_judgment.one_by_one),
    }
    parts: list[tuple[dict[str, Any], pd.DataFrame]] = []
    for cause, ends, (first, last) in zip(CAUSES, pairwise(stages), pairwise(paths), strict=True):
        if cause in ways and ways[cause][0] in splits:
            by, split = ways[cause]
            found = _parts(split(*ends), first.reindex_like(shown), last.reindex_like(shown), by)
            parts += [({"cause": cause, **columns}, change) for columns, change in found]
        else:
            parts.append(({"cause": cause}, last - first))
    drift = ((paths[0] - then) + (now - paths[-1])).reindex_like(shown)
    if not _is_nil(drift, now):
        parts.append(({"cause": SOFTWARE}, drift))
    parts.append(({"cause": "total"}, total))
    rows = [long_form(change.reindex_like(shown), "variable").assign(**columns) for columns, change in parts]
    return pd.concat(rows, ignore_index=True)


def _parts(
    replacements: Iterable[Replacement], first: pd.DataFrame, last: pd.DataFrame, by: str
) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The columns and the change of each part of a cause, which leads from the path `first` to `last`.

    A part that moves nothing is left out. One that cannot be forecast alone is joined to the next.
    """
    labels: list[dict[str, Any]] = []
    paths, waiting = [first], list[Replacement]()
    for each in replacements:
        waiting.append(each)
        try:
            path = each.path().reindex_like(first)
        except KowhaiError:
            continue
        if not _is_nil(path - paths[-1], last):
            labels.append(_label(waiting, by))
            paths.append(path)
        waiting = []
    if not _is_nil(last - paths[-1], last):
        labels.append(_label(waiting, by))
        paths.append(last)
    # What rounding leaves goes to the last part, so that the parts add up exactly.
    changes = [after - before for before, after in pairwise([*paths[: len(labels) or 1], last])]
    return list(zip(labels or [{}], changes, strict=True))


def _label(joined: list[Replacement], by: str) -> dict[str, Any]:
    facts = joined[0].facts if len(joined) == 1 else {}
    return {by: " + ".join(each.name for each in joined) or OTHER, **facts}


def _is_nil(change: pd.DataFrame, levels: pd.DataFrame) -> bool:
    return not (change.abs() > ROUNDING * np.maximum(1, levels.reindex_like(change).abs())).any(axis=None)


def _applicable(version: StoredVersion) -> Judgments:
    """Its judgments in force. If other software made it, that is as far as today's rules can meet them."""
    by_others = made_by_other_software(version.record)
    return restated(version.round, version.record) if by_others else version.inputs.in_force


def _stages(old: StoredVersion, new: StoredVersion, model: str) -> list[Stage]:
    """The old forecast's inputs, and then those after each of the CAUSES."""
    # A version whose judgments this model could not take has the baseline as its forecast.
    was_judged, is_judged = (each.final_scenario(model) == JUDGMENT for each in (old, new))
    before, held = (_applicable(old), restated(new.round, old.record)) if was_judged else ((), ())
    after = _applicable(new) if is_judged else ()
    assumed = (*(j for j in held if j.kind != "assumption"), *(j for j in after if j.kind == "assumption"))
    # Release 0.1.0 had no near-term forecasts, so all that they change is the software's doing.
    had_indicators = INDICATORS in old.inputs.round.forecasters
    then, now = old.round, new.round

    def context(round: StoredRound, bound: StoredRound, judged: bool) -> RoundContext:
        conditions = round.context.conditions if had_indicators and judged else {}
        return replace(round.context, conditions=conditions, lower_bound=bound.context.lower_bound)

    kept_assumptions = now.inputs.country.model_copy(update={"assumptions": then.inputs.country.assumptions})
    updated = replace(now.economy, country=kept_assumptions)
    start = Stage(model, then.economy, context(then, then, was_judged), then, then, before)
    revised = replace(start, economy=by_series.revised(then.economy, now.economy))
    moved = replace(start, economy=updated, context=context(now, then, was_judged), dated=now, judgments=held)
    estimated = replace(moved, estimated=now)
    assuming = replace(
        estimated, economy=now.economy, context=context(now, now, was_judged), judgments=assumed
    )
    end = replace(assuming, context=context(now, now, is_judged), judgments=after)
    return [start, revised, moved, estimated, assuming, end]


def _path(stage: Stage, cause: str) -> pd.DataFrame:
    try:
        return stage.path()
    except KowhaiError as error:
        message = f"The change in {stage.model} cannot be split at the step for {cause}. {error}"
        raise type(error)(message) from error

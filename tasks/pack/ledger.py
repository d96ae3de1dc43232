"""A version's judgments in words, and its scenarios sorted into choices of policy and risks."""

import json
from collections.abc import Sequence
from datetime import date

from kowhai.models.forecasting.optimal import NOTABLE
from kowhai.models.statespace.measures import KEY_VARIABLES, OUTPUT_GAP
from kowhai.tasks.forecasters.assumptions import WALKS
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.kinds.path import Path
from kowhai.tasks.judgment.kinds.setting import Assumption
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.tasks.judgment.ledger import ENDINGS
from kowhai.tasks.judgment.lineage import judged_scenarios
from kowhai.tasks.judgment.people import LONGEST_REASON
from kowhai.tasks.judgment.wording import capitalised, day, listed, quoted, scenario_name
from kowhai.tasks.pack.blocks import JudgmentEntry
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import signed
from kowhai.tasks.versions.summary import largest_effects


def headline_views(source: PackSource) -> list[Judgment]:
    """Return the judgments that move the round's forecast."""
    return [each for each in source.judgments_behind(source.final) if each.moves_forecast]


def policy_scenarios(source: PackSource) -> list[str]:
    """Return the scenarios that add nothing to the round's forecast but choices of the policy rate."""
    return [name for name in _side_scenarios(source) if _is_policy(source, name)]


def risk_scenarios(source: PackSource) -> list[str]:
    """Return the users' other scenarios that the headline's model has a forecast of."""
    return [name for name in _side_scenarios(source) if not _is_policy(source, name)]


def own_views(source: PackSource, scenarios: Sequence[str]) -> list[Judgment]:
    """Return what each of these scenarios adds in the headline's model."""
    return [
        each
        for name in scenarios
        for each in source.judgments_behind(name)
        if each.scenario == name and each.moves_forecast and not _is_usual_start(source, each)
    ]


def applied_entries(source: PackSource, judgments: Sequence[Judgment]) -> list[JudgmentEntry]:
    """Return an entry, with its effect, for each of these judgments of the headline's model."""
    peaks, measured = largest_effects(source), source.rows("judgment_effects", model=source.lead)
    is_measured = set(zip(measured["scenario"], measured["judgment_id"], strict=True))
    partly = {each.key for each in source.inputs.unmet}

    def effect(judgment: Judgment) -> str:
        moves = [
            f"{source.label(name)} {signed(size)} in {at}" for name, size, at in peaks.get(judgment.key, ())
        ]
        if moves:
            why = _without(source, judgment) or _rereading(source, judgment)
            return f"{why} Largest effects: {'; '.join(moves)}.".strip()
        if judgment.key in is_measured:
            return "It does not move the central paths of the rate, inflation or growth."
        return "" if isinstance(judgment, StartFrom) else "Its effect cannot be told from the others'."

    remark = "It cannot be met as it was given, and this is what is applied."
    return [_entry(source, each, remark * (each.key in partly), effect(each)) for each in judgments]


def unapplied_entries(source: PackSource) -> list[JudgmentEntry]:
    """Return an entry for each judgment that no forecast of the headline's model has, with the cause."""
    lead, forecast = source.model_label(source.lead), set(_forecast_scenarios(source))
    in_force, entries = {each.key for each in source.inputs.in_force}, []
    for each in source.inputs.judgments:
        if not each.is_for(source.lead):
            cause = f"It is for {listed(map(source.model_label, each.models))} only, and not for {lead}."
        elif each.key not in in_force:
            cause = "It can no longer be met."
        elif each.scenario not in forecast:
            cause = f"{lead} has no forecast of {scenario_name(each.scenario)}."
        else:
            continue
        entries.append(_entry(source, each, cause))
    rows = source.rows("judgments").drop_duplicates(["scenario", "judgment_id"])
    ended = rows.loc[rows["action"].isin(ENDINGS), ["definition", "action", "author", "reason"]]
    for definition, action, author, reason in ended.to_numpy():
        causes = {
            "withdrawn": f"{author} withdrew it: {_cut(reason)}",
            "expired": "It has expired.",
            "retired": "It has ended, as nothing is left for it to act on.",
        }
        entries.append(_entry(source, restore(json.loads(definition)), causes[action]))
    return entries


def _without(source: PackSource, judgment: Judgment) -> str:
    """How far a path takes its own variable from where it would be, which is why the others move."""
    variable = judgment.subject
    if not isinstance(judgment, Path) or judgment.changes or variable in KEY_VARIABLES:
        return ""
    for _, effect, quarter in largest_effects(source, [variable]).get(judgment.key, ()):
        held = source.path(variable, judgment.scenario)[quarter]
        places = 0 if abs(held) >= 1000 else 2
        return (
            f"Without it, {source.wording.name(variable)} would be {held - effect:z.{places}f} in {quarter}, "
            f"and not {held:z.{places}f}."
        )
    return ""


def _rereading(source: PackSource, judgment: Judgment) -> str:
    """Another trend makes the model read the same data otherwise, so its forecast starts elsewhere."""
    if not isinstance(judgment, Assumption) or judgment.name not in WALKS:
        return ""
    key = {"scenario": judgment.scenario, "judgment_id": judgment.id, "period": str(source.origin)}
    for gap in source.rows("judgment_effects", model=source.lead, variable=OUTPUT_GAP, **key)["value"]:
        if abs(gap) >= NOTABLE:
            moved = f"moves the output gap in {source.origin} by {signed(gap)}"
            return f"It also changes how the past is read, and {moved}."
    return ""


def _forecast_scenarios(source: PackSource) -> list[str]:
    return list(source.rows("forecasts", model=source.lead)["scenario"].unique())


def _side_scenarios(source: PackSource) -> list[str]:
    forecast = _forecast_scenarios(source)
    return [
        name
        for name in judged_scenarios(source.inputs.in_force)
        if name != source.final and name in forecast and own_views(source, [name])
    ]


def _is_usual_start(source: PackSource, judgment: Judgment) -> bool:
    return isinstance(judgment, StartFrom) and judgment.name == source.final


def _is_policy(source: PackSource, scenario: str) -> bool:
    behind = source.judgments_behind(scenario)
    added = [each for each in behind if each.moves_forecast and each not in source.headline_judgments]
    starts = [each.name for each in added if isinstance(each, StartFrom)]
    views = [each for each in added if not isinstance(each, StartFrom)]
    on_the_forecast = all(
        name == source.final or name in {each.scenario for each in views} for name in starts
    )
    return bool(views) and on_the_forecast and all(each.chooses_policy for each in views)


def _entry(source: PackSource, judgment: Judgment, remark: str, effect: str = "") -> JudgmentEntry:
    rows = source.rows("judgments", scenario=judgment.scenario, judgment_id=judgment.id)
    given = [date.fromisoformat(each) for each in rows["given_on"].dropna().iloc[:1]]
    ends = day(judgment.expires) if isinstance(judgment.expires, date) else judgment.expires
    dates = [f"given in the round of {day(each)}" for each in given if each != source.record.as_of]
    dates += [f"live until {ends}"] if ends else []
    standing = f"{capitalised(', '.join(dates))}. {remark}".strip() if dates else remark
    return JudgmentEntry(
        source.scenario_label(judgment.scenario),
        quoted(judgment.id),
        judgment.describe(source.wording),
        judgment.author,
        _cut(judgment.reason),
        standing,
        effect,
    )


def _cut(reason: str) -> str:
    """Release 0.1.0 stored reasons of any length, and a workbook's cell holds only so much."""
    return reason[:LONGEST_REASON] + "…" * (len(reason) > LONGEST_REASON)

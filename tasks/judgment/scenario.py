"""These functions forecast one scenario with one model, in full or as a quick central path.

They share four arguments:
    tunable: The model.
    scenario: The scenario's name.
    judgments: The judgments in force, which may include those of other scenarios.
    context: The round.

Forecasts are in published units. A JudgmentError names the model and scenario that could not be forecast.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError, unknown_name
from kowhai.models.forecasting.central import Central
from kowhai.models.forecasting.fan import BANDS, Fan
from kowhai.models.forecasting.history import measure_history
from kowhai.models.forecasting.size import Size
from kowhai.models.statespace.system import Mask, NamedValues
from kowhai.notices import Notice, notice_rows
from kowhai.tasks.judgment.candidates import candidates, loss_tables
from kowhai.tasks.judgment.context import INFORMED, OF_THE_MODEL_ALONE, RoundContext
from kowhai.tasks.judgment.effects import own_effects
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import judged_scenarios, lineage
from kowhai.tasks.judgment.planning import Planned, plan_scenario
from kowhai.tasks.judgment.probabilities import occurrences, probability_rows
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.warehouse.records import Tables

# Bands this close to the central path belong to a tuned or known value, and differ only by rounding.
ROUNDING = 1e-8


def run_scenario(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    rivals: Sequence[str] = (),
) -> Tables:
    """Return a scenario's whole forecast as rows of the warehouse's tables, by table name.

    `forecasts` has the central path and bands, and `scenario_history` the past as a judged scenario reads it.
    `judgment_size`, `judgment_split` and `shocks` say how much it adds to the scenario that it starts from,
    and `judgment_effects` what withdrawing each judgment would undo. `probabilities` needs the
    context's inflation target. A table without rows is left out.

    Args:
        rivals: The judged scenarios whose rate paths any optimal policy is compared with, beside the tracks.
    """
    with _planning(tunable, scenario, judgments, context) as planned:
        central, fan = planned.central, planned.fan
        shown = _shown(planned)
        tables = {"forecasts": _forecasts(central, fan, shown)}
    notices = [*planned.notices, *_advice(scenario, planned), *fan.notices]
    if central.size.tunes or planned.plan.soft or central.lifted:
        size = replace(central.size, shocks="all") if scenario == INFORMED else central.size
        tables |= _size_tables(size, fan, tunable.fitted.shocks.labels)
    if scenario == INFORMED or scenario not in OF_THE_MODEL_ALONE:
        tables["scenario_history"] = _unobserved_history(tunable, planned)
    if context.inflation_target is not None:
        events = occurrences(planned, _by_lineage(tunable, scenario, judgments), context)
        tables["probabilities"] = probability_rows(planned, fan, events, shown)
    if central.optimum is not None:
        tables |= loss_tables(central.optimum, scenario, candidates(tunable, rivals, judgments, context))
    effects, remarks = own_effects(tunable, scenario, judgments, context, planned)
    if effects:
        places = _long(central.path, shown).drop(columns="value")
        tables["judgment_effects"] = pd.concat([places] * len(effects), ignore_index=True).assign(
            value=np.concatenate([effect.T.ravel()[shown] for effect in effects.values()]),
            judgment_id=np.repeat(list(effects), len(places)),
        )
    return _owned(tunable, scenario, tables, [*notices, *remarks])


def simulation(
    tunable: TunableModel, scenario: str, judgments: Sequence[Judgment], context: RoundContext
) -> tuple[Fan, pd.DataFrame]:
    """Return a scenario's simulated paths, and the rows of `forecasts` that they give."""
    with _planning(tunable, scenario, judgments, context) as planned:
        fan = planned.fan
        return fan, _forecasts(planned.central, fan, _shown(planned))


def central_path(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    assuming: NamedValues = {},
) -> pd.DataFrame:
    """Return a scenario's central path, as quarters from the origin by variables.

    Args:
        assuming: Assumptions by name, in percent, for the model alone.
    """
    with _planning(tunable, scenario, judgments, context, assuming) as planned:
        return planned.path


def what_if(
    tunable: TunableModel, scenario: str, judgments: Sequence[Judgment], context: RoundContext
) -> tuple[Planned, list[Notice]]:
    """Return a scenario's central forecast and its notices, for a person who is trying out judgments.

    Unlike `central_path`, it refuses a scenario whose judgments are all for other models, as that path would
    suggest that they have no effect.
    """
    with _planning(tunable, scenario, judgments, context) as planned:
        own = [judgment for judgment in judgments if judgment.scenario == scenario]
        if own and not any(judgment.is_for(tunable.fitted.name) for judgment in own):
            raise JudgmentError(f"'{own[0].id}' is for {', '.join(own[0].models)} only.")
        planned.central  # noqa: B018
        return planned, [*planned.notices, *_advice(scenario, planned)]


@contextmanager
def _planning(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    assuming: NamedValues = {},
) -> Iterator[Planned]:
    """Plan a scenario, and name the model and scenario in any refusal of the plan or of its forecast."""
    known = [*context.built_in, *judged_scenarios(judgments)]
    try:
        if scenario not in known:
            raise JudgmentError(unknown_name("scenario", scenario, known))
        yield plan_scenario(tunable, scenario, judgments, context, assuming)
    except JudgmentError as error:
        raise JudgmentError(f"In {tunable.fitted.name}, scenario '{scenario}': {error}") from error


def _by_lineage(tunable: TunableModel, scenario: str, judgments: Sequence[Judgment]) -> list[Judgment]:
    """The model's judgments in the scenario's starts, the earliest first, and then in the scenario."""
    meant = [judgment for judgment in judgments if judgment.is_for(tunable.fitted.name)]
    return [judgment for name in lineage(meant, scenario) for judgment in meant if judgment.scenario == name]


def _advice(scenario: str, planned: Planned) -> Sequence[Notice]:
    """Advice is for a judgment's author, and the conditions of `informed` have none."""
    return () if scenario == INFORMED else planned.central.notices


def _owned(tunable: TunableModel, scenario: str, tables: Tables, notices: Sequence[Notice]) -> Tables:
    tables = {**tables, "notices": notice_rows(notices)}
    owner = {"model": tunable.fitted.name, "scenario": scenario}
    return {
        name: table.assign(**owner)[list(dict.fromkeys([*owner, *table]))]
        for name, table in tables.items()
        if len(table)
    }


def _shown(planned: Planned) -> Mask:
    """Mark the rows to store: the forecast, and earlier values that await release or that are judged."""
    frame = planned.outlook.frame
    shown = frame.awaited() | np.tile(frame.reported >= frame.origin, len(frame.names))
    each: Planned | None = planned
    while each is not None:
        given = [(nowcast.variable, nowcast.quarter) for nowcast in each.plan.nowcasts]
        given += [(tune.variable, quarter) for tune in each.plan.tunes for quarter in tune.values]
        shown[[frame.row(variable, quarter, "") for variable, quarter in given]] = True
        each = each.parent
    return shown & ~np.isnan(frame.offsets)


def _unobserved_history(tunable: TunableModel, planned: Planned) -> pd.DataFrame:
    """The past of the variables that no one publishes, such as the output gap."""
    fitted, observed = planned.outlook.fitted, set(tunable.fitted.data)
    latent = [each for each in fitted.measures.values() if {term.variable for term in each.terms} - observed]
    if not latent:
        return pd.DataFrame()
    states = planned.states.iloc[:-1]
    history = pd.DataFrame({measure.name: measure_history(measure, states) for measure in latent})
    return _long(history, history.notna().to_numpy().T.ravel())


def _long(path: pd.DataFrame, shown: Mask) -> pd.DataFrame:
    columns = {
        "variable": np.repeat(path.columns.to_numpy(), len(path)),
        "period": np.tile(path.index.astype(str).to_numpy(), path.shape[1]),
        "value": path.to_numpy().T.ravel(),
    }
    return pd.DataFrame({name: column[shown] for name, column in columns.items()})


def _forecasts(central: Central, fan: Fan, shown: Mask) -> pd.DataFrame:
    table = _long(central.path, shown).rename(columns={"value": "central"})
    centre, bands = table["central"].to_numpy(), fan.quantiles.reshape(len(BANDS), -1)[:, shown]
    bands = np.where(np.abs(bands - centre) <= ROUNDING * np.maximum(np.abs(centre), 1), centre, bands)
    return table.assign(**dict(zip(BANDS, bands, strict=True)))


def _size_tables(size: Size, fan: Fan, labels: Mapping[str, str]) -> Tables:
    summary = {
        "shocks": size.shocks,
        "timing": size.timing,
        "tunes": size.tunes,
        "jase": size.jase,
        "mean_shock": size.mean_shock,
        "chi2": size.chi2,
        "modesty": np.abs(size.modesty.to_numpy()).max(initial=0.0),
    }
    soft = {name: getattr(fan, name) for name in ("share_removed", "divergence", "effective_sample")}
    added = [
        (shock, labels.get(shock, shock), str(quarter), value, standardised, timing)
        for shock, quarter, value, standardised, timing in size.added
    ]
    split = [(shock, labels.get(shock, shock), chi2) for shock, chi2 in size.split.items()]
    return {
        "judgment_size": pd.DataFrame([summary | soft]).astype(dict.fromkeys(soft, float)),
        "judgment_split": pd.DataFrame(split, columns=["shock", "label", "chi2"]),
        "shocks": pd.DataFrame(
            added, columns=["shock", "label", "period", "value", "standardised", "timing"]
        ),
    }

"""The pack's later sections: the models compared, and the appendix."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.backtest.display import models_of
from kowhai.tasks.backtest.origins import PSEUDO
from kowhai.tasks.backtest.scores import ALL
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.context import BASELINE
from kowhai.tasks.pack.blocks import Block, Chart, Table, Text
from kowhai.tasks.pack.forecast import largest
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import BANDS, RESPONSE, TOTAL, in_words, scenario_label
from kowhai.tasks.scoring.targets import model_of
from kowhai.tasks.versions.checks import NOT_APPLICABLE
from kowhai.tasks.versions.notices import shown_notices, unconverged
from kowhai.tasks.versions.summary import judged_assumptions
from kowhai.warehouse.records import Backtest

YEAR_AHEAD = 4
DECOMPOSED = 12  # quarters of history
_SIMPLE = {"ar1": "Autoregression", "no-change": "No change"}


def the_models(source: PackSource) -> Iterator[Block]:
    yield Text("Each model's forecast with no judgment. The pool combines them with the market track.")
    if names := unconverged(source):
        yield Text(
            f"These estimates have not converged: {', '.join(map(source.model_label, names))}.", alert=True
        )
    for variable in KEY_VARIABLES:
        paths = {
            source.model_label(model): source.path(variable, model, BASELINE) for model in source.forecasters
        }
        yield replace(source.compare(variable, paths), wide=len(paths) > 4)
    yield _weights(source)
    yield _track_record(source)
    yield Text(
        f"The shocks behind the history and forecast of {source.model_label(source.lead)}, with no judgment."
    )
    yield from _decompositions(source)


def the_appendix(source: PackSource, checks: pd.DataFrame) -> Iterator[Block]:
    yield from _notices(source)
    yield _assumptions(source)
    yield _vintages(source)
    yield _validation(source, checks)
    yield _convergence(source)
    yield _estimates(source)
    yield from _responses(source)


def _forecaster_label(name: str, source: PackSource) -> str:
    if name in ("market", "published"):
        return scenario_label(name)
    return _SIMPLE.get(name) or source.model_label(name)


def _by_forecaster(rows: pd.DataFrame, column: str, values: str, source: PackSource) -> pd.DataFrame:
    wide = rows.pivot(index=column, columns="variable", values=values).reindex(columns=list(KEY_VARIABLES))
    wide = wide.rename(index=lambda name: _forecaster_label(name, source), columns=source.label)
    return wide.rename_axis(columns=None).reset_index(names="Forecaster")


def _weights(source: PackSource) -> Block:
    rows = source.rows("pool_weights")
    horizon = min(YEAR_AHEAD, rows["horizon"].max())
    rows = rows[rows["horizon"] == horizon]
    if rows["errors"].any():
        note = (
            f"Learnt from up to {rows['errors'].max()} past errors each at this horizon. "
            "Any errors at other horizons count too, for less."
        )
    elif np.allclose(rows["weight"], rows.groupby("variable")["weight"].transform("mean")):
        note = "The weights are equal. No past errors were known at this horizon."
    else:
        note = "Learnt from past errors at other horizons, as none were known at this one."
    ahead = {YEAR_AHEAD: "a year", 1: "a quarter"}.get(horizon, f"{horizon} quarters")
    return Table(f"Weights in the pool, {ahead} ahead", _by_forecaster(rows, "model", "weight", source), note)


def _track_record(source: PackSource) -> Block:
    """From the backtest that scores most forecasts of this round's models, so no trial displaces it.

    Among equals, it is the one whose pool is most like the round's, and then the newest.
    """
    backtests = source.warehouse.backtests(source.record.country)
    backtests = [each for each in backtests if not source.signed_at or each.created_at < source.signed_at]
    if not backtests:
        return Text("There is no track record yet. A backtest makes one.")

    def merit(candidate: tuple[Backtest, pd.DataFrame]) -> tuple[int, bool]:
        backtest, rows = candidate
        own = int(rows.loc[rows["forecaster"].isin(source.models), "n"].sum())
        return own, set(models_of(backtest)) == set(source.models)

    backtest, rows = max(((each, _year_ahead(each, source)) for each in reversed(backtests)), key=merit)
    source.warehouse.require_intact(backtest)
    name = f"{backtest.name}@{backtest.version}"
    if rows.empty:
        return Text(f"The backtest {name} has no outcomes a year ahead.")
    scored = rows.assign(score=[f"{rmse:.2f} ({n})" for rmse, n in zip(rows["rmse"], rows["n"], strict=True)])
    legend = (
        f"Root mean square error in points (and the number of forecasts), from the backtest {name}, "
        f"leaving out {rows['sample'].iloc[0].removeprefix('ex-')}. "
        "Scores on different numbers of forecasts are not like for like."
    )
    note = [legend, *_data_caveats(backtest, source), *_pool_caveats(backtest, source)]
    table = _by_forecaster(scored, "forecaster", "score", source)
    return Table("Track record, a year ahead", table, " ".join(note))


def _year_ahead(backtest: Backtest, source: PackSource) -> pd.DataFrame:
    rows = source.warehouse.table(backtest, "backtest_scores")
    wanted = (rows["against"] == "latest") & (rows["sample"] != ALL) & (rows["horizon"] == YEAR_AHEAD)
    rows = rows[wanted & rows["variable"].isin(KEY_VARIABLES)]
    return rows[rows["forecaster"] == model_of(rows["forecaster"])]


def _data_caveats(backtest: Backtest, source: PackSource) -> Iterator[str]:
    kinds = source.warehouse.table(backtest, "backtest_origins")["data"]
    if pseudo := int((kinds == PSEUDO).sum()):
        yield (
            f"The data are pseudo-real-time at {pseudo} of its {len(kinds)} origins: "
            "later, revised figures, cut back to the quarters then released."
        )
    else:
        yield "Every origin uses the data as they then stood."
    as_of = backtest.inputs["as_of"]
    if date.fromisoformat(as_of) > source.record.as_of:
        yield f"Its cut-off is {as_of}, so it may use outcomes published after this round."
    else:
        yield f"Its cut-off is {as_of}, so its outcomes were all known by this round's date."


def _pool_caveats(backtest: Backtest, source: PackSource) -> Iterator[str]:
    if set(models_of(backtest)) != set(source.models):
        labels = ", ".join(map(source.model_label, models_of(backtest)))
        yield f"The models in its pool ({labels}) differ from this round's."


def _decompositions(source: PackSource) -> Iterator[Block]:
    labels = source.spec(source.lead).shocks.labels
    for variable in source.main_variables:
        wide = wide_form(source.rows("decompositions", model=source.lead, variable=variable), "shock_group")
        wide = wide[wide.index >= source.origin - DECOMPOSED].drop(columns="steady_state")
        parts = largest(wide.rename(columns=lambda group: labels.get(group) or in_words(group)))
        total = parts.sum(axis=1).to_frame(TOTAL)
        yield Chart(
            source.label(variable), "points from the long-run mean", total, parts, origin=source.origin
        )


def _notices(source: PackSource) -> Iterator[Table]:
    rows = [
        (in_words(each.severity), source.model_label(each.model), each.scenario, source.plainly(each.message))
        for each in shown_notices(source)
    ]
    if rows:
        yield Table("Notices", pd.DataFrame(rows, columns=["Severity", "Model", "Scenario", "Notice"]))


def _assumptions(source: PackSource) -> Table:
    rows = source.rows("assumptions", model=source.lead)
    used = rows["name"].map(judged_assumptions(source).set_index("name")["used"]).fillna(rows["value"])
    table = rows.assign(name=rows["name"].map(in_words), used=used, without_judgment=rows["value"])
    table = table[["name", "used", "without_judgment", "unit", "description"]]
    moved = source.rows("sensitivities", model=source.lead)
    last = moved[moved["period"] == moved["period"].max()]
    table["Raised by"] = rows["name"].map(last.groupby("assumption")["change"].first())
    for variable in KEY_VARIABLES:
        effects = last[last["variable"] == variable].set_index("assumption")["value"]
        table[source.label(variable)] = rows["name"].map(effects)
    note = "The last three columns give the effect of the rise at the end of the forecast with no judgment."
    return Table("Assumptions", table.rename(columns=in_words).rename(columns={"Name": "Assumption"}), note)


def _vintages(source: PackSource) -> Table:
    rows = source.rows("sources").groupby(["file", "published", "basis"])["series_id"].agg(", ".join)
    table = rows.reset_index().set_axis(["File", "Published", "Day taken from", "Series"], axis=1)
    tracks = " ".join(source.rows("notices", severity="info").query("model.isna()")["message"])
    note = (
        f"Market prices are used up to the day before the cut-off, even from a file published later. {tracks}"
    )
    return Table("Data vintages", table.sort_values("Published", ascending=False), note)


def _validation(source: PackSource, forecast_checks: pd.DataFrame) -> Table:
    made = forecast_checks[forecast_checks["verdict"] != NOT_APPLICABLE]
    checks = pd.concat([source.rows("checks"), made]).astype({"passed": bool})
    by_stage = checks.groupby("stage", sort=False).agg(
        Passed=("passed", "sum"),
        Made=("passed", "size"),
        Checks=("name", lambda names: ", ".join(map(in_words, names.unique()))),
    )
    return Table("Validation", by_stage.rename(index=in_words).reset_index(names="Of the"))


def _convergence(source: PackSource) -> Table:
    worst = source.rows("estimates").groupby("model").agg(rhat=("rhat", "max"), ess=("ess", "min"))
    rows, failed = source.rows("fits").join(worst, on="model"), unconverged(source)
    table = {
        "Model": rows["model"].map(source.model_label),
        "Converged": rows["model"].map(lambda model: "NO" if model in failed else "Yes"),
        "Largest R-hat": rows["rhat"],
        "Fewest effective draws": rows["ess"],
    }
    return Table(
        "Convergence", pd.DataFrame(table), decimals={"Largest R-hat": 3, "Fewest effective draws": 0}
    )


def _estimates(source: PackSource) -> Block:
    rows, model = source.rows("estimates", model=source.lead), source.inputs.round.model(source.lead)
    if rows.empty:
        return Text(f"{source.model_label(source.lead)} is calibrated, so it has no posterior.")
    sizes = {shock: f"Size of shock: {label}" for shock, label in model.spec.shocks.labels.items()}
    words = {**model.labels, **sizes}
    columns = {"prior_mean": "Prior mean", "prior_p05": "Prior 5%", "prior_p95": "Prior 95%"}
    columns |= {"mean": "Posterior mean", "p05": "Posterior 5%", "p95": "Posterior 95%"}
    table = rows[list(columns)].rename(columns=columns)
    table.insert(0, "Parameter", [words.get(name, name) for name in rows["parameter"]])
    return Table(f"Priors against posteriors in {source.model_label(source.lead)}", table, decimals=3)


def _responses(source: PackSource) -> Iterator[Block]:
    policy = source.spec(source.lead).shocks.policy[:1]
    responses = source.rows("responses", model=source.lead)
    responses = responses[responses["shock"].isin(policy)]
    if responses.empty:
        yield Text("The model names no policy shock, so no responses are shown.")
        return
    yield Text("Responses to a monetary policy shock of one standard deviation.")
    for variable in source.main_variables:
        rows = responses[responses["variable"] == variable].set_index("horizon")
        lines, bands = (
            rows[["central"]].set_axis([RESPONSE], axis=1),
            rows[["p05", "p95"]].rename(columns=BANDS),
        )
        yield Chart(
            source.label(variable), "percentage points", lines, bands=bands, axis="Quarters after the shock"
        )

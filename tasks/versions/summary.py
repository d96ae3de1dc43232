"""What a person wants to see first about a stored version."""

from dataclasses import dataclass

import pandas as pd

from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.tasks.judgment.context import BASELINE, BY_POLICY, JUDGMENT, TRACKS, track_scenarios
from kowhai.tasks.versions.convergence import convergence_warning
from kowhai.tasks.versions.read import final_scenario, model_names, scenario_names
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse

SIMULATED = "SIMULATED DATA: these are not figures for any real economy."
TITLES = {
    POLICY_RATE: "Cash rate, percent",
    INFLATION: "CPI inflation, percent on a year earlier",
    GROWTH: "GDP growth, percent on a year earlier",
}
HARD_SIZES = ("scenario", "shocks", "timing", "tunes", "chi2", "jase", "mean_shock")
SOFT_SIZES = ["share_removed", "divergence", "effective_sample"]
SHOWN_QUARTERS = (0, 1, 2, 3, 4, 8, 11)  # counted from the round's own


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    tables: dict[str, pd.DataFrame]  # by title
    notes: list[str]


def summarise(warehouse: Warehouse, version: Version) -> Summary:
    """The first model in every scenario that uses all shocks, and the other models' final forecasts."""
    lead, *others = model_names(version)
    by_policy = [f"{track}{BY_POLICY}" for track in TRACKS]
    scenarios = [name for name in scenario_names(version, lead) if name not in by_policy]
    shown = [
        *((lead, name) for name in scenarios),
        *((model, final_scenario(version, model)) for model in others),
    ]
    forecasts = warehouse.table(version, "forecasts")
    forecasts = forecasts[forecasts["variable"].isin(KEY_VARIABLES)]
    tables = {
        title: _paths(forecasts[forecasts["variable"] == variable], [*shown, ("pool", BASELINE)], version)
        for variable, title in TITLES.items()
    }
    sizes = warehouse.table(version, "judgment_size")
    sizes = sizes[sizes["model"] == lead]
    tables[f"Judgment needed in {lead}"] = sizes.loc[sizes["tunes"] > 0, list(HARD_SIZES)]
    tables[f"Soft tunes in {lead}"] = sizes[["scenario", *SOFT_SIZES]].dropna(subset=SOFT_SIZES, how="all")
    tables["Judgments"] = _judgments(warehouse.table(version, "judgments"))
    heading = [
        f"{version.name} ({version.status}): {version.inputs['country']['name']}, data as of {version.as_of}",
        f"The round's forecast is {lead}, scenario {final_scenario(version, lead)}.",
        *([SIMULATED] if version.simulated else []),
    ]
    filled = {title: table for title, table in tables.items() if len(table)}
    return Summary(heading, filled, _notes(warehouse, version, lead))


def _paths(rows: pd.DataFrame, shown: list[tuple[str, str]], version: Version) -> pd.DataFrame:
    wide = rows.pivot(index=["model", "scenario"], columns="period", values="central")
    quarters = [str(pd.Period(version.as_of, freq="Q") + ahead) for ahead in SHOWN_QUARTERS]
    kept = wide.reindex(index=shown, columns=quarters).dropna(how="all").dropna(axis=1, how="all")
    return kept.rename_axis(columns=None).reset_index()


def _judgments(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates(["judgment_id", "action"])[
        ["judgment_id", "scenario", "action", "author", "reason"]
    ]


def _notes(warehouse: Warehouse, version: Version, lead: str) -> list[str]:
    """Every error; and warnings on the round, on estimates, on the forecasts shown, and on the data.

    What the tracks imply is much the same for each, so only the first track's warnings are given.
    """
    notices = warehouse.table(version, "notices").fillna("")
    tracks = track_scenarios(TRACKS)
    first_track = [name for name in scenario_names(version, lead) if name in tracks][:1]
    on_lead = (notices["model"] == lead) & (
        ~notices["scenario"].isin(tracks) | notices["scenario"].isin(first_track)
    )
    general = (notices["model"] == "") | notices["scenario"].isin(["", JUDGMENT])
    wanted = (notices["severity"] == "error") | ((notices["severity"] == "warning") & (general | on_lead))
    doubt = convergence_warning(warehouse, version)
    notes = [f"Warning: {doubt}"] if doubt else []
    for model, scenario, severity, message in notices.loc[
        wanted, ["model", "scenario", "severity", "message"]
    ].to_numpy():
        place = f" ({', '.join(filter(None, (model, scenario)))})" if model and severity != "error" else ""
        notes.append(f"{severity.capitalize()}{place}: {message}")
    checks = warehouse.table(version, "checks")
    failed = dict.fromkeys(checks.loc[~checks["passed"].astype(bool), "message"])
    return [*notes, *(f"Warning (data): {message}" for message in failed)]

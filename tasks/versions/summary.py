"""What a person wants to see first about a stored version."""

from dataclasses import dataclass

import pandas as pd

from kowhai.models.statespace.measures import GROWTH, INFLATION, POLICY_RATE
from kowhai.notices import Notice
from kowhai.tasks.config.country import Country
from kowhai.tasks.judgment.context import BY_POLICY, TRACKS
from kowhai.tasks.versions.notices import shown_notices
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.store import Warehouse

SIMULATED = "SIMULATED DATA: these are not figures for any real economy."
HARD_SIZES = ("scenario", "shocks", "timing", "tunes", "chi2", "jase", "mean_shock")
SOFT_SIZES = ["share_removed", "divergence", "effective_sample"]
SHOWN_QUARTERS = (0, 1, 2, 3, 4, 8, 11)  # counted from the round's own


@dataclass(frozen=True)
class Summary:
    """A version in a few lines and tables, for any front to lay out."""

    heading: list[str]
    tables: dict[str, pd.DataFrame]  # by title
    notices: list[Notice]


def summarise(version: StoredVersion) -> Summary:
    """The headline's model in every scenario that uses all shocks, and the others' final forecasts."""
    lead, record, country = version.headline.model, version.record, version.inputs.round.country
    by_policy = [f"{track}{BY_POLICY}" for track in TRACKS]
    shown = [(lead, name) for name in version.scenarios(lead) if name not in by_policy]
    shown += [(name, version.final_scenario(name)) for name in version.forecasters if name != lead]
    tables = {
        title: _paths(version.rows("forecasts", variable=variable), shown, version.inputs.round.origin)
        for variable, title in titles(country).items()
    }
    sizes = version.rows("judgment_size", model=lead)
    tables[f"Judgment needed in {lead}"] = sizes.loc[sizes["tunes"] > 0, list(HARD_SIZES)]
    tables[f"Soft tunes in {lead}"] = sizes[["scenario", *SOFT_SIZES]].dropna(subset=SOFT_SIZES, how="all")
    tables["Judgments"] = _judgments(version.rows("judgments"))
    heading = [
        f"{version.name} ({record.status}): {country.name}, data as of {record.as_of}",
        f"The round's forecast is {lead}, scenario {version.headline.scenario}.",
        *([SIMULATED] if record.simulated else []),
    ]
    filled = {title: table for title, table in tables.items() if len(table)}
    return Summary(heading, filled, shown_notices(version))


def titles(country: Country) -> dict[str, str]:
    """The heading of each key variable's table, with its unit."""
    return {
        POLICY_RATE: f"{country.series[POLICY_RATE].label}, percent",
        INFLATION: "CPI inflation, percent on a year earlier",
        GROWTH: "GDP growth, percent on a year earlier",
    }


def list_versions(warehouse: Warehouse) -> pd.DataFrame:
    """A row for each stored version of any round."""
    columns = ["round", "version", "country", "as_of", "status", "simulated", "created_at"]
    rows = [
        {**vars(each), "created_at": f"{each.created_at:%Y-%m-%d %H:%M} UTC"} for each in warehouse.versions()
    ]
    return pd.DataFrame(rows, columns=columns)


def _paths(rows: pd.DataFrame, shown: list[tuple[str, str]], origin: pd.Period) -> pd.DataFrame:
    wide = rows.pivot(index=["model", "scenario"], columns="period", values="central")
    quarters = [str(origin + ahead) for ahead in SHOWN_QUARTERS]
    kept = wide.reindex(index=shown, columns=quarters).dropna(how="all").dropna(axis=1, how="all")
    return kept.rename_axis(columns=None).reset_index()


def _judgments(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates(["judgment_id", "action"])[
        ["judgment_id", "scenario", "action", "author", "reason"]
    ]

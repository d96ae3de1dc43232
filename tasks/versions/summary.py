"""What a person wants to see first about a stored version."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from kowhai.models.forecasting.advice import VISIBLE
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.notices import Notice
from kowhai.tasks.config.country import Country
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.context import BY_POLICY, TRACKS
from kowhai.tasks.judgment.kinds.setting import Assumption
from kowhai.tasks.versions.notices import shown_notices
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse

SIMULATED = "SIMULATED DATA: these are not figures for any real economy."
PSEUDO_ROUND = "PSEUDO ROUND: made afterwards, on revised data cut back to this date. It is no real forecast."
HARD_SIZES = ("scenario", "shocks", "timing", "tunes", "chi2", "jase", "mean_shock")
SOFT_SIZES = ["share_removed", "divergence", "effective_sample"]
_EFFECT = ["scenario", "judgment_id", "variable"]
_SHORT = {POLICY_RATE: "rate", INFLATION: "inflation", GROWTH: "growth"}
UNSEEN = 0.005  # a change that is zero to two decimals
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
    tables = {title: _paths(version, variable, shown) for variable, title in titles(country).items()}
    sizes = version.rows("judgment_size", model=lead)
    tables[f"Judgment needed in {lead}"] = sizes.loc[sizes["tunes"] > 0, list(HARD_SIZES)]
    tables[f"Soft tunes in {lead}"] = sizes[["scenario", *SOFT_SIZES]].dropna(subset=SOFT_SIZES, how="all")
    tables[f"Assumptions set by judgment in {lead}"] = judged_assumptions(version)
    tables["Judgments"] = _judgments(version)
    heading = [
        f"{version.name} ({record.status}): {country.name}, data as of {record.as_of}",
        f"The round's forecast is {lead}, scenario {version.headline.scenario}.",
        *([f"Note: {_opening(note)}"] if (note := record.note) else []),
        *caveats(record),
    ]
    filled = {title: table for title, table in tables.items() if len(table)}
    return Summary(heading, filled, shown_notices(version))


def headline_table(version: StoredVersion) -> pd.DataFrame:
    """The headline's key variables, a row for each, in the quarters that a summary shows."""
    inputs, shown = version.inputs.round, [(version.headline.model, version.headline.scenario)]
    rows = {title: _paths(version, variable, shown) for variable, title in titles(inputs.country).items()}
    table = pd.concat(rows, names=["variable"]).drop(columns=["model", "scenario"])
    return table.reset_index("variable")


def caveats(*versions: Version) -> list[str]:
    """The lines with which any output of these versions says that they are not real forecasts."""
    applies = {
        SIMULATED: any(version.simulated for version in versions),
        PSEUDO_ROUND: any(version.pseudo for version in versions),
    }
    return [line for line in applies if applies[line]]


def with_caveats(heading: str, *versions: Version) -> str:
    """The heading, followed by the caveats of the versions that it stands over."""
    return " ".join([heading, *caveats(*versions)])


def titles(country: Country) -> dict[str, str]:
    """The heading of each key variable's table, with its unit."""
    return {
        POLICY_RATE: f"{country.series[POLICY_RATE].label}, percent",
        INFLATION: "CPI inflation, percent on a year earlier",
        GROWTH: "GDP growth, percent on a year earlier",
    }


def change_tables(causes: pd.DataFrame, country: Country, by: str | None) -> dict[str, pd.DataFrame]:
    """One model's rows of `explain` as tables by title: each key variable's, and the facts of any parts."""
    keys, tables = ["cause", *([by] if by else [])], {}
    named = causes.fillna(dict.fromkeys(keys, ""))
    for variable, title in titles(country).items():
        rows = named[named["variable"] == variable]
        if by is None:
            tables[title] = wide_form(rows, "cause").reset_index()
            continue
        wide = (
            rows[keys]
            .drop_duplicates()
            .join(rows.pivot(index=keys, columns="period", values="value"), on=keys)
        )
        small = (wide[by] != "") & (wide.drop(columns=keys).abs().max(axis=1) < UNSEEN)
        note = f". Parts below {UNSEEN} throughout are not shown" if small.any() else ""
        tables[title + note] = wide[~small]
    if by is not None:
        facts = causes.loc[:, by:].drop_duplicates()
        facts = facts.dropna(subset="surprise" if by == "series" else "action")
        title = "Surprises: each outcome less the old forecast" if by == "series" else "Judgments that differ"
        tables |= {title: facts} if len(facts) else {}
    return tables


def list_versions(warehouse: Warehouse) -> pd.DataFrame:
    """A row for each stored version of any round."""
    columns = ["round", "version", "country", "as_of", "status", "simulated", "created_at", "note", "pseudo"]
    rows = [
        vars(each)
        | {"created_at": f"{each.created_at:%Y-%m-%d %H:%M} UTC", "note": _opening(each.note)}
        | {"pseudo": each.pseudo}
        for each in warehouse.versions(with_pseudo=True)
    ]
    return pd.DataFrame(rows, columns=columns)


def _opening(note: str) -> str:
    """A note's first line, as the rest may be the staff's whole text for the pack."""
    first, _, rest = note.partition("\n")
    return first + " …" * bool(rest.strip())


def _paths(version: StoredVersion, variable: str, shown: list[tuple[str, str]]) -> pd.DataFrame:
    rows = version.key_forecasts[version.key_forecasts["variable"] == variable]
    wide = rows.pivot(index=["model", "scenario"], columns="period", values="central")
    quarters = [str(version.inputs.round.origin + ahead) for ahead in SHOWN_QUARTERS]
    kept = wide.reindex(index=shown, columns=quarters).dropna(how="all").dropna(axis=1, how="all")
    return kept.rename_axis(columns=None).reset_index()


def judged_assumptions(version: StoredVersion) -> pd.DataFrame:
    """Each assumption that the headline's judgments set, beside the model's own value."""
    rows = version.rows("assumptions", model=version.headline.model)
    judged = [each for each in version.headline_judgments if isinstance(each, Assumption)]
    used = {each.name: each.value for each in sorted(judged, key=lambda each: str(each.starts or ""))}
    table = rows.assign(used=rows["name"].map(used).astype(float)).dropna(subset="used")
    return table[["name", "used", "value", "unit"]].rename(columns={"value": "without_judgment"})


def largest_effects(
    version: StoredVersion, variables: Collection[str] = KEY_VARIABLES
) -> dict[tuple[str, str], list[tuple[str, float, str]]]:
    """For each judgment, its largest effect on each variable that it visibly moves, with the quarter."""
    rows = version.rows("judgment_effects", model=version.headline.model)
    rows = rows[rows["variable"].isin(variables) & (rows["value"].abs() >= VISIBLE)]
    peaks = rows.loc[rows["value"].abs().groupby([rows[name] for name in _EFFECT], sort=False).idxmax()]
    effects = defaultdict(list)
    for scenario, judgment, variable, value, period in peaks[[*_EFFECT, "value", "period"]].to_numpy():
        effects[scenario, judgment].append((variable, value, period))
    return dict(effects)


def _judgments(version: StoredVersion) -> pd.DataFrame:
    """Each judgment with its age and present effect, so that a stale one is seen."""
    rows, effects = (
        version.rows("judgments").drop_duplicates(["scenario", "judgment_id", "action"]),
        largest_effects(version),
    )
    age = pd.Timestamp(version.record.as_of) - pd.to_datetime(rows["given_on"])
    said = [
        ", ".join(f"{_SHORT[name]} {value:+.2f} in {period}" for name, value, period in effects.get(key, ()))
        for key in zip(rows["scenario"], rows["judgment_id"], strict=True)
    ]
    table = rows.assign(age_in_days=age.dt.days.astype("Int64"), largest_effect=said)
    return table[["judgment_id", "scenario", "action", "author", "age_in_days", "largest_effect", "reason"]]

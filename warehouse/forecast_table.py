"""The forecast table: each variable by quarter and by calendar year, with last round's figure beside it.

The command line, Python and the view all run this SQL. It is one chain of subqueries that each keep the
round and version, so that a database works out only the versions that a query names. They use windows, as
SQLite passes no condition down through GROUP BY.
"""

from typing import TYPE_CHECKING

import pandas as pd

from kowhai.warehouse.records import Version
from kowhai.warehouse.standing import APPROVED, STANDING

if TYPE_CHECKING:
    from kowhai.warehouse.store import Warehouse

QUARTERS, YEARS = "Q", "A"  # frequencies
RELEASED, PART_RELEASED, ESTIMATE, FORECAST = "released", "part released", "estimate", "forecast"

# The version that an approval was compared with: '' if none, and NULL if the approval does not say.
_COMPARED = {
    "sqlite": """CASE WHEN json_type(a.details, '$.compared_with') IS NOT NULL
        THEN coalesce(json_extract(a.details, '$.compared_with'), '') END""",
    "postgresql": """CASE WHEN CAST(a.details AS json) -> 'compared_with' IS NOT NULL
        THEN coalesce(CAST(a.details AS json) ->> 'compared_with', '') END""",
}
_NAME = "{0}.round || '@' || CAST({0}.version AS TEXT)"

_PAIRS = f"""
SELECT s.*, last.id AS last_id, last.round AS last_round, last.version AS last_version,
    last.status AS last_status
FROM standing s
LEFT JOIN audit a ON a.subject = 'version' AND a.subject_id = s.id AND a.action = '{APPROVED}'
LEFT JOIN standing last ON {_NAME.format("last")} = coalesce({{compared}}, (
    SELECT {_NAME.format("o")} FROM standing o
    WHERE o.of_record AND o.country = s.country AND o.simulated = s.simulated AND o.quarter < s.quarter
        AND NOT s.pseudo
    ORDER BY o.quarter DESC LIMIT 1))"""

# Each scenario of the headline's model has two sides: its own forecast, and last round's headline.
# A step holds one forecast, so its first line names it.
_SIDES = """
SELECT v.name AS round, v.version, f.scenario, side.own, source.version_id AS source_id, source.model,
    CASE WHEN side.own = 1 THEN f.scenario ELSE source.scenario END AS source_scenario,
    CAST(CAST(substr(p.quarter, 1, 4) AS INTEGER) - 2 AS TEXT) AS first_year,
    CAST(CAST(substr(p.quarter, 1, 4) AS INTEGER) - 1 AS TEXT) || substr(p.quarter, 5) AS first_quarter
FROM versions v
JOIN pairs p ON p.id = v.id
JOIN headlines h ON h.version_id = v.id
JOIN version_steps l ON l.version_id = v.id
JOIN forecasts f ON f.step_id = l.step_id AND f.line = 1 AND f.model = h.model
CROSS JOIN (SELECT 1 AS own UNION ALL SELECT 0) side
JOIN headlines source ON source.version_id = CASE WHEN side.own = 1 THEN v.id ELSE p.last_id END"""
_SIDE = "round, version, scenario, own"

# Where a quarter's figure comes from, best first: a release, the forecast, or a reading of history.
_OF_SCENARIO = "first.model = s.model AND first.scenario = s.source_scenario"
_SOURCES = (
    ("history", "value", "first.model = 'data'"),
    ("forecasts", "central", _OF_SCENARIO),
    ("scenario_history", "value", _OF_SCENARIO),
    ("history", "value", "first.model = s.model"),
)
# CROSS JOIN keeps SQLite to this order, in which it reads only the one version's rows.
_CANDIDATES = "\nUNION ALL".join(
    f"""
SELECT s.*, r.variable, r.period AS quarter, r.{column} AS value, {rank} AS preference
FROM ({_SIDES}) s
CROSS JOIN version_steps sl
CROSS JOIN {table} first
CROSS JOIN {table} r
WHERE sl.version_id = s.source_id AND first.step_id = sl.step_id AND first.line = 1 AND {condition}
    AND r.step_id = first.step_id AND r.period >= s.first_year"""
    for rank, (table, column, condition) in enumerate(_SOURCES)
)

_RANKED = f"""
SELECT c.*, row_number() OVER (PARTITION BY {_SIDE}, variable, quarter ORDER BY preference) AS choice,
    replace(replace(replace(replace(variable, '_growth_annual', '_level'), '_growth_quarterly', '_level'),
        '_inflation_annual', '_level'), '_inflation_quarterly', '_level') AS level_name
FROM ({_CANDIDATES}) c"""

# Each quarter counts once as itself and once towards its year. A rate of change gets the level that it is of.
_QUARTERS = f"""
SELECT q.*, frequency, CASE frequency WHEN '{YEARS}' THEN substr(quarter, 1, 4) ELSE quarter END AS period,
    CASE WHEN variable <> level_name THEN
        max(CASE WHEN variable = level_name THEN value END) OVER (PARTITION BY {_SIDE}, level_name, quarter)
    END AS level
FROM ({_RANKED}) q
CROSS JOIN (SELECT '{QUARTERS}' AS frequency UNION ALL SELECT '{YEARS}') frequencies
WHERE choice = 1 AND (frequency = '{YEARS}' OR quarter >= first_quarter)"""

_BEFORE = "level / nullif(1 + value / 100, 0)"  # the level that a rate of change is measured from
_PERIODS = f"""
SELECT {_SIDE}, source_id, model, variable, frequency, period, quarter, count(value) OVER span AS quarters,
    CASE WHEN frequency = '{QUARTERS}' THEN 'quarter'
        WHEN count(level) OVER span < 4 THEN 'mean'
        WHEN substr(variable, length(variable) - 6) = '_annual' THEN 'year_on_year'
        ELSE 'through_year'
    END AS rule,
    avg(value) OVER span AS mean,
    100 * (sum(level) OVER span / sum({_BEFORE}) OVER span - 1) AS year_on_year,
    100 * (level / max(CASE WHEN substr(quarter, 5) = 'Q1' THEN {_BEFORE} END) OVER span - 1) AS through_year,
    CASE WHEN max(preference) OVER span = 0 THEN '{RELEASED}'
        WHEN min(preference) OVER span = 0 THEN '{PART_RELEASED}'
        WHEN min(preference) OVER span = 1 THEN '{FORECAST}'
        ELSE '{ESTIMATE}'
    END AS basis
FROM ({_QUARTERS}) q
WINDOW span AS (PARTITION BY {_SIDE}, variable, frequency, period)"""

# A year's row is its last quarter's, and needs all four.
_DESCRIBED = f"""
SELECT {_SIDE}, t.model, t.variable, frequency, period, basis, d.line,
    CASE rule WHEN 'year_on_year' THEN year_on_year WHEN 'through_year' THEN through_year ELSE mean END
        AS value,
    CASE rule WHEN 'year_on_year' THEN replace(label, ', annual', ', year average')
        WHEN 'through_year' THEN replace(label, ', quarterly', ', through the year')
        ELSE label
    END AS label,
    CASE rule WHEN 'year_on_year' THEN 'percent, year on year'
        WHEN 'through_year' THEN 'percent, Q4 on Q4'
        WHEN 'mean' THEN ltrim(unit || ', mean of quarters', ', ')
        ELSE unit
    END AS unit
FROM ({_PERIODS}) t
CROSS JOIN version_steps dl
CROSS JOIN variables d
WHERE dl.version_id = t.source_id AND d.step_id = dl.step_id AND d.model = t.model AND d.variable = t.variable
    AND (frequency = '{QUARTERS}' OR (quarters = 4 AND substr(quarter, 5) = 'Q4'))"""

# Another model's figure may be in another unit, as when its trend growth is per person.
_SIDE_BY_SIDE = f"""
SELECT sides.*, max(CASE WHEN own = 0 THEN value END)
    OVER (PARTITION BY round, version, scenario, variable, period, unit) AS last_round_value
FROM ({_DESCRIBED}) sides"""


def table_view(dialect: str) -> str:
    """Return the SQL of the forecast table of every version, for "sqlite" or "postgresql"."""
    return f"""
WITH standing AS ({STANDING}), pairs AS ({_PAIRS.format(compared=_COMPARED[dialect])})
SELECT t.round, t.version, p.country, p.as_of, p.simulated, t.model, t.scenario, t.variable, t.label, t.unit,
    t.frequency, t.period, t.value, t.basis, t.last_round_value, p.last_round, p.last_version,
    p.last_status, p.status, t.scenario = h.scenario AS headline, t.line AS position, p.pseudo
FROM ({_SIDE_BY_SIDE}) t
JOIN pairs p ON p.round = t.round AND p.version = t.version
JOIN headlines h ON h.version_id = p.id
WHERE t.own = 1"""


def table_rows(warehouse: "Warehouse", version: Version, scenario: str) -> pd.DataFrame:
    """Return the table's rows for one scenario of a version, by variable and then by period."""
    view = table_view(warehouse.database.engine.dialect.name)
    chosen = "round = :round AND version = :version AND scenario = :scenario"
    rows = warehouse.query(
        f"SELECT * FROM ({view}) t WHERE {chosen} ORDER BY position, frequency, period",
        {"round": version.round, "version": version.version, "scenario": scenario},
    )
    return rows.astype({"last_round_value": float})

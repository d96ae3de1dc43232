"""The views that users query, in SQL that SQLite and PostgreSQL both accept.

A later schema may add columns at the end of a view, but never remove, rename or reorder any.
"""

from sqlalchemy import Table

from kowhai.warehouse.releases import OLD_WITHDRAWAL_DAY, WITHDRAWN
from kowhai.warehouse.results import RESULTS, result_columns
from kowhai.warehouse.score_views import SCORE_VIEWS

_LATEST = """NOT EXISTS (SELECT 1 FROM versions later
    WHERE later.purpose = {0}.purpose AND later.name = {0}.name AND later.version > {0}.version)"""

_ROUNDS = f"""
SELECT v.name AS round, v.version, v.country, v.as_of,
    CASE WHEN a.entry IS NULL THEN 'draft' ELSE 'approved' END AS status,
    v.created_at, v.simulated, {_LATEST.format("v")} AS latest,
    a.actor AS approved_by, a.recorded_at AS approved_at
FROM versions v
LEFT JOIN audit a ON a.subject = 'version' AND a.subject_id = v.id AND a.action = 'approved'
WHERE v.purpose = 'round'"""

_BACKTESTS = f"""
SELECT v.name AS backtest, v.version, v.country, v.created_at, v.simulated, {_LATEST.format("v")} AS latest
FROM versions v
WHERE v.purpose = 'backtest'"""

_WITHDRAWN = f"""(d.published = '{OLD_WITHDRAWAL_DAY}' OR EXISTS (SELECT 1 FROM audit
    WHERE subject = 'release' AND subject_id = r.id AND action = '{WITHDRAWN}'))"""

_RELEASES = f"""
SELECT r.key AS release, r.name AS file, r.publisher, r.format, d.published, d.basis, r.ingested_at,
    {_WITHDRAWN} AS withdrawn
FROM releases r
JOIN release_dates d ON d.id = (SELECT max(id) FROM release_dates WHERE release_id = r.id)"""

# A withdrawn value has no day of publication, so no query for what was known on a day finds it.
_SERIES = f"""
SELECT s.name AS series_id, s.kind, s.label, s.unit, s.frequency,
    CASE s.frequency
        WHEN 'A' THEN substr(CAST(o.date AS TEXT), 1, 4)
        WHEN 'Q' THEN substr(CAST(o.date AS TEXT), 1, 4) || 'Q'
            || CAST((CAST(substr(CAST(o.date AS TEXT), 6, 2) AS INTEGER) + 2) / 3 AS TEXT)
        WHEN 'M' THEN substr(CAST(o.date AS TEXT), 1, 7)
        ELSE CAST(o.date AS TEXT)
    END AS period,
    o.date, o.value, r.key AS release, r.name AS file,
    CASE WHEN NOT {_WITHDRAWN} THEN d.published END AS published, r.ingested_at, {_WITHDRAWN} AS withdrawn
FROM series s
JOIN releases r ON r.id = s.release_id
JOIN release_dates d ON d.id = (SELECT max(id) FROM release_dates WHERE release_id = r.id)
JOIN observations o ON o.series_id = s.id"""

_AUDIT = """
SELECT a.entry, a.recorded_at, a.action, a.actor, a.reason,
    CASE WHEN v.purpose = 'round' THEN v.name END AS round,
    CASE WHEN v.purpose = 'backtest' THEN v.name END AS backtest,
    v.version, r.name AS file, a.details, a.hash
FROM audit a
LEFT JOIN versions v ON a.subject = 'version' AND v.id = a.subject_id
LEFT JOIN releases r ON a.subject = 'release' AND r.id = a.subject_id"""

# Sizes compare only when model, scenario, shocks, timing and the number of tunes are the same.
_EARLIER = f"""FROM judgment_size other
    JOIN version_steps ol ON ol.step_id = other.step_id
    JOIN versions o ON o.id = ol.version_id
    WHERE o.purpose = 'round' AND o.country = v.country AND o.simulated = v.simulated AND o.as_of < v.as_of
    AND other.model = r.model AND other.scenario = r.scenario AND other.shocks = r.shocks
    AND other.timing = r.timing AND other.tunes = r.tunes AND {_LATEST.format("o")}"""

_ADDED = {
    "judgments": ", v.created_at",
    "judgment_size": f""",
    (SELECT count(other.chi2) {_EARLIER}) AS earlier_rounds,
    CASE WHEN r.chi2 IS NOT NULL THEN
        (SELECT 1 + count(*) {_EARLIER} AND other.chi2 > r.chi2)
    END AS chi2_rank""",
}


def view_definitions() -> dict[str, str]:
    return {
        "v_rounds": _ROUNDS,
        "v_backtests": _BACKTESTS,
        "v_releases": _RELEASES,
        "v_series": _SERIES,
        "v_audit": _AUDIT,
        **{f"v_{name}": _result_view(table) for name, table in RESULTS.items()},
        **SCORE_VIEWS,
    }


def _result_view(table: Table) -> str:
    purpose = table.info["purpose"]
    dated = "v.as_of, " if purpose == "round" else ""
    columns = ", ".join(f'r."{column.name}"' for column in result_columns(table))
    return f"""
SELECT v.name AS {purpose}, v.version, v.country, {dated}v.simulated, {columns}{_ADDED.get(table.name, "")}
FROM versions v
JOIN version_steps l ON l.version_id = v.id
JOIN {table.name} r ON r.step_id = l.step_id
WHERE v.purpose = '{purpose}'"""

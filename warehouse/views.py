"""The views that users query, which give the same rows on SQLite and PostgreSQL.

A later schema may add columns at the end of a view, but never remove, rename or reorder any.
"""

from sqlalchemy import Table

from kowhai.warehouse.answers import NEWEST_IN_SQL
from kowhai.warehouse.approvals import KEY_IN_SQL
from kowhai.warehouse.forecast_table import table_view
from kowhai.warehouse.releases import OLD_WITHDRAWAL_DAY, WITHDRAWN
from kowhai.warehouse.results import RESULTS, result_columns
from kowhai.warehouse.score_views import IN_FORCE, SCORE_VIEWS
from kowhai.warehouse.standing import STANDING, is_pseudo, quarter_of, quarter_of_day

_LATEST = """NOT EXISTS (SELECT 1 FROM versions later
    WHERE later.purpose = {0}.purpose AND later.name = {0}.name AND later.version > {0}.version)"""

_ROUNDS = f"""
SELECT s.round, s.version, s.country, s.as_of, s.status, s.created_at, s.simulated,
    {_LATEST.format("v")} AS latest, s.approved_by, s.approved_at, s.approval_reason, s.quarter, s.of_record,
    s.note, s.pseudo
FROM ({STANDING}) s
JOIN versions v ON v.id = s.id"""

_HEADLINE = f"""
SELECT s.round, s.version, s.country, s.as_of, s.simulated, f.model, f.scenario, f.variable, f.period,
    f.central, f.p05, f.p25, f.p50, f.p75, f.p95, s.status, s.of_record, s.pseudo
FROM ({STANDING}) s
JOIN headlines h ON h.version_id = s.id
JOIN version_steps l ON l.version_id = s.id
JOIN forecasts f ON f.step_id = l.step_id AND f.model = h.model AND f.scenario = h.scenario"""

# Only the headline's model is compared, so that a difference is never one between models.
_DIFFERENCES = """
SELECT v.name AS round, v.version, v.country, v.as_of, v.simulated, f.model, f.scenario, f.variable, f.period,
    f.central, own.central AS headline, f.central - own.central AS difference
FROM versions v
JOIN headlines h ON h.version_id = v.id
JOIN version_steps ol ON ol.version_id = v.id
JOIN forecasts own ON own.step_id = ol.step_id AND own.model = h.model AND own.scenario = h.scenario
JOIN version_steps l ON l.version_id = v.id
JOIN forecasts f ON f.step_id = l.step_id AND f.variable = own.variable AND f.period = own.period
WHERE f.model = h.model AND f.scenario <> h.scenario"""

_PROBABILITIES = """
SELECT v.name AS round, v.version, r.model, r.scenario, r.variable, r.period, r.event, r.probability,
    v.country, v.as_of, v.simulated
FROM versions v
JOIN version_steps l ON l.version_id = v.id
JOIN probabilities r ON r.step_id = l.step_id
WHERE v.purpose = 'round'"""

# The checks of the data belong to the version's steps, and those of its forecast to its approval.
_CHECKS = f"""
SELECT v.name AS round, v.version, v.country, v.as_of, v.simulated,
    r.stage, r.name, r.series, r.period, r.file, r.severity, r.passed, r.message,
    coalesce(r.verdict, CASE WHEN r.passed THEN 'passed' ELSE 'failed' END) AS verdict,
    r.reading, r.upper_limit, r.waiver
FROM versions v
JOIN (
    SELECT version_id, step_id FROM version_steps
    UNION ALL
    SELECT v.id, s.id FROM versions v JOIN steps s ON s.key = {KEY_IN_SQL}
) l ON l.version_id = v.id
JOIN checks r ON r.step_id = l.step_id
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

# PostgreSQL's own text for a date depends on the reader's DateStyle.
_ISO_DAY = {
    "sqlite": "CAST(o.date AS TEXT)",
    "postgresql": "to_char(CAST(o.date AS TIMESTAMP), 'YYYY-MM-DD')",
}

# A withdrawn value has no day of publication, so no query for what was known on a day finds it.
_SERIES = f"""
SELECT s.name AS series_id, s.kind, s.label, s.unit, s.frequency,
    CASE s.frequency
        WHEN 'A' THEN substr({{day}}, 1, 4)
        WHEN 'Q' THEN {quarter_of_day("{day}")}
        WHEN 'M' THEN substr({{day}}, 1, 7)
        ELSE {{day}}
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
    JOIN standing o ON o.id = ol.version_id
    WHERE o.of_record AND o.country = v.country AND o.simulated = v.simulated
    AND o.quarter < {quarter_of("v.name")} AND NOT {is_pseudo("v")}
    AND other.model = r.model AND other.scenario = r.scenario AND other.shocks = r.shocks
    AND other.timing = r.timing AND other.tunes = r.tunes"""

# The value that a judgment gives the assumption in the model's `judgment`. Of several targets, the last.
_JUDGED = f"""(SELECT j.value FROM judgments j
    JOIN version_steps jl ON jl.step_id = j.step_id AND jl.version_id = v.id
    WHERE j.kind = 'assumption' AND j.variable = r.name AND j.scenario = 'judgment' AND j.{IN_FORCE}
    AND EXISTS (SELECT 1 FROM judgment_effects e
        JOIN version_steps el ON el.step_id = e.step_id AND el.version_id = v.id
        WHERE e.model = r.model AND e.scenario = j.scenario AND e.judgment_id = j.judgment_id)
    ORDER BY j.period DESC LIMIT 1)"""

_UNIT = """(SELECT u.unit FROM {0} u
    JOIN version_steps ul ON ul.step_id = u.step_id AND ul.version_id = v.id
    LEFT JOIN headlines h ON h.version_id = ul.version_id AND h.model = u.model
    WHERE u.{1} = r.variable ORDER BY CASE WHEN h.model IS NULL THEN 1 ELSE 0 END, u.model LIMIT 1)"""

_LAST = ("given_on",)  # columns that a later schema added, and so follow those that a view adds
_ADDED = {
    "judgments": f""", v.created_at, r.given_on,
    CASE WHEN r.kind = 'assumption' THEN {_UNIT.format("assumptions", "name")}
        WHEN r.kind IN ('path', 'meetings', 'nowcast', 'range', 'moment', 'lower_bound', 'condition', 'event')
        THEN {_UNIT.format("variables", "variable")}
    END AS unit""",
    "assumptions": f", {_JUDGED} AS judged, coalesce({_JUDGED}, r.value) AS used",
    "judgment_size": f""",
    (SELECT count(other.chi2) {_EARLIER}) AS earlier_rounds,
    CASE WHEN r.chi2 IS NOT NULL THEN
        (SELECT 1 + count(*) {_EARLIER} AND other.chi2 > r.chi2)
    END AS chi2_rank""",
}


def view_definitions(dialect: str = "sqlite") -> dict[str, str]:
    """Return each view's SQL by its name, for "sqlite" or "postgresql"."""
    return {
        "v_rounds": _ROUNDS,
        "v_backtests": _BACKTESTS,
        "v_releases": _RELEASES,
        "v_series": _SERIES.format(day=_ISO_DAY[dialect]),
        "v_audit": _AUDIT,
        **{f"v_{name}": _result_view(table) for name, table in RESULTS.items()},
        "v_checks": _CHECKS,
        "v_probabilities": _PROBABILITIES,
        "v_headline": _HEADLINE,
        "v_differences": _DIFFERENCES,
        "v_table": table_view(dialect),
        **SCORE_VIEWS,
    }


def _result_view(table: Table) -> str:
    is_answer = table.info["purpose"] == "answers"
    purpose = "round" if is_answer else table.info["purpose"]
    dated = "v.as_of, " if purpose == "round" else ""
    columns = ", ".join(f'r."{column.name}"' for column in result_columns(table) if column.name not in _LAST)
    standing = f"WITH standing AS ({STANDING})" if table.name == "judgment_size" else ""
    steps = f"({NEWEST_IN_SQL})" if is_answer else "version_steps"
    return f"""{standing}
SELECT v.name AS {purpose}, v.version, v.country, {dated}v.simulated, {columns}{_ADDED.get(table.name, "")}
FROM versions v
JOIN {steps} l ON l.version_id = v.id
JOIN {table.name} r ON r.step_id = l.step_id
WHERE v.purpose = '{purpose}'"""

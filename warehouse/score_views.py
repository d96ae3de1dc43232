"""Views that score stored rounds against the outcomes that later rounds hold.

A pseudo round is not scored, and holds no outcomes.
"""

from kowhai.warehouse.standing import STANDING, day_of, is_pseudo

IN_FORCE = "action NOT IN ('withdrawn', 'expired', 'retired', 'unmet')"  # of a row of `judgments`


def has_conditions(alias: str) -> str:
    """SQL for whether a row's version has Kowhai's `informed`, and not a user's one from release 0.1.0."""
    conditioned = "SELECT round, version FROM v_judgments WHERE kind = 'condition'"
    return f"({alias}.round, {alias}.version) IN ({conditioned})"


def is_own_forecast(alias: str, variable: str) -> str:
    """SQL for whether a row is no policy rate that its round took from the bank's own track."""
    taken = "SELECT round, version FROM v_notices WHERE code = 'rate_from_track'"
    day = day_of(f"{alias}.round")
    quarter = f"substr({day}, 1, 4) || 'Q' || CAST((CAST(substr({day}, 6, 2) AS INTEGER) + 2) / 3 AS TEXT)"
    return f"""NOT ({variable} = 'policy_rate' AND {alias}.period = {quarter}
        AND ({alias}.round, {alias}.version) IN ({taken}))"""


# Levels are left out, since a change of base or reference year would pass for an error.
_OUTCOMES = """
WITH held AS (
    SELECT h.country, h.simulated, h.variable, h.period, h.value, h.as_of,
        row_number() OVER (quarter ORDER BY h.as_of, h.version DESC) AS from_first,
        row_number() OVER (quarter ORDER BY h.as_of DESC, h.version DESC) AS from_latest
    FROM v_history h
    JOIN v_rounds r ON r.round = h.round AND r.version = h.version AND r.latest AND NOT r.pseudo
    WHERE h.model = 'data' AND h.value IS NOT NULL AND substr(h.variable, length(h.variable) - 5) <> '_level'
    WINDOW quarter AS (PARTITION BY h.country, h.simulated, h.variable, h.period)
)
SELECT country, simulated, variable, period, 'first' AS against, value AS outcome, as_of AS known_on
FROM held WHERE from_first = 1
UNION ALL
SELECT country, simulated, variable, period, 'latest', value, as_of FROM held WHERE from_latest = 1"""

_HORIZON = f"""4 * CAST(substr(f.period, 1, 4) AS INTEGER) + CAST(substr(f.period, 6, 1) AS INTEGER)
    - 4 * CAST(substr({day_of("f.round")}, 1, 4) AS INTEGER)
    - (CAST(substr({day_of("f.round")}, 6, 2) AS INTEGER) + 2) / 3"""

# A quarter is scored once, on its forecast. But a version with judgments that was stored after an outcome may
# have been written with it in view. For that outcome, the next version in line that was not takes its place.
# With none, only the scenarios that no judgment bears on are scored. An outcome counts as stored from the
# first version that holds it, or from when that version's new data came in, if that was during the round.
CANDIDATES = f"""
WITH first_stored AS (
    SELECT v.country, v.simulated, h.variable, h.period, min(v.id) AS version_id
    FROM versions v
    JOIN version_steps l ON l.version_id = v.id
    JOIN history h ON h.step_id = l.step_id
    WHERE h.model = 'data' AND h.value IS NOT NULL AND NOT {is_pseudo("v")}
    GROUP BY v.country, v.simulated, h.variable, h.period
), judged AS (
    SELECT DISTINCT l.version_id, j.scenario FROM version_steps l
    JOIN judgments j ON j.step_id = l.step_id WHERE j.{IN_FORCE} AND coalesce(j.kind, '') <> 'condition'
), news AS (
    SELECT DISTINCT l.version_id, src.published, r.ingested_at FROM version_steps l
    JOIN sources src ON src.step_id = l.step_id
    JOIN releases r ON r.key = src.release
    WHERE EXISTS (SELECT 1 FROM series WHERE release_id = r.id AND kind = 'history')
), candidates AS (
    SELECT s.id, s.round, s.version, s.country, s.simulated, s.quarter, s.place, s.status,
        o.version_id AS outcomes,
        CASE WHEN s.id IN (SELECT version_id FROM judged) AND (s.id > o.version_id OR EXISTS (
            SELECT 1 FROM news n WHERE n.version_id = o.version_id AND n.published > {day_of("s.round")}
                AND n.ingested_at BETWEEN opened.created_at AND s.created_at
        )) THEN 1 ELSE 0 END AS late
    FROM ({STANDING}) s
    JOIN versions opened ON opened.purpose = 'round' AND opened.name = s.round AND opened.version = 1
    JOIN (SELECT DISTINCT country, simulated, version_id FROM first_stored) o
        ON o.country = s.country AND o.simulated = s.simulated
    WHERE NOT s.pseudo
)"""

_ROUND_ERRORS = f"""{CANDIDATES}, ranked AS (
    SELECT c.*,
        row_number() OVER (PARTITION BY country, simulated, quarter, outcomes ORDER BY late, place) AS turn
    FROM candidates c WHERE status <> 'revoked'
)
SELECT f.round, f.version, f.country, f.as_of, f.simulated, f.model, f.scenario, f.variable, f.period,
    {_HORIZON} AS horizon,
    o.against, f.central, o.outcome, f.central - o.outcome AS error,
    CASE WHEN f.p05 IS NULL OR f.p95 IS NULL THEN NULL
        WHEN o.outcome BETWEEN f.p05 - 1e-6 AND f.p95 + 1e-6 THEN 1 ELSE 0
    END AS within_90
FROM v_forecasts f
JOIN first_stored s ON s.country = f.country AND s.simulated = f.simulated AND s.variable = f.variable
    AND s.period = f.period
JOIN ranked kept ON kept.turn = 1 AND kept.round = f.round AND kept.version = f.version
    AND kept.outcomes = s.version_id
JOIN v_outcomes o ON o.country = f.country AND o.simulated = f.simulated AND o.variable = f.variable
    AND o.period = f.period AND o.known_on > f.as_of
WHERE (kept.late = 0 OR f.scenario NOT IN (SELECT scenario FROM judged WHERE version_id = kept.id))
    AND {is_own_forecast("f", "f.variable")}"""

# An effect is the change from withdrawing that judgment alone. Effects need not add up, so none is summed.
_JUDGMENT_ERRORS = f"""
WITH authors AS (
    SELECT DISTINCT round, version, judgment_id, author FROM v_judgments
    WHERE scenario = 'judgment' AND {IN_FORCE}
), effects AS (
    SELECT e.round, e.version, e.model, e.variable, e.period, e.judgment_id, a.author, e.value AS effect
    FROM v_judgment_effects e
    JOIN authors a ON a.round = e.round AND a.version = e.version AND a.judgment_id = e.judgment_id
    WHERE e.scenario = 'judgment'
    UNION ALL
    SELECT j.round, j.version, j.model, j.variable, j.period, '(all)', '(all)', j.central - b.central
    FROM v_forecasts j
    JOIN v_forecasts b ON b.round = j.round AND b.version = j.version AND b.model = j.model
        AND b.variable = j.variable AND b.period = j.period 
        AND b.scenario = CASE WHEN {has_conditions("j")} THEN 'informed' ELSE 'baseline' END
    WHERE j.scenario = 'judgment'
        AND EXISTS (SELECT 1 FROM authors a WHERE a.round = j.round AND a.version = j.version)
)
SELECT r.round, r.version, r.country, r.as_of, r.simulated, r.model, e.judgment_id, e.author, r.variable,
    r.period, r.horizon, r.against, r.outcome, r.error AS error_with, r.error - e.effect AS error_without
FROM v_round_errors r
JOIN effects e ON e.round = r.round AND e.version = r.version AND e.model = r.model
    AND e.variable = r.variable AND e.period = r.period
WHERE r.scenario = 'judgment'"""

_JUDGMENT_SCORES = """
SELECT country, simulated, model, author, variable, against, count(DISTINCT round) AS rounds, count(*) AS n,
    sum(CASE WHEN abs(error_with) < abs(error_without) - 1e-9 THEN 1 ELSE 0 END) AS helped,
    sum(CASE WHEN abs(error_with) > abs(error_without) + 1e-9 THEN 1 ELSE 0 END) AS hurt,
    avg(abs(error_with)) AS mae_with, avg(abs(error_without)) AS mae_without,
    avg(error_with * error_with) AS mse_with, avg(error_without * error_without) AS mse_without
FROM v_judgment_errors
GROUP BY country, simulated, model, author, variable, against"""

SCORE_VIEWS = {
    "v_outcomes": _OUTCOMES,
    "v_round_errors": _ROUND_ERRORS,
    "v_judgment_errors": _JUDGMENT_ERRORS,
    "v_judgment_scores": _JUDGMENT_SCORES,
}

"""The SQL that gives each version of a round its status, and picks the one forecast of each quarter."""

from kowhai.warehouse.records import PSEUDO

APPROVED, REVOKED = "approved", "revoked"  # as actions of the audit chain


def day_of(round: str) -> str:
    """SQL for a round's date as text, from its name. PostgreSQL's text for a date depends on its settings."""
    return f"substr({round}, length({round}) - 9)"


def is_pseudo(version: str) -> str:
    """SQL for whether a row of the table `versions` is of a pseudo round."""
    return f"({version}.name = '{PSEUDO}' || {version}.country || '-' || {day_of(f'{version}.name')})"


def quarter_of(round: str) -> str:
    """SQL for a round's quarter, from its name, as text like 2026Q1."""
    return quarter_of_day(day_of(round))


def quarter_of_day(day: str) -> str:
    """SQL for the quarter of a day that is text like 2026-02-18."""
    month = f"CAST(substr({day}, 6, 2) AS INTEGER)"
    return f"substr({day}, 1, 4) || 'Q' || CAST(({month} + 2) / 3 AS TEXT)"


# The last version of a round to be signed stands. Revoking it brings no earlier one back.
_STATUS = f"""
SELECT v.id, v.name AS round, v.version, v.country, v.as_of, v.simulated, v.created_at,
    {quarter_of("v.name")} AS quarter, {is_pseudo("v")} AS pseudo,
    a.actor AS approved_by, a.recorded_at AS approved_at, a.reason AS approval_reason,
    (SELECT max(reason) FROM audit
        WHERE subject = 'version' AND subject_id = v.id AND action = 'created') AS note,
    CASE
        WHEN a.entry IS NULL THEN 'draft'
        WHEN EXISTS (SELECT 1 FROM audit
            WHERE subject = 'version' AND subject_id = v.id AND action = '{REVOKED}') THEN 'revoked'
        WHEN EXISTS (SELECT 1 FROM versions other
            JOIN audit later ON later.subject = 'version' AND later.subject_id = other.id
            WHERE other.purpose = 'round' AND other.name = v.name AND later.action = '{APPROVED}'
                AND later.entry > a.entry) THEN 'superseded'
        ELSE 'approved'
    END AS status
FROM versions v
LEFT JOIN audit a ON a.subject = 'version' AND a.subject_id = v.id AND a.action = '{APPROVED}'
WHERE v.purpose = 'round'"""

# A quarter's forecast is the approved version of its latest round that has one, or else its latest version
# that is not revoked. `place` ranks all the quarter's versions by that rule. A pseudo round is never one.
STANDING = f"""
SELECT ranked.*, (place = 1 AND status <> 'revoked' AND NOT pseudo) AS of_record
FROM (
    SELECT s.*, row_number() OVER (
        PARTITION BY country, simulated, pseudo, quarter
        ORDER BY CASE status WHEN 'approved' THEN 0 WHEN 'revoked' THEN 2 ELSE 1 END, as_of DESC, version DESC
    ) AS place
    FROM ({_STATUS}) s
) ranked"""

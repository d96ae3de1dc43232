"""Store a small warehouse of simulated data, as a sample of what a release writes.

Run it with the release's own Python: python tests/warehouse/released/make.py. It uses only the command line,
and names its files by the schema. Never replace the files of an earlier release.
"""

import json
import lzma
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

HERE = Path(__file__).resolve().parent
NOVEMBER, FEBRUARY = "demo-2025-11-26", "demo-2026-02-18"
SETTINGS = """
[sampling]
draws = 160
chains = 8
starts = 1
ess = 0
limit = 1
[backtest]
draws = 80
chains = 8
starts = 1
ess = 0
limit = 1
"""
BVAR = 'extends = "bvar"\n[bvar]\ndraws = 100\n'
OTHER_KINDS = """
author = "modelling team"
reason = "One judgment of each kind that the examples lack."

[[shock]]
scenario = "informed"
name = "e_c"
values = { 2026Q1-2026Q2 = -1 }
timing = "anticipated"

[[parameter]]
scenario = "informed"
name = "phi_pi"
value = 2.5

[[moment]]
scenario = "narrow"
variable = "gdp_growth_annual"
quarters = "2026Q4"
sd = 1.5

[[withdraw]]
id = "lower_bound"
"""
CHECKS = (
    *("first_quarter_jump", "end_points", "output_gap", "lower_bound"),
    *("distance_from_market", "distance_from_last_round", "convergence", "completeness"),
)


def store_rounds(home, backup):
    def kowhai(*arguments):
        environment = {"KOWHAI_HOME": str(home), "KOWHAI_WAREHOUSE": "", "LOGNAME": "forecaster"}
        command = [sys.executable, "-P", "-m", "kowhai", *map(str, arguments)]
        subprocess.run(command, env=os.environ | environment, check=True)

    kowhai("init")
    (home / "settings.toml").write_text(SETTINGS)
    (home / "models" / "bvar.toml").write_text(BVAR)
    (home / "other.toml").write_text(OTHER_KINDS)
    origins = ("--from", "2024Q2", "--to", "2024Q4", "--refit", "4")
    kowhai("backtest", "--country", "demo", *origins, "--as-of", "2025-11-26")
    kowhai("run", "--demo")
    kowhai("tune", NOVEMBER, home / "examples" / "rate-path.toml")
    waivers = [word for check in CHECKS for word in ("--waive", check)]
    kowhai("approve", NOVEMBER, "--by", "committee", *waivers, "--reason", "Few draws keep this file small.")
    for name in ("meetings.toml", "risks.toml"):
        kowhai("tune", NOVEMBER, home / "examples" / name)
    kowhai("run", "--demo", "--as-of", "2026-02-18")
    kowhai("tune", FEBRUARY, home / "other.toml")
    kowhai("backup", backup)


def describe(backup):
    """The schema's number, the head of the audit chain, and each view's columns and number of rows."""
    with closing(sqlite3.connect(backup)) as database:
        (schema,) = database.execute("SELECT version_num FROM schema_version").fetchone()
        (head,) = database.execute("SELECT hash FROM audit ORDER BY entry DESC").fetchone()
        views = {}
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            rows = database.execute(f"SELECT * FROM {name}")
            columns = " ".join(column[0] for column in rows.description)
            views[name] = {"columns": columns, "rows": len(rows.fetchall())}
    return schema, {"head": head, "views": views}


def main():
    with tempfile.TemporaryDirectory() as folder:
        backup = Path(folder, "backup.db")
        store_rounds(Path(folder, "home"), backup)
        schema, facts = describe(backup)
        (HERE / f"{schema}.db.xz").write_bytes(lzma.compress(backup.read_bytes(), preset=9))
        (HERE / f"{schema}.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()

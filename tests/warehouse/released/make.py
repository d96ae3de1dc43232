"""Store a small warehouse of simulated data in the current schema: python tests/warehouse/released/make.py

Run it when a schema is released. Never replace the files of an earlier release.
"""

import json
import lzma
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1]))

from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.tasks.rounds.approval import CHECKS
from kowhai.warehouse.migrate import REVISIONS
from kowhai.warehouse.store import Warehouse
from kowhai.warehouse.views import view_definitions
from support.command import kowhai
from support.rounds import DEMO, cheap

BACKTEST = ("--country", "demo", "--from", "2024Q4", "--to", "2024Q4", "--as-of", "2025-11-26")


def main():
    with tempfile.TemporaryDirectory() as folder:
        home, backup = cheap(Path(folder, "home")), Path(folder, "backup.db")
        waivers = [word for check in CHECKS for word in ("--waive", check)]
        for command in (
            ("run", "--demo"),
            ("tune", DEMO, EXAMPLES / "rate-path.toml"),
            ("approve", DEMO, "--by", "committee", *waivers, "--reason", "Few draws keep this file small."),
            ("backtest", *BACKTEST),
            ("backup", backup),
        ):
            kowhai(*command, home=home, env={"LOGNAME": "forecaster", "KOWHAI_WAREHOUSE": ""})
        (HERE / f"{REVISIONS[-1]}.db.xz").write_bytes(lzma.compress(backup.read_bytes(), preset=9))
        warehouse = Warehouse(f"sqlite:///{backup}")
        views = {name: warehouse.query(f"SELECT * FROM {name}") for name in view_definitions()}
        facts = {
            "head": warehouse.verify().head,
            "views": {name: {"columns": " ".join(rows), "rows": len(rows)} for name, rows in views.items()},
        }
        (HERE / f"{REVISIONS[-1]}.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()

"""Several authors take seeded steps through some quarters, and the rules are checked after each."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import JudgmentError, WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import judgments_from
from kowhai.tasks.pack.signing import approve, revoke
from kowhai.tasks.rounds.proposal import revert, tune
from support.quarter import EVERY_WAIVER, failures
from support.rounds import CHEAP, calibrated, run_plainly
from support.stored import new_url

AUTHORS = ("policy team", "prices desk", "markets desk")
OF_PEOPLE = "SELECT * FROM (SELECT * FROM v_judgments WHERE kind <> 'condition') j"
ENDED = ("withdrawn", "expired", "retired")
QUARTERS = [
    ["tune"] * 5 + ["approve"] + ["late_data", "revert"],
    ["tune"] * 4 + ["approve", "later_cut", "revert"],
    ["tune"] * 2 + ["approve"],
]


class Bank:
    """The steps, and what it has seen of their results. It reads the warehouse only through its views."""

    def __init__(self, home, rng):
        self.home, self.rng, self.workspace = home, rng, Workspace.current()
        self.day, self.signed, self.done, self.seen = date(2025, 11, 26), {}, Counter(), set()
        self.run()

    @property
    def round(self):
        return f"demo-{self.day}"

    def run(self, data=()):
        run_plainly(self.home, "demo", str(self.day), data, keep_parameters=bool(self.seen))

    def any_version(self, *statuses):
        own = [each for each in self.workspace.warehouse.versions() if each.round == self.round]
        return self.rng.choice([each for each in own if each.status in statuses] or own)

    def tune(self):
        rng, origin = self.rng, pd.Period(self.day, "Q")
        content = {
            "author": rng.choice(AUTHORS),
            "reason": f"View {rng.random()}",
            "replaces": rng.random() < 0.6,
        }
        id, variable, centre = rng.choice(
            [
                ("rate", "policy_rate", 5.0),
                ("year", "cpi_inflation_annual", 2.5),
                ("quarter", "cpi_inflation_quarterly", 0.6),
            ]
        )
        values = {
            str(origin + ahead): round(centre * rng.uniform(0.8, 1.2), 2) for ahead in (1, rng.randint(2, 4))
        }
        expiry = {"expires": str(origin)} if rng.random() < 0.2 else {}
        path = {"path": [{"id": id, "variable": variable, "values": values, **expiry}]}
        content |= {"withdraw": [{"id": id}]} if rng.random() < 0.15 else path
        tune(self.workspace.warehouse, self.round, judgments_from(content, "test"), content["author"])

    def sign_a_view_that_will_not_last(self):
        """Next quarter's rate, far below what its recorded days will show."""
        path = {"id": "rate", "variable": "policy_rate", "values": {str(pd.Period(self.day, "Q") + 1): 2.0}}
        content = {"author": AUTHORS[0], "reason": "Deep cuts.", "replaces": True, "path": [path]}
        version = tune(self.workspace.warehouse, self.round, judgments_from(content, "test"), AUTHORS[0])
        approve(self.workspace, version, "governor", "Agreed.", EVERY_WAIVER)

    def approve(self):
        approve(self.workspace, self.any_version("draft"), "governor", "Agreed.", EVERY_WAIVER)

    def revoke(self):
        revoke(self.workspace, self.any_version("approved"), "governor", "Second thoughts.")

    def revert(self):
        revert(self.workspace.warehouse, self.any_version().name, self.rng.choice(AUTHORS), "Back.")

    def late_data(self):
        gdp = api.series("simulated.gdp", self.day)
        gdp[gdp.index[-1] + 1] = 1.005 * gdp.iloc[-1]
        gdp.to_frame().assign(published=str(self.day)).to_csv(self.home / "late.csv")
        self.run([self.home / "late.csv"])

    def later_cut(self):
        self.day += timedelta(days=7)
        self.run()

    def next_quarter(self):
        self.day = (pd.Period(self.day, "Q") + 1).start_time.date() + timedelta(days=48)
        self.run()

    def take(self, step):
        self.due = self.source_for(step)
        with suppress(JudgmentError, WarehouseError):
            getattr(self, step)()
            self.done[step] += 1

    def source_for(self, step):
        """The version whose judgments the step must start from, by the rule in the manual."""
        rounds = api.query("SELECT * FROM v_rounds ORDER BY as_of, version")
        if step == "next_quarter":
            rounds = rounds[rounds["status"] != "revoked"]
            rounds = rounds[rounds["quarter"] == rounds["quarter"].max()]
            approved = rounds[rounds["status"] == "approved"]
            rounds = approved if len(approved) else rounds
        return tuple(rounds[["round", "version"]].iloc[-1]) if len(rounds) else ("", 0)

    def check(self):
        rounds = api.query("SELECT * FROM v_rounds")
        assert rounds[rounds["status"] == "approved"]["round"].is_unique
        for name, number, status in rounds[["round", "version", "status"]].to_numpy():
            if status != "draft":
                now = self.as_signed(name, number)
                assert self.signed.setdefault((name, number), now) == now
            if (name, number) not in self.seen:
                self.check_new(name, number)
                self.seen.add((name, number))

    def as_signed(self, name, number):
        return [
            rows(f"SELECT {columns} FROM {view}", name, number).astype(str).to_numpy().tolist()
            for columns, view in (
                ("variable, period, central, p05, p95", "v_headline"),
                ("name, series, verdict, reading, upper_limit", "v_checks"),
            )
        ]

    def check_new(self, name, number):
        listed = rows(OF_PEOPLE, name, number)
        live = listed[~listed["action"].isin(ENDED)]
        headline = rows("SELECT * FROM v_headline", name, number).set_index(["variable", "period"])["central"]
        missed = [
            row for row in live.itertuples() if abs(headline[row.variable, row.period] - row.value) > 1e-6
        ]
        if missed:
            self.done["blocked"] += 1
            assert all(
                f"'{row.judgment_id}'" in failures(f"{name}@{number}")["completeness"] for row in missed
            )

        before = rows(OF_PEOPLE, *self.due) if self.seen else listed
        events = rows("SELECT action, actor, details FROM v_audit", name, number)
        origin = str(pd.Period(name.removeprefix("demo-"), "Q"))
        for row in before[~before["action"].isin(ENDED)].itertuples():
            own = events[events["details"].str.contains(f'"judgment_id":"{row.judgment_id}"')]
            by_a_person = own["action"].isin(["changed", "withdrawn"]) & own["actor"].isin(AUTHORS)
            expired = isinstance(row.expires, str) and row.expires < origin
            kept = (live[["judgment_id", "period", "value"]] == [row.judgment_id, row.period, row.value]).all(
                axis=1
            )
            assert kept.any() or by_a_person.any() or expired or row.period < origin, row


def rows(select, name, number):
    found = api.query(
        f"{select} WHERE round = :name AND version = :number", {"name": name, "number": int(number)}
    )
    return found.sort_values(list(found.columns[:3]), ignore_index=True)


@pytest.mark.slow
@pytest.mark.parametrize(("database", "seed"), [("sqlite", 0), ("postgresql", 1)])
def test_no_sequence_of_work_loses_a_judgment_or_changes_what_was_approved(database, seed, home, monkeypatch):
    calibrated(home)
    (home / "settings.toml").write_text(f"{CHEAP}[forecast]\npaths = 100\nparameter_draws = 2\n")
    monkeypatch.setenv("KOWHAI_WAREHOUSE", new_url(database, home))
    rng = random.Random(seed)
    bank = Bank(home, rng)
    bank.check()
    steps = [step for quarter in QUARTERS for step in ["next_quarter", *rng.sample(quarter, len(quarter))]][
        1:
    ]
    for approval in [place for place, step in enumerate(steps) if step == "approve"][:-3:-1]:
        steps.insert(approval + rng.randint(1, 2), "revoke")
    steps.insert(steps.index("next_quarter"), "sign_a_view_that_will_not_last")
    for step in steps:
        bank.take(step)
        bank.check()
    assert bank.done.keys() == {*steps, "blocked"}, bank.done
    assert bank.workspace.warehouse.verify().problem is None

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.forecasting.plan import Instruments, Lever, Tune
from kowhai.tasks.config.parsing import Quarter
from kowhai.tasks.judgment.amending import apply_file
from kowhai.tasks.judgment.fields import Number
from kowhai.tasks.judgment.kinds import KINDS, restore
from kowhai.tasks.judgment.kinds.base import OnVariable
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.scenario import run_scenario, what_if
from kowhai.tasks.judgment.tunable import TunableModel, check_names
from support.fitted import random_var
from support.judgments import NOVEMBER, written

VAR = random_var(np.random.default_rng(0))
RAMP = '[[ramp]]\nvariable = "policy_rate"\nstart = "2026Q1"\nlevel = 2\nstep = 0.25\n'


class Ramp(OnVariable):
    """A ramp raises a variable from `level` by `step` a quarter, for a year."""

    kind = "ramp"

    start: Quarter
    level: Number
    step: Number

    def lines(self, context):
        return [(self.start + ahead, self.level + ahead * self.step) for ahead in range(4)]

    def add_to(self, builder):
        instruments = Instruments(frozenset(map(Lever, builder.shock_sets["all"])))
        tune = Tune(self.id, self.variable, dict(self.lines(builder.context)), instruments)
        builder.tunes.append(tune)


@pytest.fixture(scope="module")
def bvar():
    return TunableModel(lambda *_: VAR, ForecastSettings(paths=400), assumptions=["bill_spread"])


def test_a_new_kind_needs_only_a_class_and_a_registration(bvar, monkeypatch):
    monkeypatch.setitem(KINDS, Ramp.kind, Ramp)
    ledger = apply_file(Ledger(), written(RAMP), NOVEMBER, lambda *_: False)
    stored = [restore(judgment.to_json()) for judgment in ledger.live]
    forecasts = run_scenario(bvar, "judgment", stored, NOVEMBER)["forecasts"]
    rate = forecasts.query("variable == 'policy_rate'").set_index("period")["central"]

    assert list(rate["2026Q1":"2026Q4"]) == pytest.approx([2, 2.25, 2.5, 2.75])
    assert set(ledger.table(NOVEMBER)["judgment_id"]) == {"ramp-policy_rate"}
    with pytest.raises(JudgmentError, match="Did you mean 'policy_rate'"):
        check_names(written(RAMP.replace("policy_rate", "policy_rat")).judgments, [bvar])
    with pytest.raises(JudgmentError, match="2026Q1, which is already released"):
        apply_file(Ledger(), written(RAMP), NOVEMBER, lambda _, quarter: quarter == pd.Period("2026Q1"))


def test_only_a_path_on_a_track_follows_one():
    path = '[[path]]\nvariable = "policy_rate"\n'
    text = f'{path}track = "market"\n{path}values = {{ 2026Q1 = 2 }}\n[[start_from]]\nname = "market"'
    assert [judgment.followed_track for judgment in written(text).judgments] == ["market", None, None]


def test_each_scenario_gives_its_own_warnings_in_a_fixed_order(bvar):
    text = """
[[assumption]]
name = "bill_spread"
value = 0.3
[[meetings]]
id = "first"
decisions = { 2026-02-18 = 2 }
[[meetings]]
id = "second"
scenario = "later"
decisions = { 2026-04-08 = 2.5 }
timing = "anticipated"
[[start_from]]
name = "market"
[[start_from]]
scenario = "later"
name = "judgment"
"""
    stale = replace(NOVEMBER, daily_rate=NOVEMBER.daily_rate[:"2025-09-30"])
    first, later = (
        what_if(bvar, name, written(text).judgments, stale)[1][:2] for name in ("judgment", "later")
    )
    assert [(notice.code, notice.subject) for notice in first + later] == [
        ("old_daily_rate", "first"),
        ("other_spread", "assumption-bill_spread"),
        ("no_anticipation", "second"),
        ("old_daily_rate", "second"),
    ]


@pytest.mark.parametrize(("off", "warned"), [(0, False), (-0.25, True)])
def test_a_past_decision_that_the_recorded_days_contradict_is_named(bvar, off, warned):
    text = (
        f"[[meetings]]\ndecisions = {{ 2025-10-08 = {NOVEMBER.daily_rate.iloc[-1] + off}, 2026-02-18 = 2 }}"
    )
    notices = what_if(bvar, "judgment", written(text).judgments, NOVEMBER)[1]
    assert ("decision_overtaken" in [notice.code for notice in notices]) == warned


def test_a_friday_decision_is_not_contradicted_by_the_weekend(bvar):
    days = pd.Series(3.0, pd.date_range("2025-10-01", "2025-11-23"))
    judgments = written("[[meetings]]\ndecisions = { 2025-11-21 = 2.75, 2026-02-18 = 2 }").judgments
    notices = what_if(bvar, "judgment", judgments, replace(NOVEMBER, daily_rate=days))[1]
    assert "decision_overtaken" not in [notice.code for notice in notices]

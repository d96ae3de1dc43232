import json
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.judgment.amending import apply_file
from kowhai.tasks.judgment.kinds import restore
from kowhai.tasks.judgment.ledger import Ledger, carry
from support.judgments import NOVEMBER, written

FEBRUARY = replace(NOVEMBER, as_of=date(2026, 2, 18))
RATE = '[[path]]\nid = "rate"\nvariable = "policy_rate"\nvalues = { 2025Q4-2026Q2 = 2.25 }\n'
VIEWS = f"""{RATE}
[[nowcast]]
id = "cpi"
variable = "cpi_inflation_quarterly"
values = {{ 2025Q4 = 0.2 }}
[[nowcast]]
id = "gdp"
variable = "gdp_growth_quarterly"
values = {{ 2025Q3 = 0.4, 2025Q4 = 0.7 }}
[[shock]]
id = "demand"
name = "e_c"
values = {{ 2025Q4 = -1 }}
[[assumption]]
id = "neutral"
name = "neutral_rate"
value = 3
expires = "2026Q1"
[[lower_bound]]
value = 0.25
expires = 2026-02-17
"""


def released_by(context, gdp_lag=2):
    return lambda name, quarter: quarter <= context.origin - (gdp_lag if "gdp" in name else 1)


def applied(text, live=(), context=NOVEMBER):
    return apply_file(Ledger(live), written(text), context, released_by(context))


def actions(ledger):
    return {entry.judgment.id: entry.action for entry in ledger.entries}


def test_a_file_adds_and_changes_by_id_and_leaves_the_rest_live():
    first = applied(VIEWS)
    assert set(actions(first).values()) == {"applied"} and len(first.events()) == 6
    assert applied(VIEWS, first.live) == Ledger(first.live)

    second = applied(RATE.replace("2.25", "2.0") + 'author = "governor"', first.live)
    (event,) = second.events()
    assert (event.action, event.actor, event.reason) == ("changed", "governor", "A view.")
    assert restore(json.loads(json.dumps(event.details))["judgment"]) == second.live[0]
    table = second.table(NOVEMBER)
    assert table.groupby("judgment_id")["action"].first().value_counts().to_dict() == {
        "kept": 5,
        "changed": 1,
    }
    rows = table.loc[table["judgment_id"] == "rate", ["kind", "variable", "period", "value"]]
    assert rows.to_numpy().tolist() == [
        ["path", "policy_rate", q, 2.0] for q in ("2025Q4", "2026Q1", "2026Q2")
    ]


def test_a_withdrawal_is_recorded_under_its_own_author_and_reason():
    ledger = applied(
        '[[withdraw]]\nid = "rate"\nauthor = "chair"\nreason = "Overtaken."', applied(VIEWS).live
    )
    assert "rate" not in [judgment.id for judgment in ledger.live]
    row = ledger.table(NOVEMBER).query("judgment_id == 'rate'").iloc[0]
    assert list(row[["action", "author", "reason"]]) == ["withdrawn", "chair", "Overtaken."]


def test_an_id_in_two_scenarios_is_withdrawn_only_by_naming_one():
    live = applied(RATE + RATE + 'scenario = "hold"').live
    with pytest.raises(JudgmentError, match="live in judgment, hold"):
        applied('[[withdraw]]\nid = "rate"', live)
    assert applied('[[withdraw]]\nid = "rate"\nscenario = "hold"', live).live == live[:1]


def test_the_next_round_drops_what_has_passed_been_released_or_expired():
    ledger = carry(applied(VIEWS).live, FEBRUARY, released_by(FEBRUARY))
    assert actions(ledger) == {
        "rate": "carried",
        "cpi": "retired",
        "gdp": "carried",
        "demand": "retired",
        "neutral": "carried",
        "lower_bound": "expired",
    }
    rate, gdp, _ = ledger.live
    assert (list(map(str, rate.values)), gdp.values) == (["2026Q1", "2026Q2"], {pd.Period("2025Q4"): 0.7})
    assert len(set(ledger.table(FEBRUARY)["judgment_id"])) == 6
    assert apply_file(ledger, written(VIEWS), FEBRUARY, released_by(FEBRUARY)) == ledger

    april = replace(NOVEMBER, as_of=date(2026, 4, 1))
    assert actions(carry(ledger.live, april, released_by(april)))["neutral"] == "expired"


def test_a_late_release_within_a_round_touches_only_its_nowcast():
    ledger = carry(applied(VIEWS).live, NOVEMBER, released_by(NOVEMBER, gdp_lag=1), new_round=False)
    assert list(actions(ledger)) == ["gdp"] and len(ledger.live) == 6
    assert "dropped" in ledger.events()[0].details["note"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RATE.replace("2025Q4-2026Q2", "2025Q3"), "policy_rate in 2025Q3, which is already released"),
        (RATE + "expires = 2025-11-25", "expires on 2025-11-25, before this round"),
        ('[[withdraw]]\nid = "rat"', "Did you mean 'rate'"),
        ('[[path]]\nvariable = "policy_rate"\ntrack = "published"', "Choose from: constant, market"),
        ("[[meetings]]\ndecisions = { 2025-08-20 = 3.0 }", "wholly before this round"),
        ('[[start_from]]\nname = "markt"', "Did you mean 'market'"),
        ('[[start_from]]\nname = "judgment"', "cannot start from itself"),
        (
            '[[start_from]]\nname = "b"\n[[start_from]]\nscenario = "b"\nname = "judgment"',
            "judgment from b from",
        ),
        ('[[start_from]]\nname = "market"\n[[start_from]]\nid = "x"\nname = "constant"', "both say where"),
    ],
)
def test_a_judgment_that_does_not_fit_the_round_is_refused(text, message):
    with pytest.raises(JudgmentError, match=message):
        applied(text, applied(RATE).live)


def test_meetings_need_the_daily_rate():
    with pytest.raises(JudgmentError, match="no daily policy rate"):
        applied("[[meetings]]\ndecisions = { 2026-02-18 = 2 }", context=replace(NOVEMBER, daily_rate=None))


def test_meetings_that_have_passed_are_retired_and_still_listed():
    live = applied("[[meetings]]\ndecisions = { 2025-11-26 = 2.25 }").live
    table = carry(live, FEBRUARY, released_by(FEBRUARY)).table(FEBRUARY)
    assert table[["judgment_id", "action"]].to_numpy().tolist() == [["meetings", "retired"]]


def test_a_path_for_the_rate_is_a_choice_of_policy_unless_it_says_otherwise():
    def shocks(variable, more=""):
        text = RATE.replace("policy_rate", variable).replace("2025Q4-", "") + more
        return applied(text, context=replace(NOVEMBER, market_rate="bill_rate")).live[0].shocks

    assert shocks("policy_rate") == shocks("bill_rate") == {"policy": 1}
    assert shocks("policy_rate", 'shocks = "all"') == shocks("output_gap") == {"all": 1}


def test_a_target_keeps_its_first_quarter_when_it_is_carried_or_given_again():
    target = '[[assumption]]\nname = "inflation_target"\nvalue = 3'
    (first,) = applied(target).live
    carried = carry([first], FEBRUARY, released_by(FEBRUARY))
    assert str(first.starts) == "2025Q4" and carried.live == (first,)
    assert applied(target, carried.live, FEBRUARY).entries == ()
    assert str(applied(target + ".5", carried.live, FEBRUARY).live[0].starts) == "2026Q1"


def test_a_scenarios_start_ends_with_its_last_other_judgment():
    side = (
        'scenario = "side"\n[[start_from]]\nname = "market"\n[[shock]]\nname = "e_c"\nvalues = { 2025Q4 = 1 }'
    )
    assert carry(applied(side).live, FEBRUARY, released_by(FEBRUARY)).live == ()
    assert applied('[[withdraw]]\nid = "shock-e_c-2025Q4"', applied(side).live).live == ()


def test_a_path_against_the_recorded_days_is_refused():
    nearly_over = replace(NOVEMBER, recorded={"policy_rate": PartQuarter(3.0, 3.0, 0.05, 1.0)})
    with pytest.raises(
        JudgmentError, match="'rate' needs policy_rate to average 2.25 .* 95% of that quarter"
    ):
        applied(RATE, context=nearly_over)


def test_a_scenario_that_differs_from_another_only_in_case_is_refused():
    live = applied(RATE + 'scenario = "weak-world"').live
    with pytest.raises(JudgmentError, match="Did you mean 'weak-world'"):
        applied(RATE + 'scenario = "Weak_World"', live)

"""Nobody's judgment is replaced or revived unasked."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from kowhai.errors import ConfigError, JudgmentError
from kowhai.tasks.judgment.amending import apply_file, restore_judgments
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.trail import Touch, Trail
from support.judgments import NOVEMBER, written


def rate(value, author, more=""):
    return written(
        f'[[path]]\nid = "rate"\nvariable = "policy_rate"\nvalues = {{ 2026Q4 = {value} }}\n'
        f'author = "{author}"\n{more}'
    )


def withdrawal(author, more=""):
    return written(f'[[withdraw]]\nid = "rate"\nauthor = "{author}"\n{more}')


class Desk:
    """A round's versions, without their forecasts."""

    def __init__(self, *files):
        self.live, self.touches, self.context, self.count = (), [], NOVEMBER, 1
        for file in files:
            self.tune(file())

    def tune(self, file):
        return self.store(
            apply_file(Ledger(self.live), file, self.context, lambda *_: False, Trail(self.touches))
        )

    def store(self, ledger):
        self.live, self.count = ledger.live, self.count + 1
        made = f"nz@{self.count}", self.context.as_of, datetime.now(UTC)
        self.touches += [Touch(entry, *made) for entry in ledger.entries]
        return [entry.action for entry in ledger.entries]


def test_changing_anothers_judgment_needs_their_name():
    desk = Desk(lambda: rate(2, "Policy team"))
    for leave in "", 'replaces = "someone else"', "replaces = false":
        with pytest.raises(JudgmentError, match='by Policy team in nz@2.*replaces = "Policy team"'):
            desk.tune(rate(3, "markets", leave))
    assert desk.tune(rate(2.5, "policy  TEAM")) == ["changed"]
    assert desk.tune(rate(3, "markets", 'replaces = "policy team"')) == ["changed"]
    assert desk.tune(rate(3, "markets")) == []
    with pytest.raises(JudgmentError, match="changed by markets in nz@4"):
        desk.tune(rate(2, "Policy team"))
    assert desk.tune(rate(2, "Policy team", "replaces = true")) == ["changed"]


def test_an_old_file_does_not_revive_what_another_withdrew_even_in_a_later_quarter():
    desk = Desk(lambda: rate(2, "team"), lambda: withdrawal("chair"))
    for value in 2, 2.5:
        with pytest.raises(JudgmentError, match="withdrawn by chair"):
            desk.tune(rate(value, "team"))
    desk.context = replace(NOVEMBER, as_of=date(2026, 2, 18))
    with pytest.raises(JudgmentError, match="withdrawn by chair"):
        desk.tune(rate(2, "team"))
    assert desk.tune(rate(2.5, "team")) == ["applied"]


def test_an_old_withdrawal_does_not_end_what_another_has_given_since():
    desk = Desk(
        lambda: rate(2, "team"), lambda: withdrawal("chair"), lambda: rate(3, "team", "replaces = true")
    )
    with pytest.raises(JudgmentError, match="applied by team in nz@4"):
        desk.tune(withdrawal("chair"))
    assert desk.tune(withdrawal("chair", 'replaces = "team"')) == ["withdrawn"]


def test_a_file_cannot_undo_what_was_done_after_it_was_read():
    desk, waiting = Desk(lambda: rate(2, "team")), rate(2, "team", "replaces = true")
    desk.tune(rate(1.5, "team"))
    with pytest.raises(JudgmentError, match="changed by team in nz@3, after this file was read"):
        desk.tune(waiting)


def test_a_revert_is_not_undone_by_the_file_that_it_set_aside():
    desk = Desk(lambda: rate(2, "team"))
    wanted = desk.live
    desk.tune(rate(3, "team"))
    assert desk.store(restore_judgments(Ledger(desk.live), wanted, "chair", "Too high.")) == ["changed"]
    with pytest.raises(JudgmentError, match="changed by chair"):
        desk.tune(rate(3, "team"))
    assert desk.tune(rate(2.25, "team")) == ["changed"]


@pytest.mark.parametrize("name", ["judgement", "Judgments", "jugdment", "headline"])
def test_a_misspelling_of_the_headlines_scenario_is_refused(name):
    with pytest.raises(ConfigError, match="Did you mean judgment"):
        rate(2, "team", f'scenario = "{name}"')


def test_names_may_have_macrons_however_they_were_typed():
    names = [
        rate(2, "team", f'scenario = "{name}"').judgments[0].scenario
        for name in ("Ōtautahi", "O\u0304tautahi")
    ]
    assert names == ["Ōtautahi"] * 2


def test_a_reason_past_the_limit_is_refused():
    with pytest.raises(ConfigError, match="reason.*at most 10000 characters"):
        rate(2, "team", f'reason = "{"x" * 34_000}"')


def test_a_withdrawal_is_no_way_round_anothers_change():
    desk = Desk(lambda: rate(2, "team"), lambda: rate(1.5, "markets", "replaces = true"))
    with pytest.raises(JudgmentError, match="changed by markets"):
        desk.tune(withdrawal("team"))
    with pytest.raises(JudgmentError, match="changed by markets"):
        desk.tune(replace(rate(3, "chair"), withdrawals=withdrawal("chair").withdrawals))


def test_a_restored_judgment_is_as_old_as_it_was():
    desk = Desk(lambda: rate(2, "team"))
    wanted, desk.context = desk.live, replace(NOVEMBER, as_of=date(2026, 2, 18))
    desk.tune(rate(3, "team"))
    assert list(Trail(desk.touches).dates(Ledger(desk.live)).values()) == [date(2026, 2, 18)]
    desk.store(restore_judgments(Ledger(desk.live), wanted, "chair", "Too high."))
    assert list(Trail(desk.touches).dates(Ledger(desk.live)).values()) == [date(2025, 11, 26)]

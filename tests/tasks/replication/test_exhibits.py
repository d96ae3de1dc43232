import math

import pytest

from kowhai.tasks.replication.exhibits import Exhibit, Verdict, agrees, chart_verdict, table_verdict


@pytest.mark.parametrize(
    ("ours", "paper", "decimals", "expected"),
    [
        (0.9, (0.5, 0.1, 0.9), None, True),
        (0.51, (0.5, 0.495, 0.505), None, False),
        (0.004, (0.0, 0.0, 0.0), 2, True),
        (-2.3, -2.5, None, True),
        (-2.2, -2.5, None, False),
        (0.034, 0.03, 2, True),
        (0.036, 0.03, 2, False),
        (math.nan, 0.03, 2, False),
    ],
)
def test_a_number_agrees_inside_the_interval_or_else_within_a_tenth(ours, paper, decimals, expected):
    assert agrees(ours, paper, decimals) is expected


def test_a_table_needs_nine_in_ten_and_a_chart_is_never_reproduced():
    most, fewer = [True] * 9 + [False], [True] * 8 + [False]
    assert [table_verdict(most), table_verdict(fewer)] == [Verdict.REPRODUCED, Verdict.DIFFERS]
    assert [chart_verdict(), chart_verdict(most)] == [Verdict.DRAWN] * 2
    assert chart_verdict(fewer) is Verdict.DIFFERS


@pytest.mark.parametrize("verdict", Verdict)
def test_a_cause_is_given_only_for_a_miss(verdict):
    exhibit = Exhibit("Table 1", "Estimates", verdict, "3 of 4 agree.", cause="other data.")
    assert ("other data" in exhibit.explanation) == (verdict is Verdict.DIFFERS)

"""Judgments from one version and round to the next, on the real rounds."""

import numpy as np
import pytest

from kowhai import api
from kowhai.errors import ConfigError, JudgmentError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.tasks.rounds.carrying import restated
from kowhai.tasks.rounds.proposal import propose
from kowhai.tasks.versions.read import open_version
from kowhai.tasks.versions.summary import summarise
from support.rounds import DEMO, FEBRUARY, NOVEMBER

SIGNED = {"author": "forecasting team", "reason": "A test."}


def stored(name):
    return open_version(Workspace.current().warehouse, name)


def path(variable, values, **more):
    return {**SIGNED, "path": [{"variable": variable, "values": values, **more}]}


@pytest.mark.slow
def test_a_judgment_that_new_data_put_out_of_reach_goes_alone_and_the_change_still_splits(nz_home):
    chance = {"id": "low", "variable": "policy_rate", "quarters": "2026Q1", "below": 1.5, "probability": 0.2}
    november = api.open_round(NOVEMBER).tune(
        {**SIGNED, "withdraw": [{"id": "rate-path"}], "probability": [chance]}
    )
    assert [each.id for each in restated(stored(FEBRUARY).round, stored(NOVEMBER).record)] == ["lower_bound"]
    causes = api.open_round(FEBRUARY).explain(november)
    wide = causes.pivot(index=["model", "variable", "period"], columns="cause", values="value")
    np.testing.assert_allclose(wide.drop(columns="total").sum(axis=1), wide["total"], rtol=0, atol=1e-8)
    assert "software" not in wide


@pytest.mark.slow
def test_a_change_to_an_earlier_round_is_named_as_not_carried(nz_home):
    def not_carried():
        return [
            each
            for each in propose(stored(FEBRUARY).round, None).notices
            if each.code == "judgment_not_carried"
        ]

    assert not_carried() == []
    api.open_round(NOVEMBER).tune(path("gdp_growth_annual", {"2027Q1": 2.0}, id="late"))
    (notice,) = not_carried()
    assert notice.subject == f"{NOVEMBER}@3" and "differs in 'late'" in notice.message


def test_a_withdrawal_given_twice_changes_nothing_the_second_time(demo_home):
    withdrawal = {**SIGNED, "withdraw": [{"id": "rate"}]}
    round = api.open_round(DEMO).tune(path("policy_rate", {"2026Q2": 7.0}, id="rate")).tune(withdrawal)
    assert round.tune(withdrawal).name == round.name


def test_one_author_does_not_replace_anothers_judgment_by_accident(demo_home):
    round = api.open_round(DEMO).tune(path("policy_rate", {"2026Q1-2026Q4": 7.0}))
    other = path("policy_rate", {"2026Q1": 6.5}) | {"author": "markets team"}
    with pytest.raises(JudgmentError, match="by forecasting team in demo-2025-11-26@2"):
        round.tune(other)


def test_soft_tunes_scenarios_and_idle_parameters_show_in_the_summary(demo_home):
    limits = {
        "scenario": "tight-policy",
        "variable": "cpi_inflation_annual",
        "quarters": "2026Q4",
        "below": 2.5,
    }
    api.open_round(DEMO).tune({**SIGNED, "range": [limits], "parameter": [{"name": "pi_bar", "value": 0.75}]})
    shown = summarise(stored(DEMO))
    assert "tight-policy" in list(shown.tables["Cash rate, percent"]["scenario"])
    assert 0 < shown.tables["Soft tunes in nzsim"]["share_removed"].item() < 1
    assert "no_effect" in [notice.code for notice in shown.notices]


NOWCASTS = [
    {"id": id, "variable": "gdp_growth_quarterly", "values": {"2025Q4": 0.5}, "sd": 0.3} for id in "ab"
]


@pytest.mark.parametrize(
    ("judgments", "model", "message"),
    [
        ({**SIGNED, "nowcast": NOWCASTS}, None, "both nowcast"),
        (EXAMPLES / "meetings.toml", None, "several scenarios"),
        (path("policy_rate", {"2026Q2": 7.0}, shocks="e_r"), "bvar", "bvar has no shock"),
        (path("policy_rate", {"2026Q2": 7.0}, timing="2062Q1"), None, "after its last quarter"),
        ({**SIGNED, "assumption": [{"name": "bill_spread", "value": 20}]}, None, "cannot be 20"),
    ],
)
def test_a_what_if_that_would_mislead_is_refused(demo_home, judgments, model, message):
    with pytest.raises((JudgmentError, ConfigError), match=message):
        api.open_round(DEMO).what_if(judgments, model=model)

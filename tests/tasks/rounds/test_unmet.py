"""What a round makes of carried judgments that it can no longer meet, on the demo with its facts altered."""

from dataclasses import replace

import pytest

from kowhai import api
from kowhai.errors import JudgmentError
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.proposal import propose
from support.quarter import stored
from support.rounds import DEMO

SIGNED = {"author": "forecasting team", "reason": "A test."}


def run_again(**changes):
    """The demo's round as if new data had given it other steps, and these values for what it derives."""
    round = stored(DEMO).round
    again = replace(round, steps={**round.steps, Role(Part.DATA): "new data"})
    vars(again).update({name: change(round) for name, change in changes.items()})
    return again


def test_a_track_that_dips_below_a_bound_loses_only_that_quarter(demo_home):
    follow = {"id": "rate", "variable": "policy_rate", "track": "market"}
    api.open_round(DEMO).tune({**SIGNED, "path": [follow], "lower_bound": [{"value": 2.0}]})

    def dipping(round):
        market = round.context.tracks["market"]
        return replace(round.context, tracks={"market": market.mask(market.index == "2026Q3", 1.9)})

    (unmet,) = propose(run_again(context=dipping), None).ledger.unmet
    assert unmet.reason.startswith("'rate' loses 2026Q3.") and len(unmet.remains.values) == 7


def test_a_level_is_not_applied_once_its_history_is_rebased(demo_home):
    level = 1.01 * api.open_round(DEMO).forecast().central["gdp_level"]["2026Q4"]
    api.open_round(DEMO).tune({**SIGNED, "path": [{"variable": "gdp_level", "values": {"2026Q4": level}}]})

    def rebased(round):
        gdp = round.economy.series["gdp"]
        return replace(
            round.economy, series={**round.economy.series, "gdp": replace(gdp, values=1.02 * gdp.values)}
        )

    ledger = propose(run_again(economy=rebased), None).ledger
    assert "moved by +2.0%" in ledger.unmet[0].reason and ledger.in_force == ()


def test_a_judgment_for_a_model_that_no_longer_gives_the_headline_blocks_approval(demo_home):
    path = {"variable": "policy_rate", "values": {"2026Q2": 6.0}, "models": ["nzsim"]}
    api.open_round(DEMO).tune({**SIGNED, "path": [path]})
    round = run_again()
    reordered = replace(round, inputs=replace(round.inputs, models=round.inputs.models[::-1]))
    (notice,) = propose(reordered, None).unmet_notices
    assert notice.severity == "error" and "for nzsim and not for bvar" in notice.message


def test_the_headline_cannot_start_from_a_scenario_that_its_model_lacks(demo_home):
    starts = [{"name": "oil"}, {"scenario": "oil", "name": "baseline"}]
    shock = {"scenario": "oil", "name": "pi_obs_shock", "values": {"2026Q2": 1}}
    with pytest.raises(JudgmentError, match="nzsim has no scenario 'judgment'"):
        api.open_round(DEMO).tune({**SIGNED, "start_from": starts, "shock": [shock]})

"""Judgments tried out on a stored version. Nothing is stored."""

from dataclasses import dataclass, replace

import pandas as pd

from kowhai.notices import Notice, Notices
from kowhai.tasks.judgment.planning import Planned
from kowhai.tasks.judgment.scenario import simulation, what_if
from kowhai.tasks.rounds.other_software import what_if_notices
from kowhai.tasks.rounds.proposal import Proposal
from kowhai.tasks.versions.notices import convergence_notices, estimates_used
from kowhai.tasks.versions.read import StoredVersion


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial is one model's forecast of a scenario, under the judgments of a proposal.

    Attributes:
        advice: The notices of that forecast.
        doubts: Those of the estimates, the unmet judgments and the software that it rests on.
    """

    proposal: Proposal
    model: str
    scenario: str
    planned: Planned
    advice: list[Notice]
    doubts: list[Notice]

    def bands(self) -> tuple[pd.DataFrame, Notices]:
        """Return the rows of `forecasts` that the scenario would have, and the notices of its bands."""
        round, live = self.proposal.round, self.proposal.ledger.in_force
        fan, rows = simulation(round.model(self.model), self.scenario, live, round.context)
        return rows, fan.notices


def try_out(version: StoredVersion, proposal: Proposal, model: str, scenario: str) -> Trial:
    """Return the central forecast under a proposal on this version, or raise the JudgmentError against it."""
    round, live = version.round, proposal.ledger.in_force
    planned, notices = what_if(round.model(model), scenario, live, round.context)
    unconverged = convergence_notices(version, estimates_used(version, model, scenario, live))
    advice = [replace(notice, model=model, scenario=scenario) for notice in notices]
    doubts = [*unconverged, *proposal.unmet_notices, *what_if_notices(version.record)]
    return Trial(proposal, model, scenario, planned, advice, doubts)

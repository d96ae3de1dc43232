"""Candidate paths for the policy rate are compared here with an optimal one, by its loss.

Each is tried in the optimal scenario's own economy, so that the losses differ by policy alone.

A scenario lends only its rate path, to the end of the forecast, and the rule then resumes. What that scenario
announces is announced, and the rest comes by surprise. A track is followed by surprises. Under `RULE`, a
quarter that has recorded days first ends at its last fixing.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.long_run import Announcement
from kowhai.models.forecasting.optimal import Optimum
from kowhai.models.forecasting.plan import by_quarter, followed_part
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.judgment.context import BASELINE, INFORMED, RoundContext
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.planning import Planned, plan_scenario
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.warehouse.records import Tables

RULE = "model rule"  # no scenario's name has a space


class CandidatePolicy(NamedTuple):
    """A candidate policy gives the rate in some quarters, and says what of it people foresee."""

    name: str
    rates: Mapping[pd.Period, float]
    announced: Sequence[Announcement] = ()


def candidates(
    tunable: TunableModel, rivals: Sequence[str], judgments: Sequence[Judgment], context: RoundContext
) -> Iterator[CandidatePolicy]:
    """Yield the policy of each of the `rivals` and of the model's own scenarios, each track, and the rule."""
    for name in (*rivals, INFORMED, BASELINE):
        with suppress(JudgmentError):  # the round has no such forecast, and says why
            yield _policy_of(name, plan_scenario(tunable, name, judgments, context))
    for name, track in context.tracks.items():
        yield CandidatePolicy(name, followed_part(track, context.origin))
    part = context.recorded.get(POLICY_RATE)
    yield CandidatePolicy(RULE, {context.origin: part.mean} if part else {})


def loss_tables(optimum: Optimum, scenario: str, others: Iterator[CandidatePolicy]) -> Tables:
    """Return the rows of `losses`, `loss_split` and `candidate_paths`. The optimal `scenario` is first."""
    appraisals = {scenario: optimum.appraisal}
    appraisals |= {name: optimum.appraise(rates, announced) for name, rates, announced in others}
    totals, terms, paths = [], [], []
    for name, (losses, within_horizon, rate_now, path) in appraisals.items():
        totals.append((name, sum(losses.values()), within_horizon, rate_now))
        terms += [(name, term, loss) for term, loss in losses.items()]
        paths += [
            (name, variable, str(at), value) for variable in path for at, value in path[variable].items()
        ]
    return {
        "losses": pd.DataFrame(totals, columns=["candidate", "loss", "within_horizon", "rate_now"]),
        "loss_split": pd.DataFrame(terms, columns=["candidate", "term", "loss"]),
        "candidate_paths": pd.DataFrame(paths, columns=["candidate", "variable", "period", "value"]),
    }


def _policy_of(name: str, planned: Planned) -> CandidatePolicy:
    return CandidatePolicy(
        name, by_quarter(planned.path[POLICY_RATE]), planned.central.start.causes().announced
    )

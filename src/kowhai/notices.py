"""Notices: what people should know about a result that still stands.

To add one, give it a member of `Code`, and write the manual's reference again with docs/reference.py. Return
the `Notice` with the result, so that it is stored with the step. Code that reacts to a notice tests its
`code`, and never its words. `tasks.versions.notices` chooses which notices people are shown.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from typing import Literal, TypeAlias

import pandas as pd


class Code(StrEnum):
    """What a notice is about. Users script against these values, so none may change.

    Under each code are its usual severity and its meaning, which docs/reference.py puts in the manual.
    """

    PSEUDO_ROUND = auto()
    """Warning: This pseudo round knows things that nobody knew on its date."""
    MODEL_FILE = auto()
    """Warning: Part of a model's file was passed over, or the file is newer than the kept parameters."""
    DATA_CHECK = auto()
    """Warning: A check of the data failed without stopping the round, or was accepted."""
    FILE_HIDDEN = auto()
    """Warning: A back-dated round left out a file whose publication day is an estimate."""
    MONTH_INTERPOLATED = auto()
    """Warning: One missing month was interpolated."""
    SAMPLE_SHORT = auto()
    """Error: A series starts later than its model expects."""
    NOT_OBSERVED = auto()
    """Warning: A model runs without an optional series, or a satellite cannot be fitted."""
    SOURCE_WITHDRAWN = auto()
    """Error: A file that the version read has since been withdrawn."""
    FORECASTER_LEFT_OUT = auto()
    """Error: A forecaster failed, and the others went on."""
    ORIGIN_LEFT_OUT = auto()
    """Error: A backtest could not run at one origin."""
    NOT_CONVERGED = auto()
    """Warning: An estimate has not converged."""
    FLAT_PRIOR = auto()
    """Warning: A parameter with no prior was given a flat one."""
    EVIDENCE_DIFFERS = auto()
    """Warning: Two estimates of the log marginal likelihood differ by over 2."""
    NOT_COMPARED = auto()
    """Warning: A model has no odds against the others, as its trends start diffuse."""
    TRACK_SOURCE = auto()
    """Info: This says where a track came from."""
    TRACK_STALE = auto()
    """Warning: A track's data are out of date."""
    TRACK_LEFT_OUT = auto()
    """Warning: A track could not be built."""
    TRACK_MOVED = auto()
    """Warning: A track was moved to agree with the lower bound or with rates already recorded."""
    TRACK_NOT_FOLLOWED = auto()
    """Warning: One model cannot follow a track."""
    RATE_INFERRED = auto()
    """Warning: A pseudo round, or a country with no daily policy rate, infers it from the market rate."""
    RATE_FROM_TRACK = auto()
    """Warning: This quarter's policy rate is that of the bank's own track, for lack of daily data."""
    INDICATORS_USED = auto()
    """Info: This lists the indicators behind the near-term forecast."""
    INDICATORS_LACKING = auto()
    """Warning: The near-term forecast lacks some indicators."""
    FORECAST_LACKING = auto()
    """Warning: One of your other forecasts has no recent figures for a variable."""
    CONDITIONS_LEFT_OUT = auto()
    """Warning: A model cannot meet the near-term forecasts, so its `informed` is its baseline."""
    EQUAL_WEIGHTS = auto()
    """Info: The pool knows no past errors, so its weights are equal."""
    SCENARIO_LEFT_OUT = auto()
    """Error: One model cannot meet a scenario's judgments."""
    START_MISSING = auto()
    """Warning: The scenario in `start_from` has no judgments left, so `judgment` is used."""
    JUDGMENT_LEFT_OUT = auto()
    """Warning: A model lacks something that a judgment needs, so it lacks that scenario."""
    JUDGMENT_UNMET = auto()
    """Error: A carried judgment can no longer be met as it is written."""
    JUDGMENT_NOT_CARRIED = auto()
    """Warning: A change to an earlier round's judgments did not reach this round."""
    NO_EFFECT = auto()
    """Warning: A `[[parameter]]` does not move the central path."""
    NO_SEPARATE_EFFECT = auto()
    """Info: The scenario cannot be met without this judgment, so its own effect is unknown."""
    NO_ANTICIPATION = auto()
    """Warning: The model has no anticipation, so surprises meet the judgment."""
    NO_SIZE = auto()
    """Info: A judgment uses a shock with no variance, so it has no size."""
    OTHER_SPREAD = auto()
    """Warning: A scenario follows the market track, but with a different `bill_spread`."""
    OLD_DAILY_RATE = auto()
    """Warning: The daily policy rate is over 14 days old, so `[[meetings]]` must list every change since."""
    DECISION_OVERTAKEN = auto()
    """Warning: The recorded policy rate is not what `[[meetings]]` last decided. The record is used."""
    REACHES_BACK = auto()
    """Info: A judgment's quarters before the round's own are taken as exact nowcasts."""
    IMMODEST = auto()
    """Warning: Judgment moves a key variable by over 2 standard deviations of what its shocks usually do."""
    PERVERSE_RESPONSE = auto()
    """Warning: A higher policy rate raises inflation, or a lower one lowers it."""
    RESTS_ON_BELIEF = auto()
    """Warning: Optimal policy moves the rate and inflation the same way, only because people believe it."""
    FORWARD_GUIDANCE = auto()
    """Warning: An announced rate path moves inflation over 3 times as much as surprises would."""
    MOVED_BY_POLICY = auto()
    """Warning: Optimal policy moves a variable off its path or exact nowcast."""
    ABRUPT_POLICY = auto()
    """Warning: Optimal policy moves the rate by over 2 points in one step."""
    INEXACT_POLICY = auto()
    """Warning: Discretion has no exact path at the lower bound, so the nearest are averaged."""
    WIDE_BANDS = auto()
    """Warning: Holding a tune more than doubles the width of a key variable's bands."""
    DRAWS_LEFT_OUT = auto()
    """Warning: The bands omit draws that have no solution or cannot meet the tunes."""
    PATHS_LEFT_OUT = auto()
    """Warning: The bands omit the paths, at most 1%, in which tunes and the lower bound conflict."""
    ROUGH_BANDS = auto()
    """Warning: Soft tunes leave fewer than 400 effective paths for the bands."""
    SOFTWARE = auto()
    """Warning: The version that you tuned was made by other software."""
    UNCODED = auto()
    """Any: Release 0.1.0 stored this notice. In SQL its code is NULL."""


@dataclass(frozen=True)
class Notice:
    """One thing to know about a result. Programs go by `code`, since the wording of `message` may change.

    An `error` marks a part that was left out, and blocks approval. `subject` names the judgment, track,
    parameter or series concerned. `model` and `scenario` say which forecast it bears on, and are empty
    where it bears on all.
    """

    code: Code
    severity: Literal["info", "warning", "error"]
    message: str
    subject: str = ""
    model: str = ""
    scenario: str = ""

    def __str__(self) -> str:
        """The line that the command line, Python and the pack all show."""
        place = ", ".join(filter(None, (self.model, self.scenario)))
        return f"{self.severity.capitalize()}{f' ({place})' if place else ''}: {self.message}"


Notices: TypeAlias = tuple[Notice, ...]


def notice_rows(notices: Iterable[Notice]) -> pd.DataFrame:
    """Notices as rows of the `notices` table, where an empty field is missing."""
    rows = [[str(value) or None for value in vars(notice).values()] for notice in notices]
    return pd.DataFrame(rows, columns=[field.name for field in fields(Notice)], dtype="str")


def read_notices(rows: pd.DataFrame) -> list[Notice]:
    """The inverse of `notice_rows`."""
    filled = rows.fillna({"code": Code.UNCODED.value}).fillna("")[[field.name for field in fields(Notice)]]
    return [Notice(Code(code), *rest) for code, *rest in filled.to_numpy()]

"""Notices: what people should know about a result that still stands."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from typing import Literal, TypeAlias

import pandas as pd


class Code(StrEnum):
    """What a notice is about. Users script against these values, so none may change."""

    PSEUDO_ROUND = auto()
    MODEL_FILE = auto()
    DATA_CHECK = auto()
    FILE_HIDDEN = auto()
    MONTH_INTERPOLATED = auto()
    SAMPLE_SHORT = auto()
    NOT_OBSERVED = auto()
    SOURCE_WITHDRAWN = auto()
    FORECASTER_LEFT_OUT = auto()
    ORIGIN_LEFT_OUT = auto()
    NOT_CONVERGED = auto()
    FLAT_PRIOR = auto()
    EVIDENCE_DIFFERS = auto()
    NOT_COMPARED = auto()
    TRACK_SOURCE = auto()
    TRACK_STALE = auto()
    TRACK_LEFT_OUT = auto()
    TRACK_MOVED = auto()
    TRACK_NOT_FOLLOWED = auto()
    RATE_INFERRED = auto()
    INDICATORS_USED = auto()
    INDICATORS_LACKING = auto()
    FORECAST_LACKING = auto()
    CONDITIONS_LEFT_OUT = auto()
    EQUAL_WEIGHTS = auto()
    SCENARIO_LEFT_OUT = auto()
    START_MISSING = auto()
    JUDGMENT_LEFT_OUT = auto()
    JUDGMENT_UNMET = auto()
    JUDGMENT_NOT_CARRIED = auto()
    NO_EFFECT = auto()
    NO_SEPARATE_EFFECT = auto()
    NO_ANTICIPATION = auto()
    NO_SIZE = auto()
    OTHER_SPREAD = auto()
    OLD_DAILY_RATE = auto()
    REACHES_BACK = auto()
    IMMODEST = auto()
    PERVERSE_RESPONSE = auto()
    RESTS_ON_BELIEF = auto()
    FORWARD_GUIDANCE = auto()
    MOVED_BY_POLICY = auto()
    ABRUPT_POLICY = auto()
    INEXACT_POLICY = auto()
    WIDE_BANDS = auto()
    DRAWS_LEFT_OUT = auto()
    PATHS_LEFT_OUT = auto()
    ROUGH_BANDS = auto()
    SOFTWARE = auto()
    UNCODED = auto()  # stored by release 0.1.0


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

"""These types read the values in a judgment file, such as quarters, dates, weights and timings.

Each is lenient about how a value is typed, strict once it is read, and the same again after JSON.
"""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, StrictBool

from kowhai.tasks.config.parsing import Quarter, listed, valid_quarter

SURPRISE, ANTICIPATED = "surprise", "anticipated"
LONGEST_SPAN = 60
_SPAN = re.compile(r"(.*?Q[1-4])\s*(?:-|:|\.\.|to)\s*(.+Q[1-4])\s*", re.IGNORECASE)
_NAME = re.compile(r"[^\W_][\w.+-]{0,79}")


def _span(given: Any) -> list[pd.Period]:
    """Return one quarter, or all of a span such as 2026Q1-2026Q4."""
    match = _SPAN.fullmatch(str(given))
    if match is None:
        return [valid_quarter(given)]
    first, last = valid_quarter(match[1]), valid_quarter(match[2])
    if not 0 <= last.ordinal - first.ordinal < LONGEST_SPAN:
        raise ValueError(f"'{given}' must run forwards, over no more than {LONGEST_SPAN} quarters.")
    return list(pd.period_range(first, last, freq="Q"))


def _quarters(given: Any) -> list[pd.Period]:
    return sorted({quarter for part in listed(given) for quarter in _span(part)})


def _by_quarter(given: Any) -> dict[pd.Period, Any]:
    if not hasattr(given, "items"):
        raise ValueError("Give each value with its quarter, like { 2026Q1 = 2.25, 2026Q2-2026Q4 = 2.5 }.")
    values: dict[pd.Period, Any] = {}
    for key, value in given.items():
        for quarter in _span(key):
            if quarter in values:
                raise ValueError(f"{quarter} is given twice.")
            values[quarter] = value
    return dict(sorted(values.items()))


def _day(given: Any) -> date:
    if isinstance(given, datetime):
        return given.date()
    try:
        return date.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"'{given}' is not a date. Write it like 2026-02-18.") from None


def _expiry(given: Any) -> date | pd.Period:
    try:
        return valid_quarter(given) if "Q" in str(given).upper() else _day(given)
    except ValueError:
        raise ValueError(f"'{given}' is neither a date like 2026-02-18 nor a quarter like 2026Q1.") from None


def _name(given: str) -> str:
    name = unicodedata.normalize("NFC", given)
    if not _NAME.fullmatch(name):
        raise ValueError(f"'{given}' cannot be a name. Use up to 80 letters, digits, dots, - or _.")
    return name


def _weights(given: Any) -> Any:
    named = given.items() if isinstance(given, Mapping) else ((name, 1.0) for name in listed(given))
    return {re.sub(r"^all[ -]but[ -]policy$", "all_but_policy", str(name)): weight for name, weight in named}


def _when(given: Any) -> str:
    word = str(given).strip().lower()
    try:
        return word if word in (SURPRISE, ANTICIPATED) else str(valid_quarter(given))
    except ValueError:
        raise ValueError(
            f'\'{given}\' is no timing. Use "surprise", "anticipated", or the quarter of the announcement.'
        ) from None


def _timings(given: Any) -> str | dict[str, str]:
    if isinstance(given, Mapping):
        return {name: _when(when) for name, when in _weights(given).items()}
    return _when(given)


def _replaces(given: Any) -> Any:
    if isinstance(given, bool | str):
        return given
    raise ValueError("Give the name of the author whose work this undoes, in quotes.")


# Beyond this size a value is a slip, and its shocks would overflow.
Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Day = Annotated[date, BeforeValidator(_day)]
Expiry = Annotated[date | pd.Period, PlainValidator(_expiry), PlainSerializer(str, return_type=str)]
Quarters = Annotated[tuple[Quarter, ...], BeforeValidator(_quarters), Field(min_length=1)]
ByQuarter = Annotated[dict[Quarter, Number], BeforeValidator(_by_quarter), Field(min_length=1)]
Weights = Annotated[dict[str, Annotated[Number, Field(ge=0, le=1e6)]], BeforeValidator(_weights)]
Timing = Annotated[str, BeforeValidator(_when)]
Timings = Annotated[str | dict[str, str], BeforeValidator(_timings)]
Replaces = Annotated[StrictBool | str, BeforeValidator(_replaces)]

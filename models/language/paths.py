"""Reading values that are given period by period: known paths, and the sizes of heteroskedastic shocks."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from kowhai.models.dsge.data_options import Spell
from kowhai.models.language import limits
from kowhai.models.language.calibration import Calibration
from kowhai.models.language.options import is_date, read_date
from kowhai.models.language.source import Mistake, Place, Statement, excerpt, split_group
from kowhai.models.language.vectors import read_vector


class _Schedule(NamedTuple):
    """The three lines `var NAME; periods ...; KIND ...;`."""

    name: str
    periods: str
    kind: str
    values: str
    place: Place


class KnownPaths:
    """The values that shocks blocks give each varexo_det, by forecast quarter from one."""

    def __init__(self) -> None:
        self.values: dict[str, dict[int, float]] = {}
        self.place: Place | None = None
        # Dynare uses the path of a varexo only under perfect foresight.
        self.passed_over: list[Place] = []

    def read(self, block: Statement, calibration: Calibration) -> None:
        if "overwrite" in block.options:
            self.values = {}
        for schedule in _schedules(block):
            with schedule.place.blame():
                if calibration.declared.keyword(schedule.name) != "varexo_det":
                    self.passed_over.append(schedule.place)
                elif (
                    block.keyword != "shocks"
                    or schedule.kind != "values"
                    or set(block.options) - {"overwrite"}
                ):
                    raise Mistake(
                        "The path of a varexo_det is supported only as `values` in a plain shocks block."
                    )
                else:
                    self._add(schedule, calibration)

    def _add(self, schedule: _Schedule, calibration: Calibration) -> None:
        self.place = schedule.place
        for first, last, value in _runs(schedule, calibration):
            if not (isinstance(first, int) and isinstance(last, int) and last <= limits.SHIFT):
                raise Mistake(
                    f"The periods of a varexo_det must be quarters ahead, from 1 to {limits.SHIFT}."
                )
            self.values.setdefault(schedule.name, {}).update(dict.fromkeys(range(first, last + 1), value))


def read_spells(block: Statement, calibration: Calibration) -> Iterator[Spell]:
    """The entries of a heteroskedastic_shocks block."""
    for schedule in _schedules(block):
        with schedule.place.blame():
            shock = calibration.declared.require(schedule.name, "varexo")
            if schedule.kind not in ("scales", "values"):
                raise Mistake("Write `scales` or `values` after the periods.")
            runs = list(_runs(schedule, calibration))
        yield from (Spell(shock, first, last, abs(x), schedule.kind == "scales") for first, last, x in runs)


def _schedules(block: Statement) -> Iterator[_Schedule]:
    name = periods = ""
    for text, place in block.body:
        keyword, rest = re.findall(r"(\w*)\s*(.*)", text, re.DOTALL)[0]
        match keyword.lower():
            case "var" | "exogenize" if not periods:
                name = rest
            case "periods" if name and not periods:
                periods = rest
            case "values" | "scales" | "add" | "multiply" as kind if periods:
                yield _Schedule(name, periods, kind, rest, place)
                periods = ""
            case "stderr" | "corr" | "skew" if block.keyword == "shocks" and not periods:
                pass
            case "endogenize" if block.keyword == "shock_paths":
                pass
            case _:
                raise place.refuse(f"Cannot read {excerpt(text)}. Write `var e; periods 1:2; values 0.5;`.")
    if periods:
        raise block.place.refuse(f"The periods of '{name}' are given no values.")


def _runs(
    schedule: _Schedule, calibration: Calibration
) -> Iterator[tuple[int | pd.Period, int | pd.Period, float]]:
    """The first period, the last period and the value of each stretch."""
    ranges = re.sub(r"\s*:\s*", ":", schedule.periods).replace(",", " ").split()
    texts = list(_expressions(schedule.values))
    if len(ranges) != len(texts):
        raise Mistake(f"There are {len(ranges)} periods or ranges, but {len(texts)} values.")
    for span, text in zip(ranges, texts, strict=True):
        first, last = map(_period, span.split(":", 1) if ":" in span else [span, span])
        length = _length(first, last)
        numbers = read_vector(text, calibration, schedule.place) or [calibration.evaluate(text)]
        if len(numbers) not in (1, length) or not all(map(math.isfinite, numbers)):
            raise Mistake(f"{excerpt(text)} must be one finite number, or one for each period.")
        sources = calibration.unnamed.setdefault(f"the {schedule.kind} of '{schedule.name}'", set())
        sources |= calibration.sources_of(text)
        if len(numbers) == 1:
            yield first, last, numbers[0]
        else:
            yield from ((first + step, first + step, number) for step, number in enumerate(numbers))


def _expressions(text: str) -> Iterator[str]:
    """Values are numbers or stand in brackets, with spaces or commas between them."""
    while text := text.strip(", \t\r\n"):
        inside, rest = split_group(text)
        if rest == text:
            inside, rest = re.findall(r"([^\s,]+)(.*)", text, re.DOTALL)[0]
        yield inside
        text = rest


def _period(text: str) -> int | pd.Period:
    if is_date(text):
        return read_date(text)
    if not re.fullmatch(r"[0-9]{1,6}", text) or int(text) < 1:
        raise Mistake(f"Cannot read the period '{text}'. Periods count from 1.")
    return int(text)


def _length(first: int | pd.Period, last: int | pd.Period) -> int:
    if isinstance(first, int) and isinstance(last, int) and first <= last:
        return last - first + 1
    if (
        isinstance(first, pd.Period)
        and isinstance(last, pd.Period)
        and first.freq == last.freq
        and first <= last
    ):
        return last.ordinal - first.ordinal + 1
    raise Mistake(f"The periods {first}:{last} are not a range.")

"""Reading estimated_params and the blocks that amend it."""

import math
import re
from dataclasses import replace

from kowhai.errors import unknown_name
from kowhai.models.dsge.model import Estimated, correlation_name
from kowhai.models.language.calibration import Calibration
from kowhai.models.language.shocks import Pair, ordered_pair
from kowhai.models.language.source import NAME, Mistake, Place, Statement, excerpt, split_outside, words

_SHAPES = [f"{s}_pdf" for s in words("beta gamma normal uniform inv_gamma inv_gamma1 inv_gamma2 weibull")]


class Priors:
    def __init__(self, calibration: Calibration) -> None:
        self.estimated: dict[str, Estimated] = {}
        self.places: dict[str, Place] = {}
        self.pairs: dict[str, Pair] = {}
        self.use_calibration = False
        self.initialised: set[str] = set()  # by a line of estimated_params_init
        self.notices: list[str] = []
        self._first_block: Place | None = None
        self._calibration = calibration

    def read(self, block: Statement) -> None:
        if block.keyword == "estimated_params":
            self._begin(block)
        self.use_calibration |= "use_calibration" in block.options
        for text, place in block.body:
            with place.blame():
                name, fields = self._subject(split_outside(text, ","))
                if block.keyword != "estimated_params":
                    self._amend(block.keyword, name, fields, place)
                elif name in self.estimated:
                    raise Mistake(f"'{name}' is already in estimated_params ({self.places[name]}).")
                else:
                    self.estimated[name], self.places[name] = self._entry(name, fields), place

    def start_from(self, mode: dict[str, float]) -> dict[str, float]:
        """Start from the estimates in a mode file, and return those that bear on this model."""
        found = {}
        for label, value in mode.items():
            names = re.findall(NAME, label.removeprefix("corr "))
            spellings = (
                names if len(names) != 2 else [correlation_name(*names), correlation_name(*names[::-1])]
            )
            for name in self.estimated.keys() & spellings:
                self.estimated[name], found[name] = replace(self.estimated[name], initial=value), value
                self.initialised.add(name)
        return found

    def _begin(self, block: Statement) -> None:
        if "overwrite" in block.options:
            self.estimated.clear()
        elif self._first_block:
            raise block.place.refuse(
                f"This is a second estimated_params block, after that of {self._first_block}. Dynare 5 keeps "
                "only the last, and Dynare 6 joins them. Join them, or write estimated_params(overwrite)."
            )
        self._first_block = block.place

    def _subject(self, fields: list[str]) -> tuple[str, list[str]]:
        declared = self._calibration.declared
        found = re.fullmatch(r"(stderr|corr)\s+(\w+)", fields[0], re.IGNORECASE)
        if not found:
            return declared.require(fields[0], "parameters"), fields[1:]
        if found[1].lower() == "stderr":
            return declared.require(found[2], "varexo", "var"), fields[1:]
        pair = ordered_pair((found[2], *fields[1:2]), declared)
        self.pairs[correlation_name(*pair)] = pair
        return correlation_name(*pair), fields[2:]

    def _entry(self, name: str, fields: list[str]) -> Estimated:
        split = next((i for i, field in enumerate(fields) if field.lower().endswith("_pdf")), len(fields))
        start, prior = fields[:split], fields[split:]
        if len(start) not in (0, 1, 3) or len(prior) not in (0, 3, 4, 5, 6):
            raise Mistake(
                f"Cannot read the line for '{name}'. Write name, [initial, [lower, upper,]] "
                "[shape, mean, sd [, third, fourth [, scale]]]."
            )
        if prior and prior[0].lower() not in _SHAPES:
            raise Mistake(unknown_name("prior shape", prior[0], _SHAPES))
        initial, lower, upper = self._numbers(start, 3)
        shape = prior[0].lower().removesuffix("_pdf") if prior else None
        return Estimated(name, initial, lower, upper, shape, *self._numbers(prior[1:5], 4))

    def _amend(self, keyword: str, name: str, fields: list[str], place: Place) -> None:
        if name not in self.estimated:
            self.notices.append(
                f"{place}: As in Dynare, this line does nothing, as '{name}' is not estimated."
            )
            return
        first, second = self._numbers(fields[:2], 2)
        match keyword.removeprefix("estimated_params_"), len(fields):
            case "init", 1:
                self.estimated[name] = replace(self.estimated[name], initial=first)
                self.initialised.add(name)
            case "bounds", 2:
                self.estimated[name] = replace(self.estimated[name], lower=first, upper=second)
            case "remove", 0:
                del self.estimated[name]
            case _:
                raise Mistake(f"The line for '{name}' has the wrong number of values for {keyword}.")

    def _numbers(self, fields: list[str], count: int) -> list[float | None]:
        numbers: list[float | None] = []
        for text in fields + [""] * (count - len(fields)):
            numbers.append(None if text.lower() in ("", "nan") else self._calibration.evaluate(text))
            if math.isnan(numbers[-1] or 0):
                raise Mistake(f"{excerpt(text)} has no value. Are its parameters set before this block?")
        return numbers

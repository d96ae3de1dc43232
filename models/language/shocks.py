"""Reading shocks blocks: variances and correlations of shocks and of measurement errors."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from kowhai.models.dsge.model import correlation_name
from kowhai.models.language.calibration import Calibration
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.source import Line, Mistake, Place, Statement, excerpt, read_names
from kowhai.models.statespace.system import Names

Pair = tuple[str, str]


class _Entry(NamedTuple):
    kind: str  # variance, stderr, covariance, correlation or skewness
    names: Names
    text: str
    place: Place


class Covariances:
    """As in Dynare, what is kept from block to block is the covariance, not the correlation."""

    def __init__(self) -> None:
        self.variances: dict[str, float] = {}
        self.covariances: dict[Pair, float] = {}
        self.correlations: dict[Pair, float] = {}  # where one was given
        self.places: dict[str | Pair, Place] = {}
        self.sources: dict[str, set[str]] = {}  # the parameters from which each value was computed
        self.skewed: dict[Names, Place] = {}

    def read(self, block: Statement, calibration: Calibration) -> None:
        if "overwrite" in block.options and "surprise" not in block.options:
            self.variances, self.covariances, self.correlations = {}, {}, {}
            self.sources, self.skewed = {}, {}
        # A correlation uses the variances of its own block, wherever in the block they stand.
        for entry in sorted(_entries(block.body), key=lambda entry: entry.kind == "correlation"):
            with entry.place.blame():
                if entry.kind == "skewness":
                    self._skew(entry, calibration)
                else:
                    self._set(entry, calibration)

    def sd(self, name: str) -> float:
        return math.sqrt(self.variances.get(name, 0.0))

    def correlation(self, pair: Pair) -> float:
        scale = self.sd(pair[0]) * self.sd(pair[1])
        covariance = self.covariances.get(pair, 0.0)
        if abs(covariance) > scale * (1 + 1e-12):
            raise self.places[pair].refuse(
                f"The covariance of '{pair[0]}' and '{pair[1]}' implies a correlation beyond one. Check "
                "their variances."
            )
        return max(-1.0, min(1.0, covariance / scale)) if scale else self.correlations.get(pair, 0.0)

    def _skew(self, entry: _Entry, calibration: Calibration) -> None:
        names = tuple(calibration.declared.require(name, "varexo") for name in entry.names)
        self.skewed.pop(names, None)
        if calibration.evaluate(entry.text):
            self.skewed[names] = entry.place

    def _set(self, entry: _Entry, calibration: Calibration) -> None:
        value = calibration.evaluate(entry.text)
        if not math.isfinite(value * value) or (entry.kind == "variance" and value < 0):
            raise Mistake(f"{excerpt(entry.text)} is {value:g}. Are its parameters set before this block?")
        if len(entry.names) == 1:
            name = calibration.declared.require(entry.names[0], "varexo", "var")
            self.variances[name] = value**2 if entry.kind == "stderr" else value
            self.places[name], self.sources[name] = entry.place, calibration.sources_of(entry.text)
            return
        pair = ordered_pair(entry.names, calibration.declared)
        self.places[pair] = self.places[correlation_name(*pair)] = entry.place
        self.sources[correlation_name(*pair)] = calibration.sources_of(entry.text)
        if entry.kind == "correlation":
            self.correlations[pair] = value
            value *= self.sd(pair[0]) * self.sd(pair[1])
        self.covariances[pair] = value


def ordered_pair(names: Names, declared: Declarations) -> Pair:
    kinds = {declared.keyword(declared.require(name, "varexo", "var")) for name in names}
    if len(set(names)) != 2 or len(names) != 2 or len(kinds) != 1:
        raise Mistake("A correlation or covariance is between two shocks, or between two observed variables.")
    first, second = sorted(names, key=declared.of("varexo", "var").index)
    return first, second


def _entries(body: tuple[Line, ...]) -> Iterator[_Entry]:
    named: Names = ()
    for text, place in body:
        found = re.fullmatch(
            r"(var|corr|skew|stderr|periods|values|add|multiply)\b(.*)", text, re.DOTALL | re.IGNORECASE
        )
        keyword, rest = (found[1].lower(), found[2]) if found else ("", "")
        head, equals, value = rest.partition("=")
        names = tuple(read_names(head))
        match keyword, len(names), bool(equals):
            case "var", 1, False:
                named = names
            case "stderr", _, _ if named:
                yield _Entry("stderr", named, rest, place)
                named = ()
            case "periods" | "values" | "add" | "multiply", _, _ if named:
                pass  # a path, which `paths` reads
            case "skew", 1 | 3, True:
                yield _Entry("skewness", names, value, place)
            case "var", 1 | 2, True:
                yield _Entry("variance" if len(names) == 1 else "covariance", names, value, place)
            case "corr", 2, True:
                yield _Entry("correlation", names, value, place)
            case _:
                raise place.refuse(
                    f"Cannot read {excerpt(text)}. Write `var e; stderr 0.1;` or `corr e, u = 0.5;`."
                )

"""The values that a model file has set so far: parameters, initial values and plain MATLAB numbers.

A value that only MATLAB could compute is kept as the reason why it is unknown. The file is refused if the
model turns out to need it.
"""

import math
import operator
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

from kowhai.models.language.declarations import Declarations
from kowhai.models.language.expressions import Scope
from kowhai.models.language.graph import Graph, Node
from kowhai.models.language.source import NAME, Mistake, Place

_MATLAB_CONSTANTS = {"pi": math.pi, "eps": sys.float_info.epsilon, "true": 1.0, "false": 0.0}
_MATLAB_FUNCTIONS: dict[str, Callable[..., float]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "fix": math.trunc,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "mod": operator.mod,
    "power": math.pow,
    "real": float,
    "log2": math.log2,
    "gamma": math.gamma,
    "gammaln": math.lgamma,
    "norminv": lambda p, mean=0.0, sd=1.0: NormalDist(mean, sd).inv_cdf(p),
    "logncdf": lambda x, mean=0.0, sd=1.0: NormalDist(mean, sd).cdf(math.log(x)),
}


@dataclass(frozen=True)
class Unknown:
    place: Place
    reason: str


class Unavailable(Mistake):
    """An expression is well formed, but its value is not known."""


class Calibration:
    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        # Parameters, and the initial or steady-state values of variables and shocks.
        self.values: dict[str, float | Unknown] = dict.fromkeys(
            declared.of("var", "varexo", "varexo_det"), 0.0
        )
        # MATLAB's own variables. An array or structure lists its known parts, such as "v(2)" or "s.beta".
        self.workspace: dict[str, dict[str, float] | Unknown] = {}
        self.sources: dict[str, set[str]] = {}  # the parameters from which each name was computed
        # The same for numbers that have no name by which to set them, under a phrase that says what they are.
        self.unnamed: dict[str, set[str]] = {}

    def __contains__(self, name: object) -> bool:
        """Whether MATLAB has a variable of this name. Dynare gives it its own, and responses such as y_e."""
        if name in self.workspace or name in self.declared:
            return True
        return any(
            str(name).removesuffix(f"_{shock}") in self.declared for shock in self.declared.of("varexo")
        )

    def evaluate(self, text: str, in_matlab: bool = False) -> float:
        return _Numbers(self, in_matlab).value(text)

    def sources_of(self, text: str) -> set[str]:
        """The parameters from which an expression, or a vector, is computed."""
        numbers = _Numbers(self, in_matlab=False)
        try:
            numbers.value(text)
        except Mistake:
            for name in re.findall(NAME, text):
                numbers.note(name)
        return numbers.sources

    def attempt(self, target: str, text: str, place: Place, in_matlab: bool = False) -> float | Unknown:
        """The value to assign to `target`, or why there is none."""
        numbers = _Numbers(self, in_matlab)
        try:
            value = numbers.value(text)
        except Mistake as mistake:
            if not in_matlab and not isinstance(mistake, Unavailable):
                raise
            reason = str(mistake) if isinstance(mistake, Unavailable) else "It is set by MATLAB code."
            return numbers.cause or Unknown(place, reason)
        self.sources[target] = numbers.sources
        return value

    def number(self, name: str) -> float:
        value = self.values.get(name)
        return value if isinstance(value, float) else math.nan

    def set_parameter(self, name: str, value: float | Unknown) -> None:
        """Dynare also copies the value to a MATLAB variable of the same name."""
        self.values[name] = value
        self.workspace[name] = value if isinstance(value, Unknown) else {name: value}


def root_name(target: str) -> str:
    return re.split(r"\W", target.strip(), maxsplit=1)[0]


class _Numbers(Scope):
    def __init__(self, calibration: Calibration, in_matlab: bool) -> None:
        super().__init__(Graph())
        self.cause: Unknown | None = None
        self.sources: set[str] = set()
        self._calibration = calibration
        self._in_matlab = in_matlab

    def value(self, text: str) -> float:
        number = self.read(text).number
        assert number is not None, "every name was replaced by a number"
        return number

    def note(self, name: str) -> None:
        """Count the parameters behind this name among the sources."""
        if self._calibration.declared.keyword(name) == "parameters":
            self.sources.add(name)
        self.sources |= self._calibration.sources.get(root_name(name), set())

    def name(self, name: str) -> Node:
        calibration, root = self._calibration, root_name(name)
        self.note(name)
        if name in calibration.declared and not self._in_matlab:
            return self._known(name, calibration.values.get(name, math.nan))
        stored = calibration.workspace.get(root)
        if isinstance(stored, dict):
            return self._known(name, stored.get(name))
        return self._known(name, stored or _MATLAB_CONSTANTS.get(name))

    def call(self, name: str, arguments: list[Node]) -> Node:
        calibration = self._calibration
        numbers = [argument.number for argument in arguments if argument.number is not None]
        element = f"{name}({', '.join(f'{number:g}' for number in numbers)})"
        if name == "M_.params":
            for position, parameter in enumerate(calibration.declared.of("parameters"), start=1):
                if numbers == [position]:
                    self.sources.add(parameter)
                    return self._known(parameter, calibration.values.get(parameter, math.nan))
        if root_name(name) in calibration.workspace:
            return self.name(element)
        try:
            if name in _MATLAB_FUNCTIONS:
                return self.graph.number(_MATLAB_FUNCTIONS[name](*numbers))
            return super().call(name, arguments)
        except (ArithmeticError, ValueError, TypeError):
            raise Unavailable(f"{element} has no real value.") from None
        except Mistake as mistake:
            raise Unavailable(str(mistake)) from None

    def _known(self, name: str, value: float | Unknown | None) -> Node:
        if isinstance(value, Unknown):
            self.cause = value
            raise Unavailable(f"The value of '{name}' is not known ({value.place}). {value.reason}")
        if value is None:
            raise Unavailable(
                f"'{name}' has no value here: it is misspelt, not yet set, or comes from MATLAB."
            )
        return self.graph.number(value)

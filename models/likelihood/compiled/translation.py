"""Recording a model's linearisation on a tape, with everything that no draw can change worked out once."""

import ast
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kowhai.models.likelihood.compiled.tape import OPERATIONS, Tape, Unsuited


@dataclass(frozen=True)
class Register:
    position: int


Value: TypeAlias = Register | float

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}


class Recorder:
    def __init__(self, inputs: int) -> None:
        self.inputs = [Register(i) for i in range(inputs)]
        self._registers = [0.0] * inputs
        self._steps: list[tuple[int, int, int, int]] = []
        self._required: list[int] = []

    def apply(self, operation: str, *operands: Value) -> Value:
        """The result of one of numpy's or math's functions: a number, if no draw can change it."""
        numbers = [np.float64(operand) for operand in operands if not isinstance(operand, Register)]
        if len(numbers) == len(operands):
            with np.errstate(all="ignore"):
                function = getattr(np, operation, None) or getattr(math, operation)
                return float(function(*numbers))
        first, last = operands[0], operands[-1]
        if operation == "divide" and first == 0:
            return self.apply("multiply", 0.0, self.apply("divide", 1.0, last))
        if operation == "multiply" and 0 in operands:
            # The other operand stays on the tape, which refuses a draw in which it is not finite.
            return 0.0
        if operation == "power" and last == 2:
            return self.apply("multiply", first, first)
        if operation in ("greater", "greater_equal"):
            return self.apply(operation.replace("greater", "less"), last, first)
        if operation == "not_equal":
            return self.apply("subtract", 1.0, self.apply("equal", first, last))
        if operation not in OPERATIONS:
            raise Unsuited(f"it applies {operation} to an estimated parameter")
        sources, result = (self.register(first), self.register(last)), self.register(0.0)
        self._steps.append((OPERATIONS.index(operation), result, *sources))
        return Register(result)

    def register(self, value: Value) -> int:
        if isinstance(value, Register):
            return value.position
        if not math.isfinite(value):
            raise Unsuited("one of its constants is not finite")
        self._registers.append(float(value))
        return len(self._registers) - 1

    def require(self, condition: Value) -> None:
        self._required.append(self.register(condition))

    def finish(self) -> Tape:
        steps = np.array(self._steps, dtype=np.int64).reshape(-1, 4)
        return Tape(np.array(self._registers), steps, np.array(self._required, dtype=np.int64))


def translate(source: str, parameters: Sequence[Value], recorder: Recorder) -> tuple[dict[int, Value], ...]:
    """What Linearisation.source writes to `steady` and to `values`. Its verdict becomes a requirement."""
    arrays: dict[str, dict[int, Value]] = {"p": dict(enumerate(parameters)), "steady": {}, "values": {}}
    names: dict[str, Value] = {}

    def value(node: Any) -> Value:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Attribute(attr="inf" | "nan" as word):
                return float(word)
            case ast.Name(name):
                return names[name]
            case ast.Subscript(ast.Name(array), ast.Constant(int() as position)):
                return arrays[array][position]
            case ast.UnaryOp(ast.USub(), operand):
                return recorder.apply("subtract", 0.0, value(operand))
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                return recorder.apply(_OPERATORS[type(operator)], value(left), value(right))
            case ast.IfExp(inner, ast.Constant(1), ast.Constant(0)) | ast.Call(
                ast.Attribute(attr="float64"), [inner]
            ):
                return value(inner)
            case ast.Call(ast.Attribute(attr=function), operands):
                return recorder.apply(function, *map(value, operands))
        raise NotImplementedError(f"The tape cannot record {ast.unparse(node)}.")

    for statement in ast.walk(ast.parse(source)):
        match statement:
            case ast.Assign([ast.Name(name)], right):
                names[name] = value(right)
            case ast.Assign([ast.Subscript(ast.Name(array), ast.Constant(int() as position))], right):
                arrays[array][position] = value(right)
                # Even where nothing reads it, a value that is not finite means there is no solution.
                recorder.register(arrays[array][position])
            case ast.Return(verdict):
                recorder.require(value(verdict))
    return arrays["steady"], arrays["values"]

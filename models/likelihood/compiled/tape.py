"""A model's coefficients as a list of operations, played by one compiled routine that serves every model."""

import math
from typing import NamedTuple

import numpy as np

from kowhai.models.likelihood.compiled.lanes import ALL, WIDTH, above, kernel, lane, with_lane
from kowhai.models.likelihood.compiled.matrix import Matrix
from kowhai.models.statespace.system import Array, Indices

# Named as in numpy or math. An operation's code is its position here.
OPERATIONS = (
    *("add", "subtract", "multiply", "divide", "power", "exp", "log", "sqrt", "abs"),
    *("less", "less_equal", "equal", "maximum", "minimum", "erf", "erfc"),
)
(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, SQRT, ABS) = range(9)
(LESS, LESS_EQUAL, EQUAL, MAXIMUM, MINIMUM, ERF, ERFC) = range(9, len(OPERATIONS))


class Unsuited(Exception):
    """The compiled likelihood cannot serve this model, for the reason given."""


class Tape(NamedTuple):
    registers: Array  # starting values: room for a draw's parameters, then constants and room for results
    steps: Indices  # a row (operation, result, first operand, second operand) for each
    required: Indices  # registers that are one in a valid draw


@kernel
def play(tape: Tape, registers: Matrix) -> int:
    """Fill the one row of `registers`, and return the lanes that are valid and wholly finite."""
    for i in range(len(tape.steps)):
        operation, a, b = tape.steps[i, 0], registers[0, tape.steps[i, 2]], registers[0, tape.steps[i, 3]]
        if operation == ADD:
            result = a + b
        elif operation == SUBTRACT:
            result = a - b
        elif operation == MULTIPLY:
            result = a * b
        elif operation == DIVIDE:
            result = a / b
        else:
            result = a
            for position in range(WIDTH):
                result = with_lane(result, position, _scalar(operation, lane(a, position), lane(b, position)))
        registers[0, tape.steps[i, 1]] = result
    valid = ALL
    for j in range(registers.columns):
        valid &= above(np.inf, abs(registers[0, j]))
    for i in range(len(tape.required)):
        valid &= above(registers[0, tape.required[i]], 0.5)
    return valid


@kernel
def _scalar(operation: int, a: float, b: float) -> float:
    if operation == POWER:
        return math.pow(a, b)
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == ABS:
        return abs(a)
    if operation == LESS:
        return 1.0 if a < b else 0.0
    if operation == LESS_EQUAL:
        return 1.0 if a <= b else 0.0
    if operation == EQUAL:
        return 1.0 if a == b else 0.0
    if operation == MAXIMUM:
        return max(b, a)
    if operation == MINIMUM:
        return min(b, a)
    return math.erf(a) if operation == ERF else math.erfc(a)

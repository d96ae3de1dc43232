"""Finding the rows of a transition that follow from the model's equations by substitution alone."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from kowhai.models.likelihood.compiled.shortcuts import Shortcuts
from kowhai.models.likelihood.compiled.translation import Recorder, Register, Value
from kowhai.models.statespace.system import Array, Indices

Terms = dict[int, Value]  # weights, by their source as `Shortcuts` numbers them
# A term costs about three times what an entry of a full row does. Up to this many are never too dear.
DEARNESS, FEW_TERMS = 3, 8


class Coefficients(NamedTuple):
    """One equation's coefficients, by variable."""

    lags: dict[int, Value]
    now: dict[int, Value]
    leads: dict[int, Value]


def no_shortcuts(rows: int) -> Shortcuts:
    return Shortcuts(0, rows, np.zeros(rows + 1, dtype=np.int64), np.zeros(0, dtype=np.int64))


def find_shortcuts(
    jacobian: Mapping[tuple[int, int], Value],
    count: int,
    variables: Indices,
    observed: int,
    walks: Array,
    recorder: Recorder,
) -> tuple[Shortcuts, list[Value]]:
    """Return the shortcuts and the weights of their terms.

    `jacobian` is [lag | now | lead | shock], for `count` variables. The transition has a row for each of
    `variables`, of which so many are `observed` and the rest are states, and then one for each walk. `walks`
    has every row's loadings on those.
    """
    size, states = len(walks), {int(variable): k for k, variable in enumerate(variables[observed:])}
    equations = [Coefficients({}, {}, {}) for _ in range(count)]
    for (equation, column), value in jacobian.items():
        if column < 3 * count:
            equations[equation][column // count][column % count] = value
    backward = sorted((each for each in equations if not each.leads), key=lambda each: len(each.now))

    known: dict[int, Terms] = {}
    _substitute(known, backward, states, recorder)
    full = [observed + k for variable, k in states.items() if variable not in known]
    known |= {int(variables[row]): {size - observed + row: 1.0} for row in full}
    _substitute(known, backward, states, recorder)
    full += [row for row in range(observed) if variables[row] not in known]
    first = min(full, default=observed)
    last = max([observed, *(row + 1 for row in full)])

    rows: list[Terms] = [{} for _ in range(size)]
    for row in (*range(first), *range(last, size)):
        rows[row] = {len(states) + k: float(weight) for k, weight in enumerate(walks[row]) if weight}
        rows[row] |= known[int(variables[row])] if row < len(variables) else {}
    starts = np.array([0, *accumulate(map(len, rows))], dtype=np.int64)
    sources = np.array([source for terms in rows for source in terms], dtype=np.int64)
    return Shortcuts(first, last, starts, sources), [weight for terms in rows for weight in terms.values()]


def _substitute(
    known: dict[int, Terms], equations: list[Coefficients], states: Mapping[int, int], recorder: Recorder
) -> None:
    """Solve each equation that has one variable left that is not `known`, for as long as there is one."""
    before, most = -1, max(FEW_TERMS, len(states) // DEARNESS)
    while len(known) > before:
        before = len(known)
        for lags, now, _ in equations:
            unknown = [variable for variable in now if variable not in known]
            # A coefficient that varies with the draw could come near zero.
            if len(unknown) != 1 or isinstance(now[unknown[0]], Register):
                continue
            parts = [(value, known[variable]) for variable, value in now.items() if variable in known]
            # A lag that is no state has no column in the transition.
            parts += [(value, {states[lag]: 1.0}) for lag, value in lags.items() if lag in states]
            if len({source for _, terms in parts for source in terms}) <= most:
                known[unknown[0]] = _solved(now[unknown[0]], parts, recorder)


def _solved(coefficient: Value, parts: list[tuple[Value, Terms]], recorder: Recorder) -> Terms:
    """The terms of x in: coefficient x + the sum of each part's value times its terms = 0."""
    apply, solved = recorder.apply, Terms()
    for value, terms in parts:
        share = apply("divide", value, coefficient)
        for source, weight in terms.items():
            solved[source] = apply("subtract", solved.get(source, 0.0), apply("multiply", share, weight))
    return solved

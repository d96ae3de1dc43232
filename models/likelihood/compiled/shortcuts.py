"""Applying a transition whose rows are mostly short sums that can be read from the model's equations.

A forward-looking state depends on nearly every state of the quarter before. But an exogenous process depends
on a few, and an observed variable is usually a sum of a few states, of this quarter and the last:

    row i of transition X = sum of weight X[k] + sum of weight (row k of transition X)
"""

from typing import NamedTuple

from kowhai.models.likelihood.compiled.algebra import REPLACE, multiply
from kowhai.models.likelihood.compiled.lanes import fused, kernel
from kowhai.models.likelihood.compiled.matrix import Matrix, packs, transposed
from kowhai.models.statespace.system import Indices


class Shortcuts(NamedTuple):
    # The rows from `first` until `last` are multiplied in full. The later ones read only the last quarter.
    first: int
    last: int
    starts: Indices  # where each row's terms begin, and where the last row's end
    # For each term, a state of the last quarter, or the number of states plus a row of this quarter.
    sources: Indices


@kernel
def times_transposed(
    out: Matrix, left: Matrix, transition: Matrix, shortcuts: Shortcuts, weights: Matrix
) -> None:
    """Put left transition' into `out`. `weights` has a column for each term."""
    full = slice(shortcuts.first, shortcuts.last)
    multiply(out[:, full], left, transposed(transition[full, :]), REPLACE, False)
    rows, right = transposed(packs(out)), transposed(packs(left))
    for row in range(shortcuts.last, transition.rows):
        _sum_terms(rows, right, shortcuts, weights, row)
    for row in range(shortcuts.first):
        _sum_terms(rows, right, shortcuts, weights, row)


@kernel
def lower_product(
    out: Matrix, transition: Matrix, right: Matrix, shortcuts: Shortcuts, weights: Matrix
) -> None:
    """Put transition right into `out`, but leave what lies above the diagonal undefined."""
    first, full = shortcuts.first, slice(shortcuts.first, shortcuts.last)
    multiply(out[full, :first], transition[full, :], right[:, :first], REPLACE, False)
    multiply(out[full, full], transition[full, :], right[:, full], REPLACE, True)
    for row in range(shortcuts.last, transition.rows):
        _sum_terms(out[:, : row + 1], right, shortcuts, weights, row)
    for row in range(first):
        _sum_terms(out[:, : row + 1], right, shortcuts, weights, row)


@kernel
def _sum_terms(out: Matrix, right: Matrix, shortcuts: Shortcuts, weights: Matrix, row: int) -> None:
    start, end = shortcuts.starts[row], shortcuts.starts[row + 1]
    if start == end:
        for j in range(out.columns):
            out[row, j] = 0.0
    for term in range(start, end):
        k, weight = shortcuts.sources[term], weights[0, term]
        source = right[k:, :] if k < right.rows else out[k - right.rows :, :]
        if term == start:
            for j in range(out.columns):
                out[row, j] = weight * source[0, j]
        else:
            for j in range(out.columns):
                out[row, j] = fused(weight, source[0, j], out[row, j])

"""Whether the observables can tell the parameters apart near a point.

They can if the derivative of their mean and spectrum has full rank (Qu and Tkachenko, 2012). Weighted as in
Whittle's likelihood, the same derivative gives the information in a sample. Frequency zero is not used, so
unit roots do no harm.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import SolutionError
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.system import Array, Mask, NamedValues, StateSpace

FREQUENCIES = np.pi * (np.arange(48) + 0.5) / 48
STEP = 1e-5  # relative to the parameter
SMALLEST_SIZE = 0.01  # what a parameter at zero is relative to
NEGLIGIBLE = 1e-5  # a few digits above the error of the numerical derivative


def identify(problem: Problem, values: NamedValues, names: Sequence[str], quarters: int) -> pd.DataFrame:
    """Return whether each parameter in `names` is identified near `values`, and how strongly.

    The columns are parameter, value, identified, sd, collinearity and confounded_with. `sd` is the standard
    error that so many `quarters` would give with no prior. `collinearity` is how well the others can mimic
    the parameter, from 0 to 1, and `confounded_with` names those that do so exactly.
    """
    point = {**problem.model.values, **problem.fixed, **values}
    observed = [
        name for name in problem.data.columns if problem.data.empty or problem.data[name].notna().any()
    ]
    describe = _describer(problem.system(values), observed, quarters)
    sizes = np.array([max(abs(point[name]), SMALLEST_SIZE) for name in names])
    slopes = np.column_stack(
        [
            _slope(lambda moved: describe(problem.system({**values, **moved})), name, point[name], size)
            for name, size in zip(names, sizes, strict=True)
        ]
    )
    lengths = np.linalg.norm(slopes, axis=0)
    felt = lengths > NEGLIGIBLE
    unit = np.linalg.qr(slopes * felt / np.maximum(lengths, NEGLIGIBLE), mode="r")
    _, singular, axes = np.linalg.svd(np.vstack([unit, np.zeros((len(names), len(names)))]))
    flat = singular < NEGLIGIBLE
    ties = np.abs(axes[flat].T @ axes[flat]) > NEGLIGIBLE
    identified = ~ties.diagonal()
    inflation = np.where(identified, np.square(axes[~flat].T / singular[~flat]).sum(axis=1), np.nan)
    table = {
        "parameter": list(names),
        "value": [point[name] for name in names],
        "identified": identified,
        "sd": np.sqrt(inflation) * sizes / np.maximum(lengths, NEGLIGIBLE),
        "collinearity": np.where(felt & ~identified, 1, np.sqrt(np.maximum(1 - 1 / inflation, 0))),
        "confounded_with": [" ".join(np.array(names)[row]) for row in ties & ~np.eye(len(names), dtype=bool)],
    }
    return pd.DataFrame(table)


def _slope(describe: Callable[[dict[str, float]], Array], name: str, value: float, size: float) -> Array:
    """The derivative times `size`. It is one-sided, to second order, at the edge of the solvable region."""
    stencils = [{-1: -0.5, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}, {0: 1.5, -1: -2.0, -2: 0.5}]
    for stencil in stencils:
        with suppress(SolutionError):
            terms = [weight * describe({name: value + k * STEP * size}) for k, weight in stencil.items()]
            return np.asarray(np.sum(terms, axis=0) / STEP)
    raise SolutionError(f"The model has no solution on either side of {name} = {value:g}. Try other values.")


def _describer(centre: StateSpace, observed: list[str], quarters: int) -> Callable[[StateSpace], Array]:
    """A map from a system to a vector whose squared changes are those of minus twice the log likelihood."""
    rows = [centre.position(name) for name in observed]
    spectrum = _spectrum(centre, rows)
    # A unit root that starts from a stated variance, as a drifting mean does, still has a mean.
    trending = unconditional_start(centre).trending & (centre.initial_covariance is None)
    scale = np.sqrt(np.diagonal(spectrum, axis1=1, axis2=2).real + 1e-30)[:, :, None]
    # The floor serves models with fewer shocks than observables, whose spectrum is singular.
    sizes, axes = np.linalg.eigh(spectrum / scale / scale.mT)
    whiten = (axes / scale / np.sqrt(np.where(sizes > 1e-9, sizes, 1))[:, None]).conj().mT

    def describe(system: StateSpace) -> Array:
        shape = np.sqrt(quarters / 2 / len(FREQUENCIES)) * whiten @ _spectrum(system, rows) @ whiten.conj().mT
        stacked = np.r_[shape.ravel(), np.sqrt(quarters) * whiten[0] @ _means(system, trending)[rows]]
        return np.asarray(np.r_[stacked.real, stacked.imag])

    return describe


def _means(system: StateSpace, trending: Mask) -> Array:
    """A level with a unit root has no mean. Its slope stands in, on the scale of the lowest frequency."""
    slope = 0.0 if system.slope is None else system.slope
    return np.where(trending, slope / FREQUENCIES[0], system.initial_mean)


def _spectrum(system: StateSpace, rows: list[int]) -> NDArray[np.complex128]:
    """2 pi times the spectral density of some variables, shape (frequencies, rows, rows)."""
    lagged = np.flatnonzero(system.transition.any(axis=0))
    lead = np.exp(1j * FREQUENCIES)[:, None, None] * np.eye(len(lagged))
    carried = np.linalg.solve(lead - system.transition[np.ix_(lagged, lagged)], system.impact[lagged][None])
    transfer = system.transition[rows][:, lagged] @ carried + system.impact[rows]
    return np.asarray(transfer @ system.covariance @ transfer.conj().mT)

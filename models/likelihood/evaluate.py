"""The log likelihood of a DSGE model at many parameter vectors.

It is the exact Gaussian density: the filter never switches to a steady-state gain. A value that the model and
the other data already fix adds nothing if it agrees, and gives -inf if it does not, where Dynare's univariate
filter ignores the conflict. A diffuse likelihood is on another scale than a stationary one, which is why a
draw may not add a unit root. One that no observable reveals leaves the likelihood alone.

Every draw takes the plain path if the model:

- has a seasonal unit root, or a level that must be differenced more than twice, or its own qz_criterium;
- is nonlinear and either grows or has no steady_state_model, or has policy under discretion;
- applies a trigonometric or hyperbolic function, log10, cbrt or sign to an estimated parameter.

Far from the data, at log likelihoods of minus a million and beyond, the two paths agree to about seven
digits.
"""

import threading
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from kowhai.errors import ModelError, SolutionError, unknown_name
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.likelihood.compiled.batch import BatchPlan, evaluate_batch, working_memory
from kowhai.models.likelihood.compiled.batch_plan import make_batch_plan
from kowhai.models.likelihood.compiled.tape import Unsuited
from kowhai.models.statespace.filtering import Filtered, observations, run_filter
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.system import Array, NamedValues
from kowhai.models.statespace.treatments import Treatments, treat

UNTREATED = Treatments()
_threads = threading.local()


class Likelihood:
    """A Likelihood is the log density of some data under a DSGE model, as a function of its parameters.

    Args:
        model: gives the values of parameters that are in neither `names` nor `fixed`.
        data: consecutive quarters by observed variables, in the model's units. NaN is missing.
        names: the parameters that vary, keyed as in `DsgeModel.values`.
        treatments: what is added to the model at every draw, once it is solved.
        fixed: values in place of the model's own.
        presample: how many leading quarters start the filter, but do not count.

    Call it on theta, (draws, len(names)), for an array (draws,). That is -inf where there is no unique stable
    solution, or where the solution has a unit root that the model as such does not. A row's result is the
    same to the last bit whatever else is in the batch. It can be pickled, and threads can share it.
    """

    def __init__(
        self,
        model: DsgeModel,
        data: pd.DataFrame,
        names: Sequence[str],
        treatments: Treatments = UNTREATED,
        fixed: NamedValues = {},
        presample: int = 0,
    ) -> None:
        model.require_likelihood()
        self._model, self._data, self._names = model, data.copy(), tuple(names)
        self._treatments, self._fixed, self._presample = treatments, dict(fixed), presample
        self._check()
        typical = model.typical_solution(fixed, names)
        # None if it is not known how many the model has.
        self._unit_roots = unconditional_start(typical).diffuse.shape[1] if typical else None
        if not (typical or model.growth or model.options.get("diffuse_filter")):
            self._unit_roots = 0
        if model.first_variance:
            self._unit_roots = 0  # the start is finite, whatever the roots
        trending = typical if self._unit_roots else None
        self._plan: BatchPlan | None = None
        # Why every draw takes the plain path, if it does.
        self.unsuited: str | None = None
        try:
            self._plan = make_batch_plan(model, data, names, treatments, fixed, presample, trending)
        except Unsuited as reason:
            self.unsuited = str(reason)

    def __call__(self, theta: Array) -> Array:
        theta = self._rows(theta)
        result = self.compiled(theta)
        undecided = np.isnan(result)
        if undecided.any():
            result[undecided] = self.plain(theta[undecided])
        return result

    def compiled(self, theta: Array) -> Array:
        """The fast path alone, which releases the GIL. It gives NaN for a draw that it cannot call safely."""
        theta = self._rows(theta)
        result = np.full(len(theta), np.nan)
        if self._plan is not None:
            evaluate_batch(
                self._plan, theta, result, _memory(working_memory(self._plan)), np.empty(2, np.int64)
            )
        return result

    def plain(self, theta: Array) -> Array:
        """By QZ and the general filter. It is quicker than compiling for up to a few thousand draws."""
        return np.array([self._plain(row) for row in self._rows(theta)])

    def filter(self, values: NamedValues) -> Filtered:
        """Run the general filter at one draw, or raise a SolutionError that says why it has no likelihood."""
        filtered = run_filter(
            treat(self._model.solve({**self._fixed, **values}), self._treatments), self._data
        )
        if self._unit_roots is not None and filtered.unit_roots > self._unit_roots:
            raise SolutionError(
                "These values put a root within 1e-6 of one, where the model otherwise has none. A diffuse "
                "likelihood could not be compared with that at other values. If the root is meant to be one, "
                "set it so in the model file and do not estimate it."
            )
        return filtered

    def _plain(self, row: Array) -> float:
        try:
            # A sampler may propose values so far out that their squares overflow.
            with np.errstate(over="raise"):
                filtered = self.filter(dict(zip(self._names, row.tolist(), strict=True)))
        except (SolutionError, FloatingPointError):
            return -np.inf
        total = float(filtered.log_likelihood[self._presample :].sum())
        return total if np.isfinite(total) else -np.inf

    def _rows(self, theta: Array) -> Array:
        # One kind of array, or numba would compile again for each.
        theta = np.array(theta, dtype=float, order="C")
        if theta.ndim != 2 or theta.shape[1] != len(self._names):
            raise ValueError(f"theta has shape {theta.shape}, not (draws, {len(self._names)}).")
        return theta

    def _check(self) -> None:
        """Refuse now what would be a mistake at every draw."""
        model, treatments = self._model, self._treatments
        observations(self._data)
        if self._presample < 0:
            raise ModelError(f"The presample is {self._presample} quarters. It must be zero or more.")
        with suppress(SolutionError):
            model.solve(self._fixed | dict.fromkeys(self._names, np.nan))
        loaded = [name for walk in treatments.walks for name in walk.loadings]
        for name in (*treatments.means, *treatments.errors, *loaded):
            if name not in model.variables:
                raise ModelError(unknown_name("variable", name, model.variables))


def _memory(size: int) -> Array:
    """Each thread keeps its working memory, as fresh pages would cost more than a small model does."""
    memory: Array = getattr(_threads, "memory", np.empty(0))
    if len(memory) < size:
        memory = _threads.memory = np.empty(size)
    return memory

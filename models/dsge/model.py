"""A DSGE model: its names, values and priors, and its solution at any parameters."""

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from kowhai.errors import ModelError, SolutionError, unknown_name
from kowhai.models.dsge.data_options import DataOptions
from kowhai.models.dsge.discretion import Discretion
from kowhai.models.dsge.growth import Growth
from kowhai.models.dsge.observation_trends import ObservationTrends
from kowhai.models.dsge.routines import Linearisation, Routine
from kowhai.models.dsge.solution import Jacobian, solve_first_order
from kowhai.models.dsge.steady_state import Point, SteadyState
from kowhai.models.statespace.system import Array, NamedValues, Names, StateSpace
from kowhai.notices import Notices

# What a model is wanted for. Dynare's commands for these are stoch_simul, estimation and calib_smoother.
Purpose: TypeAlias = Literal["responses", "estimation", "smoothing"]
Language: TypeAlias = Literal["dynare", "iris"]


@dataclass(frozen=True)
class Estimated:
    """One line of `estimated_params`, with None for whatever it leaves out."""

    name: str  # as in DsgeModel.values
    initial: float | None = None
    lower: float | None = None
    upper: float | None = None
    # beta, gamma, normal, uniform, inv_gamma, inv_gamma1, inv_gamma2 or weibull; None for maximum likelihood
    shape: str | None = None
    mean: float | None = None
    sd: float | None = None
    p3: float | None = None
    p4: float | None = None


def correlation_name(first: str, second: str) -> str:
    """The key in DsgeModel.values of a correlation. The two names come in the order of their declaration."""
    return f"corr({first},{second})"


@dataclass(frozen=True, eq=False)
class DsgeModel:
    """A DsgeModel is all that a model file says: its names, values, priors and equations.

    It never changes. To use other parameters, pass them to `solve`.
    """

    name: str
    text: str  # macro-expanded and self-contained
    notices: Notices  # what was passed over or assumed in reading its file
    variables: Names  # the declared ones, then auxiliaries
    declared: Names
    shocks: Names
    parameters: Names
    observed: Names
    noisy: Names  # observed variables with a measurement error
    labels: Mapping[str, str]
    # Parameters; standard deviations under the name of the shock or noisy variable; correlations.
    # A parameter that has no value, which no equation then uses, is NaN.
    values: NamedValues
    correlations: tuple[tuple[str, str], ...]  # the pairs that have an entry in `values`
    estimated: tuple[Estimated, ...]
    options: NamedValues  # those in force that bear on the likelihood; a flag is 1
    stable_below: float  # Dynare's qz_criterium
    linearisation: Linearisation
    steady_state: SteadyState
    dynamics: Routine  # the steady state of all `variables`, and the Jacobian
    equations: Names  # how to refer to each row of the Jacobian
    discretion: Discretion | None = None
    first_variance: float = 0.0  # of each variable in the data's first quarter; zero if the model decides
    trends: ObservationTrends | None = None
    data_options: DataOptions = field(default_factory=DataOptions)
    # What the file computes once, with the parameters that it comes from. A key that is not in `values` is a
    # phrase, such as "the mean of 'g'".
    derived: Mapping[str, Names] = field(default_factory=dict)
    # The model as it stands for another purpose, or why it is refused for that.
    stages: Mapping[Purpose, "DsgeModel | str"] = field(default_factory=dict)
    likelihood_refusal: str | None = None
    growth: Growth | None = None  # if set, the model is solved around this path and not its steady state
    language: Language = "dynare"
    logged: Names = ()  # IRIS's log variables. The solution holds their logs, and their data are levels.
    measurement_shocks: Names = ()  # those that the file declares to be errors in the data

    def solve(self, values: NamedValues = {}) -> StateSpace:
        """Return the first-order solution around the steady state or growth path, at these `values`.

        `values` is keyed as `self.values` is: a parameter by its name, a standard deviation by the name of
        its shock or noisy variable, and a correlation by `correlation_name`.

        It raises ModelError for a name that cannot be set, and SolutionError if these values give no steady
        state, no unique stable solution or an impossible covariance.
        """
        merged = self._merge(values)
        parameters = self.parameter_vector(values)
        point, steady, slope, matrix = self._linearise(parameters)
        self._check_finite(steady, matrix)
        jacobian = Jacobian.split(matrix, self.variables, self.equations)
        if self.discretion:
            rule = self.discretion.solve(jacobian, point, self.stable_below)
        else:
            rule = solve_first_order(jacobian, self.stable_below)
        solved = StateSpace(
            variables=self.variables,
            shocks=self.shocks,
            intercept=(steady if slope is None else steady + slope) - rule.transition @ steady,
            transition=rule.transition,
            impact=rule.impact,
            covariance=self._covariance(self.shocks, merged),
            initial_mean=steady,
            forward=rule.forward,
            noisy=self.noisy,
            noise=self._covariance(self.noisy, merged),
            slope=slope,
            first_covariance=self.first_variance * np.eye(len(steady)) if self.first_variance else None,
        )
        return self.trends.added_to(solved, parameters) if self.trends else solved

    def levels(self, values: NamedValues) -> Array:
        """Return each variable's steady state or level on the growth path, or raise SolutionError."""
        return self._linearise(self.parameter_vector(values))[1]

    def parameter_vector(self, values: NamedValues) -> Array:
        """Return the parameters in their declared order, with `values` in place of the file's own."""
        return np.array([values.get(name, self.values[name]) for name in self.parameters], dtype=float)

    def typical_values(self, near: NamedValues = {}) -> dict[str, float]:
        """Return the estimated values moved a little from the file's, or from those in `near`.

        What holds there holds for the model as such, and not by the accident of a persistence of exactly one
        or a growth rate of exactly zero.
        """
        names = [each.name for each in self.estimated if each.name not in self.steady_state.calibrated]
        values = {name: near.get(name, self.values[name]) for name in names}
        steps = np.linspace(0.5e-3, 1e-3, len(names)).tolist()
        return {name: values[name] * (1 - step) or step for name, step in zip(names, steps, strict=True)}

    def typical_solution(self, fixed: NamedValues, varying: Container[str]) -> StateSpace | None:
        """Return the solution with the `varying` values near the file's, or else near the priors' own."""
        means = {each.name: each.mean for each in self.estimated if each.mean is not None}
        initial = {each.name: each.initial for each in self.estimated if each.initial is not None}
        for near in ({}, means | initial, means):
            moved = {name: value for name, value in self.typical_values(near).items() if name in varying}
            with suppress(SolutionError):
                return self.solve({**moved, **fixed})
        return None

    def require_likelihood(self) -> None:
        """Refuse if the file asks for something unsupported that alters its likelihood or priors."""
        if self.likelihood_refusal:
            raise ModelError(self.likelihood_refusal)

    def at(self, purpose: Purpose) -> "DsgeModel":
        """Return the model as its file has it at the command for this purpose, or raise ModelError."""
        stage = self.stages.get(purpose, self)
        if isinstance(stage, str):
            raise ModelError(stage)
        return stage

    def _linearise(self, parameters: Array) -> tuple[Point, Array, Array | None, Array]:
        """Return the point of approximation, every variable's level and any slope, and the Jacobian."""
        if self.growth:
            point = self.growth.find(self.steady_state.apply_closed_form(self.steady_state.start(parameters)))
            return point, *self.growth.linearise(point)
        point = self.steady_state.find(parameters)
        steady, matrix = self.dynamics(*point)
        return point, steady, None, matrix

    def _merge(self, values: NamedValues) -> dict[str, float]:
        for name, value in values.items():
            if name not in self.values:
                raise ModelError(unknown_name("parameter or shock", name, self.values))
            if name in self.steady_state.calibrated and value != self.values[name]:
                raise ModelError(
                    f"'{name}' cannot be set, because steady_state_model computes it. "
                    "Set the parameters it is computed from."
                )
        return {**self.values, **values}

    def _check_finite(self, steady: Array, matrix: Array) -> None:
        for row in np.flatnonzero(~np.isfinite(steady)):
            raise SolutionError(
                f"The steady state of '{self.variables[row]}' is not finite. "
                "Under loglinear, every steady state must be positive."
            )
        for row in np.flatnonzero(~np.isfinite(matrix).all(axis=1)):
            raise SolutionError(
                f"A derivative of {self.equations[row]} is not finite at the steady state. "
                "Look for a division by zero, or a log or power of a number that is not positive. "
                "And max, min, abs, sign and comparisons have no derivative at their kink."
            )

    def _covariance(self, names: Names, values: NamedValues) -> Array:
        sd = np.array([values[name] for name in names], dtype=float)
        for position in np.flatnonzero(~(np.isfinite(sd) & (sd >= 0))):
            raise SolutionError(
                f"The standard deviation of '{names[position]}' is {sd[position]:g}. It must be zero or more."
            )
        correlation = np.eye(len(names))
        pairs = [pair for pair in self.correlations if pair[0] in names]
        for first, second in pairs:
            i, j = names.index(first), names.index(second)
            correlation[i, j] = correlation[j, i] = values[correlation_name(first, second)]
        if pairs and not (np.isfinite(correlation).all() and np.linalg.eigvalsh(correlation)[0] > -1e-10):
            listed = ", ".join(correlation_name(*pair) for pair in pairs)
            raise SolutionError(f"No covariance matrix has these values of {listed}. Make them smaller.")
        return np.asarray(correlation * np.outer(sd, sd))

"""This module adapts a solved model to recent data, with new means, drifting means and scaled shocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kowhai.errors import SolutionError
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.system import Array, NamedValues, Names, ShockScale, StateSpace, block_diagonal


@dataclass(frozen=True)
class Walk:
    """A Walk is a drifting mean: a random walk that is added to some variables, unseen by the model's agents.

        w(t) = w(t-1) + sd e(t),    variable(t) = the model's variable(t) + loading w(t)

    The neutral interest rate and trend growth are examples. `loadings` is keyed by variable. Both standard
    deviations are in the units of a variable whose loading is one.
    """

    name: str
    loadings: NamedValues
    sd: float
    initial_sd: float  # in the quarter before the data

    @property
    def shock(self) -> str:
        return f"{self.name}_shock"


@dataclass(frozen=True)
class Treatments:
    """Treatments are what is added to a model, once it is solved, so that it can describe the data.

        data = the model's variable + a shift to the mean in `means` + walks + measurement errors

    `scales` make some shocks larger or smaller in given quarters, such as a pandemic's. No treatment changes
    the model's equations or its solution. Means and errors are keyed by variable, and in its units.
    """

    means: NamedValues = field(default_factory=dict)  # replace these variables' steady states
    walks: tuple[Walk, ...] = ()
    scales: tuple[ShockScale, ...] = ()
    errors: NamedValues = field(default_factory=dict)  # sds of further independent errors


def error_name(variable: str) -> str:
    """The name of the state, and of the shock, that holds a variable's measurement error."""
    return f"{variable}_error"


def treat(solved: StateSpace, treatments: Treatments) -> StateSpace:
    """Return the system whose variables are what the data show, with walks and errors as further states.

    With x the variables of `solved`, z the added states and L their loadings, the new state is (x + L z, z).
    A walk's own variable is centred on the mean of the first variable it loads on, so it reads as that
    variable's trend.

    Walks start from a stated variance, and x then from its stationary one. So it raises SolutionError if
    there are walks and `solved` has a root of modulus `initial_state.UNIT_ROOT` or more.
    """
    walks, size = treatments.walks, len(solved.variables)
    noisy, noise = _all_noise(solved, treatments.errors)
    added = len(walks) + len(noisy)
    mix = np.eye(size + added)
    for column, loadings in enumerate([*(walk.loadings for walk in walks), *({v: 1.0} for v in noisy)]):
        for variable, loading in loadings.items():
            mix[solved.position(variable), size + column] = loading
    unmix = 2 * np.eye(size + added) - mix

    def mixed(old: Array, new: Array) -> Array:
        return mix @ block_diagonal(old, new) @ unmix

    transition = mixed(solved.transition, np.diag([1.0] * len(walks) + [0.0] * len(noisy)))
    mean = _mean(solved, treatments, len(noisy))
    slope = None if solved.slope is None else np.concatenate([solved.slope, np.zeros(added)])
    initial = first = None
    if solved.first_covariance is not None:
        spread = np.diag([walk.initial_sd**2 + walk.sd**2 for walk in walks])
        first = mix @ block_diagonal(solved.first_covariance, spread, noise) @ mix.T
    elif walks:
        spread = np.diag([walk.initial_sd**2 for walk in walks])
        initial = mix @ block_diagonal(_stationary_covariance(solved), spread, noise) @ mix.T
    errors = tuple(map(error_name, noisy))
    return StateSpace(
        variables=(*solved.variables, *(walk.name for walk in walks), *errors),
        shocks=(*solved.shocks, *(walk.shock for walk in walks), *errors),
        intercept=(mean if slope is None else mean + slope) - transition @ mean,
        transition=transition,
        impact=mix @ block_diagonal(solved.impact, np.eye(added)),
        covariance=block_diagonal(solved.covariance, np.diag([walk.sd**2 for walk in walks]), noise),
        initial_mean=mean,
        initial_covariance=initial,
        first_covariance=first,
        certain=solved.certain,
        forward=None if solved.forward is None else mixed(solved.forward, np.zeros((added, added))),
        scales=tuple(each for scale in treatments.scales for each in _multiples(scale, solved)),
        slope=slope,
    )


def _multiples(scale: ShockScale, solved: StateSpace) -> Iterator[ShockScale]:
    if not scale.is_sd:
        yield scale
        return
    for shock in scale.shocks:
        sd = np.sqrt(np.diag(solved.covariance)[solved.shocks.index(shock)])
        if scale.factor and not sd:
            raise SolutionError(
                f"'{shock}' is given a size in some periods, so it needs one in the others too."
            )
        yield ShockScale((shock,), scale.first, scale.last, scale.factor and scale.factor / sd)


def _all_noise(solved: StateSpace, errors: NamedValues) -> tuple[Names, Array]:
    noisy = tuple(dict.fromkeys([*solved.noisy, *errors]))
    noise = np.diag([float(errors.get(variable, 0.0)) ** 2 for variable in noisy])
    noise[: len(solved.noisy), : len(solved.noisy)] += solved.noise
    return noisy, noise


def _mean(solved: StateSpace, treatments: Treatments, errors: int) -> Array:
    mean = solved.initial_mean.copy()
    elapsed = sum(mean[solved.position(clock)] for clock in solved.certain)
    for variable, value in treatments.means.items():
        at = solved.position(variable)
        # A deterministic trend stays on top of the new mean.
        mean[at] = value + (0.0 if solved.slope is None else solved.slope[at] * elapsed)
    anchors = [next(iter(walk.loadings.items())) for walk in treatments.walks]
    centres = [mean[solved.position(variable)] / loading for variable, loading in anchors]
    return np.concatenate([mean, centres, np.zeros(errors)])


def _stationary_covariance(solved: StateSpace) -> Array:
    start = unconditional_start(solved)
    if start.diffuse.size:
        raise SolutionError("A model with a unit root cannot also take a drifting mean. Remove its walks.")
    return start.finite

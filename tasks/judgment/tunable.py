"""This module readies a fitted model for judgment, and checks that it has the names that judgments use."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import TypeAlias

from kowhai.errors import JudgmentError, SolutionError, unknown_name
from kowhai.models.dsge.derived import left_stale
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.statespace.fitted import Fitted, ShockSets
from kowhai.models.statespace.system import NamedValues, Names
from kowhai.tasks.judgment.kinds import Judgment

# The fitted model with these assumptions and these parameters in place of its own.
Build: TypeAlias = Callable[[NamedValues, NamedValues], Fitted]
# Values with their names, in a form that can key a cache.
Pairs: TypeAlias = tuple[tuple[str, float], ...]
# Each Outlook with a fan holds some tens of megabytes, and a run of what-ifs may ask for many.
MOST_KEPT = 8


class TunableModel:
    """A tunable model is a fitted model that can be built again with other assumptions and parameters.

    Args:
        build: Returns the fitted model, given the assumptions and the parameters to replace.
        settings: The forecast's horizon and the size of its simulation.
        seed: The seed of the simulated paths, which is the same under any judgments.
        parameters, assumptions: The names that `build` accepts.
        derived: The parameters that the model's file computes once, each with those that it comes from.

    Attributes:
        fitted: The model with nothing replaced.
        shock_sets: The shocks that each name in a judgment stands for: a shock, a group or "all".
        names: The names that a judgment may use, by sort.
    """

    def __init__(
        self,
        build: Build,
        settings: ForecastSettings | None = None,
        seed: int = 0,
        parameters: Collection[str] = (),
        assumptions: Collection[str] = (),
        derived: Mapping[str, Names] = {},
    ) -> None:
        self._derived = derived
        self._plain = Outlook(build({}, {}), settings, seed)
        # A cache of a bound method would keep this object, and its outlooks, alive in a cycle.
        self._rebuilt = lru_cache(MOST_KEPT)(partial(_rebuild, build, self._plain))
        self.fitted = self._plain.fitted
        self.shock_sets = _shock_sets(self.fitted)
        self.names: Mapping[str, Collection[str]] = {
            "variable": self.fitted.measures,
            "parameter": parameters,
            "assumption": assumptions,
            "shock": [name for name, shocks in self.shock_sets.items() if len(shocks) == 1],
            "shock or group": self.shock_sets,
        }

    @cached_property
    def defaults(self) -> dict[str, float]:
        """The value of each of its assumptions without judgment, where a round gives it one."""
        return {}

    def outlook(self, assumptions: NamedValues = {}, parameters: NamedValues = {}) -> Outlook:
        """Return the model ready to forecast, with these values by name in place of its own.

        The last few are kept, and threads may ask at once. A JudgmentError says that it has no solution.
        """
        if not assumptions and not parameters:
            return self._plain
        if reason := left_stale(self._derived, parameters, parameters):
            raise JudgmentError(reason)
        return self._rebuilt(tuple(assumptions.items()), tuple(parameters.items()))

    def lacks(self, judgment: Judgment) -> tuple[str, str, Collection[str]] | None:
        """Return the first name that the judgment needs and the model lacks, as (sort, name, choices)."""
        for sort, name in judgment.needs():
            if name not in self.names[sort]:
                return sort, name, self.names[sort]
        return None

    def obstacle(self, judgment: Judgment) -> str | None:
        """Return why the model cannot take the judgment, as a clause, or None if it can."""
        if judgment.needs_expectations and self.fitted.central.forward is None:
            return f"{self.fitted.name} has no expectations for a change of policy to act on"
        need = self.lacks(judgment)
        return need and f"{self.fitted.name} has no {need[0]} '{need[1]}'"


def check_names(judgments: Sequence[Judgment], tunables: Sequence[TunableModel]) -> None:
    """Raise JudgmentError for a new judgment that none of the models that it is for can take.

    Args:
        tunables: All the models of the round.
    """
    models = {tunable.fitted.name: tunable for tunable in tunables}
    for judgment in judgments:
        for name in judgment.models:
            if name not in models:
                raise JudgmentError(f"'{judgment.id}': {unknown_name('model of this round', name, models)}")
        lacking = [models[name].lacks(judgment) for name in judgment.models or models]
        needs = [need for need in lacking if need is not None]
        if not needs or len(needs) < len(lacking):
            continue
        for kind, name, _ in needs:
            known = {choice for other, _, choices in needs if other == kind for choice in choices}
            if name not in known:
                raise JudgmentError(f"'{judgment.id}': {unknown_name(kind, name, known)}")
        raise JudgmentError(f"'{judgment.id}' mixes the names of different models. Write one for each model.")


def _rebuild(build: Build, plain: Outlook, assumptions: Pairs, parameters: Pairs) -> Outlook:
    try:
        fitted = build(dict(assumptions), dict(parameters))
    except SolutionError as error:
        given = ", ".join(f"{name} = {value:g}" for name, value in dict(assumptions + parameters).items())
        raise JudgmentError(f"The model cannot be solved with {given}. {error}") from error
    return Outlook(fitted, plain.settings, plain.seed, like=None if parameters else plain)


def _shock_sets(fitted: Fitted) -> ShockSets:
    roles = fitted.shocks
    sets = {**roles.groups, **{shock: (shock,) for shock in fitted.central.shocks}, **roles.standard_sets}
    return {name: shocks for name, shocks in sets.items() if shocks}

"""The values and priors that a model is left with once its statements have been followed."""

import math
from dataclasses import replace

from kowhai.models.dsge.model import Estimated, correlation_name
from kowhai.models.language.calibration import Unknown
from kowhai.models.language.commands import Commands
from kowhai.models.language.shocks import Pair
from kowhai.models.statespace.system import Names


def parameter_values(commands: Commands, needed: set[str]) -> dict[str, float]:
    calibration, estimated = commands.calibration, commands.priors.estimated
    values, started = {}, []
    for name in calibration.declared.of("parameters"):
        value = calibration.values.get(name, math.nan)
        if isinstance(value, Unknown) and name in needed:
            raise value.place.refuse(
                f"The model needs the parameter '{name}', whose value depends on this line. {value.reason} "
                "Give the parameter a number, or a formula in other parameters."
            )
        values[name] = calibration.number(name)
        if name in estimated and math.isnan(values[name]):
            values[name] = _starting_value(estimated[name])
            started.append(name)
        if name in needed and math.isnan(values[name]):
            problem = (
                "is not a real number; check its formula" if name in calibration.values else "is never set"
            )
            if name in calibration.workspace and name not in calibration.values:
                problem = "is set only in MATLAB code (start a new line with it, as Dynare requires)"
            raise calibration.declared[name].place.refuse(
                f"The model needs the parameter '{name}', which {problem}. Give it a value before the first "
                "stoch_simul or estimation."
            )
    _note_started(commands, started)
    return values


def noisy_variables(commands: Commands, observed: Names) -> Names:
    priors, covariances = commands.priors, commands.covariances
    mentioned = {name: priors.places[name] for name in priors.estimated}
    mentioned |= {name: covariances.places[name] for name in covariances.variances}
    for pair in pairs(commands):
        mentioned |= dict.fromkeys(
            pair, covariances.places.get(pair) or priors.places[correlation_name(*pair)]
        )
    for name, place in mentioned.items():
        if commands.calibration.declared.keyword(name) == "var" and name not in observed:
            raise place.refuse(f"'{name}' has a measurement error, so it must be listed in varobs.")
    return tuple(name for name in observed if name in mentioned)


def pairs(commands: Commands) -> tuple[Pair, ...]:
    priors = commands.priors
    estimated = [pair for name, pair in priors.pairs.items() if name in priors.estimated]
    return tuple(dict.fromkeys([*commands.covariances.covariances, *estimated]))


def shock_values(commands: Commands, names: Names) -> dict[str, float]:
    """At stoch_simul a shock left out of the shocks block is off. Otherwise it starts from its prior."""
    covariances = commands.covariances
    values = {name: covariances.sd(name) for name in names}
    values |= {correlation_name(*pair): covariances.correlation(pair) for pair in pairs(commands)}
    if commands.final and commands.final.keyword != "estimation":
        return values
    given = _given(commands)
    started = {
        name: _starting_value(e)
        for name, e in commands.priors.estimated.items()
        if name in values.keys() - given
    }
    started = {name: value for name, value in started.items() if not math.isnan(value)}
    _note_started(commands, list(started))
    return values | started


def estimated_entries(commands: Commands, values: dict[str, float], computed: Names) -> tuple[Estimated, ...]:
    """`computed` are the parameters that steady_state_model sets."""
    priors, covariances = commands.priors, commands.covariances
    for name in priors.estimated.keys() & computed:
        commands.refuse_likelihood(
            priors.places[name], f"'{name}' is set by steady_state_model, so cannot be estimated."
        )
    for pair, covariance in covariances.covariances.items():
        is_correlation = math.isclose(
            covariances.correlations.get(pair, math.nan), covariances.correlation(pair)
        )
        is_fixed = covariance and not is_correlation and correlation_name(*pair) not in priors.estimated
        if is_fixed and priors.estimated.keys() & pair:
            commands.refuse_likelihood(
                covariances.places[pair],
                "A covariance cannot be fixed if one of its shocks' sizes is estimated. Set it with corr.",
            )
    calibrated = _given(commands) if priors.use_calibration else set()
    return tuple(
        replace(entry, initial=values[name]) if name in calibrated - priors.initialised else entry
        for name, entry in priors.estimated.items()
    )


def note_stale_parameters(commands: Commands, needed: set[str]) -> None:
    estimated, sources = commands.priors.estimated, commands.calibration.sources
    stale = [
        name for name in sources if name in needed - estimated.keys() and sources[name] & estimated.keys()
    ]
    if stale:
        commands.notices.append(
            f"Computed once from estimated parameters, and so fixed during estimation, as in Dynare: "
            f"{', '.join(stale)}. To have them move, define them in the model block with #."
        )


def _given(commands: Commands) -> set[str]:
    """The names to which the file itself gives a value."""
    calibration, covariances = commands.calibration, commands.covariances
    parameters = {
        name for name in calibration.declared.of("parameters") if not math.isnan(calibration.number(name))
    }
    return (
        parameters
        | covariances.variances.keys()
        | {correlation_name(*pair) for pair in covariances.covariances}
    )


def _starting_value(entry: Estimated) -> float:
    middle = math.nan if entry.p3 is None or entry.p4 is None else (entry.p3 + entry.p4) / 2
    return next(value for value in (entry.initial, entry.mean, middle) if value is not None)


def _note_started(commands: Commands, names: list[str]) -> None:
    if names:
        commands.notices.append(
            f"Not calibrated, so set to the initial value or prior mean: {', '.join(names)}."
        )

"""The values and priors that a model is left with once its statements have been followed."""

import math
from dataclasses import replace

from kowhai.models.dsge.model import Estimated, correlation_name
from kowhai.models.language.calibration import Unknown
from kowhai.models.language.commands import Commands
from kowhai.models.language.shocks import Pair
from kowhai.models.statespace.system import Names
from kowhai.models.statespace.treatments import error_name


def parameter_values(commands: Commands, needed: set[str]) -> dict[str, float]:
    calibration, estimated = commands.calibration, commands.priors.estimated
    values, started = {}, []
    for name in calibration.declared.of("parameters"):
        value = calibration.values.get(name, math.nan)
        is_replaced = commands.has_estimated and name in estimated and not commands.priors.use_calibration
        if isinstance(value, Unknown) and name in needed and not is_replaced:
            raise value.place.refuse(
                f"The model needs the parameter '{name}', whose value depends on this line. {value.reason} "
                "Give the parameter a number, or a formula in other parameters."
            )
        values[name] = commands.mode.get(name, calibration.number(name))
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
                f"The model needs the parameter '{name}', which {problem}. Give it a value before the "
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
        if name in observed and error_name(name) in commands.calibration.declared:
            raise place.refuse(
                f"The measurement error of '{name}' needs the name '{error_name(name)}'. Rename that."
            )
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
    if commands.final and not commands.has_estimated:
        return values
    given = _given(commands) | commands.mode.keys()
    started = {
        name: _starting_value(e)
        for name, e in commands.priors.estimated.items()
        if name in values.keys() - given
    }
    started = {name: value for name, value in started.items() if not math.isnan(value)}
    _note_started(commands, list(started))
    return values | started | {name: x for name, x in commands.mode.items() if name in values}


def estimated_entries(commands: Commands, values: dict[str, float], computed: Names) -> tuple[Estimated, ...]:
    """`computed` are the parameters that steady_state_model sets."""
    priors, covariances = commands.priors, commands.covariances
    for name in priors.estimated.keys() & computed:
        commands.refuse_likelihood(
            priors.places[name], f"'{name}' is set by steady_state_model, so cannot be estimated."
        )
    for name, sources in covariances.sources.items():
        for source in sorted(sources & priors.estimated.keys()) if name not in priors.estimated else ():
            commands.refuse_likelihood(
                covariances.places[name],
                f"The size of '{name}' is computed once from '{source}', so it would not move while that is "
                f"estimated. Estimate it with stderr or corr, or scale the shock in the model block.",
            )
    if "dsge_prior_weight" in commands.calibration.declared:
        place = commands.calibration.declared["dsge_prior_weight"].place
        commands.refuse_likelihood(place, "dsge_prior_weight asks for a DSGE-VAR, which is not supported.")
    _check_covariances(commands)
    calibrated = _given(commands) if priors.use_calibration else set()
    return tuple(
        replace(entry, initial=values[name]) if name in calibrated - priors.initialised else entry
        for name, entry in priors.estimated.items()
    )


def derived_values(commands: Commands, needed: set[str]) -> dict[str, Names]:
    """Each parameter or shock's size that the file computes once, with the parameters that it comes from."""
    sources = {name: each for name, each in commands.calibration.sources.items() if name in needed}
    sources |= commands.covariances.sources | commands.calibration.unnamed
    return {
        name: tuple(sorted(each - {name}))
        for name, each in sources.items()
        if each - {name} and name not in commands.priors.estimated
    }


def note_idle_estimates(commands: Commands, needed: set[str]) -> None:
    """Point out what does not move during estimation, and what is estimated but moves nothing."""
    estimated, declared = commands.priors.estimated, commands.calibration.declared
    derived = derived_values(commands, needed)
    if stale := [name for name in derived if name in needed and estimated.keys() & derived[name]]:
        commands.notices.append(
            f"Computed once from estimated parameters, and so fixed during estimation, as in Dynare: "
            f"{', '.join(stale)}. To have them move, define them in the model block with #."
        )
    if idle := [name for name in declared.of("parameters") if name in estimated.keys() - needed]:
        commands.notices.append(f"Estimated but in no equation, so left at their priors: {', '.join(idle)}.")


def _check_covariances(commands: Commands) -> None:
    """Dynare keeps both covariances and correlations, and estimation may use another than stoch_simul."""
    priors, covariances, declared = commands.priors, commands.covariances, commands.calibration.declared
    sized = [priors.pairs[name][0] if name in priors.pairs else name for name in priors.estimated]
    kinds = {declared.keyword(name) for name in sized}
    for pair, covariance in covariances.covariances.items():
        stated, implied = covariances.correlations.get(pair, 0.0), covariances.correlation(pair)
        if correlation_name(*pair) in priors.estimated or math.isclose(stated, implied):
            continue
        if stated and declared.keyword(pair[0]) in kinds:
            commands.refuse_likelihood(
                covariances.places[pair],
                f"Later shocks blocks turn {correlation_name(*pair)} from {stated:g} to {implied:g}, but "
                "Dynare's estimation would keep the first. Set it with corr in the last of them.",
            )
        elif covariance and priors.estimated.keys() & pair:
            commands.refuse_likelihood(
                covariances.places[pair],
                "A covariance cannot be fixed if one of its shocks' sizes is estimated. Set it with corr.",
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

"""From an IRIS file, its values and its priors to a DsgeModel.

The equations decide the growth path, and their steady-state versions settle only what they leave free. IRIS
follows either, as its script chooses. So if the two disagree in a way that changes the responses, the model
is refused. If they disagree only on levels or growth, it gives responses but takes no data.

Controls are worked out once, as the file is read, so a parameter that they use cannot be estimated or
changed.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from kowhai.errors import ModelError, SolutionError, unknown_name
from kowhai.models.dsge.model import DsgeModel, Estimated, correlation_name
from kowhai.models.dsge.routines import Linearisation
from kowhai.models.dsge.steady_state import SteadyState
from kowhai.models.language.compiler import Compiler
from kowhai.models.language.declarations import Declaration, Declarations
from kowhai.models.language.growth import on_growth_path
from kowhai.models.language.iris.conditions import Switches, from_define
from kowhai.models.language.iris.controls import expand
from kowhai.models.language.iris.equations import IrisScope, read_system
from kowhai.models.language.iris.sections import VALUES, Sections, read_sections
from kowhai.models.language.iris.values import Values, own_name
from kowhai.models.language.reader import QZ_CRITERIUM
from kowhai.models.language.source import Mistake, Place, excerpt
from kowhai.models.statespace.system import NamedValues, Names
from kowhai.notices import Code, Notice

# What IRIS gives a shock whose size is not set, in a linear model and in any other.
LINEAR_SD, OTHER_SD = 1.0, 0.01
IN_CONTROLS = "in controls "  # in a stored text, whose controls are expanded, it marks a value that they used


def read_iris(
    source: str,
    file: str,
    folder: Path | None,
    defines: Mapping[str, object],
    given: NamedValues,
    priors: Sequence[Estimated],
) -> DsgeModel:
    """Return the model in `source`, which is called `file` in messages and can import from `folder`."""
    settings = Switches({**given, **{name: from_define(value) for name, value in defines.items()}})
    pieces = expand(source, file, folder, settings)
    sections, place = read_sections(pieces), Place(file, 1)
    if not sections.names("transition-variables"):
        raise ModelError(
            f"'{file}' is not an IRIS model: it needs !transition-variables and their equations."
        )
    for unused in defines.keys() - settings.used:
        raise ModelError(f"No control in {file} uses the setting '{unused}'. Give a parameter in its file.")
    with place.blame():
        values = Values(sections, {**_stored_values(sections), **given}, settings.used)
        model = _assemble(Path(file).stem, sections, values, priors, place)
    in_controls = _used_in_controls(model, {*settings.used, *_stored_controls(sections)})
    kept = {name: value for name, value in given.items() if own_name(name, values.shocks) in values.known}
    stored = "".join(f"{name} = {value!r};\n" for name, value in kept.items())
    stored += "".join(f"{IN_CONTROLS}{name};\n" for name in _used_in_controls(model, settings.used))
    return replace(
        model,
        text="".join(piece.text for piece in pieces) + f"\n!{VALUES}\n{stored}" * bool(stored),
        derived={**model.derived, "a control or a <...>": in_controls} if in_controls else model.derived,
    )


def read_labels(source: str, file: str) -> dict[str, str]:
    return _labels(read_sections(expand(source, file, None, Switches({}))))


def _labels(sections: Sections) -> dict[str, str]:
    return {name: entry.label for name, entry in sections.declared.items() if entry.label}


def _stored_values(sections: Sections) -> dict[str, float]:
    values = {}
    for entry in (each for each in sections.entries[VALUES] if not each.text.startswith(IN_CONTROLS)):
        found = re.fullmatch(r"(\S+) = (-?\d+\.?\d*(?:e[-+]\d+)?)", entry.text)
        if not found:
            raise entry.place.refuse(f"Cannot read {excerpt(entry.text)}. Write name = number.")
        values[found[1]] = float(found[2])
    return values


def _stored_controls(sections: Sections) -> list[str]:
    texts = [entry.text for entry in sections.entries[VALUES]]
    return [text.removeprefix(IN_CONTROLS) for text in texts if text.startswith(IN_CONTROLS)]


def _used_in_controls(model: DsgeModel, settings: Collection[str]) -> Names:
    """The model's values that are among these settings, and so were written into its text as numbers."""
    used = {own_name(name, model.shocks) for name in settings}
    for name in (each.name for each in model.estimated if each.name in used):
        raise ModelError(
            f"'{name}' is used in a control or a <...>, which is worked out once as the file is read, so "
            "would not move as it is estimated. Write it in the equations without <...>, or remove its prior."
        )
    return tuple(name for name in model.values if name in used)


def _assemble(
    name: str, sections: Sections, values: Values, priors: Sequence[Estimated], place: Place
) -> DsgeModel:
    scope = IrisScope(sections, values.parameters)
    system = read_system(sections, scope, place)
    parameters = tuple(each for each in values.parameters if each not in scope.linked)
    compiler = as_stated = Compiler(system, None, _declarations(parameters, values.shocks, place))
    # As in IRIS, a linear model's steady-state versions do not bear on its responses.
    if is_linear := compiler.is_linear(compiler.first_order):
        compiler = Compiler(
            replace(system, static=system.dynamic), None, _declarations(parameters, values.shocks, place)
        )
    estimated = _estimated(priors, parameters, values)
    known = {each.name: each.mean for each in estimated if each.mean is not None} | values.known
    _require_values(compiler.needed_parameters() - known.keys(), sections)

    anticipated, usual = sections.names("anticipated-shocks"), LINEAR_SD if is_linear else OTHER_SD
    unset = [shock for shock in values.shocks if shock not in known and shock not in anticipated]
    pairs = values.pairs([*known, *(each.name for each in estimated)])
    all_values = {each: known.get(each, math.nan) for each in parameters}
    all_values |= {shock: known.get(shock, usual if shock in unset else 0.0) for shock in values.shocks}
    all_values |= {correlation_name(*pair): known.get(correlation_name(*pair), 0.0) for pair in pairs}
    remark = f"No standard deviation is given, so it is {usual:g} as in IRIS: {', '.join(unset)}."
    model = DsgeModel(
        name=name,
        text="",
        notices=(Notice(Code.MODEL_FILE, "warning", remark),) if unset else (),
        variables=compiler.first_order.variables,
        declared=system.variables,
        shocks=values.shocks,
        parameters=parameters,
        observed=sections.names("measurement-variables"),
        noisy=(),
        labels=_labels(sections),
        values=all_values,
        correlations=pairs,
        estimated=estimated,
        options={},
        stable_below=QZ_CRITERIUM,
        linearisation=Linearisation(None, (), ()),
        steady_state=_started(compiler, scope.logged, known, [all_values[each] for each in parameters]),
        dynamics=compiler.dynamics(compiler.first_order),
        equations=compiler.first_order.equations,
        derived={key: sources for key, sources in values.derived.items() if key in all_values},
        language="iris",
        logged=scope.logged,
        measurement_shocks=sections.names("measurement-shocks"),
    )
    growing = on_growth_path(model, compiler)
    if [each.residual for each in system.static] == [each.residual for each in system.dynamic]:
        return growing
    stated = on_growth_path(model, as_stated) if is_linear else growing
    return replace(growing, likelihood_refusal=_contradiction(stated))


def _contradiction(model: DsgeModel) -> str | None:
    """IRIS takes levels from the steady-state versions or from the equations, as its script chooses."""
    assert model.growth
    for values in ({}, model.typical_values()) if model.estimated else ({},):
        start = model.steady_state.start(model.parameter_vector(values))
        with suppress(SolutionError):  # which solving the model reports
            if missed := model.growth.contradiction(start):
                when = " once the estimated parameters move" if values else ""
                return (
                    f"The steady-state versions after !! contradict the equations{when}: {missed}. The "
                    "levels of a forecast depend on which is followed. Make the two versions agree."
                )
    return None


def _declarations(parameters: Names, shocks: Names, place: Place) -> Declarations:
    declared = Declarations()
    for keyword, names in (("parameters", parameters), ("varexo", shocks)):
        for name in names:
            declared.declare(name, Declaration(keyword, place, {}))
    return declared


def _estimated(priors: Sequence[Estimated], parameters: Names, values: Values) -> tuple[Estimated, ...]:
    estimated: dict[str, Estimated] = {}
    for prior in priors:
        key = own_name(prior.name, values.shocks)
        if key not in (*parameters, *values.shocks) and not values.pairs([key]):
            raise ModelError(
                f"[priors]: {unknown_name('parameter or shock', key, (*parameters, *values.shocks))}"
            )
        if key in estimated:
            raise ModelError(f"[priors] has two entries for '{key}'.")
        estimated[key] = replace(prior, name=key)
    for name, sources in values.derived.items():
        for source in estimated.keys() & sources if name in (*parameters, *values.shocks) else ():
            raise ModelError(
                f"'{name}' is computed once from '{source}', so would not move as that is estimated. "
                "Define it under !links."
            )
    return tuple(estimated.values())


def _require_values(missing: set[str], sections: Sections) -> None:
    names = [name for name in sections.declared if name in missing]
    if names:
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        raise sections.declared[names[0]].place.refuse(
            f"The equations need values for {', '.join(names[:10])}{more}. Give them in a parameter file."
        )


def _started(compiler: Compiler, logged: Names, known: NamedValues, parameters: list[float]) -> SteadyState:
    """The search starts from the values given to variables or, if nothing grows, from the steady state."""
    steady = compiler.steady_state()
    for name in (name for name in logged if known.get(name, 1) <= 0):
        raise Mistake(f"The log variable '{name}' needs a positive value.")
    guess = [
        math.log(known.get(name, 1)) if name in logged else known.get(name, 0.0) for name in steady.variables
    ]
    steady = replace(steady, guess=tuple(guess), shocks=(0.0,) * len(compiler.exogenous))
    if not compiler.is_linear(compiler.first_order):
        with suppress(SolutionError):
            steady = replace(steady, guess=tuple(steady.find(np.array(parameters)).variables.tolist()))
    return steady

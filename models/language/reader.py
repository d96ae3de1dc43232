"""From a model file to a DsgeModel."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from kowhai.errors import ModelError, SolutionError, unknown_name
from kowhai.models.dsge.model import DsgeModel, Purpose
from kowhai.models.dsge.steady_state import SteadyState
from kowhai.models.language import keywords, planner, values
from kowhai.models.language.closed_form import read_closed_form
from kowhai.models.language.commands import Commands
from kowhai.models.language.compiler import Compiler
from kowhai.models.language.declarations import Declaration, Declarations
from kowhai.models.language.equations import EquationSystem, read_system
from kowhai.models.language.filter_setup import (
    check_diffuse_start,
    first_variance,
    read_slopes,
    with_prefilter_checked,
)
from kowhai.models.language.growth import with_growth
from kowhai.models.language.neighbours import Neighbours
from kowhai.models.language.rewriting import rewritten
from kowhai.models.language.scanner import scan
from kowhai.models.language.source import Line, Mistake, Statement
from kowhai.models.statespace.system import Names
from kowhai.notices import Code, Notice

QZ_CRITERIUM = 1 + 1e-6  # Dynare's default, under which a unit root counts as stable


def read_model(lines: list[Line], name: str, folder: Path | None) -> DsgeModel:
    """Return the model in these macro-expanded lines, with its stages. `folder` holds the files beside it."""
    statements, declared = _statements(lines)
    place = next((statement.place for statement in statements if statement.keyword == "model"), None)
    if not place or not declared.of("var"):
        raise ModelError(f"'{name}' is not a Dynare model: it needs a var statement and a model block.")
    neighbours = Neighbours(lines, folder)
    with place.blame():
        system = _system(statements, declared)
        closed_form = read_closed_form(statements, name, neighbours, declared, system.graph)
        compiler = Compiler(system, closed_form, declared, _with_paths(statements, declared))

    @cache
    def stage(until: frozenset[str], from_mode_file: bool) -> DsgeModel | str:
        try:
            with place.blame():
                commands = Commands(declared, compiler.steady_state(), neighbours)
                commands.run(statements, until)
                if from_mode_file and commands.has_estimated:
                    commands.start_from_mode_file()
                if folder and (folder / f"{name}_prior_restrictions.m").exists():
                    commands.refuse_likelihood(place, f"Kowhai cannot run {name}_prior_restrictions.m.")
                model = _assemble(name, statements, compiler, commands)
                model = with_growth(model, compiler, {statement.keyword for statement in statements})
                return with_prefilter_checked(model)
        except ModelError as error:
            return str(error)

    has_mode_file = "mode_file" in neighbours.text
    stages = {
        purpose: stage(until, has_mode_file and purpose != "responses")
        for purpose, until in _final_commands(statements).items()
    }
    return _joined(stages, neighbours.text)


def read_labels(lines: list[Line]) -> dict[str, str]:
    return _labels(_statements(lines)[1])


def _labels(declared: Declarations) -> dict[str, str]:
    return {name: declaration.label for name, declaration in declared.items() if declaration.label}


def _final_commands(statements: list[Statement]) -> dict[Purpose, frozenset[str]]:
    """For each purpose, the commands at the first of which the model is taken."""
    present = frozenset(statement.keyword for statement in statements)
    solving, estimation, smoother = (
        present & keywords.SOLVING,
        present & {"estimation"},
        present & {"calib_smoother"},
    )
    return {
        "responses": solving or estimation or smoother,
        "estimation": estimation or smoother or solving,
        "smoothing": smoother or estimation or solving,
    }


def _joined(stages: dict[Purpose, DsgeModel | str], text: str) -> DsgeModel:
    """The first stage that is not refused, which holds those that differ from it."""
    first = next((stage for stage in stages.values() if isinstance(stage, DsgeModel)), None)
    if first is None:
        raise ModelError(str(stages["responses"]))
    others = {
        purpose: stage if isinstance(stage, str) else replace(stage, text=text)
        for purpose, stage in stages.items()
        if stage is not first
    }
    return replace(first, text=text, stages=others)


def _statements(lines: list[Line]) -> tuple[list[Statement], Declarations]:
    statements, declared = list[Statement](), Declarations()
    for statement in scan(lines, declared):
        with statement.place.blame():
            if statement.keyword in keywords.UNSUPPORTED:
                raise Mistake(f"{statement.keyword} is not supported.")
            if (known := keywords.BLOCK_OPTIONS.get(statement.keyword)) is not None:
                for option in sorted(statement.options.keys() - known):
                    raise Mistake(unknown_name(f"option of {statement.keyword}", option, sorted(known)))
            if statement.keyword in keywords.REWRITING:
                statements = rewritten(statements, statement, declared)
            else:
                statements.append(statement)
            if statement.keyword in keywords.DECLARATIONS:
                declared.add(statement)
            if statement.keyword in ("model", "model_replace"):
                declared.add_from_equations(statement)
        if statement.keyword in planner.COMMANDS and planner.DISCOUNT not in declared:
            declared.declare(planner.DISCOUNT, Declaration("parameters", statement.place, {}))
    return statements, declared


def _with_paths(statements: list[Statement], declared: Declarations) -> Names:
    """The varexo_det that a shocks block names."""
    blocks = [statement for statement in statements if statement.keyword == "shocks"]
    named = {name for block in blocks for line in block.body for name in line.text.split()}
    return tuple(name for name in declared.of("varexo_det") if name in named)


def _system(statements: list[Statement], declared: Declarations) -> EquationSystem:
    system = read_system(statements, declared)
    policy = _policy(statements)
    equations, variables = len(system.dynamic) - len(system.expectations), len(system.variables)
    if len(system.static) != equations:
        raise Mistake("Each equation tagged [static] needs one tagged [dynamic].")
    used = {symbol.name for symbol in system.graph.symbols(equation.residual for equation in system.dynamic)}
    unused = [name for name in system.variables if name not in used]
    if policy and not 0 < equations < variables:
        raise policy.place.refuse(
            "Optimal policy needs fewer equations than variables. Remove the policy rule."
        )
    if not policy and (equations != variables or unused):
        missing = f" No equation uses {', '.join(unused[:10])}." if unused else " It needs one for each."
        raise Mistake(f"The model has {equations} equation(s) for {variables} variable(s).{missing}")
    if policy and policy.keyword != "discretionary_policy":
        with policy.place.blame():
            return planner.with_commitment(system, policy.place)
    return system


def _policy(statements: list[Statement]) -> Statement | None:
    return next((statement for statement in statements if statement.keyword in planner.COMMANDS), None)


def _assemble(name: str, statements: list[Statement], compiler: Compiler, commands: Commands) -> DsgeModel:
    declared, options, policy = commands.calibration.declared, commands.options.numbers, _policy(statements)
    observed = declared.listed_by("varobs", statements)
    slopes = read_slopes(commands, observed, compiler.system.graph)
    needed = compiler.needed_parameters(slopes.values()) | ({planner.DISCOUNT} if policy else set())
    steady, parameters = _settle(commands, values.parameter_values(commands, needed))
    shocks, noisy = compiler.shocks, values.noisy_variables(commands, observed)
    all_values = parameters | values.shock_values(commands, shocks + noisy)
    estimated = values.estimated_entries(commands, all_values, steady.calibrated)
    values.note_idle_estimates(commands, needed)
    for place in commands.covariances.skewed.values():
        commands.refuse_likelihood(place, "A skewed shock is not supported with data.")
    first_order = compiler.first_order.in_logs(len(declared.of("var")) if options.get("loglinear") else 0)
    variance = first_variance(commands, statements, first_order.variables)
    check_diffuse_start(commands)
    is_discretion = policy is not None and policy.keyword == "discretionary_policy"
    remarks = dict.fromkeys(
        [*compiler.system.notices, *commands.notices, *_closing_notices(commands, compiler.system)]
    )
    return DsgeModel(
        name=name,
        text="",
        notices=tuple(Notice(Code.MODEL_FILE, "warning", remark) for remark in remarks),
        variables=first_order.variables,
        declared=declared.of("var"),
        shocks=shocks,
        parameters=declared.of("parameters"),
        observed=observed,
        noisy=noisy,
        labels=_labels(declared),
        values=all_values,
        correlations=values.pairs(commands),
        estimated=estimated,
        options=commands.options.of_likelihood(),
        stable_below=options.get("qz_criterium", QZ_CRITERIUM),
        linearisation=compiler.linearisation(first_order, steady, np.array([*parameters.values()])),
        steady_state=steady,
        dynamics=compiler.dynamics(first_order),
        equations=first_order.equations,
        discretion=compiler.discretion(first_order) if is_discretion else None,
        likelihood_refusal=commands.likelihood_refusal,
        first_variance=variance,
        trends=compiler.trends(slopes, steady, options.get("first_obs", 1) - 1) if slopes else None,
        data_options=commands.data_options(),
        derived=values.derived_values(commands, needed),
    )


def _settle(commands: Commands, parameters: dict[str, float]) -> tuple[SteadyState, dict[str, float]]:
    """Find the steady state once, so that later searches start from it and computed parameters are known."""
    steady = commands.steady_state()
    try:
        point = steady.find(np.array(list(parameters.values())))
    except SolutionError:
        # Other parameter values may have one, and DsgeModel.solve explains the failure.
        return steady, parameters
    again = steady.apply_closed_form(point)
    if not np.allclose(np.concatenate(again), np.concatenate(point), rtol=1e-9, atol=1e-12, equal_nan=True):
        raise Mistake(
            "steady_state_model gives different values each time it runs, because it uses a parameter or "
            "variable before setting it. Reorder its lines."
        )
    commands.notices += steady.doubts(point)
    settled = dict(zip(parameters, point.parameters.tolist(), strict=True))
    return replace(steady, guess=tuple(point.variables.tolist())), settled


def _closing_notices(commands: Commands, system: EquationSystem) -> list[str]:
    notices = [
        f"{equation.place}: The constraint on this equation is taken never to bind, as in stoch_simul."
        for equation in system.dynamic
        if equation.tags.keys() & {"mcp", "relax"}
    ]
    held = commands.calibration.declared.of("varexo_det")
    if deterministic := [name for name in held if name not in commands.paths.values]:
        notices.append(f"Held at their initial values, as varexo_det: {', '.join(deterministic)}.")
    if commands.likelihood_refusal:
        notices.append(f"The model can be solved but not estimated. {commands.likelihood_refusal}")
    return notices

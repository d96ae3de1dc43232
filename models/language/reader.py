"""From a model file to a DsgeModel."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kowhai.errors import ModelError, SolutionError
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.dsge.steady_state import SteadyState
from kowhai.models.language import keywords, planner, values
from kowhai.models.language.closed_form import read_closed_form
from kowhai.models.language.commands import Commands
from kowhai.models.language.compiler import Compiler
from kowhai.models.language.declarations import Declaration, Declarations
from kowhai.models.language.equations import EquationSystem, read_system
from kowhai.models.language.scanner import scan
from kowhai.models.language.source import Line, Mistake, Statement
from kowhai.notices import Code, Notice

QZ_CRITERIUM = 1 + 1e-6  # Dynare's default, under which a unit root counts as stable


def read_model(lines: list[Line], name: str, folder: Path | None) -> DsgeModel:
    """Return the model in these macro-expanded lines. `folder` is searched for MATLAB files that alter it."""
    statements, declared = _statements(lines)
    place = next((statement.place for statement in statements if statement.keyword == "model"), None)
    if not place or not declared.of("var"):
        raise ModelError(f"'{name}' is not a Dynare model: it needs a var statement and a model block.")
    if folder and (folder / f"{name}_steadystate.m").exists():
        raise place.refuse(
            f"Dynare takes this model's steady state from {name}_steadystate.m, and Kowhai does not run "
            "MATLAB. Move its formulas to a steady_state_model block or give initval values, then remove it."
        )
    with place.blame():
        system = _system(statements, declared)
        compiler = Compiler(system, read_closed_form(statements, declared, system.graph), declared)
        commands = Commands(declared, compiler.steady_state(), folder)
        commands.run(statements)
        if folder and (folder / f"{name}_prior_restrictions.m").exists():
            commands.refuse_likelihood(
                place, f"Kowhai cannot run {name}_prior_restrictions.m. Use bounds instead."
            )
        return _assemble(name, "\n".join(line.text for line in lines), statements, compiler, commands)


def _statements(lines: list[Line]) -> tuple[list[Statement], Declarations]:
    statements, declared = [], Declarations()
    for statement in scan(lines, declared):
        statements.append(statement)
        with statement.place.blame():
            if statement.keyword in keywords.REWRITING:
                raise Mistake(f"{statement.keyword} is not supported. Edit the model itself, or use @#if.")
            if statement.keyword in keywords.DECLARATIONS:
                declared.add(statement)
            if statement.keyword == "model":
                declared.add_from_equations(statement)
        if statement.keyword in planner.COMMANDS and planner.DISCOUNT not in declared:
            declared.declare(planner.DISCOUNT, Declaration("parameters", statement.place, {}))
    return statements, declared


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


def _assemble(
    name: str, text: str, statements: list[Statement], compiler: Compiler, commands: Commands
) -> DsgeModel:
    declared, options, policy = commands.calibration.declared, commands.options, _policy(statements)
    needed = compiler.needed_parameters() | ({planner.DISCOUNT} if policy else set())
    steady, parameters = _settle(commands, values.parameter_values(commands, needed))
    observed = declared.listed_by("varobs", statements)
    shocks, noisy = declared.of("varexo"), values.noisy_variables(commands, observed)
    all_values = parameters | values.shock_values(commands, shocks + noisy)
    estimated = values.estimated_entries(commands, all_values, steady.calibrated)
    values.note_stale_parameters(commands, needed)
    first_order = compiler.first_order.in_logs(len(declared.of("var")) if options.get("loglinear") else 0)
    is_discretion = policy is not None and policy.keyword == "discretionary_policy"
    remarks = dict.fromkeys([*commands.notices, *_closing_notices(commands, compiler.system)])
    return DsgeModel(
        name=name,
        text=text,
        notices=tuple(Notice(Code.MODEL_FILE, "warning", remark) for remark in remarks),
        variables=first_order.variables,
        declared=declared.of("var"),
        shocks=shocks,
        parameters=declared.of("parameters"),
        observed=observed,
        noisy=noisy,
        labels={name: declaration.label for name, declaration in declared.items() if declaration.label},
        values=all_values,
        correlations=values.pairs(commands),
        estimated=estimated,
        options={name: value for name, value in options.items() if name in keywords.LIKELIHOOD_OPTIONS},
        stable_below=options.get("qz_criterium", QZ_CRITERIUM),
        linearisation=compiler.linearisation(first_order, steady, np.array([*parameters.values()])),
        steady_state=steady,
        dynamics=compiler.dynamics(first_order),
        equations=first_order.equations,
        discretion=compiler.discretion(first_order) if is_discretion else None,
        likelihood_refusal=commands.likelihood_refusal,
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
    if deterministic := commands.calibration.declared.of("varexo_det"):
        notices.append(f"Held at their initial values, as varexo_det: {', '.join(deterministic)}.")
    if commands.likelihood_refusal:
        notices.append(f"The model can be solved but not estimated. {commands.likelihood_refusal}")
    return notices

"""Stepping through a file's statements, up to the command at which its model is taken."""

import math
import re
from dataclasses import replace
from functools import partial
from operator import setitem
from pathlib import Path

import numpy as np

from kowhai.errors import ModelError, SolutionError
from kowhai.models.dsge.steady_state import TOLERANCE, SteadyState
from kowhai.models.language import keywords, planner
from kowhai.models.language.calibration import Calibration, Unknown, root_name
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.matlab import Matlab
from kowhai.models.language.priors import Priors
from kowhai.models.language.shocks import Covariances
from kowhai.models.language.source import (
    Mistake,
    Place,
    Statement,
    excerpt,
    read_assignment,
    read_names,
)

_SOLUTION_OPTIONS = ("qz_criterium", "loglinear", "nocheck", "diffuse_filter")
_UNSUPPORTED_IN_LIKELIHOOD = ("dsge_var", "endogenous_prior", "heteroskedastic_filter")


class Commands:
    """What the statements run so far have set."""

    def __init__(self, declared: Declarations, steady: SteadyState, folder: Path | None) -> None:
        self.calibration = Calibration(declared)
        self.covariances = Covariances()
        self.priors = Priors(self.calibration)
        self.options: dict[str, float] = {}
        self.final: Statement | None = None
        self.likelihood_refusal: str | None = None
        self._steady = steady
        self._guesses: dict[str, float] = {}  # from before a `steady` that could not be followed
        self._matlab = Matlab(self.calibration, self.options, folder)
        self._passed_over = self._matlab.passed_over
        self.notices = self._matlab.notices

    def run(self, statements: list[Statement]) -> None:
        remaining = iter(statements)
        for statement in remaining:
            with statement.place.blame():
                self._step(statement)
            if self.final:
                break
        self._read_estimation(list(remaining))
        if self._passed_over:
            self.notices.append(
                f"Passed over MATLAB statements and commands that do not bear on the first-order solution: "
                f"{_list_places(self._passed_over)}."
            )
        if self.covariances.paths:
            self.notices.append(f"Passed over deterministic shocks: {_list_places(self.covariances.paths)}.")

    def steady_state(self) -> SteadyState:
        """The steady-state problem with the initial values and options set so far."""
        calibration = self.calibration

        def guess(name: str) -> float:
            value = calibration.values.get(name, 0.0)
            return self._guesses.get(name, 0.0) if isinstance(value, Unknown) else value

        is_unchecked = self.options.get("nocheck") or self.options.get("diffuse_filter")
        return replace(
            self._steady,
            guess=tuple(map(guess, self._steady.variables)),
            shocks=tuple(map(calibration.number, calibration.declared.of("varexo", "varexo_det"))),
            tolerance=math.inf if is_unchecked else self.options.get("solve_tolf", TOLERANCE),
        )

    def refuse_likelihood(self, place: Place, message: str) -> None:
        self.likelihood_refusal = self.likelihood_refusal or f"{place}: {message}"

    def _step(self, statement: Statement) -> None:
        keyword, control = statement.keyword, self._matlab.control
        if keyword == "matlab":
            self._matlab.follow(statement.text, statement.place)
        elif keyword in keywords.STRUCTURE or control.is_skipping:
            pass
        elif keyword in keywords.RECALIBRATING:
            raise Mistake(
                f"{keyword} is not supported, and would change the model's numbers. Remove it, or move it "
                "after the first stoch_simul or estimation."
            )
        elif self._read_for_likelihood(statement):
            pass
        elif keyword == "=":
            self._assign(statement)
        elif keyword in ("shocks", "initval", "endval") and "learnt_in" not in statement.options:
            control.require_certainty(f"The {keyword} block")
            self._read_block(statement)
        elif keyword in keywords.FINAL or keyword in (
            "steady",
            "resid",
            "check",
            "ramsey_model",
            "unit_root_vars",
        ):
            self._command(statement)
        else:
            self._passed_over.append(statement.place)

    def _assign(self, statement: Statement) -> None:
        name, value = read_assignment(statement.text)
        self._set_parameter(self.calibration.declared.require(name, "parameters"), value, statement.place)

    def _set_parameter(self, name: str, text: str, place: Place) -> None:
        value = self.calibration.attempt(name, text, place)
        self._matlab.control.store(partial(self.calibration.set_parameter, name), value)

    def _read_block(self, block: Statement) -> None:
        if block.keyword == "shocks":
            self.covariances.read(block, self.calibration)
            return
        for text, place in block.body:
            with place.blame():
                name, value = read_assignment(text)
                self.calibration.declared.require(name, "var", "varexo", "varexo_det")
                number = self.calibration.evaluate(value)
                if not math.isfinite(number) and (
                    name not in self._steady.variables or not self._steady.closed_form
                ):
                    raise Mistake(
                        f"{excerpt(text)} gives {number:g}. Are its parameters set before this block?"
                    )
                self.calibration.values[name] = number

    def _command(self, statement: Statement) -> None:
        keyword, options, control = statement.keyword, statement.options, self._matlab.control
        if keyword in keywords.FINAL and control.doubt:
            control.require_certainty(f"Whether this {keyword} runs")
        for name in options.keys() & _SOLUTION_OPTIONS:
            control.require_certainty(f"The option {name}")
            self.options[name] = self.calibration.evaluate(options[name] or "1")
        if "partial_information" in options:
            raise Mistake("partial_information is not supported. Remove it to solve under full information.")
        if keyword == "unit_root_vars":
            self.options["diffuse_filter"] = 1
        if keyword in planner.COMMANDS:
            self._set_up_planner(statement)
        if keyword == "steady" or (keyword == "resid" and self._steady.calibrated):
            self._update_steady_state(statement.place, with_variables=keyword == "steady")
        if keyword in keywords.FINAL:
            self.final = statement
            self._note_other_output(statement)
        if keyword == "estimation":
            self._read_likelihood_options(statement)

    def _set_up_planner(self, statement: Statement) -> None:
        options, calibration = statement.options, self.calibration
        if "planner_discount" in options or planner.DISCOUNT not in calibration.values:
            self._set_parameter(planner.DISCOUNT, options.get("planner_discount", "1"), statement.place)
        if "instruments" in options:
            names = tuple(
                calibration.declared.require(name, "var") for name in read_names(options["instruments"])
            )
            self._steady = replace(self._steady, instruments=names)

    def _update_steady_state(self, place: Place, with_variables: bool) -> None:
        """Later statements may read the steady state, and parameters that steady_state_model sets."""
        calibration, steady = self.calibration, self.steady_state()
        parameters = calibration.declared.of("parameters")
        names = [*steady.calibrated, *(steady.variables if with_variables else ())]
        found: dict[str, float | Unknown]
        try:
            point = steady.find(np.array([calibration.number(name) for name in parameters]))
            numbers = np.concatenate([point.parameters, point.variables]).tolist()
            found = dict(zip(parameters + steady.variables, numbers, strict=True))
            self.notices += steady.doubts(point)
        except SolutionError as error:
            found = dict.fromkeys(names, Unknown(place, f"It comes from the steady state. {error}"))
        self._guesses = dict(zip(steady.variables, steady.guess, strict=True))
        for name in names:
            self._matlab.control.store(partial(setitem, calibration.values, name), found[name])

    def _note_other_output(self, command: Statement) -> None:
        options = command.options
        order = options.get("order", "2" if command.keyword == "stoch_simul" else "1")
        if order != "1":
            self.notices.append(
                f"{command.place}: Kowhai solves at first order, where Dynare would use order {order}."
            )
        if "relative_irf" in options:
            self.notices.append(
                f"{command.place}: Passed over relative_irf. Responses are to one standard deviation."
            )

    def _read_for_likelihood(self, statement: Statement) -> bool:
        """Whatever goes wrong here stops estimation only, so the model can still be solved."""
        keyword = statement.keyword
        is_dotted = keyword == "=" and re.match(r"\w+\s*\.", statement.text)
        if keyword in keywords.LIKELIHOOD or is_dotted:
            what = f"The statement about '{root_name(statement.text)}'" if is_dotted else keyword
            self.refuse_likelihood(statement.place, f"{what} is not supported in estimation. Remove it.")
        elif keyword in keywords.PRIORS:
            try:
                if self._matlab.control.doubt:
                    raise statement.place.refuse(f"{keyword} depends on MATLAB code. Use @#if instead.")
                self.priors.read(statement)
            except ModelError as error:
                self.likelihood_refusal = self.likelihood_refusal or str(error)
        else:
            return False
        return True

    def _read_estimation(self, rest: list[Statement]) -> None:
        """Priors often follow a first stoch_simul, so they are read on to the first estimation."""
        if not self.final:
            return
        ignored = sum(statement.keyword not in keywords.STRUCTURE for statement in rest)
        for statement in rest if self.final.keyword != "estimation" else ():
            if statement.keyword == "estimation":
                self._read_likelihood_options(statement)
                break
            ignored -= self._read_for_likelihood(statement)
        if ignored:
            self.notices.append(
                f"{self.final.place}: The model is taken as it stands at this {self.final.keyword}. "
                f"Passed over {ignored} later statement(s), including any that set parameters or shocks."
            )

    def _read_likelihood_options(self, command: Statement) -> None:
        options, place = command.options, command.place
        if "loglinear" in options and not self.options.get("loglinear"):
            self.refuse_likelihood(
                place, "estimation has the option loglinear, so the first stoch_simul needs it too."
            )
        for name, text in options.items():
            if name in _UNSUPPORTED_IN_LIKELIHOOD or (name == "order" and text != "1"):
                self.refuse_likelihood(place, f"The option {name} is not supported in estimation. Remove it.")
            elif name in keywords.LIKELIHOOD_OPTIONS and name != "loglinear":
                try:
                    self.options[name] = self.calibration.evaluate(text or "1")
                except Mistake:
                    self.refuse_likelihood(place, f"The option {name} must be a single number.")


def _list_places(places: list[Place]) -> str:
    by_file: dict[str, list[int]] = {}
    for place in dict.fromkeys(places):
        by_file.setdefault(place.file, []).append(place.line)
    return "; ".join(
        f"{file}, line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}"
        + (f" and {len(lines) - 10} more" if len(lines) > 10 else "")
        for file, lines in by_file.items()
    )

"""Stepping through a file's statements, up to the command at which its model is taken.

That is the first command that matches the work or, with none, the end of the file:

    responses   stoch_simul, ramsey_policy or discretionary_policy; then estimation; then calib_smoother
    estimation  estimation; then calib_smoother; then as for responses
    smoothing   calib_smoother; then as for estimation

The equations, the steady state and varobs count wherever they stand, and so do priors in a file with no
estimation. A statement that cannot be followed stops only the work whose command comes after it. A command
after estimation is taken at the file's values, where Dynare would use its estimates.
"""

import math
import re
from collections.abc import Container, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from functools import partial
from operator import setitem

import numpy as np

from kowhai.errors import ModelError, SolutionError, unknown_name
from kowhai.models.dsge.data_options import DataOptions, Spell
from kowhai.models.dsge.steady_state import TOLERANCE, SteadyState
from kowhai.models.language import keywords, planner
from kowhai.models.language.calibration import Calibration, Unknown, root_name
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.matlab import Matlab
from kowhai.models.language.neighbours import Neighbours
from kowhai.models.language.options import HONOURED, OF_SOLUTION, CommandOptions, check_known
from kowhai.models.language.paths import KnownPaths, read_spells
from kowhai.models.language.priors import Priors
from kowhai.models.language.shocks import Covariances
from kowhai.models.language.source import (
    Mistake,
    Place,
    Statement,
    excerpt,
    read_assignment,
    read_names,
    split_group,
)

_OF_DATA_COMMAND = ("file", "first_obs", "last_obs", "nobs", "xls_sheet", "xls_range")


class Commands:
    """What the statements run so far have set."""

    def __init__(self, declared: Declarations, steady: SteadyState, neighbours: Neighbours) -> None:
        self.calibration = Calibration(declared)
        self.covariances = Covariances()
        self.paths = KnownPaths()
        self.priors = Priors(self.calibration)
        self.options = CommandOptions()
        self.final: Statement | None = None
        self.has_estimated = False  # whether an estimation has been reached
        self.mode: dict[str, float] = {}  # the values in the final estimation's mode file
        self.trends: list[Statement] = []  # the observation_trends blocks
        self.likelihood_refusal: str | None = None
        self._spells: list[Spell] = []
        self._data_command: Place | None = None
        self._identification: Place | None = None
        self._steady = steady
        self._guesses: dict[str, float] = {}  # from before a `steady` that could not be followed
        self._neighbours = neighbours
        self._matlab = Matlab(self.calibration, self.options, neighbours)
        self._passed_over = self._matlab.passed_over
        self.notices = self._matlab.notices

    def run(self, statements: list[Statement], until: Container[str]) -> None:
        """Follow the statements through the first command in `until` that runs, which becomes `final`."""
        remaining = iter(statements)
        for statement in remaining:
            with statement.place.blame():
                self._step(statement)
                if statement.keyword in until and not self._matlab.control.is_skipping:
                    self._stop_at(statement)
                    break
        self._read_rest(list(remaining))
        self.notices += self.priors.notices
        if self._passed_over:
            self.notices.append(
                f"Passed over MATLAB statements and commands that do not bear on the first-order solution: "
                f"{_list_places(self._passed_over)}."
            )
        if self.paths.passed_over:
            self.notices.append(
                f"Passed over paths for perfect foresight: {_list_places(self.paths.passed_over)}."
            )

    def start_from_mode_file(self) -> None:
        """Give the estimated parameters the values in the estimation's mode file, if it has one."""
        if not (file := self.options.texts.get("mode_file")):
            return
        place = self.options.places["mode_file"]
        try:
            self.mode = self.priors.start_from(self._neighbours.mode(file) or {})
        except Mistake as mistake:
            self.notices.append(f"{place}: {mistake}")
        outcome = (
            "The estimated parameters start from" if self.mode else "There are no values to start from in"
        )
        self.notices.append(f"{place}: {outcome} the mode file {file}.")

    def steady_state(self) -> SteadyState:
        """The steady-state problem with the initial values and options set so far."""
        calibration, options = self.calibration, self.options.numbers

        def guess(name: str) -> float:
            if level := calibration.declared.logarithms.get(name):
                return math.log(guess(level)) if guess(level) > 0 else 0.0
            value = calibration.values.get(name, 0.0)
            return self._guesses.get(name, 0.0) if isinstance(value, Unknown) else value

        is_unchecked = options.get("nocheck") or options.get("diffuse_filter")
        return replace(
            self._steady,
            guess=tuple(map(guess, self._steady.variables)),
            shocks=tuple(map(calibration.number, calibration.declared.of("varexo", "varexo_det"))),
            tolerance=math.inf if is_unchecked else options.get("solve_tolf", TOLERANCE),
        )

    def data_options(self) -> DataOptions:
        given = self.options.of_data(self._neighbours.folder)
        paths = {
            name: {quarter: value - self.calibration.number(name) for quarter, value in path.items()}
            for name, path in self.paths.values.items()
        }
        trends = self.trends[0].place if self.trends else None
        blocks = {"varexo_det": self.paths.place, "observation_trends": trends}
        return replace(
            given,
            spells=tuple(self._spells) if self.options.numbers.get("heteroskedastic_filter") else (),
            paths=paths,
            places={**given.places, **{name: str(place) for name, place in blocks.items() if place}},
        )

    def refuse_likelihood(self, place: Place, message: str) -> None:
        self.likelihood_refusal = self.likelihood_refusal or f"{place}: {message}"

    @contextmanager
    def only_for_data(self, place: Place) -> Iterator[None]:
        """Whatever goes wrong inside stops only work with data, so the model can still be solved."""
        try:
            with place.blame():
                yield
        except ModelError as error:
            self.likelihood_refusal = self.likelihood_refusal or str(error)

    def _step(self, statement: Statement) -> None:
        keyword, control = statement.keyword, self._matlab.control
        if keyword == "matlab":
            self._matlab.follow(statement.text, statement.place)
        elif keyword in ("model", "model_options"):
            for name in statement.options:
                check_known(name, keyword)
        elif keyword in keywords.STRUCTURE or control.is_skipping or self._read_for_data(statement):
            pass
        elif keyword == "=":
            name, value = read_assignment(statement.text)
            self._set_parameter(self.calibration.declared.require(name, "parameters"), value, statement.place)
        elif keyword in ("shocks", "mshocks", "shock_paths", "initval", "endval"):
            self._read_block(statement)
        elif keyword == "load_params_and_steady_state":
            self._load_values(split_group(statement.text)[0].strip(" '\""))
        elif keyword in keywords.CHECKED or keyword in keywords.SHARING:
            self._command(statement)
        elif keyword in ("prior_function", "posterior_function"):
            function = statement.options.get("function", "").strip("'\"")
            self._matlab.follow(f"{function}(M_)", statement.place)
        elif keyword == "identification":
            self._identification = statement.place
            self._passed_over.append(statement.place)
        elif keyword in keywords.WITHOUT_EFFECT or keyword == "forecast":
            self._passed_over.append(statement.place)
        else:
            raise Mistake(
                f"{keyword} is not supported, and could change the numbers of the commands after it. Write "
                "the values that it would leave in its place."
            )

    def _set_parameter(self, name: str, text: str, place: Place) -> None:
        value = self.calibration.attempt(name, text, place)
        self._matlab.control.store(partial(self.calibration.set_parameter, name), value)

    def _read_block(self, block: Statement) -> None:
        if block.options.get("learnt_in", "1") != "1":
            self._passed_over.append(block.place)
            return
        self._matlab.control.require_certainty(f"The {block.keyword} block")
        if block.keyword == "shocks":
            self.covariances.read(block, self.calibration)
        if block.keyword == "shock_paths" and any(re.search(r"\bend\b", text) for text, _ in block.body):
            raise Mistake(
                "A path that runs to `end` moves the steady state, and is not supported. Use endval."
            )
        if block.keyword not in ("initval", "endval"):
            with self.only_for_data(block.place):
                self.paths.read(block, self.calibration)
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
                if name not in self._steady.variables:
                    self.calibration.unnamed[f"the mean of '{name}'"] = self.calibration.sources_of(value)

    def _load_values(self, file: str) -> None:
        calibration, values = self.calibration, self._neighbours.listed_values(file)
        if values is None:
            raise Mistake(f"Cannot find {excerpt(file)} from the model's folder.")
        for name in values.keys() & calibration.declared.of("parameters", "var", "varexo", "varexo_det"):
            calibration.sources.pop(name, None)
            self._matlab.control.store(partial(setitem, calibration.values, name), values[name])

    def _command(self, statement: Statement) -> None:
        keyword = statement.keyword
        # The options of resid, such as the 1 of older files, choose only what it prints.
        for name, text in statement.options.items() if keyword != "resid" else ():
            if name in OF_SOLUTION or name == "partial_information" or keyword not in keywords.FILTERING:
                self._set_option(statement, name, text)
            else:
                with self.only_for_data(statement.place):
                    self._set_option(statement, name, text)
        if keyword == "unit_root_vars":
            self._set_option(statement, "diffuse_filter", "")
        if keyword in planner.COMMANDS:
            self._set_up_planner(statement)
        sets_parameters = keyword == "resid" or keyword in keywords.SOLVING | keywords.FILTERING
        if keyword == "steady" or (sets_parameters and self._steady.calibrated):
            self._update_steady_state(statement.place, with_variables=keyword == "steady")
        if keyword in keywords.SHARING:
            self._passed_over.append(statement.place)
        self.has_estimated |= keyword == "estimation"

    def _set_option(self, command: Statement, name: str, text: str) -> None:
        if command.keyword in keywords.CHECKED:
            check_known(name, command.keyword)
        if self._data_command and name in ("datafile", "first_obs", "nobs"):
            raise Mistake(f"The option {name} cannot be used with the data command of {self._data_command}.")
        if name in HONOURED:
            if name in OF_SOLUTION or self._matlab.control.doubt:
                self._matlab.control.require_certainty(f"The option {name}")
            self.options.set(name, text, command.place, self.calibration.evaluate)

    def _stop_at(self, command: Statement) -> None:
        keyword, options, place = command.keyword, command.options, command.place
        if self._matlab.control.doubt:
            self._matlab.control.require_certainty(f"Whether this {keyword} runs")
        self.final = command
        if self._identification and keyword != "estimation" and self.priors.estimated:
            raise self._identification.refuse(
                f"identification is not supported before {keyword}, as it may move the estimated parameters."
            )
        if self.has_estimated and keyword != "estimation":
            self.notices.append(
                f"{place}: Dynare runs this {keyword} at its estimates. Kowhai takes the file's values, "
                "unless it is given others."
            )
        order = options.get("order", "2" if keyword == "stoch_simul" else "1")
        if order != "1":
            self.notices.append(
                f"{place}: Kowhai solves at first order, where Dynare would use order {order}."
            )
        if order != "1" and keyword in keywords.FILTERING:
            self.refuse_likelihood(place, f"The option order is not supported in {keyword}, except order=1.")
        if options.get("parameter_set", "calibration") != "calibration":
            self.refuse_likelihood(place, "parameter_set is not supported. Give those values as parameters.")
        if "relative_irf" in options:
            self.notices.append(
                f"{place}: Passed over relative_irf. Responses are to one standard deviation."
            )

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
            if not with_variables:
                return
            found = dict.fromkeys(names, Unknown(place, f"It comes from the steady state. {error}"))
        self._guesses = dict(zip(steady.variables, steady.guess, strict=True))
        for name in names:
            self._matlab.control.store(partial(setitem, calibration.values, name), found[name])

    def _read_for_data(self, statement: Statement) -> bool:
        """Read a statement that bears only on work with data, and say whether it is one."""
        keyword = statement.keyword
        is_dotted = keyword == "=" and re.match(r"\w+\s*\.", statement.text)
        if keyword in keywords.LIKELIHOOD or is_dotted:
            what = f"The statement about '{root_name(statement.text)}'" if is_dotted else keyword
            self.refuse_likelihood(statement.place, f"{what} is not supported in estimation.")
            return True
        readers = {
            **dict.fromkeys(keywords.PRIORS, self.priors.read),
            "heteroskedastic_shocks": self._read_spells,
            "observation_trends": self.trends.append,
            "data": self._read_data_command,
            "set_time": self._read_start,
        }
        if keyword in readers:
            with self.only_for_data(statement.place):
                if self._matlab.control.doubt:
                    raise Mistake(f"{keyword} depends on MATLAB code. Use @#if instead.")
                readers[keyword](statement)
        return keyword in readers

    def _read_spells(self, block: Statement) -> None:
        earlier = [] if "overwrite" in block.options else self._spells
        self._spells = [*earlier, *read_spells(block, self.calibration)]

    def _read_data_command(self, command: Statement) -> None:
        for name, text in command.options.items():
            if name not in _OF_DATA_COMMAND:
                raise Mistake(unknown_name("option of data", name, _OF_DATA_COMMAND))
            self.options.set(name.replace("file", "datafile"), text, command.place, self.calibration.evaluate)
        self._data_command = command.place

    def _read_start(self, command: Statement) -> None:
        date = split_group(command.text)[0].strip()
        self.options.set("set_time", date, command.place, self.calibration.evaluate)

    def _read_rest(self, rest: list[Statement]) -> None:
        """Priors often follow a first stoch_simul, and known paths may stand just before a forecast."""
        if not self.final:
            return
        later = [statement.keyword for statement in rest]
        if "forecast" in later:
            self._read_later_paths(rest[: later.index("forecast")])
        ignored = sum(keyword not in keywords.STRUCTURE for keyword in later)
        if not self.has_estimated:
            before = rest[: later.index("estimation")] if "estimation" in later else rest
            if self.final.keyword == "calib_smoother":
                before = [statement for statement in before if statement.keyword in keywords.PRIORS]
            ignored -= sum(map(self._read_for_data, before))
        if ignored:
            self.notices.append(
                f"{self.final.place}: The model is taken as it stands at this {self.final.keyword}. "
                f"Passed over {ignored} later statement(s), including any that set parameters or shocks."
            )

    def _read_later_paths(self, statements: list[Statement]) -> None:
        """The other statements are not followed, so none that could set a value may come before a path."""
        setting: Place | None = None
        for statement in statements:
            if statement.keyword in ("=", "matlab", "initval", "endval", "load_params_and_steady_state"):
                setting = setting or statement.place
            elif statement.keyword in ("shocks", "mshocks", "shock_paths"):
                earlier = deepcopy(self.paths.values)
                with self.only_for_data(statement.place):
                    self.paths.read(statement, self.calibration)
                    if setting and self.paths.values != earlier:
                        raise Mistake(
                            f"This path could depend on {setting}, which comes after the model is taken. "
                            "Move that line above the command, or below this block."
                        )


def _list_places(places: list[Place]) -> str:
    by_file: dict[str, list[int]] = {}
    for place in dict.fromkeys(places):
        by_file.setdefault(place.file, []).append(place.line)
    return "; ".join(
        f"{file}, line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}"
        + (f" and {len(lines) - 10} more" if len(lines) > 10 else "")
        for file, lines in by_file.items()
    )

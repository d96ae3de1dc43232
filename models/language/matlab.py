"""What a line of MATLAB means for the model. Nothing is run: arithmetic on known numbers is followed, a
statement that could change the model is refused, and the rest is passed over."""

import math
import re
from functools import partial
from operator import setitem
from pathlib import Path

from kowhai.models.language.calibration import Calibration, Unknown, root_name
from kowhai.models.language.control import Control, set_in_block
from kowhai.models.language.keywords import KEYWORDS, LIKELIHOOD_OPTIONS
from kowhai.models.language.macros import read_source
from kowhai.models.language.source import NAME, STRING, Mistake, Place, excerpt, split_outside, words
from kowhai.models.language.vectors import read_vector

_FOLLOWED_OPTIONS = LIKELIHOOD_OPTIONS | words("qz_criterium steadystate.nocheck solve_tolf")
_REFUSED_OPTIONS = words(
    """steadystate steadystate_flag logged_steady_state ramsey_policy discretionary_policy instruments
    partial_information ACES_solver varobs dsge_var endogenous_prior risky_steadystate"""
)
_RUNS_CODE = words(
    """eval evalc evalin assignin feval run source builtin set_param_value set_shock_stderr_value
    set_parameters set_all_parameters load_params_and_steady_state dynare dynare_estimation stoch_simul osr"""
)
_HARMLESS_COMMANDS = words(
    """addpath axis beep box cd clc clear clearvars clf close colorbar colormap datestr dbstop delete diary
    disp display drawnow echo figure format fprintf global grid hold legend mkdir more orient pause pkg print
    pwd rand randn rehash rmpath rng save shg skipline subplot tic title toc warning who whos
    send_endogenous_variables_to_workspace send_exogenous_variables_to_workspace"""
)
_GLOBALS = ("M_", "oo_", "options_", "estim_params_", "bayestopt_")
_HARMLESS_FIELDS = re.compile(r"oo_\.(?!(exo_(det_)?)?steady_state)|M_\.(dname|\w+_(tex|long)\b)")
_WRITES_MODEL = re.compile(r"\b(M_|oo_|options_)\b[^\n;=]*=(?!=)")
_CONTROL = re.compile(
    r"(if|elseif|else|for|parfor|while|switch|case|otherwise|try|catch|function|break|continue|return"
    r"|end(?:if|for|while|switch|function|_try_catch)?)\b(.*)",
    re.DOTALL,
)
_SET_PARAMETER = re.compile(rf"""set_param_value\s*\(\s*['"]({NAME})['"]\s*,(.*)\)""", re.DOTALL)


class Matlab:
    def __init__(self, calibration: Calibration, options: dict[str, float], folder: Path | None) -> None:
        self.control = Control()
        self.passed_over: list[Place] = []
        self.notices: list[str] = []
        self._calibration = calibration
        self._options = options
        self._files = {path.stem: path for path in folder.glob("*.m")} if folder else {}

    def follow(self, line: str, place: Place) -> None:
        for text in split_outside(line, ";,"):
            while found := _CONTROL.fullmatch(text):
                text = self._steer(found[1], found[2].strip(), place)
            if text and not self.control.is_skipping:
                self._statement(text, place)

    def _steer(self, keyword: str, text: str, place: Place) -> str:
        """Act on a control keyword, and return any statement that follows it."""
        control = self.control
        if keyword in ("if", "elseif", "for", "parfor", "while", "switch", "case"):
            self._check_head(text, keyword.endswith("for"), place)
        match keyword:
            case "if":
                control.open("if", place, self._condition(text, place))
            case "elseif" | "else":
                control.branch(keyword == "else" or self._condition(text, place))
            case "for" | "parfor":
                self._start_loop(text, place)
            case "while" | "switch" | "try" | "function":
                control.open(keyword, place, {"try": True, "function": False}.get(keyword))
            case "break" | "continue" | "catch" if not control.is_skipping:
                control.interrupt()
            case "return" if not control.is_skipping and not control.doubt:
                raise Mistake("MATLAB would stop here, before the model is solved. Remove `return`.")
            case _ if keyword.startswith("end"):
                control.close()
        return text if keyword in ("else", "otherwise", "try") else ""

    def _check_head(self, text: str, is_loop: bool, place: Place) -> None:
        """MATLAB lets a statement follow a block's head with only a space between."""
        self._refuse_code(text)
        if len(split_outside(text, "=")) > 1 + is_loop:
            for name in _names(text):
                if name in _GLOBALS:
                    raise _changes_model(text)
                self._calibration.workspace[name] = set_in_block(place)

    def _condition(self, text: str, place: Place) -> bool | None:
        value = self._calibration.attempt("", text, place, in_matlab=True)
        return None if isinstance(value, Unknown) or math.isnan(value) else bool(value)

    def _start_loop(self, text: str, place: Place) -> None:
        name, _, values = (text[1:-1] if text.startswith("(") else text).partition("=")
        name, is_skipping = name.strip(), self.control.is_skipping
        elements = read_vector(values.strip(), self._calibration, place)
        self.control.open("for", place, None if elements is None else bool(elements))
        if not is_skipping:
            self._store(name, {name: elements[0]} if elements else set_in_block(place))

    def _statement(self, text: str, place: Place) -> None:
        calibration = self._calibration
        if found := _SET_PARAMETER.fullmatch(text):
            self._refuse_code(found[2])
            name = calibration.declared.require(found[1], "parameters")
            value = calibration.attempt(name, found[2], place, in_matlab=True)
            self.control.store(partial(setitem, calibration.values, name), value)
            return
        target, *values = split_outside(text, "=")
        if values or "(" in text or root_name(text) not in _HARMLESS_COMMANDS:
            self._refuse_code(values[-1] if values else text)
        if values:
            self._assign(target, values[-1], place)
        else:
            self._command(text, place)
            self.passed_over.append(place)

    def _assign(self, target: str, text: str, place: Place) -> None:
        root = root_name(target)
        if root == "options_":
            self._set_option(target, text, place)
        elif root and root not in _GLOBALS and re.fullmatch(r"[\w.]+", target):
            self._set_variable(root, target, text, place)
        else:
            for name in [root] if root else _names(target):
                if name in _GLOBALS and not _HARMLESS_FIELDS.match(target):
                    raise _changes_model(f"{target} = {text}")
                self._store(name, Unknown(place, "It is set by MATLAB code."))
            self.passed_over.append(place)

    def _set_variable(self, root: str, target: str, text: str, place: Place) -> None:
        value = self._calibration.attempt(root, text, place, in_matlab=True)
        old = self._calibration.workspace.get(root)
        if self._calibration.declared.keyword(target) == "parameters":
            self.notices.append(
                f"{place}: As in Dynare, this is MATLAB and does not set the parameter '{target}'."
            )
        if not isinstance(value, Unknown):
            self._store(root, (old if isinstance(old, dict) and target != root else {}) | {target: value})
        elif target == root and (elements := read_vector(text, self._calibration, place)):
            self._store(root, {f"{root}({k})": element for k, element in enumerate(elements, start=1)})
        else:
            self._store(root, value)
            self.passed_over.append(place)

    def _store(self, root: str, value: dict[str, float] | Unknown) -> None:
        self.control.store(partial(setitem, self._calibration.workspace, root), value)

    def _set_option(self, target: str, text: str, place: Place) -> None:
        option = target.partition(".")[2].strip()
        if option in _FOLLOWED_OPTIONS:
            self.control.require_certainty(target)
            key = option.removeprefix("steadystate.")
            value = self._calibration.attempt("", text, place, in_matlab=True)
            if text == "[]":
                self._options.pop(key, None)
            elif isinstance(value, Unknown):
                raise _changes_model(f"{target} = {text}")
            else:
                self._options[key] = value
        elif not root_name(option) or option in _REFUSED_OPTIONS:
            raise _changes_model(f"{target} = {text}")
        else:
            self.passed_over.append(place)

    def _command(self, text: str, place: Place) -> None:
        name, workspace = root_name(text), self._calibration.workspace
        if name == "load":
            if re.search(r"_results\b|\b(M_|oo_|options_)\b", text):
                raise _changes_model(text)
            loaded = Unknown(place, f"It may be replaced by {excerpt(text)}, which Kowhai does not run.")
            workspace.update(dict.fromkeys(workspace, loaded))
        elif re.search(r"\+\+|--", re.sub(STRING, "", text)):
            for changed in _names(text):
                self._store(changed, Unknown(place, "It is set by MATLAB code."))
        elif name in workspace or name in _HARMLESS_COMMANDS or name in _GLOBALS:
            pass
        elif name in KEYWORDS - {"std", "corr"}:
            raise Mistake(f"{name} follows MATLAB code, so Dynare takes it for MATLAB too. Start a new line.")
        elif re.fullmatch(rf"{NAME}(\s*\(\s*\))?", text):
            raise Mistake(
                f"{excerpt(text)} is no Dynare command, so it would run a MATLAB script, which could change "
                "the model. Correct its spelling, copy its assignments into this file, or remove it."
            )

    def _refuse_code(self, text: str) -> None:
        """Refuse a call that runs text as code, or reaches a neighbouring file which alters the model."""
        names = _names(text) - self._calibration.workspace.keys()
        if names & _RUNS_CODE:
            raise _changes_model(text)
        while called := names & self._files.keys():
            code = re.sub(r"%[^\n]*", "", read_source(self._files.pop(min(called))))
            names |= _names(code)
            if names & _RUNS_CODE or ("global" in names and _WRITES_MODEL.search(code)):
                raise _changes_model(text)


def _names(text: str) -> set[str]:
    return set(re.findall(rf"(?<![\w.]){NAME}", re.sub(STRING, "", text)))


def _changes_model(text: str) -> Mistake:
    return Mistake(
        f"The MATLAB statement {excerpt(text)} could change the model's numbers, and Kowhai does not run "
        "MATLAB. Use plain assignments, a shocks block or a command's options instead."
    )

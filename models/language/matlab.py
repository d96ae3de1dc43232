"""What a line of MATLAB means for the model. Nothing is run: arithmetic on known numbers is followed, a
statement that could change the model is refused, and the rest is passed over."""

import math
import re
from functools import partial
from operator import setitem

from kowhai.models.language import limits
from kowhai.models.language.calibration import Calibration, Unknown, root_name
from kowhai.models.language.calls import GLOBALS, HARMLESS, Calls, changes_model, names_in
from kowhai.models.language.control import Control, set_in_block
from kowhai.models.language.keywords import KEYWORDS
from kowhai.models.language.neighbours import Neighbours
from kowhai.models.language.options import HONOURED, TEXTS, WITHOUT_EFFECT, CommandOptions
from kowhai.models.language.script import command_parts
from kowhai.models.language.script_syntax import CONTROL, matlab_lines
from kowhai.models.language.source import NAME, STRING, Mistake, Place, excerpt, split_outside
from kowhai.models.language.vectors import read_vector

_HARMLESS_FIELDS = re.compile(r"oo_\.(?!(exo_(det_)?)?steady_state)|M_\.(dname|\w+_(tex|long)\b)")
_SET_PARAMETER = re.compile(rf"""set_param_value\s*\(\s*['"]({NAME})['"]\s*,(.*)\)""", re.DOTALL)


class Matlab:
    def __init__(self, calibration: Calibration, options: CommandOptions, neighbours: Neighbours) -> None:
        self.control = Control()
        self.passed_over: list[Place] = []
        self.notices: list[str] = []
        self._calibration = calibration
        self._options = options
        self._neighbours = neighbours
        self._calls = Calls(neighbours.folder)
        self._scripts = 0  # followed so far

    def follow(self, line: str, place: Place) -> None:
        for text in split_outside(line, ";,"):
            while found := CONTROL.fullmatch(text):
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
        self._calls.check(text, self._calibration)
        if len(split_outside(text, "=")) > 1 + is_loop:
            for name in names_in(text):
                if name in GLOBALS:
                    raise changes_model(text)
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
            self._calls.check(found[2], self._calibration)
            name = calibration.declared.require(found[1], "parameters")
            value = calibration.attempt(name, found[2], place, in_matlab=True)
            self.control.store(partial(setitem, calibration.values, name), value)
            return
        target, *values = split_outside(text, "=")
        if not values:
            self._command(text, place)
        elif root_name(values[-1]) == "load" and target.isidentifier() and target not in GLOBALS:
            self._load(values[-1], place, into=target)
        else:
            self._calls.check(values[-1], self._calibration)
            self._assign(target, values[-1], place)

    def _assign(self, target: str, text: str, place: Place) -> None:
        root = root_name(target)
        if root == "options_":
            self._set_option(target, text, place)
        elif root and root not in GLOBALS and re.fullmatch(r"[\w.]+", target):
            self._set_variable(root, target, text, place)
        else:
            for name in [root] if root else names_in(target):
                if name in GLOBALS and not _HARMLESS_FIELDS.match(target):
                    raise changes_model(f"{target} = {text}")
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
            self._calibration.sources[root] = self._calibration.sources_of(text)
            self._store(root, {f"{root}({k})": element for k, element in enumerate(elements, start=1)})
        else:
            self._store(root, value)
            self.passed_over.append(place)

    def _store(self, root: str, value: dict[str, float] | Unknown) -> None:
        self.control.store(partial(setitem, self._calibration.workspace, root), value)

    def _set_option(self, target: str, text: str, place: Place) -> None:
        option = target.partition(".")[2].strip().lower().replace("steadystate.nocheck", "nocheck")
        if option in HONOURED and (option not in TEXTS or re.fullmatch(rf"{STRING}|\[\]|\d+", text)):
            self.control.require_certainty(target)
            try:
                self._options.set(option, text, place, partial(self._calibration.evaluate, in_matlab=True))
            except Mistake as mistake:
                raise Mistake(f"{changes_model(f'{target} = {text}')} {mistake}") from None
        elif root_name(option) in WITHOUT_EFFECT or option == "order":
            self.passed_over.append(place)
        else:
            raise changes_model(f"{target} = {text}")

    def _command(self, text: str, place: Place) -> None:
        name = root_name(text)
        if name == "load":
            self._load(text, place)
            return
        if name in KEYWORDS - HARMLESS and name not in self._calibration.workspace:
            raise Mistake(f"{name} follows MATLAB code, so Dynare takes it for MATLAB too. Start a new line.")
        if re.fullmatch(rf"{NAME}(\s*\(\s*\))?", text) and name not in self._calibration:
            if self._follow_script(name):
                return
            if name not in HARMLESS and name not in GLOBALS and name not in self._calls.files:
                raise Mistake(
                    f"{excerpt(text)} is no Dynare command, so it would run a MATLAB script, which could "
                    "change the model. Correct its spelling, or put the script beside the model."
                )
        if "(" in text or name not in HARMLESS:
            self._calls.check(text, self._calibration, name)
        if name == "addpath":
            for folder in re.findall(STRING, text) or command_parts(text)[1]:
                self._calls.add_folder(folder.strip("'\""), is_deep="genpath" in text)
        elif re.search(r"\+\+|--", re.sub(STRING, "", text)):
            for changed in names_in(text):
                self._store(changed, Unknown(place, "It is set by MATLAB code."))
        self.passed_over.append(place)

    def _follow_script(self, name: str) -> bool:
        """Follow a script's lines as if they stood here, and say whether there is such a script."""
        source = self._neighbours.script(name, self._calls.files.get(name))
        if source is None:
            return False
        self._scripts += 1
        if self._scripts > limits.MACRO_DEPTH:
            raise Mistake(f"More than {limits.MACRO_DEPTH} scripts are called. Does one call itself?")
        for line, place in matlab_lines(source, f"{name}.m"):
            with place.blame():
                self.follow(line, place)
        return True

    def _load(self, text: str, place: Place, into: str = "") -> None:
        """Take the variables of a .mat file, as the fields of `into` if that is given."""
        file, *chosen = [word for word in command_parts(text)[1] if word != "-mat"] or [""]
        saved = self._neighbours.saved(file) if file and all(map(str.isidentifier, chosen)) else None
        if saved is None:
            if not into and re.search(r"_results\b|\b(M_|oo_|options_)\b", text):
                raise changes_model(text)
            unread = Unknown(place, f"It may be replaced by {excerpt(text)}, whose file Kowhai cannot read.")
            for name in [into] if into else list(self._calibration.workspace):
                self._store(name, unread)
            self.passed_over.append(place)
            return
        saved = {name: parts for name, parts in saved.items() if name in chosen or not chosen}
        if into:
            saved = {into: {f"{into}.{part}": x for parts in saved.values() for part, x in parts.items()}}
        if saved.keys() & GLOBALS:
            raise changes_model(text)
        for name, parts in saved.items():
            self._store(name, parts)

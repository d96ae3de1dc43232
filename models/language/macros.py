"""Dynare's macro processor: @#define, @#if, @#for, @#include and @{...}."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

from kowhai.errors import ModelError
from kowhai.models.language import limits
from kowhai.models.language.macro_expressions import Macros
from kowhai.models.language.macro_values import Value, truth
from kowhai.models.language.source import NAME, Line, Mistake, Place, excerpt, read_names, words
from kowhai.text import decode

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)", re.DOTALL)
_CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
_DEFINITION = re.compile(rf"\s*({NAME})\s*(\([^)]*\))?\s*(?:=(.*)|//.*)?", re.DOTALL)
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^"}])*+)(\}?)')
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_FIRST_LINE_OPTION = re.compile(r"""(?:"[^"]*"|\[[^]]*\]|[^\s,])+""")
# The preprocessor's options for its own output and checks. The others, such as exclude_eqs, edit the model.
_WITHOUT_EFFECT = words(
    """compute_xrefs conffile console debug fast json jsonderivsimple jsonstdout language linemacro matlabroot
    mexext minimal_workspace noclearall nocommutativity noemptylinemacro nograph nointeractive nolinemacro
    nolog nopathchange nopreprocessoroutput nostrict notime notmpterms nowarn onlyclearglobals onlyjson
    onlymacro onlymodel output parallel parallel_follower_open_mode parallel_slave_open_mode parallel_test
    parallel_use_psexec params_derivs_order savemacro stochastic transform_unary_ops use_dll warn_uninit"""
)
_MODEL_SUFFIXES = (".mod", ".dyn", ".inc")


@dataclass
class _Item:
    """A line of text, or a directive with the items that it governs."""

    directive: str | None
    text: str
    place: Place
    body: list["_Item"] = field(default_factory=list)
    alternatives: list["_Item"] = field(default_factory=list)  # @#elseif and @#else


def expand(text: str, file: str, folder: Path | None, defines: Mapping[str, object]) -> list[Line]:
    """The lines that Dynare's parser would see. Without a `folder`, nothing can be included."""
    expansion = _Expansion(folder)
    with Place(file, 1).blame():
        for name, value in {**_first_line_defines(text), **defines}.items():
            expansion.macros.variables[name] = _macro_value(value, expansion.macros)
    expansion.given = {name: expansion.macros.variables[name] for name in defines}
    expansion.run_file(text, file, depth=0)
    for name in sorted(defines.keys() - expansion.mentioned):
        raise ModelError(f"No macro in {file} uses the setting '{name}'. Correct its name, or leave it out.")
    return expansion.lines


def read_source(path: Path) -> str:
    try:
        if not path.is_file():
            raise ModelError(f"There is no model file at {path}.")
        with path.open("rb") as stream:
            # No encoding takes more than four bytes a character, so what is cut off is over the limit.
            return decode(stream.read(4 * limits.CHARACTERS + 8))
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None


class _Expansion:
    def __init__(self, folder: Path | None) -> None:
        self.macros = Macros()
        self.lines: list[Line] = []
        self.given: dict[str, Value] = {}  # the settings from outside the file
        self.mentioned: set[str] = set()  # the names in its macros, whether or not those run
        self._folders = [folder] if folder else []
        self._characters = 0

    def run_file(self, text: str, file: str, depth: int) -> None:
        items = _outline(text, file)
        for item in _items(text, file) if self.given else ():
            macros = (
                [item.text] if item.directive else [each[1] for each in _SUBSTITUTION.finditer(item.text)]
            )
            self.mentioned.update(re.findall(NAME, " ".join(macros)))
        self.run(items, depth)

    def run(self, items: list[_Item], depth: int) -> None:
        for item in items:
            with item.place.blame():
                self.macros.charge(2)
                if depth > limits.MACRO_DEPTH:
                    raise Mistake(
                        f"Macro directives are nested more than {limits.MACRO_DEPTH} deep. "
                        "Does a file include itself?"
                    )
                self._run(item, depth + 1)

    def _run(self, item: _Item, depth: int) -> None:
        match item.directive:
            case None:
                self._count(len(item.text) + 1)
                self.lines.append(Line(_SUBSTITUTION.sub(self._substitute, item.text), item.place))
            case "define":
                self._define(item.text)
            case "if" | "ifdef" | "ifndef":
                if chosen := next(filter(self._holds, [item, *item.alternatives]), None):
                    self.run(chosen.body, depth)
            case "for":
                for _ in self.macros.loop(item.text):
                    self.run(item.body, depth)
            case "include":
                name = self._text(item.text)
                text = read_source(self._locate(name))
                self.macros.charge(100 + text.count("\n") + len(text) / 20)
                self.run_file(text, name, depth)
            case "includepath":
                self.macros.charge(1000)
                self._folders += [folder / self._text(item.text) for folder in self._folders[:1]]
            case "error":
                raise Mistake(f"The file stops with @#error: {self._text(item.text)}")
            case "echo" | "echomacrovars" | "line":
                pass
            case _:
                raise Mistake(f"Unknown macro directive @#{item.directive}.")

    def _text(self, expression: str) -> str:
        return self.macros.show(self.macros.evaluate(expression))

    def _count(self, characters: int) -> None:
        self._characters += characters
        if self._characters > limits.CHARACTERS:
            raise Mistake(
                f"The model has more than {limits.CHARACTERS:,} characters once macros are expanded."
            )

    def _substitute(self, found: re.Match[str]) -> str:
        if not found[2]:
            raise Mistake("@{ is not closed on this line.")
        text = self._text(found[1])
        self._count(len(text) - len(found[0]))
        return text

    def _define(self, text: str) -> None:
        found = _DEFINITION.fullmatch(text)
        if not found:
            raise Mistake(f"Cannot read {excerpt(text)}. Write @#define name = value.")
        name, arguments, value = found.groups()
        if arguments:
            self.macros.define_function(name, read_names(arguments), value or "")
            return
        self.macros.variables[name] = 1.0 if value is None else self.macros.evaluate(value)
        is_replaced = name in self.given and self.macros.variables[name] != self.given[name]
        if is_replaced and name not in re.findall(NAME, value or ""):
            raise Mistake(
                f"This would replace the setting '{name}' that was given. Put it under @#ifndef {name}."
            )

    def _holds(self, item: _Item) -> bool:
        with item.place.blame():
            if item.directive in ("ifdef", "ifndef"):
                name = item.text.partition("//")[0].strip("() \t")
                if not re.fullmatch(NAME, name):
                    raise Mistake(f"@#{item.directive} takes one name.")
                return self.macros.is_defined(name) == (item.directive == "ifdef")
            return item.directive == "else" or truth(self.macros.evaluate(item.text))

    def _locate(self, name: str) -> Path:
        """A model's text is stored with each round, so it may not pull in just any file on the machine."""
        if not self._folders:
            raise Mistake("@#include works only in a model loaded from a file.")
        self.macros.charge(10 * len(self._folders))
        try:
            paths = [(folder / name.replace("\\", "/")).resolve() for folder in self._folders]
            path = next(filter(Path.is_file, paths))
        except (StopIteration, OSError, ValueError, RuntimeError):
            raise Mistake(f"Cannot find the included file {excerpt(name)} from the model's folder.") from None
        if path.suffix not in _MODEL_SUFFIXES and not path.is_relative_to(self._folders[0].resolve()):
            raise Mistake(
                f"'{name}' is outside the model's folder, so it can be included only if its name ends in "
                f"{', '.join(_MODEL_SUFFIXES)}."
            )
        return path


def _outline(text: str, file: str) -> list[_Item]:
    if len(text) > limits.CHARACTERS:
        raise Place(file, 1).refuse(f"The file has more than {limits.CHARACTERS:,} characters.")
    root = _Item(None, "", Place(file, 1))
    opened = [root]
    for item in _items(text, file):
        parent = opened[-1]
        latest = (parent.alternatives or [parent])[-1]
        closer = _CLOSERS.get(parent.directive or "")
        if item.directive in ("elseif", "else") and closer == "endif" and latest.directive != "else":
            parent.alternatives.append(item)
        elif closer and item.directive == closer:
            opened.pop()
        elif item.directive in ("elseif", "else", "endif", "endfor"):
            raise item.place.refuse(f"@#{item.directive} has no matching @#if or @#for.")
        else:
            latest.body.append(item)
            if item.directive in _CLOSERS:
                opened.append(item)
    if opened[-1] is not root:
        raise opened[-1].place.refuse(f"@#{opened[-1].directive} is never closed.")
    return root.body


def _items(text: str, file: str) -> Iterator[_Item]:
    lines = enumerate(text.split("\n"), start=1)
    for number, line in lines:
        if number > limits.MACRO_STEPS / 2:
            raise Place(file, number).refuse("The file has too many lines.")
        if not (found := _DIRECTIVE.match(line)):
            yield _Item(None, line, Place(file, number))
            continue
        pieces = [found[2]]
        while continued := _CONTINUED.search(pieces[-1]):
            pieces[-1:] = pieces[-1][: continued.start()], next(lines, (0, ""))[1]
        yield _Item(found[1].lower(), " ".join(pieces), Place(file, number))


def _first_line_defines(text: str) -> dict[str, object]:
    """Dynare takes command-line options from a first line of the form `// --+ options: ... +--`."""
    options = re.match(r"\s*//\s*--\+\s*options:([^\n]*)\+--", text)
    defines: dict[str, object] = {}
    for option in _FIRST_LINE_OPTION.findall(options[1] if options else ""):
        name, _, value = option.partition("=")
        if re.fullmatch(f"-D{NAME}", name):
            defines[name[2:]] = value or 1
        elif name not in _WITHOUT_EFFECT and not name.startswith("-I"):
            raise Mistake(
                f"The option {name} is not supported on the first line. Write its effect in the file."
            )
    return defines


def _macro_value(value: object, macros: Macros) -> Value:
    if isinstance(value, bool):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple):
        return [item if isinstance(item, str) else _macro_value(item, macros) for item in value]
    try:
        return macros.evaluate(str(value))
    except Mistake:
        return str(value)

"""Working out the values that a simple MATLAB file assigns, such as a data file or a steady-state file.

Nothing is handed to MATLAB, Python or the system. Arithmetic, indexing, a fixed set of functions, `for` and
`if` are followed, and any other statement is refused with its line.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from kowhai.models.language import limits
from kowhai.models.language import script_values as values
from kowhai.models.language.expressions import ONE_ARGUMENT, MatlabScope
from kowhai.models.language.grammar import Syntax, branches, token
from kowhai.models.language.graph import Graph, Node
from kowhai.models.language.script_functions import FUNCTIONS
from kowhai.models.language.script_syntax import Clause, Parsed, parse_matlab, read_clauses
from kowhai.models.language.script_values import Content, Subscript, as_matrix, scalar
from kowhai.models.language.source import NAME, Mistake, Place, excerpt, split_outside, words

Scripts: TypeAlias = Callable[[str], str | None]

_WITHOUT_EFFECT = words(
    "clc close disp display drawnow figure format fprintf global grid hold legend plot subplot title warning"
)
_OF_NUMBERS = words("erf erfc max min normcdf normpdf norminv logncdf power real")


class Exit(NamedTuple):
    """An Exit is a way out of a file that is taken at some values of a model's parameters only."""

    condition: Node
    variables: dict[str, Content] | None  # as they are left; None after an error
    place: Place


class _Return(Exception):
    """MATLAB's `return`."""


class _Failure(Exception):
    """MATLAB's `error`, with its place."""


class Script:
    """A Script holds a MATLAB file's variables while its statements are followed.

    Args:
        graph: holds the values that depend on a model's parameters.
        functions: further functions, by name. `load`, if given, returns a structure or a matrix.
        scripts: gives the text of another script by its name, if there is one.
    """

    def __init__(
        self, graph: Graph, functions: Mapping[str, Callable[..., Content]], scripts: Scripts
    ) -> None:
        self._scripts = scripts
        self.variables: dict[str, Content] = {}
        self.exits: list[Exit] = []
        self._graph, self._functions = graph, {**FUNCTIONS, **functions}
        self._steps = self._elements = 0

    def follow(self, clauses: list[Clause]) -> None:
        try:
            with suppress(_Return):
                self._clauses(clauses)
        except _Failure as failure:
            raise failure.args[0].refuse("The file stops here with an error.") from None

    def _clauses(self, clauses: list[Clause]) -> None:
        for clause in clauses:
            with clause.place.blame():
                self._count_step()
                try:
                    self._clause(clause)
                except (ArithmeticError, LookupError, TypeError, ValueError, RecursionError):
                    raise Mistake(
                        f"Cannot work out {excerpt(clause.text)}. Look for sizes that do not match, an index "
                        "out of range, a wrong number of arguments, or a result that is not a real number."
                    ) from None

    def _count_step(self, more: int = 0) -> None:
        self._steps += 1 + more
        if self._steps > limits.STATEMENTS or self._elements > 50 * limits.ELEMENTS:
            raise Mistake("The file takes too many steps to follow.")

    def _clause(self, clause: Clause) -> None:
        match clause.keyword:
            case "":
                self._statement(clause.text, clause.place)
            case "if":
                self._choose(clause)
            case "for":
                name, _, text = clause.text.partition("=")
                if name.startswith("("):
                    name, text = name[1:], text.removesuffix(")")
                for column in as_matrix(self._evaluate(text)).T:
                    self._count_step()
                    self.variables[name.strip()] = column[:, None]
                    self._clauses(clause.body)
            case "return":
                raise _Return
            case _:
                raise Mistake(f"`{clause.keyword}` is not supported here. Only `for` and `if` are.")

    def _choose(self, clause: Clause) -> None:
        for branch in (clause, *clause.alternatives):
            holds = scalar(1) if branch.keyword == "else" else as_matrix(self._evaluate(branch.text))
            if holds.dtype == object:
                self._note_exit(holds.item(), branch)
            elif holds.size and holds.all():
                self._clauses(branch.body)
                return

    def _note_exit(self, condition: Node, branch: Clause) -> None:
        before, self.variables = self.variables, dict(self.variables)
        try:
            self._clauses(branch.body)
        except _Return:
            self.exits.append(Exit(condition, self.variables, branch.place))
        except _Failure:
            self.exits.append(Exit(condition, None, branch.place))
        else:
            raise Mistake(
                "A condition on the parameters is supported only if it ends in `return` or `error`."
            )
        self.variables = before

    def _statement(self, text: str, place: Place) -> None:
        target, *right = split_outside(text, "=")
        if right:
            self._assign(parse_matlab(target), self._evaluate(right[0]) if len(right) == 1 else None)
            return
        name, arguments = command_parts(text)
        if name in self.variables or name in _WITHOUT_EFFECT:
            return
        if name == "error":
            raise _Failure(place)
        if name in ("clear", "clearvars") and all(map(str.isidentifier, arguments)):
            kept = set(self.variables) - set(arguments) if arguments not in ([], ["all"]) else set()
            self.variables = {name: value for name, value in self.variables.items() if name in kept}
        elif name == "eval":
            code = self._evaluate(text.removeprefix("eval"))
            if not isinstance(code, str):
                raise Mistake("eval needs text.")
            for piece in filter(None, split_outside(code, ";,")):
                self._count_step()
                self._statement(piece, place)
        elif name == "load" and name in self._functions and arguments:
            loaded = self._functions[name](*arguments)
            stem = re.split(r"[/\\]", arguments[0])[-1].partition(".")[0]
            self.variables |= loaded if isinstance(loaded, dict) else {stem: loaded}
        elif text.isidentifier() and (source := self._scripts(text)) is not None:
            self._count_step(len(source) // 100)
            with suppress(_Return):
                self._clauses(read_clauses(source, f"{text}.m"))
        else:
            raise Mistake(f"{excerpt(text)} is not an assignment, and Kowhai does not run MATLAB.")

    def _assign(self, target: Parsed, value: Content | None) -> None:
        def put(tree: Syntax, new: Content) -> None:
            owner, *indices = branches(tree) or [tree]
            if tree.data == "name":
                self.variables[token(tree)] = new
            elif tree.data == "field" and isinstance(old := held(owner) or {}, dict):
                put(owner, {**old, token(tree)[1:]: new})
            elif tree.data == "indexed":
                matrix = as_matrix(values.EMPTY if (found := held(owner)) is None else found)
                self._elements += matrix.size
                put(owner, values.replaced(matrix, self._subscripts(matrix, indices, target), as_matrix(new)))
            else:
                raise Mistake("Only one variable, field or part of a matrix can be assigned at a time.")

        def held(tree: Syntax) -> Content | None:
            if tree.data == "name":
                return self.variables.get(token(tree))
            owner = held(branches(tree)[0]) if tree.data == "field" else None
            return owner.get(token(tree)[1:]) if isinstance(owner, dict) else None

        if value is None:
            raise Mistake("This statement has more than one `=`. Is a semicolon missing?")
        put(target.tree, value)

    def _evaluate(self, text: str) -> Content:
        parsed = parse_matlab(text)
        return self._value(parsed.tree, parsed, None)

    def _value(self, tree: Syntax, parsed: Parsed, end: int | None) -> Content:
        """`end` is what that word stands for, inside an index."""
        parts, graph = branches(tree), self._graph

        def value(part: Syntax) -> Content:
            found = self._value(part, parsed, end)
            self._elements += found.size if isinstance(found, np.ndarray) and branches(part) else 0
            return found

        match tree.data:
            case "number":
                return scalar(float(token(tree).lower().replace("d", "e")))
            case "text":
                return parsed.literals[int(token(tree)[1:-1])]
            case "name" if token(tree) == "end" and end is not None:
                return scalar(end)
            case "name":
                return (
                    self.variables[token(tree)] if token(tree) in self.variables else self._call(token(tree))
                )
            case "indexed" if parts[0].data == "name" and token(parts[0]) not in self.variables:
                return self._call(token(parts[0]), *map(value, parts[1:]))
            case "indexed":
                whole = value(parts[0])
                return values.select(whole, self._subscripts(whole, parts[1:], parsed))
            case "field":
                owner, name = value(parts[0]), token(tree)[1:]
                if not isinstance(owner, dict) or name not in owner:
                    raise Mistake(f"The field '{name}' is not known here.")
                return owner[name]
            case "matrix":
                return values.concatenate([[*map(value, branches(row))] for row in parts if branches(row)])
            case "cell":
                return [value(element) for row in parts for element in branches(row)]
            case "range":
                first, *step, last = map(value, parts)
                return values.span(first, step[0] if step else scalar(1), last)
            case "turned":
                turned = value(parts[0])
                return turned if isinstance(turned, list) else as_matrix(turned).T
            case "unary":
                sign = token(tree) if token(tree) in "+-" else "=="
                return values.operate(sign, graph, scalar(0), as_matrix(value(parts[0])))
            case "binary":
                return values.combine(token(tree), graph, *map(as_matrix, map(value, parts)))
        raise Mistake("A lone colon belongs in an index.")

    def _subscripts(self, whole: Content, indices: list[Syntax], parsed: Parsed) -> list[Subscript]:
        shape = values.shape_of(whole)
        ends = shape if len(indices) == 2 else [shape[0] * shape[1]]
        return [
            None if index.data == "everything" else as_matrix(self._value(index, parsed, end))
            for index, end in zip(indices, ends, strict=True)
        ]

    def _call(self, name: str, *arguments: Content) -> Content:
        graph = self._graph
        if name in self._functions:
            return self._functions[name](*arguments)
        if name in _OF_NUMBERS:
            matrices = [as_matrix(argument) for argument in arguments]
            if any(matrix.dtype != object and np.isnan(matrix).any() for matrix in matrices):
                raise Mistake(f"{name} is not supported on missing values.")
            return values.by_element(partial(_of_numbers, name), graph, *matrices)
        if name in ONE_ARGUMENT and len(arguments) == 1:
            return values.operate(ONE_ARGUMENT[name], graph, as_matrix(arguments[0]))
        if name in ("isnan", "isinf", "any", "all") and len(arguments) == 1:
            return values.truth(name, graph, as_matrix(arguments[0]))
        raise Mistake(
            f"'{name}' is neither set earlier nor a function that Kowhai can work out without MATLAB."
        )


def script_variables(
    text: str,
    file: str,
    functions: Mapping[str, Callable[..., Content]],
    scripts: Scripts = lambda name: None,
) -> dict[str, Content]:
    """Return the variables that a script leaves behind, or raise ModelError with its file and line."""
    script = Script(Graph(), functions, scripts)
    script.follow(read_clauses(text, file))
    return script.variables


def command_parts(text: str) -> tuple[str, list[str]]:
    """Return the name and the words of `load a b` or `load('a', 'b')`. Computed ones count as none."""
    found = re.fullmatch(rf"({NAME})\s*(?:\((.*)\)|(.*))", text, re.DOTALL)
    if not found:
        return "", []
    if found[2] is None:
        return found[1], [word.strip("'\"") for word in re.findall(r"""'[^']*'|"[^"]*"|\S+""", found[3])]
    quoted = [re.fullmatch(r"""'([^']*)'|"([^"]*)\"""", piece) for piece in split_outside(found[2], ",")]
    return found[1], [each[0][1:-1] for each in quoted if each] if all(quoted) else []


def _of_numbers(name: str, *nodes: Node) -> Node:
    result = MatlabScope(nodes[0].graph).call(name, list(nodes))
    if result.number is not None and np.isnan(result.number):
        raise Mistake(f"{name} has no real value here.")
    return result

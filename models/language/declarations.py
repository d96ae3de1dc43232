"""The names that a model file declares."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.source import NAME, Mistake, Place, Statement, excerpt, read_names, split_group
from kowhai.models.statespace.system import Names

_ENTRY = re.compile(
    rf"""[\s,]*({NAME})\s*(?:\$[^$]*\$)?\s*(?:\(((?:'[^']*'|"[^"]*"|[^)'"])*+)\))?[\s,]*""", re.DOTALL
)
_LONG_NAME = re.compile(r"""long_name\s*=\s*(['"])(.*?)\1""", re.DOTALL | re.IGNORECASE)
TYPE_SUFFIX = r"\|(?P<letter>[exp])\b"
_IN_EQUATION = re.compile(
    rf"\b(?P<tag>endogenous|exogenous|parameter)\s*=\s*'(?P<tagged>{NAME})'|'[^']*'|\b(?P<marked>{NAME}){TYPE_SUFFIX}"
)
_KEYWORDS = {"endogenous": "var", "exogenous": "varexo", "parameter": "parameters"}
_KEYWORDS |= {"e": "var", "x": "varexo", "p": "parameters"}
_OPTIONS = {
    "var": ("deflator", "log_deflator", "log"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
}
_NOUNS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}


@dataclass(frozen=True)
class Declaration:
    keyword: str
    place: Place
    options: dict[str, str]  # of the whole statement, such as a deflator or growth factor
    label: str | None = None


class Declarations(dict[str, Declaration]):
    """By name, in the order of the file."""

    def __init__(self) -> None:
        super().__init__()
        self._by_keyword: dict[str, list[str]] = {}
        self.logarithms: dict[str, str] = {}  # each LOG_y that `var(log) y` adds, with its y

    def add(self, statement: Statement) -> None:
        options, count = statement.options, len(self._by_keyword.get(statement.keyword, ()))
        limit = limits.PARAMETERS if statement.keyword == "parameters" else limits.VARIABLES
        _, listed = split_group(statement.text)
        known = _OPTIONS.get(statement.keyword, ())
        for option in options.keys() - known:
            raise Mistake(unknown_name(f"option of {statement.keyword}", option, known))
        for name, label in _entries(listed):
            if self.keyword(name) not in (None, statement.keyword):
                raise Mistake(f"'{name}' is already declared by {self[name].keyword} ({self[name].place}).")
            count += name not in self
            if count > limit:
                raise Mistake(f"{statement.keyword} declares more than the limit of {limit:,} names.")
            if name not in self:
                self.declare(name, Declaration(statement.keyword, statement.place, options, label))
            if "log" in options:
                self._add_logarithm(name, statement.place)

    def change(self, name: str, keyword: str | None) -> None:
        """Declare the name by another keyword, or not at all."""
        old = self.pop(name)
        self._by_keyword[old.keyword].remove(name)
        if keyword:
            self.declare(name, replace(old, keyword=keyword))

    def _add_logarithm(self, name: str, place: Place) -> None:
        logarithm = f"LOG_{name}"
        if logarithm in self:
            raise Mistake(f"'{logarithm}' is already declared ({self[logarithm].place}).")
        self.declare(logarithm, Declaration("var", place, {}))
        self.logarithms[logarithm] = name

    def add_from_equations(self, block: Statement) -> None:
        """Dynare also takes declarations from a tag, as in [endogenous='c'], or a suffix, as in alpha|p."""
        for text, place in block.body:
            for found in _IN_EQUATION.finditer(text):
                if kind := found["tag"] or found["letter"]:
                    self.add(Statement(_KEYWORDS[kind], found["tagged"] or found["marked"], place))

    def declare(self, name: str, declaration: Declaration) -> None:
        self[name] = declaration
        self._by_keyword.setdefault(declaration.keyword, []).append(name)

    def keyword(self, name: str) -> str | None:
        return self[name].keyword if name in self else None

    def of(self, *keywords: str) -> Names:
        return tuple(name for keyword in keywords for name in self._by_keyword.get(keyword, ()))

    def require(self, name: str, *keywords: str) -> str:
        if self.keyword(name) in keywords:
            return name
        noun = " or ".join(_NOUNS[keyword] for keyword in keywords if keyword in _NOUNS)
        if name in self:
            raise Mistake(f"'{name}' is declared by {self[name].keyword}, but a {noun} is needed here.")
        raise Mistake(unknown_name(noun, name, self.of(*keywords)))

    def listed_by(self, keyword: str, statements: list[Statement]) -> Names:
        """Return the variables that statements such as `varobs y pi;` list, each once."""
        names: list[str] = []
        for statement in statements:
            if statement.keyword == keyword:
                with statement.place.blame():
                    names += [self.require(name, "var") for name in read_names(statement.text)]
        return tuple(dict.fromkeys(names))


def _entries(text: str) -> Iterator[tuple[str, str | None]]:
    position = 0
    while position < len(text):
        found = _ENTRY.match(text, position)
        if not found:
            raise Mistake(
                f"Cannot read the declaration at {excerpt(text[position:])}. Is a semicolon missing?"
            )
        label = _LONG_NAME.search(found[2] or "")
        yield found[1], label[2] if label else None
        position = found.end()

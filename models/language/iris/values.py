"""The numbers of an IRIS model: those that its file declares, and those given beside it."""

import math
import re
from collections.abc import Collection, Sequence

from kowhai.errors import ModelError, unknown_name
from kowhai.models.dsge.model import correlation_name
from kowhai.models.language.expressions import MatlabScope
from kowhai.models.language.graph import Graph, Node
from kowhai.models.language.iris.equations import SHOCKS, VARIABLES
from kowhai.models.language.iris.sections import Sections
from kowhai.models.language.source import Mistake
from kowhai.models.statespace.system import NamedValues, Names


def own_name(name: str, shocks: Sequence[str]) -> str:
    """Return the key in `DsgeModel.values` of a name, which may be written std_e or corr_e__u as in IRIS."""
    if name.startswith("std_") and name[4:] in shocks:
        return name[4:]
    found = re.fullmatch(r"corr_(\w+?)__(\w+)|corr\((\w+),(\w+)\)", name)
    pair = [each for each in found.groups() if each in shocks] if found else []
    return correlation_name(*sorted(pair, key=shocks.index)) if len(set(pair)) == 2 else name


class Values(MatlabScope):
    """Values hold each number that is known, by its key in `DsgeModel.values` or by a variable's name."""

    def __init__(self, sections: Sections, given: NamedValues, settings: Collection[str]) -> None:
        """`given` override the file's own. `settings` are those of them that only its controls may need."""
        super().__init__(Graph())
        self.shocks = sections.names(*SHOCKS)
        self.parameters = tuple(
            name for name in sections.names("parameters") if own_name(name, self.shocks) == name
        )
        self.known: dict[str, float] = {}
        self.derived: dict[str, Names] = {}  # as in DsgeModel
        self._sources: dict[str, None] = {}
        settable = {*self.parameters, *self.shocks, *sections.names(*VARIABLES)}
        for name, value in given.items():
            key = own_name(name, self.shocks)
            if key in self.known:
                raise ModelError(f"The parameter file gives '{key}' twice.")
            if key in settable or self.pairs([key]):
                self.known[key] = value
            elif name not in settings:
                raise ModelError(f"The parameter file: {unknown_name('parameter or shock', name, settable)}")
        for keyword in ("parameters", *VARIABLES):
            for entry in sections.entries[keyword]:
                with entry.place.blame():
                    self._assign(own_name(entry.text, self.shocks), entry.value)
        for entry in (entry for keyword in SHOCKS for entry in sections.entries[keyword] if entry.value):
            raise entry.place.refuse(f"A shock has no value. Declare std_{entry.text} as a parameter.")

    def pairs(self, keys: Collection[str]) -> tuple[tuple[str, str], ...]:
        """Return the pairs of shocks whose correlations are among the keys."""
        found = filter(None, (re.fullmatch(r"corr\((\w+),(\w+)\)", key) for key in keys))
        named = (each for each in found if each[1] != each[2] and {each[1], each[2]} <= set(self.shocks))
        return tuple(dict.fromkeys((each[1], each[2]) for each in named))

    def name(self, name: str) -> Node:
        key = own_name(name, self.shocks)
        if key not in self.known:
            raise Mistake(
                f"'{name}' has no value here. Declare it earlier, or give it in the parameter file."
            )
        self._sources |= dict.fromkeys([key, *self.derived.get(key, ())])
        return self.graph.number(self.known[key])

    def _assign(self, key: str, text: str) -> None:
        if not text or key in self.known:
            return
        self._sources = {}
        number = self.read(text).number
        assert number is not None, "every name was replaced by a number"
        if math.isinf(number):
            raise Mistake(f"The value of '{key}' is not finite.")
        if not math.isnan(number):
            self.known[key] = number
        if self._sources:
            self.derived[key] = tuple(self._sources)

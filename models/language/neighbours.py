"""The files that a model keeps beside it: saved values, scripts, functions and its steady state.

What is read from them is written on one last line of the model's text. So that text, which a round stores,
gives the same model without them.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from kowhai.models.language import limits
from kowhai.models.language.macros import read_source
from kowhai.models.language.mat_files import mode_values, read_mat
from kowhai.models.language.script_values import Content
from kowhai.models.language.source import NAME, Line, Mistake
from kowhai.models.language.vectors import LONGEST

Parts: TypeAlias = dict[str, float]  # a MATLAB variable's numbers, under names such as "v(2)" or "s.beta"

_FUNCTION = re.compile(r"\s*function\b")
_MARK = "// Read from the files beside the model: "


class Neighbours:
    """Each method returns None if there is no such file. With no `folder`, only that last line counts."""

    def __init__(self, lines: list[Line], folder: Path | None) -> None:
        self.folder = folder
        self._own = "\n".join(line.text for line in lines if not line.text.startswith(_MARK))
        self._words = set(re.findall(NAME, self._own))
        self._kept: dict[str, Any] = {}
        for line in lines:
            if line.text.startswith(_MARK):
                with suppress(ValueError, TypeError):
                    self._kept |= json.loads(line.text.removeprefix(_MARK))

    @property
    def text(self) -> str:
        """The model's text, with all that has been read."""
        if not self._kept:
            return self._own
        # An @ would start a macro when the text is read again.
        kept = json.dumps(self._kept).replace("@", r"\u0040")
        return f"{self._own}\n{_MARK}{kept}"

    def steady_state(self, model: str) -> tuple[str, str] | None:
        """The name and the text of the model's steady-state file."""
        file = f"{model}_steadystate.m"
        found = self._read("steady state", file, lambda path: [file, read_source(path)])
        self._words.update(re.findall(NAME, found[1] if found else ""))
        return found and (found[0], found[1])

    def script(self, name: str, path: Path | None = None) -> str | None:
        """The text of a MATLAB script that the model calls, which lies at `path` or else beside it."""
        if not path and self.folder and is_file(self.folder / f"{name}.m"):
            path = self.folder / f"{name}.m"
        if path and _FUNCTION.match(re.sub(r"%[^\n]*", "", read_source(path))):
            return None
        text: str | None = self._read(f"script {name}", path and path.absolute(), read_source)
        self._words.update(re.findall(NAME, text or ""))
        return text

    def saved(self, file: str) -> dict[str, Parts] | None:
        """The variables in a .mat file, each with those of its numbers that the model might use."""

        def read(path: Path) -> dict[str, Parts]:
            scripts = self.folder.glob("*.m") if self.folder else ()
            for script in [each for each in scripts if each.stem in self._words and is_file(each)]:
                self._words.update(re.findall(NAME, read_source(script)))  # it may be called later
            return {name: dict(self._parts(name, value)) for name, value in read_mat(path).items()}

        variables: dict[str, Parts] | None = self._read(f"load {file}", _as_mat(file), read)
        return variables

    def mode(self, file: str) -> Parts | None:
        """The estimates in a mode file."""
        found: Parts | None = self._read(
            f"mode {file}", _as_mat(file), lambda path: mode_values(read_mat(path), file)
        )
        return found

    def listed_values(self, file: str) -> Parts | None:
        """The names and values that save_params_and_steady_state wrote."""

        def read(path: Path) -> Parts:
            pieces = read_source(path).split()
            try:
                return dict(zip(pieces[::2], map(float, pieces[1::2]), strict=True))
            except ValueError:
                raise Mistake(f"Each line of {file} must hold a name and a number.") from None

        found: Parts | None = self._read(f"values {file}", file, read)
        return found

    def _read(self, key: str, name: str | Path | None, read: Callable[[Path], object]) -> Any:
        if key not in self._kept and self.folder and name:
            path = self.folder / str(name).replace("\\", "/")
            if is_file(path):
                self._kept[key] = read(path)
            if len(self.text) > limits.CHARACTERS:
                raise Mistake(f"With its files, the model has more than {limits.CHARACTERS:,} characters.")
        return self._kept.get(key)

    def _parts(self, name: str, value: Content) -> Iterator[tuple[str, float]]:
        if name.rpartition(".")[2] not in self._words:
            return
        if isinstance(value, dict):
            for field, inner in value.items():
                yield from self._parts(f"{name}.{field}", inner)
        elif isinstance(value, np.ndarray) and value.size <= LONGEST:
            if value.size == 1:
                yield name, value.item()
            for (column, row), number in np.ndenumerate(value.T):
                yield f"{name}({row + 1}, {column + 1})", float(number)
                if 1 in value.shape:
                    yield f"{name}({row + column + 1})", float(number)


def _as_mat(file: str) -> str:
    return f"{file.removesuffix('.mat')}.mat"


def is_file(path: Path) -> bool:
    """Whether there is such a file. A name that the system cannot take, as from a damaged file, is none."""
    try:
        return path.is_file()
    except OSError:
        return False

"""Loading a DSGE model from a Dynare .mod file."""

from collections.abc import Mapping
from pathlib import Path

from kowhai.models.dsge.model import DsgeModel


def load_model(path: Path | str, defines: Mapping[str, object] = {}) -> DsgeModel:
    """Return the model in a .mod file, as it stands at the first `stoch_simul`. Its `at` gives the others.

    `defines` are macro variables, as in Dynare's -D option. A string is read as a macro expression if it is
    one, and as plain text otherwise.

    It raises a ModelError, with the file and line, for a mistake or for anything unsupported that would
    change the solution. What is passed over or assumed is listed in the model's `notices`.
    """
    # The parser is imported on use, so that commands which only handle a DsgeModel start quickly.
    from kowhai.models.language.macros import expand, read_source
    from kowhai.models.language.reader import read_model

    path = Path(path)
    return read_model(expand(read_source(path), path.name, path.parent, defines), path.stem, path.parent)


def parse_model(text: str, name: str) -> DsgeModel:
    """Return the model called `name` in `text`, as `load_model` would. The text can include no other file."""
    from kowhai.models.language.macros import expand
    from kowhai.models.language.reader import read_model

    return read_model(expand(text, name, None, {}), name, None)


def parse_labels(text: str, name: str) -> dict[str, str]:
    """Return the long names that the text declares, whether or not the rest of it is supported."""
    from kowhai.models.language.macros import expand
    from kowhai.models.language.reader import read_labels

    return read_labels(expand(text, name, None, {}))

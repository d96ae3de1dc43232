"""Loading a DSGE model from a Dynare .mod file."""

from collections.abc import Mapping
from pathlib import Path

from kowhai.models.dsge.model import DsgeModel


def load_model(path: Path | str, defines: Mapping[str, object] = {}) -> DsgeModel:
    """The model as it stands at the file's first `stoch_simul` or `estimation` command.

    `defines` are macro variables, as in Dynare's -D option. A string is read as a macro expression if it
    is one, and as plain text otherwise.
    """
    # The parser is imported on use, so that commands which only handle a DsgeModel start quickly.
    from kowhai.models.language.macros import expand, read_source
    from kowhai.models.language.reader import read_model

    path = Path(path)
    return read_model(expand(read_source(path), path.name, path.parent, defines), path.stem, path.parent)


def parse_model(text: str, name: str, defines: Mapping[str, object] = {}) -> DsgeModel:
    """As `load_model`, from text that includes no other file."""
    from kowhai.models.language.macros import expand
    from kowhai.models.language.reader import read_model

    return read_model(expand(text, name, None, defines), name, None)

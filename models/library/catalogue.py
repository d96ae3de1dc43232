"""Finding a model by its library name or its path."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from kowhai.errors import ModelError, unknown_name

if TYPE_CHECKING:
    from kowhai.models.dsge.model import DsgeModel

LIBRARY = Path(__file__).parent
_NAMES = ("nzsim", "nzsim-adaptive", "liu2006", "multisector", "nimark2009", "jn2011", "qpm")
# These differ from a model above only in how rounds run them.
_ROUND_VARIANTS = ("multisector-calibrated",)


def model_names() -> tuple[str, ...]:
    """Return the names of the library's DSGE models, without the variants that only rounds tell apart."""
    return _NAMES


def load_named(name_or_path: str | Path, defines: Mapping[str, object] = {}) -> "DsgeModel":
    """Return a library DSGE model by its name, or the model in any .mod file by its path.

    A library model is as its paper has it, without what rounds add. `defines` are macro variables, as for
    `load_model`, and override the library's own.
    """
    from dataclasses import replace

    from kowhai.models.language.loading import load_model

    name = str(name_or_path)
    if name in _NAMES + _ROUND_VARIANTS:
        settings = tomllib.loads((LIBRARY / f"{name}.toml").read_text(encoding="utf-8"))
        model = load_model(LIBRARY / settings["file"], {**settings.get("defines", {}), **defines})
        return replace(model, name=name, estimated=model.estimated if settings.get("estimated", True) else ())
    path = Path(name_or_path).expanduser()
    if path.suffix or path.is_file() or len(path.parts) > 1:
        return load_model(path, defines)
    raise ModelError(
        f"{unknown_name('model', name, model_names())} Or give the path of a .mod or .model file. "
        "Only rounds and backtests open a workspace's own models by name."
    )

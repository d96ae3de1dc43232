"""Finding a model by its library name or its path."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

from kowhai.models.errors import ModelError, unknown_name

if TYPE_CHECKING:
    from kowhai.models.dsge import Model

LIBRARY = Path(__file__).parent
_NAMES = ("nzsim", "nzsim-adaptive", "liu2006", "multisector", "nimark2009", "jn2011")


def model_names() -> tuple[str, ...]:
    return _NAMES


def load_named(name_or_path: str | Path) -> "Model":
    """A library model as its paper has it, without what rounds add; or any .mod file."""
    from dataclasses import replace

    from kowhai.models.dsge import load_model

    name = str(name_or_path)
    if name in model_names():
        description = LIBRARY / f"{name}.toml"
        settings = tomllib.loads(description.read_text(encoding="utf-8")) if description.exists() else {}
        model = load_model(LIBRARY / settings.get("file", f"{name}.mod"), settings.get("defines", {}))
        return replace(model, name=name)
    path = Path(name_or_path).expanduser()
    if path.suffix or path.is_file() or len(path.parts) > 1:
        return load_model(path)
    raise ModelError(f"{unknown_name('model', name, model_names())} Or give the path of a .mod file.")

"""The kinds of model. A new kind is a subclass of `ModelKind`, listed here under its name in descriptions."""

from typing import Any

from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.forecasters.kinds.bvar import Bvar
from kowhai.tasks.forecasters.kinds.dsge import Dsge

MODEL_KINDS: dict[str, type[ModelKind[Any]]] = {"dsge": Dsge, "bvar": Bvar}


def open_model(name: str, spec: ModelSpec, text: str | None = None) -> ModelKind[Any]:
    """The model that `spec` describes: from its file, or from the `text` that a version kept."""
    return MODEL_KINDS[spec.kind](name, spec, text)

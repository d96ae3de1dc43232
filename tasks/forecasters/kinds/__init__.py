"""The kinds of model. A new kind is a subclass of `ModelKind`, listed here under its name in descriptions.

Follow `bvar`: `estimate` returns a SampledEstimate, `restore` reads one back, and `systems` gives a
StateSpace for each draw. Add the name to the choices of `kind` in `config.model_spec`. If the kind adds
settings to a description, add them to the key in `estimate_job`, and to the test of an unchanged model in
`rounds.run`. It then runs in any country whose `models` list such a description.
"""

from typing import Any

from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.forecasters.kinds.bvar import Bvar
from kowhai.tasks.forecasters.kinds.dsge import Dsge

MODEL_KINDS: dict[str, type[ModelKind[Any]]] = {"dsge": Dsge, "bvar": Bvar}


def open_model(name: str, spec: ModelSpec, text: str | None = None) -> ModelKind[Any]:
    """The model that `spec` describes: from its file, or from the `text` that a version kept."""
    return MODEL_KINDS[spec.kind](name, spec, text)

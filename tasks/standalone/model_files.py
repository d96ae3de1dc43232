"""Opening a model together with its parameter file and, for an IRIS file, the description beside it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from kowhai.errors import ModelError, SolutionError
from kowhai.models.dsge.derived import left_stale
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.language.loading import language_of, load_iris
from kowhai.models.library.catalogue import load_named, model_names
from kowhai.models.statespace.system import NamedValues
from kowhai.tasks.config.parsing import TomlTable, read_toml, validate
from kowhai.tasks.config.priors import PriorEntry, as_estimated
from kowhai.tasks.readers.parameters import read_values


class _Completion(TomlTable):
    """What a description adds to an IRIS file. The rest of it concerns rounds."""

    parameters: str | None = None
    defines: dict[str, int | float | str] = {}
    priors: dict[str, PriorEntry] = {}


def is_iris(name: str) -> bool:
    path = Path(name).expanduser()
    return name not in model_names() and path.is_file() and language_of(path) == "iris"


def load_with_values(name: str, defines: Mapping[str, object], values: NamedValues) -> DsgeModel:
    """Return a library model or the model in a file, with `values` in place of its own."""
    if not is_iris(name):
        return _recalibrated(load_named(name, defines), values)
    path = Path(name).expanduser()
    description = path.with_suffix(".toml")
    content = read_toml(description) if description.is_file() else {}
    wanted = {key: content[key] for key in _Completion.model_fields if key in content}
    added = validate(_Completion, wanted, str(description))
    usual = read_values(path.parent / added.parameters) if added.parameters else {}
    # A shock's size may be written with std_ in one file and without in the other.
    usual = {
        key: value
        for key, value in usual.items()
        if not {f"std_{key}", key.removeprefix("std_")} & set(values)
    }
    return load_iris(path, {**added.defines, **defines}, {**usual, **values}, as_estimated(added.priors))


def _recalibrated(model: DsgeModel, values: NamedValues) -> DsgeModel:
    if not values:
        return model
    with suppress(SolutionError):
        model.solve(values)  # which refuses a name that cannot be set
    changed = [name for name, value in values.items() if value != model.values[name]]
    if reason := left_stale(model.derived, changed, values):
        raise ModelError(reason)
    stages = {
        purpose: stage if isinstance(stage, str) else _recalibrated(stage, values)
        for purpose, stage in model.stages.items()
    }
    return replace(model, values={**model.values, **values}, stages=stages)

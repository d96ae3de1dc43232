"""Turning stored JSON back into settings, without the rules that new files must keep.

What a release accepted must open in every later one, even after a name is reserved or a limit narrowed.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import pandas as pd
from pydantic import BaseModel


def rebuild(shape: Any, stored: Any) -> Any:
    """The value of type `shape` whose JSON is `stored`. A table's missing keys take their defaults."""
    origin, parts = get_origin(shape), get_args(shape)
    if stored is None:
        return None
    if origin is Annotated:
        return rebuild(parts[0], stored)
    if origin in (Union, UnionType):
        return rebuild(_member([part for part in parts if part is not NoneType], stored), stored)
    if origin is tuple:
        return tuple(map(rebuild, parts[:1] * len(stored) if parts[-1] is ... else parts, stored))
    if origin in (dict, Mapping):
        return {rebuild(parts[0], key): rebuild(parts[1], value) for key, value in stored.items()}
    if shape is pd.Period:
        return pd.Period(stored, freq="Q")
    if shape is date:
        return date.fromisoformat(stored)
    if isinstance(shape, type) and issubclass(shape, BaseModel):
        types = {name: field.annotation for name, field in shape.model_fields.items()}
        return shape.model_construct(**_fields(types, stored))
    if is_dataclass(shape):
        built = object.__new__(shape)  # type: ignore[arg-type]  # which skips the checks in __post_init__
        made = {each.name: each.default_factory() for each in fields(shape) if callable(each.default_factory)}
        vars(built).update(made | _fields(get_type_hints(shape), stored))
        return built
    return stored


def _fields(types: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: rebuild(shape, stored[name]) for name, shape in types.items() if name in stored}


def _member(members: list[Any], stored: Any) -> Any:
    """Of the unions in use, only a day or quarter has several members that JSON does not hold as they are."""
    if len(members) == 1:
        return members[0]
    if pd.Period in members:
        return pd.Period if "Q" in stored else date
    return Any

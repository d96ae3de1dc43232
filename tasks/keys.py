"""Hashes that name a step by its inputs, so that an unchanged step is reused."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

NUMERICAL_PACKAGES = ("kowhai", "numba", "numpy", "pandas", "scipy")


def step_key(*inputs: object) -> str:
    """Of these inputs and of the code that would compute from them."""
    text = json.dumps([code_digest(), *inputs], default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def software() -> dict[str, str]:
    return {**_package_versions(), "code": code_digest()}


@cache
def code_digest() -> str:
    """Of the source that computes results, and the versions of the packages that it computes with."""
    digest = hashlib.sha256(repr(_package_versions()).encode())
    for package in ("models", "tasks", "validation"):
        folder = Path(str(files(f"kowhai.{package}")))
        for source in sorted([*folder.rglob("*.py"), *folder.rglob("*.lark")]):
            digest.update(source.read_bytes())
    return digest.hexdigest()


@cache
def _package_versions() -> dict[str, str]:
    return {package: version(package) for package in NUMERICAL_PACKAGES}


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, pd.Period) or hasattr(value, "isoformat"):
        return str(value)
    raise TypeError(f"A step's key cannot depend on a {type(value).__name__}.")

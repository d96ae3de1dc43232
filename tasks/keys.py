"""Hashes that name a step by its inputs and the code, so that an unchanged step is reused.

There are two digests of the code. An estimate takes minutes, so its key covers only what estimation runs.
Every other step's key covers all the source that computes a version's results.

An estimate's key holds its prepared data, which is how an edit to their preparation reaches it. Anything else
that can change a job's result must go into its key, or a stale step will be reused.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

NUMERICAL_PACKAGES = ("kowhai", "numba", "numpy", "pandas", "scipy")
ESTIMATION_CODE = ("models", "tasks/forecasters/kinds")
ALL_CODE = ("models", "tasks", "validation")
# The folders of tasks that no step of a version depends on.
ONLY_READING = ("model_report", "pack", "review", "table")
_SOURCE_ENDINGS = (".py", ".lark", ".html", ".css")


def step_key(*inputs: object, code: tuple[str, ...] = ALL_CODE) -> str:
    """The hash of these inputs, and of the source in the folders `code` that would compute from them."""
    text = json.dumps([_digest_of(code), *inputs], default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def software() -> dict[str, str]:
    """The versions of Kowhai and its numerical packages, and the digest of its code."""
    return {**_package_versions(), "code": code_digest()}


def code_digest() -> str:
    """The hash of all the source that computes a stored result."""
    return _digest_of(ALL_CODE)


@cache
def _digest_of(folders: tuple[str, ...]) -> str:
    """The hash of the source in these folders, and of the versions of the packages that it computes with."""
    digest = hashlib.sha256(repr(_package_versions()).encode())
    for folder in folders:
        package, _, within = folder.partition("/")
        root = Path(str(files(f"kowhai.{package}")), within)
        for source in _sources(root):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))  # as git may check it out
    return digest.hexdigest()


def _sources(root: Path) -> Iterator[Path]:
    for folder, within, names in os.walk(root):
        skipped = ("__pycache__", *(ONLY_READING if Path(folder) == root else ()))
        within[:] = sorted(name for name in within if name not in skipped)
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(_SOURCE_ENDINGS))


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

"""The stored form of JSON and arrays, and the hash taken of what is stored. All of this is frozen."""

import hashlib
import io
import json
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kowhai.warehouse.text import stored_text


def to_json(content: Any, sort_keys: bool = False) -> str:
    return json.dumps(content, default=_plain, separators=(",", ":"), sort_keys=sort_keys)


def pack_array(array: NDArray[Any]) -> bytes:
    content = io.BytesIO()
    np.save(content, array, allow_pickle=False)
    return content.getvalue()


def unpack_array(content: bytes) -> NDArray[Any]:
    array: NDArray[Any] = np.load(io.BytesIO(content), allow_pickle=False)
    return array


def digest(*parts: Any) -> str:
    """SHA-256 of stored values, the same from either database."""
    text = json.dumps(parts, default=_hashable, separators=(",", ":"), check_circular=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"A {type(value).__name__} cannot be stored as JSON.")


def _hashable(value: date | bytes) -> str:
    return stored_text(value) if isinstance(value, date) else hashlib.sha256(value).hexdigest()

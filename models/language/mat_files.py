"""Reading the numbers, texts and structures in MATLAB's .mat files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from kowhai.models.language import limits
from kowhai.models.language.script_values import EMPTY, Content
from kowhai.models.language.source import Mistake


def read_mat(path: Path) -> dict[str, Content]:
    """Return a file's variables. One of another sort, such as an object or complex numbers, is empty."""
    from scipy.io import loadmat

    try:
        if not path.is_file() or path.stat().st_size > limits.SAVED_BYTES:
            raise Mistake(f"{path} is no file, or is over {limits.SAVED_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            saved = loadmat(path, appendmat=False)
        return {name: _content(value) for name, value in saved.items() if not name.startswith("__")}
    except Mistake:
        raise
    except Exception as error:  # noqa: BLE001 (scipy raises a dozen kinds for a damaged file)
        raise Mistake(
            f"Cannot read {path.name} ({error}). If it is whole, save it again with `save -v7`."
        ) from None


def mode_values(saved: dict[str, Content], file: str) -> dict[str, float]:
    """Return the estimates in one of Dynare's mode files, under its names, such as 'corr e, u'."""
    names, numbers = saved.get("parameter_names"), saved.get("xparam1")
    if not isinstance(names, list) or not isinstance(numbers, np.ndarray) or len(names) != numbers.size:
        raise Mistake(f"{file} is not a mode file with xparam1 and parameter_names.")
    return dict(zip(map(str, names), numbers.ravel().tolist(), strict=True))


def _content(value: Any) -> Content:
    if not isinstance(value, np.ndarray) or type(value) is not np.ndarray:
        return EMPTY
    if value.dtype.names and value.size == 1:
        return {name: _content(value[name].item()) for name in value.dtype.names}
    if value.dtype.kind == "U":
        rows: list[Content] = [str(row).strip() for row in value.flat]
        return rows[0] if len(rows) == 1 else rows
    if value.dtype.kind == "O":
        return [_content(each) for each in value.ravel("F")]
    return value.astype(float) if value.dtype.kind in "fiub" and value.ndim == 2 else EMPTY

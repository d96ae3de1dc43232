"""Reading the MATLAB vectors that model files loop over or take parameter values from."""

import math
import re

from kowhai.models.language.calibration import Calibration
from kowhai.models.language.source import NAME, Place

LONGEST = 1000


def read_vector(text: str, calibration: Calibration, place: Place) -> list[float] | None:
    """The elements of `[1 2 3]`, of `1:2:5` or of a variable holding one of them; otherwise None."""
    if stored := _stored(text, calibration):
        return stored

    def count(found: re.Match[str]) -> str:
        return str(len(_stored(found[1], calibration)) or found[0])

    text = re.sub(rf"\b(?:length|numel)\(({NAME})\)", count, text)
    is_listed, is_range = text.startswith("[") and text.endswith("]"), ":" in text
    text = text[1:-1].strip(" ;") if is_listed else text
    pieces = text.split(":") if is_range else re.split(r";" if ";" in text else r"[\s,]+", text)
    if len(pieces) > (3 if is_range else LONGEST) or not (is_range or is_listed):
        return None
    if is_listed and any(re.search(r"\S\s+[-+]\S", piece) for piece in pieces):
        return None  # inside brackets, `1 -2` is two elements
    values = [calibration.attempt("", piece, place, in_matlab=True) for piece in pieces]
    numbers = [value for value in values if isinstance(value, float)]
    if len(numbers) < len(values):
        return None
    return _span(numbers[0], numbers[1] if len(numbers) == 3 else 1, numbers[-1]) if is_range else numbers


def _stored(name: str, calibration: Calibration) -> list[float]:
    parts = calibration.workspace.get(name)
    if not isinstance(parts, dict):
        return []
    return [parts[key] for k in range(1, len(parts) + 1) if (key := f"{name}({k})") in parts]


def _span(first: float, step: float, last: float) -> list[float] | None:
    steps = (last - first) / step if step else -1
    if not abs(steps) < LONGEST:
        return None
    return [first + k * step for k in range(math.floor(steps + 1e-10) + 1)]

"""What a workbook's cell shows is worked out here, where that differs from what it stores."""

import re

UNCOMPUTED = "=?"  # stands for a formula whose result the workbook does not hold
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def is_percentage(code: str) -> bool:
    """Say whether Excel multiplies by 100 under this number format. A quoted % sign is mere text."""
    return "%" in _LITERAL.sub("", code)


def as_percentage(fraction: float) -> float:
    """Return 4.02 for 0.0402, to the 15 digits that Excel keeps."""
    return float(f"{100 * fraction:.15g}")

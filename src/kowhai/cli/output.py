"""Results on standard output; progress and notices on standard error."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from io import TextIOWrapper
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import typer

from kowhai.errors import KowhaiError
from kowhai.terminal import DISPLAY

if TYPE_CHECKING:
    import pandas as pd

_Part: TypeAlias = tuple[Sequence[str], Sequence[Sequence[object]]]  # names, and rows with None for a gap
Format = Literal["table", "csv", "json"]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]


def notify(*lines: object) -> None:
    for line in lines:
        DISPLAY.show(line if isinstance(line, str) else str(line))


def use_unicode() -> None:
    """Write UTF-8 to files and pipes. Windows would use its code page, which has no macrons."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def print_table(frame: "pd.DataFrame", output: Format, title: str = "", decimals: int = 4) -> None:
    """Print the frame's columns, without its index. CSV and JSON keep every digit."""
    if title and output == "table":
        print(title)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    print_parts([(list(map(str, frame)), rows)], output, decimals)


def print_parts(parts: Iterable[_Part], output: Format, decimals: int = 4) -> None:
    """Print a table part by part, as each comes. Aligned columns start afresh with each part."""
    if output == "json":
        _print_json(parts)
        return
    for number, (names, rows) in enumerate(parts):
        if output == "csv":
            csv.writer(sys.stdout, lineterminator="\n").writerows(rows if number else [names, *rows])
        else:
            _print_aligned(names, rows, decimals)


def _print_json(parts: Iterable[_Part]) -> None:
    before = "["
    for names, rows in parts:
        if not rows:
            continue
        if repeated := [name for name in names if names.count(name) > 1]:
            raise KowhaiError(f"JSON cannot hold two columns named '{repeated[0]}'. Rename one with AS.")
        records = [dict(zip(names, map(_finite, row), strict=True)) for row in rows]
        listed = json.dumps(records, default=_plain, indent=1)
        print(before, listed.removeprefix("[").removesuffix("\n]"), sep="", end="")
        before = ","
    print("[]" if before == "[" else "\n]")


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> object:
    """One of numpy's numbers as Python's own, and anything else as text."""
    return value.item() if hasattr(value, "item") else str(value)


def _print_aligned(names: Sequence[str], rows: Sequence[Sequence[object]], decimals: int) -> None:
    """Columns are never cut to fit the terminal, since half a number is a wrong number."""
    from tabulate import tabulate

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:z.{decimals}f}"
        text = "" if value is None else str(value)
        return "".join(letter if letter.isprintable() else " " for letter in text)

    is_text = [
        not all(row[place] is None or isinstance(row[place], Real) for row in rows)
        for place in range(len(names))
    ]
    sides = ["left" if each else "right" for each in is_text]
    cells = [list(map(cell, row)) for row in rows]
    print(tabulate(cells, names, colalign=sides, disable_numparse=True, preserve_whitespace=True))

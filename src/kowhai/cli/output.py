"""Results on standard output; progress and notices on standard error."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    import pandas as pd

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]


def notify(*lines: object) -> None:
    for line in lines:
        print(line, file=sys.stderr, flush=True)


def print_table(frame: "pd.DataFrame", output: Format, title: str = "", decimals: int = 4) -> None:
    """Print the frame's columns, without its index. CSV and JSON keep every digit."""
    if output == "csv":
        frame.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif output == "json":
        import json

        plain = frame.astype(object).where(frame.notna(), None).replace([float("inf"), -float("inf")], None)
        print(json.dumps(plain.to_dict("records"), default=str, indent=1))
    else:
        _print_aligned(frame, title, decimals)


def _print_aligned(frame: "pd.DataFrame", title: str, decimals: int) -> None:
    """Columns are never cut to fit the terminal, since half a number is a wrong number."""
    import pandas as pd
    from tabulate import tabulate

    def cell(value: object) -> str:
        if pd.isna([value])[0]:
            return ""
        if isinstance(value, float):
            return f"{value:.{decimals}f}"
        return "".join(letter if letter.isprintable() else " " for letter in str(value))

    rows = frame.astype(object).map(cell).to_numpy()
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in frame.dtypes]
    if title:
        print(title)
    print(tabulate(rows, list(frame), colalign=sides, disable_numparse=True, preserve_whitespace=True))

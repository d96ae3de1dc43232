"""Sections of blocks as one HTML page, which loads nothing from outside and runs no script."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from kowhai.tasks.pack.blocks import Block, Chart, Section, Style
from kowhai.tasks.pack.cells import headings, rows_of
from kowhai.tasks.pack.drawing import UsedAxes, as_svg
from kowhai.tasks.pack.styles import styles_of


def render_page(title: str, sections: Sequence[Section], opening: Sequence[Block] = ()) -> str:
    """Return a page with a table of contents, which lists each section and its panels and tables.

    The `opening` blocks stand under the title, ahead of the contents. A section's number may be empty.
    """
    return templates().get_template("page.html").render(title=title, sections=sections, opening=opening)


def templates() -> Environment:
    """Return the templates of this folder, for one page. They escape all text."""
    charts, used = count(), UsedAxes()

    def svg(chart: Chart, styles: Mapping[str, Style], across: int) -> Markup:
        return Markup(as_svg(chart, styles, across, f"chart{next(charts)}", used))

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "svg": svg,
        "styles": styles_of,
        "headings": headings,
        "rows": rows_of,
    }
    return environment

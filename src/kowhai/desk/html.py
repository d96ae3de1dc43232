"""Rendering the desk's pages. They show the pack's blocks, with charts for the browser to draw."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from markupsafe import Markup

from kowhai.desk.figures import plot_of
from kowhai.tasks.judgment.wording import day, in_words
from kowhai.tasks.pack.blocks import Chart, Style
from kowhai.tasks.pack.page import templates
from kowhai.warehouse.audit import login_name


def page(request: Request, template: str, status: int = 200, /, **content: object) -> HTMLResponse:
    """Return a page, or a part of one. It knows the `person` at the desk, and if they are `signed_in`."""
    signed_in = getattr(request.state, "person", "")
    # The browser keeps unsaved work under this name, so that no other workspace or person is shown it.
    owner = hashlib.sha256(f"{request.app.state.desk.home}\n{signed_in}".encode()).hexdigest()[:12]
    who = {"person": signed_in or login_name(), "signed_in": bool(signed_in), "owner": owner}
    return HTMLResponse(rendered(template, query=request.query_params, **who, **content), status)


def rendered(template: str, /, **content: object) -> str:
    """Return a template's text, in which all that is given is escaped."""
    return _environment().get_template(template).render(**content)


@cache
def _environment() -> Environment:
    environment = templates()
    assert environment.loader is not None
    environment.loader = ChoiceLoader(
        [FileSystemLoader(Path(__file__).with_name("templates")), environment.loader]
    )
    environment.filters |= {"svg": _for_plotly, "day": day, "in_words": in_words}
    return environment


def _for_plotly(chart: Chart, styles: Mapping[str, Style], across: int) -> Markup:
    plot = json.dumps(plot_of(chart, styles))
    element = Markup('<div class="plot" role="img" aria-label="{}, {}" data-plot="{}"></div>')
    return element.format(chart.title, chart.unit, plot)

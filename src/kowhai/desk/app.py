"""The desk's routes, its files and its answers to errors, as one application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from kowhai.desk import actions, pages, round_pages
from kowhai.desk.access import Gate
from kowhai.desk.html import page
from kowhai.desk.messages import explained
from kowhai.desk.state import Desk
from kowhai.errors import KowhaiError

# The chart library comes from its Python package, and tables and text look as they do in the pack.
_BORROWED = {
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "pack.css": ("kowhai.tasks.pack", "pack.css"),
}


def desk_app(desk: Desk, gate: Gate) -> FastAPI:
    """Return the application, of which every route is behind the gate."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        desk.runs.stop()

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    app.state.desk = desk
    app.middleware("http")(gate.__call__)
    for module in actions, pages, round_pages:
        app.include_router(module.router)
    app.get("/borrowed/{name}")(_borrowed)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in KowhaiError, HTTPException, RequestValidationError, Exception:
        app.add_exception_handler(kind, _on_error)
    return app


def _borrowed(name: str) -> Response:
    if name not in _BORROWED:
        raise HTTPException(404)
    package, path = _BORROWED[name]
    return FileResponse(str(files(package) / path), headers={"Cache-Control": "private, max-age=3600"})


def _on_error(request: Request, error: Exception) -> Response:
    """A page for a person who asked for one, and otherwise JSON."""
    if isinstance(error, KowhaiError):
        status, message = 422, explained(error)
    elif isinstance(error, RequestValidationError):
        status, message = 422, " ".join(f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
    elif isinstance(error, HTTPException):
        status, message = error.status_code, "The desk has no such page."
    else:
        status, message = 500, "Kowhai has met a fault of its own. The desk's terminal has the details."
    if "text/html" in request.headers.get("accept", ""):
        return page(request, "error.html", status, message=message)
    return JSONResponse({"error": message}, status)

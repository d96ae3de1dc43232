"""A desk in this process, for tests of its rules that need no browser."""

from fastapi.testclient import TestClient

from kowhai.desk.access import Gate
from kowhai.desk.app import desk_app
from kowhai.desk.state import Desk
from kowhai.tasks.config.workspace import Workspace

SECRET, PORT = "a-secret-of-enough-characters", 4250
HOSTILE = '<img src="http://127.0.0.1:9/x" onerror="document.title=1"><script>document.title=2</script>'


def stranger(home, proxy=None):
    home.mkdir(exist_ok=True)
    app = desk_app(Desk(Workspace(home)), Gate(PORT, SECRET, proxy))
    return TestClient(app, f"http://127.0.0.1:{PORT}", raise_server_exceptions=True)


def holder(home):
    client = stranger(home)
    assert client.get("/api/rounds", params={"token": SECRET}).status_code == 200
    return client


def card(kind, **typed):
    """Two underscores stand for the dot in a box's name, as in values__2026Q1."""
    return {"kind": kind, "typed": {box.replace("__", "."): text for box, text in typed.items()}}

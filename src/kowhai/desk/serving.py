"""Starting the desk on this machine's loopback address."""

import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from kowhai.desk.access import LOOPBACK, SECRET_VARIABLE, SHORTEST_SECRET, Gate, SignInProxy
from kowhai.desk.app import desk_app
from kowhai.desk.state import Desk
from kowhai.errors import ConfigError, ServiceError
from kowhai.tasks.config.workspace import Workspace


def serve_desk(
    workspace: Workspace, port: int, proxy: SignInProxy | None, show: Callable[[str], None]
) -> None:
    """Serve the workspace until the process is stopped. `show` is given the link, once that works."""
    secret = os.environ.get(SECRET_VARIABLE, "").strip() if proxy else secrets.token_urlsafe(32)
    if len(secret) < SHORTEST_SECRET:
        raise ConfigError(
            f"Set {SECRET_VARIABLE} to at least {SHORTEST_SECRET} random characters, which the proxy sends."
        )
    desk = Desk(workspace)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise ServiceError(f"The desk cannot use port {port}: {error.strerror}. Choose another.") from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
        gate = Gate(listener.getsockname()[1], secret, proxy)
        # A log of requests would hold the secret.
        config = uvicorn.Config(desk_app(desk, gate), access_log=False, log_level="warning", ws="none")
        show(gate.link)
        uvicorn.Server(config).run([listener])

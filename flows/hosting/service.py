"""`kowhai serve`: a Prefect server, unless one is given, and a process that runs the deployments."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from kowhai.errors import ServiceError
from kowhai.flows.hosting.runtime import (
    Api,
    configure_prefect,
    connected,
    given_api,
    is_loopback,
    start_server,
)
from kowhai.flows.webhook import webhook_address
from kowhai.notices import Progress
from kowhai.tasks.config.workspace import Workspace

HOST, PORT = "127.0.0.1", 4200
STOP_SECONDS = 15


def serve(
    workspace: Workspace,
    codes: Sequence[str],
    host: str | None,
    port: int | None,
    download: bool,
    log: Progress,
) -> None:
    """Run until stopped. Without `codes`, every country that is not simulated is served."""
    every = [workspace.country(code) for code in codes or workspace.countries()]
    countries = list({country.code: country for country in every if codes or not country.simulated}.values())
    # A mistake in any of these must show now, and not when the round falls due.
    _ = workspace.settings, workspace.warehouse, webhook_address()
    configure_prefect(workspace.home)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _server(host, port) as api:
        # Each flow run is a process of its own, which finds its way by these.
        os.environ.update(KOWHAI_HOME=str(workspace.home), PREFECT_API_URL=api.url)
        if api.credentials:
            os.environ["PREFECT_API_AUTH_STRING"] = api.credentials
        with connected(api):
            from kowhai.flows.hosting.deployments import run_deployments

            run_deployments(workspace, countries, download, api, log)


@contextmanager
def _server(host: str | None, port: int | None) -> Iterator[Api]:
    if given := given_api():
        if host is not None or port is not None:
            raise ServiceError(
                "PREFECT_API_URL names a server, so --host and --port do not apply. Drop one or the other."
            )
        yield given
        return
    host = HOST if host is None else host
    credentials = required_credentials(host)
    arguments = [host, str(PORT if port is None else port), "permanent"]
    environment = {
        "PREFECT_SERVER_UI_API_URL": os.environ.get("PREFECT_SERVER_UI_API_URL", "/api"),
        # By default Prefect answers scripts on any web page that the user happens to have open.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": os.environ.get(
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", ""
        ),
    }
    process, port = start_server(arguments, environment)
    reached_at = {"0.0.0.0": HOST, "::": "::1"}.get(host, host)
    try:
        yield Api(
            f"http://{f'[{reached_at}]' if ':' in reached_at else reached_at}:{port}/api",
            credentials,
            process,
        )
    finally:
        process.terminate()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()


def required_credentials(host: str) -> str | None:
    given = os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    if given is None and is_loopback(host):
        return None
    user, _, password = (given or "").partition(":")
    if not (user and password):
        raise ServiceError(
            f"Whoever reaches Prefect on '{host}' can run code as you, so it needs a password. "
            "Set PREFECT_SERVER_API_AUTH_STRING to user:password, or unset it and leave out --host."
        )
    return given

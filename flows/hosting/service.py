"""`kowhai serve`: a Prefect server, unless one is given, and a process that runs the deployments."""

import os
import secrets
import signal
import ssl
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta

import httpx

from kowhai.errors import ServiceError
from kowhai.files import whole_file
from kowhai.flows.hosting.runtime import (
    Api,
    configure_prefect,
    connected,
    credentials_file,
    given_api,
    start_server,
)
from kowhai.flows.webhook import recipients, webhook_address
from kowhai.progress import Progress
from kowhai.tasks.config.downloads import load_downloads
from kowhai.tasks.config.workspace import Workspace

HOST, PORT = "127.0.0.1", 4200
STOP_SECONDS = 15


def serve(
    workspace: Workspace,
    codes: Sequence[str],
    host: str | None,
    port: int | None,
    download: bool,
    limit: timedelta,
    log: Progress,
) -> None:
    """Run until stopped. Without `codes`, every country that is not simulated is served.

    `limit` is how long any run but a backtest may last.
    """
    every = [workspace.country(code) for code in codes or workspace.countries()]
    countries = list({country.code: country for country in every if codes or not country.simulated}.values())
    # A mistake in any of these must show now, and not when the round falls due.
    _ = workspace.settings, workspace.warehouse, webhook_address(), recipients()
    if download:
        listed = load_downloads(workspace.home)
        _ = [listed.user_agent(site) for each in countries for site in listed.sites_of(each.code).values()]
    configure_prefect(workspace.home)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _server(host, port, log) as api:
        # Each flow run is a process of its own, which finds its way by these.
        os.environ.update(KOWHAI_HOME=str(workspace.home), PREFECT_API_URL=api.url)
        if api.credentials:
            os.environ["PREFECT_API_AUTH_STRING"] = api.credentials
        with connected(api):
            from kowhai.flows.hosting.deployments import run_deployments

            refuse_open_server(api)
            run_deployments(workspace, countries, download, limit, api, log)


@contextmanager
def _server(host: str | None, port: int | None, log: Progress) -> Iterator[Api]:
    if given := given_api():
        if host is not None or port is not None:
            raise ServiceError(
                "PREFECT_API_URL names a server, so --host and --port do not apply. Drop one or the other."
            )
        yield given
        return
    host = HOST if host is None else host
    credentials = server_credentials(log)
    arguments = [host, str(PORT if port is None else port), "permanent"]
    environment = {
        "PREFECT_SERVER_API_AUTH_STRING": credentials,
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


def server_credentials(log: Progress) -> str:
    """The user:password that was given, or else the workspace's own, which is made on first use."""
    file, given = credentials_file(), os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    if given is None and not file.exists():
        with whole_file(file) as draft:
            draft.chmod(0o600)  # even in a folder that is shared
            draft.write_text(f"kowhai:{secrets.token_urlsafe()}")
    source = "PREFECT_SERVER_API_AUTH_STRING" if given is not None else str(file)
    credentials = given if given is not None else file.read_text().strip()
    user, _, password = credentials.partition(":")
    if not (user and password):
        raise ServiceError(f"{source} must hold user:password. Or remove it, and Kowhai makes a password.")
    log(f"The user:password is in {source}. Clients give it in PREFECT_API_AUTH_STRING.")
    return credentials


def refuse_open_server(api: Api) -> None:
    """Raise an error if the server answers a caller who has no password or key."""
    from prefect.settings import get_current_settings

    settings = get_current_settings().api
    trusted = settings.ssl_cert_file and ssl.create_default_context(cafile=settings.ssl_cert_file)
    verify = not settings.tls_insecure_skip_verify and (trusted or True)
    with suppress(httpx.HTTPError, ValueError):  # a page for logging in is no JSON
        if httpx.get(f"{api.address}/hello", verify=verify, timeout=20).raise_for_status().json():
            raise ServiceError(
                f"The Prefect server at {api.address} has no password, so whoever reaches it could read the "
                "forecast and store versions. Start it with PREFECT_SERVER_API_AUTH_STRING set to "
                "user:password, or unset PREFECT_API_URL."
            )

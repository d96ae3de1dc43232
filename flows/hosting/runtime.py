"""Preparing Prefect for a flow run from the command line or Python. This module does not import it early.

with prefect_session(workspace.home):
    from kowhai.flows.round import forecast_round

    forecast_round(...)
"""

import ipaddress
import os
import re
import secrets
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx

from kowhai.errors import ServiceError
from kowhai.files import is_own, make_own_folder
from kowhai.tasks.config.network import check_network_settings

START_SECONDS = 180
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


@dataclass(frozen=True)
class Api:
    url: str = field(repr=False)
    credentials: str | None = field(repr=False)
    process: "subprocess.Popen[str] | None" = None

    @property
    def address(self) -> str:
        """The URL without any password or key."""
        return re.sub(r"(?<=//).*@|^[^/]*@|\?.*", "", self.url)


@contextmanager
def prefect_session(home: Path) -> Iterator[None]:
    """Flows called in the block report to PREFECT_API_URL, or else to a private, temporary server."""
    with connected(start_prefect(home)):
        yield


def start_prefect(home: Path) -> Api:
    """Return the server to report to. A temporary one takes seconds to start, in which to do other work."""
    configure_prefect(home)
    return given_api() or _temporary_api()


@contextmanager
def connected(api: Api) -> Iterator[None]:
    # Imported only now, so that the server starts while this process loads Prefect.
    from prefect.settings import temporary_settings

    check_network_settings()
    login: dict[Any, str] = {"api.auth_string": api.credentials} if api.credentials else {}
    with bypassing_proxies(api.url), temporary_settings({"api.url": api.url, **login}):
        _wait_for(api)
        with _explaining_failures(api):
            yield


@contextmanager
def bypassing_proxies(url: str) -> Iterator[None]:
    """In the block, no proxy is used for `url` if it is on this machine. Prefect takes only the environment.

    On Windows and macOS any such variable hides the system's proxies, so those are put beside it.
    """
    host, proxies, changes = urlsplit(url).hostname or "", getproxies(), {}
    direct = proxies.pop("no", "")
    if proxies and is_loopback(host) and direct != "*":
        changes = {f"{scheme}_proxy": proxy for scheme, proxy in proxies.items()}
        changes["no_proxy"] = f"{direct},{host}".lstrip(",")
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            os.environ.pop(name, None)
        os.environ.update(before)


def configure_prefect(home: Path) -> None:
    """Prefect reads these once, on import. A variable that the user has set is kept."""
    folder = home / "prefect"
    if folder.exists() and not is_own(folder):  # it is a colleague's, in a shared workspace
        from kowhai.warehouse.audit import login_name  # it loads pandas, for which the server need not wait

        folder = home / f"prefect-{login_name()}"
    defaults = {
        **_NO_TELEMETRY,
        "PREFECT_HOME": str(folder),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
        # Logs still reach the server. On the terminal, Kowhai reports progress and errors itself.
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    }
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    make_own_folder(Path(os.environ["PREFECT_HOME"]))
    if folder.exists():
        folder.chmod(0o700)  # even in a shared workspace, as it holds the service's password


def given_api() -> Api | None:
    """The server that PREFECT_API_URL names. If it is this workspace's service, its password is to hand."""
    url = os.environ.get("PREFECT_API_URL", "").strip().rstrip("/")
    try:
        host = urlsplit(url).hostname or ""
    except ValueError:
        raise ServiceError("PREFECT_API_URL is not a web address. Correct it, or unset it.") from None
    credentials = os.environ.get("PREFECT_API_AUTH_STRING")
    if not credentials and is_loopback(host) and credentials_file().exists():
        credentials = credentials_file().read_text().strip()
    return Api(url, credentials) if url else None


def credentials_file() -> Path:
    """Where the service keeps a user:password that it has made."""
    return Path(os.environ["PREFECT_HOME"]) / "credentials"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def server_log() -> Path:
    return Path(os.environ["PREFECT_HOME"]) / "server.log"


def start_server(arguments: list[str], environment: dict[str, str]) -> "tuple[subprocess.Popen[str], int]":
    """Start prefect_server.py and return it with its port, on which requests queue until it is ready."""
    with server_log().open("a") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "kowhai.flows.hosting.prefect_server", *arguments],
            env={**os.environ, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "ERROR", **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # Ctrl-C must leave it running until the flow has reported its end. Windows has its own way.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    assert process.stdout is not None
    with process.stdout:
        answer = process.stdout.readline().strip()
    if not answer.isdigit():
        process.wait()
        raise ServiceError(answer or f"The Prefect server did not start. See {server_log()}.")
    return process, int(answer)


@cache
def _temporary_api() -> Api:
    """One for the life of this process. Its records are held in memory, as the warehouse is the record."""
    credentials = f"kowhai:{secrets.token_urlsafe()}"
    environment = {
        "PREFECT_SERVER_API_AUTH_STRING": credentials,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    }
    process, port = start_server(["127.0.0.1", "0", "temporary"], environment)
    return Api(f"http://127.0.0.1:{port}/api", credentials, process)


def _wait_for(api: Api) -> None:
    """Prefect's own client knows the user's API key, certificate authority and further headers."""
    from prefect import get_client

    timeout = START_SECONDS if api.process else 20
    try:
        with get_client({"timeout": timeout}, sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise _unusable(api, error) from None


@contextmanager
def _explaining_failures(api: Api) -> Iterator[None]:
    from pydantic_core import PydanticSerializationError

    try:
        yield
    except Exception as error:
        # Prefect spends much of its time in pydantic, which reports Ctrl-C as a failure of its own.
        if isinstance(error, PydanticSerializationError) and "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        cause = error.__cause__ if isinstance(error, RuntimeError) else error
        if isinstance(cause, httpx.HTTPError):
            raise _unusable(api, cause) from None
        raise


def _unusable(api: Api, error: Exception) -> ServiceError:
    status = getattr(getattr(error, "response", None), "status_code", None)
    cause = f"status {status}" if status else type(error).__name__
    if api.process:
        return ServiceError(f"Kowhai's Prefect server failed ({cause}). See {server_log()}, and try again.")
    fix = "Start it, correct PREFECT_API_URL (it ends in /api), or unset that to run without a server."
    if status in (401, 403):
        fix = "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to its key."
    elif "CERTIFICATE_VERIFY_FAILED" in str(error):
        fix = "Its certificate is not trusted. Name your certificate authority's file in SSL_CERT_FILE."
    return ServiceError(f"Cannot use the Prefect server at {api.address} ({cause}). {fix}")

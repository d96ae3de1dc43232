"""Reaching Prefect's server through proxies and private authorities, and its password."""

import os
import subprocess
from unittest.mock import patch
from urllib.parse import urlsplit
from urllib.request import getproxies_environment

import pytest

from kowhai.errors import ConfigError, ServiceError
from kowhai.flows.hosting import runtime
from kowhai.flows.hosting.runtime import Api, configure_prefect, connected, given_api, prefect_session
from kowhai.flows.hosting.service import refuse_open_server, server_credentials
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.download import download
from support.publisher import list_only, publisher
from support.tls import behind_tls


@pytest.fixture
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def server(prefect):
    return runtime._temporary_api()


def test_a_system_proxy_still_serves_other_sites_and_the_environment_is_put_back(
    server, prefect_home, no_proxies, monkeypatch
):
    with publisher({}) as proxy:
        system = {"http": proxy.address, "https": proxy.address}
        # As on Windows and macOS, where any proxy variable hides the system's settings.
        monkeypatch.setattr(runtime, "getproxies", lambda: getproxies_environment() or {**system})
        before = dict(os.environ)
        with prefect_session(prefect_home):
            assert runtime.getproxies() == {**system, "no": "127.0.0.1"}
    assert dict(os.environ) == before and proxy.requests == []


def test_a_socks_proxy_does_not_get_in_the_way(server, no_proxies, monkeypatch):
    from prefect import get_client

    with publisher({}) as proxy:
        monkeypatch.setenv("ALL_PROXY", proxy.address.replace("http", "socks5"))
        with connected(server), get_client(sync_client=True) as client:
            assert client.hello().is_success


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ALL_PROXY", "socks://kim:tui@127.0.0.1:1080"),
        ("HTTPS_PROXY", "http://kim:tui/weka@127.0.0.1:3128"),
        ("SSL_CERT_FILE", "absent.pem"),
        ("SSL_CERT_FILE", __file__),
    ],
    ids=["scheme", "slash in password", "absent file", "no certificates"],
)
def test_a_faulty_proxy_or_authority_is_named_and_not_shown(server, home, no_proxies, name, value):
    with publisher({}) as site, patch.dict(os.environ, {name: value}):
        list_only(home, site.address, ["a.csv"])
        with pytest.raises(ConfigError, match=name):
            download(Workspace(home))
        with pytest.raises(ConfigError, match=name) as caught, connected(server):
            pass
    assert "tui" not in str(caught.value)


def test_a_server_behind_a_private_authority_is_used_once_that_is_named(server, tmp_path):
    from prefect.settings import temporary_settings

    with behind_tls(urlsplit(server.url).port, tmp_path) as (port, authority):
        api = Api(f"https://127.0.0.1:{port}/api", server.credentials)
        with pytest.raises(ServiceError, match="not trusted.*SSL_CERT_FILE"), connected(api):
            pass
        with temporary_settings({"api.ssl_cert_file": str(authority)}), connected(api):
            refuse_open_server(api)


def test_an_api_key_is_sent_and_a_server_that_needs_none_is_refused(prefect_home):
    from prefect.settings import temporary_settings

    with publisher({"api/hello": b'"hello"'}) as site:
        api = Api(f"{site.address}api", None)
        with temporary_settings({"api.key": "the-key"}), connected(api):
            assert site.requests[0][1]["Authorization"] == "Bearer the-key"
            with pytest.raises(ServiceError, match="has no password"):
                refuse_open_server(api)


def test_a_wrong_password_is_refused_at_once_and_not_shown(server):
    with pytest.raises(ServiceError, match="status 401") as caught, connected(Api(server.url, "kowhai:tui")):
        pass
    assert "tui" not in str(caught.value)


def test_the_service_makes_a_password_once_keeps_it_private_and_its_owner_finds_it(home, monkeypatch):
    monkeypatch.setattr(os, "environ", {"PREFECT_API_URL": "http://127.0.0.1:4200/api"})
    (home / "prefect").mkdir(0o777, parents=True)
    configure_prefect(home)
    lines, file = [], home / "prefect" / "credentials"
    made = server_credentials(lines.append)
    assert made == server_credentials(print) == file.read_text() == given_api().credentials
    assert len(made) > 40 and made.partition(":")[2] not in lines[0] and str(file) in lines[0]
    assert not (file.stat().st_mode | file.parent.stat().st_mode) & 0o077
    os.environ["PREFECT_API_URL"] = "https://prefect.example.org/api"
    assert given_api().credentials is None
    os.environ["PREFECT_SERVER_API_AUTH_STRING"] = "user:"
    with pytest.raises(ServiceError, match="must hold user:password"):
        server_credentials(print)


def test_in_a_shared_workspace_a_colleague_has_a_prefect_folder_of_their_own(home, monkeypatch):
    monkeypatch.setattr(os, "environ", {"LOGNAME": "kim"})
    monkeypatch.setattr(runtime, "is_own", lambda folder: False)
    (home / "prefect").mkdir(parents=True)
    configure_prefect(home)
    assert os.environ["PREFECT_HOME"] == str(home / "prefect-kim")


def test_on_windows_the_server_starts_outside_the_group_that_hears_ctrl_c(prefect_home, monkeypatch):
    def start(command, **options):
        raise InterruptedError(options["creationflags"])

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    with pytest.raises(InterruptedError, match="512"):
        runtime.start_server(["127.0.0.1", "0", "temporary"], {})

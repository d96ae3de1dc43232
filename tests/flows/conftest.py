import pytest

from kowhai.flows.hosting.runtime import configure_prefect, prefect_session
from support.listener import listening


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    configure_prefect(home)
    return home


@pytest.fixture
def prefect(prefect_home):
    """Flows called in the test report to this process's temporary server. Import them in the test."""
    with prefect_session(prefect_home):
        yield


@pytest.fixture
def webhook(monkeypatch):
    with listening() as server:
        monkeypatch.setenv("KOWHAI_WEBHOOK", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server

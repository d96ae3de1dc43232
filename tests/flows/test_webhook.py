import pytest

from kowhai.errors import ConfigError
from kowhai.flows import webhook as module
from kowhai.flows.webhook import announce, webhook_address
from support.listener import TOKEN, listening


@pytest.mark.parametrize(
    ("statuses", "posts", "delivered"),
    [([], 1, True), ([503, 429], 3, True), ([500] * 9, 3, False), ([404], 1, False)],
)
def test_a_notice_is_retried_while_that_may_help_and_never_raises(
    webhook, monkeypatch, statuses, posts, delivered
):
    monkeypatch.setattr(module, "RETRY", module.RETRY.copy_with(backoff_factor=0))
    webhook.statuses, lines = list(statuses), []
    announce("failure", "nz", "It broke.", lines.append)
    assert webhook.posts == [{"event": "failure", "country": "nz", "text": "It broke."}] * posts
    assert lines[0] == "It broke." and len(lines) == (1 if delivered else 2) and TOKEN not in str(lines)


def test_an_address_that_is_no_url_is_refused_without_being_shown(monkeypatch):
    monkeypatch.setenv("KOWHAI_WEBHOOK", f"chat/{TOKEN}")
    with pytest.raises(ConfigError, match="not a web address") as caught:
        webhook_address()
    assert TOKEN not in str(caught.value)


def test_a_notice_goes_through_the_proxy_that_the_environment_names(webhook, monkeypatch):
    with listening() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.removesuffix(TOKEN))
        monkeypatch.setenv("no_proxy", "")
        announce("failure", "nz", "It broke.", print)
    assert (len(proxy.posts), len(webhook.posts)) == (1, 0)


def test_a_webhook_that_is_down_is_reported_without_its_address(webhook, monkeypatch):
    monkeypatch.setattr(module, "RETRY", module.RETRY.copy_with(backoff_factor=0))
    webhook.shutdown()
    webhook.server_close()
    lines = []
    announce("failure", "nz", "It broke.", lines.append)
    assert "ConnectError" in lines[1] and TOKEN not in lines[1]

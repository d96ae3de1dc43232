import pytest

from kowhai.errors import ConfigError
from kowhai.flows import webhook as module
from kowhai.flows.webhook import announce, webhook_address
from support.listener import TOKEN


@pytest.mark.parametrize(
    ("statuses", "posts", "delivered"),
    [([], 1, True), ([503, 429], 3, True), ([500] * 9, 3, False), ([404], 1, False)],
)
def test_a_notice_is_retried_while_that_may_help_and_never_raises(
    webhook, monkeypatch, statuses, posts, delivered
):
    monkeypatch.setattr(module, "PAUSES", [0] * len(module.PAUSES))
    webhook.statuses, lines = list(statuses), []
    announce("failure", "nz", "It broke.", lines.append)
    assert webhook.posts == [{"event": "failure", "country": "nz", "text": "It broke."}] * posts
    assert lines[0] == "It broke." and len(lines) == (1 if delivered else 2) and TOKEN not in str(lines)


def test_an_address_that_is_no_url_is_refused_without_being_shown(monkeypatch):
    monkeypatch.setenv("KOWHAI_WEBHOOK", f"chat/{TOKEN}")
    with pytest.raises(ConfigError, match="not a web address") as caught:
        webhook_address()
    assert TOKEN not in str(caught.value)

import os
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from kowhai.errors import ConfigError
from kowhai.flows import webhook as module
from kowhai.flows.webhook import announce, recipients, webhook_address
from support.listener import TOKEN, listening
from support.postgres import free_port
from support.tls import behind_tls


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


def test_a_notice_reaches_teams_as_a_card_and_goes_by_mail_beside_the_json(webhook, tmp_path, monkeypatch):
    mail, lines = [], []

    async def keep(server, session, envelope):
        mail.append(envelope)
        return "250 OK"

    smtp = Controller(SimpleNamespace(handle_DATA=keep), hostname="127.0.0.1", port=free_port())
    smtp.start()
    with listening() as teams, behind_tls(teams.server_port, tmp_path) as (port, authority):
        channel = f"workflows://127.0.0.1:{port}/a1b2c3/{TOKEN}"
        inbox = f"mailto://127.0.0.1:{smtp.port}?from=kowhai@example.org&to=desk@example.org"
        settings = {"KOWHAI_NOTIFY": f"{channel} {inbox}", "SSL_CERT_FILE": str(authority)}
        kept = {name: value for name, value in os.environ.items() if not name.endswith("_CA_BUNDLE")}
        monkeypatch.setattr(os, "environ", kept | settings)
        announce("draft_waiting", "nz", "It is waiting.", lines.append)
        teams.statuses.append(404)
        smtp.stop()
        announce("failure", "nz", "It broke.", lines.append)
    card = teams.posts[0]["attachments"][0]["content"]
    assert card["type"] == "AdaptiveCard" and "It is waiting" in str(card) and len(webhook.posts) == 2
    assert mail[0].rcpt_tos == ["desk@example.org"] and b"Kowhai, nz: draft waiting" in mail[0].content
    assert [line[:9] for line in lines[2:]] == ["Address 1", "Address 2"] and TOKEN not in str(lines)


def test_a_slack_address_is_taken_and_a_faulty_one_is_refused_without_being_shown(monkeypatch):
    slack = "slack://T00000000/B00000000/XXXXXXXXXXXXXXXXXXXXXXXX"
    monkeypatch.setenv("KOWHAI_NOTIFY", slack)
    assert [each[0].service_name for each in recipients()] == ["Slack"]
    monkeypatch.setenv("KOWHAI_NOTIFY", f"{slack} chat://{TOKEN}")
    with pytest.raises(ConfigError, match="Address 2 in") as caught:
        recipients()
    assert TOKEN not in str(caught.value)

"""Telling people what the service needs from them. Each address is a secret, so no message holds it."""

import logging
import os
from typing import Literal, TypeAlias

import httpx
from apprise import Apprise, NotifyFormat, NotifyType
from httpx_retries import Retry, retry_request

from kowhai.errors import ConfigError
from kowhai.progress import Progress

Happening: TypeAlias = Literal["failure", "stale_data", "draft_waiting", "missed_round", "download_failed"]
TIMEOUT_SECONDS = 10
RETRY = Retry(
    total=2,
    allowed_methods=["POST"],
    status_forcelist=[429, *range(500, 600)],
    retry_on_exceptions=[httpx.HTTPError],
    backoff_factor=1,  # pauses of 2 and 4 seconds
    backoff_jitter=0,
    max_backoff_wait=TIMEOUT_SECONDS,
)


def webhook_address() -> httpx.URL | None:
    given = os.environ.get("KOWHAI_WEBHOOK", "").strip()
    try:
        address = httpx.URL(given)
    except httpx.InvalidURL:
        address = httpx.URL()
    if given and not (address.scheme in ("http", "https") and address.host):
        raise ConfigError(
            "KOWHAI_WEBHOOK is not a web address. Give one that starts with https://, or unset it."
        )
    return address if given else None


def recipients() -> list[Apprise]:
    """One for each of the Apprise URLs in KOWHAI_NOTIFY, such as a Teams channel or an email address."""
    logging.getLogger("apprise").disabled = True  # it quotes addresses
    if authority := os.environ.get("SSL_CERT_FILE"):
        os.environ.setdefault("REQUESTS_CA_BUNDLE", authority)  # Apprise posts with requests
    found = []
    for number, url in enumerate(os.environ.get("KOWHAI_NOTIFY", "").split(), 1):
        found.append(Apprise())
        if not found[-1].add(url):
            raise ConfigError(
                f"Address {number} in KOWHAI_NOTIFY is not one that Apprise takes. Give the likes of "
                "workflows://..., slack://... or mailtos://..., with spaces between them."
            )
    return found


def announce(event: Happening, country: str, text: str, log: Progress) -> None:
    """Log the text, and send it to KOWHAI_NOTIFY and KOWHAI_WEBHOOK. One that fails stops nothing."""
    log(text)
    title = f"Kowhai, {country}: {event.replace('_', ' ')}"
    kind = {"failure": NotifyType.FAILURE, "draft_waiting": NotifyType.INFO}.get(event, NotifyType.WARNING)
    for number, recipient in enumerate(recipients(), 1):
        if not recipient.notify(text, title, kind, NotifyFormat.TEXT):
            log(f"Address {number} in KOWHAI_NOTIFY did not take the {event} notice. Check it.")
    address = webhook_address()
    if address and (failure := _post(address, {"event": event, "country": country, "text": text})):
        log(f"The webhook did not take the {event} notice ({failure}). Check KOWHAI_WEBHOOK.")


def _post(address: httpx.URL, content: dict[str, str]) -> str | None:
    """Return why the post failed, or None if it was taken."""
    try:
        with httpx.Client(timeout=TIMEOUT_SECONDS) as client:
            response = retry_request(client, "POST", address, json=content, retry=RETRY)
    except (httpx.HTTPError, OSError, ValueError) as error:  # the last two: a faulty proxy or certificate
        return type(error).__name__
    return None if response.is_success else f"status {response.status_code}"

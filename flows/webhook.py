"""Telling people what the service needs from them. The address is a secret, so no message holds it."""

import os
from typing import Literal, TypeAlias

import httpx
from httpx_retries import Retry, retry_request

from kowhai.errors import ConfigError
from kowhai.notices import Progress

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


def announce(event: Happening, country: str, text: str, log: Progress) -> None:
    """Log the text and post it to KOWHAI_WEBHOOK, if that is set. A webhook that fails stops nothing."""
    log(text)
    address = webhook_address()
    if address and (failure := _post(address, {"event": event, "country": country, "text": text})):
        log(f"The webhook did not take the {event} notice ({failure}). Check KOWHAI_WEBHOOK.")


def _post(address: httpx.URL, content: dict[str, str]) -> str | None:
    """Return why the post failed, or None if it was taken."""
    try:
        with httpx.Client(timeout=TIMEOUT_SECONDS) as client:
            response = retry_request(client, "POST", address, json=content, retry=RETRY)
    except httpx.HTTPError as error:
        return type(error).__name__
    return None if response.is_success else f"status {response.status_code}"

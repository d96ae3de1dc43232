"""Telling people what the service needs from them. The address is a secret, so no message holds it."""

import os
import time
from collections.abc import Callable
from typing import Literal, TypeAlias

import httpx

from kowhai.errors import ConfigError

Happening: TypeAlias = Literal["failure", "stale_data", "draft_waiting", "missed_round", "download_failed"]
PAUSES = (0, 1, 4)  # seconds before each attempt
TIMEOUT_SECONDS = 10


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


def announce(event: Happening, country: str, text: str, log: Callable[[str], None]) -> None:
    """Log the text and post it to KOWHAI_WEBHOOK, if that is set. A webhook that fails stops nothing."""
    log(text)
    address = webhook_address()
    if address and (failure := _post(address, {"event": event, "country": country, "text": text})):
        log(f"The webhook did not take the {event} notice ({failure}). Check KOWHAI_WEBHOOK.")


def _post(address: httpx.URL, content: dict[str, str]) -> str | None:
    for pause in PAUSES:
        time.sleep(pause)
        try:
            response = httpx.post(address, json=content, timeout=TIMEOUT_SECONDS)
        except httpx.HTTPError as error:
            failure = type(error).__name__
            continue
        if response.is_success:
            return None
        failure = f"status {response.status_code}"
        if not response.is_server_error and response.status_code != httpx.codes.TOO_MANY_REQUESTS:
            break
    return failure

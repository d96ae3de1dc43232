"""Polite requests to one publisher's site."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

import httpx

from kowhai.errors import ServiceError
from kowhai.tasks.readers.sheets import SIZE_LIMIT

_REFUSALS = (401, 403, 407, 451)
_LONGEST_PAUSE = 120.0
_TIMEOUTS_PER_FILE = 10  # a transfer that trickles on is given up after this many timeouts' worth of time
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class SiteClosed(ServiceError):
    """The site refuses scripts or cannot be reached, so its other files are not asked for."""


@dataclass(frozen=True)
class Fetched:
    content: bytes
    conditions: dict[str, str]  # headers with which to ask whether it has changed


class _TryAgain(Exception):
    def __init__(self, failure: ServiceError, pause: float = 0.0) -> None:
        self.failure, self.pause = failure, pause


class Fetcher:
    def __init__(self, client: httpx.Client, seconds_between: float, retries: int) -> None:
        self._client, self._seconds_between, self._retries = client, seconds_between, retries
        self._next_request = 0.0

    def get(self, url: str, conditions: Mapping[str, str]) -> Fetched | None:
        """The file, or None if the conditions show that it is unchanged."""
        attempt = 0
        while True:
            time.sleep(max(0.0, self._next_request - time.monotonic()))
            try:
                return self._attempt(url, conditions)
            except _TryAgain as setback:
                if attempt == self._retries or setback.pause > _LONGEST_PAUSE:
                    raise setback.failure from None
                self._hold(max(setback.pause, 0.5 * 2**attempt))
                attempt += 1

    def _attempt(self, url: str, conditions: Mapping[str, str]) -> Fetched | None:
        pause = self._seconds_between
        try:
            with self._client.stream("GET", url, headers=conditions) as response:
                if response.status_code == 304 and conditions:
                    return None
                _check_status(response)
                headers = response.headers
                learnt = {
                    ask: headers[told]
                    for told, ask in _CONDITIONS.items()
                    if headers.get(told, "").isascii() and told in headers
                }
                return Fetched(self._body(response), learnt)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            pause = 0.0  # the site never saw this request
            raise _TryAgain(SiteClosed(f"the site cannot be reached ({error})")) from error
        except httpx.TimeoutException as error:
            raise _TryAgain(SiteClosed("the site did not answer in time")) from error
        except httpx.TransportError as error:
            raise _TryAgain(ServiceError(f"the transfer broke off ({error})")) from error
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ServiceError(f"the request failed ({error})") from error
        finally:
            self._hold(pause)

    def _hold(self, seconds: float) -> None:
        self._next_request = max(self._next_request, time.monotonic() + seconds)

    def _body(self, response: httpx.Response) -> bytes:
        deadline = time.monotonic() + _TIMEOUTS_PER_FILE * (self._client.timeout.read or 0.0)
        content = bytearray()
        for chunk in response.iter_bytes():
            content += chunk
            if len(content) > SIZE_LIMIT:
                raise ServiceError(f"the file is over the limit of {SIZE_LIMIT // 10**6} MB")
            if time.monotonic() > deadline:
                raise ServiceError("the transfer is too slow")
        return bytes(content)


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status in _REFUSALS or "cf-mitigated" in response.headers:
        raise SiteClosed(f"the site refused the request (HTTP {status})")
    if status == 429:
        raise _TryAgain(SiteClosed("the site asks for fewer requests (HTTP 429)"), _retry_after(response))
    if status >= 500 or status == 408:
        raise _TryAgain(ServiceError(f"the site has a fault (HTTP {status})"), _retry_after(response))
    if status != 200:
        raise ServiceError(f"the site has no such file (HTTP {status}), so it has moved or is not out yet")


def _retry_after(response: httpx.Response) -> float:
    asked = response.headers.get("retry-after", "0")
    try:
        return float(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return 0.0

"""Files are requested from a publisher's site politely: spaced out, retried, and never after a refusal."""

import time
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import httpx
from httpx_retries import Retry, retry_request

from kowhai.errors import ServiceError
from kowhai.tasks.config.downloads import Downloads, Site
from kowhai.tasks.readers.sheets import SIZE_LIMIT

_REFUSALS = (401, 403, 407, 451)
_PASSING_FAULTS = (408, 429, *range(500, 600))
_UNREACHED = (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError)
_TIMEOUTS_PER_FILE = 10  # a transfer that trickles on is given up after this many timeouts' worth of time
_RETRY = Retry(
    status_forcelist=_PASSING_FAULTS,
    retry_on_exceptions=[httpx.TransportError],
    backoff_factor=0.25,  # pauses of 0.5, 1, 2, ... seconds
    backoff_jitter=0,
    max_backoff_wait=120,
)


class SiteClosed(ServiceError):
    """The site refuses scripts or cannot be reached, so its other files are not asked for."""


class Fetcher(httpx.Client):
    """A client for one `site`, with the timeout, retries and contact that `settings` give for all."""

    def __init__(self, site: Site, settings: Downloads) -> None:
        headers = {"User-Agent": settings.user_agent(site)}
        super().__init__(headers=headers, timeout=settings.timeout, follow_redirects=True, max_redirects=5)
        self._site, self._settings = site, settings
        self._next_request = 0.0

    def fetch(self, url: str, conditions: Mapping[str, str]) -> httpx.Response | None:
        """Return the whole file, or None if the site says that it is unchanged.

        `conditions` are headers such as If-None-Match. A ServiceError says why there is no file.
        """
        retry = _RETRY.copy_with(total=self._settings.retries)
        try:
            response = retry_request(self, "GET", url, headers=conditions, retry=retry)
        except _UNREACHED as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                fix = "name your certificate authority's file in SSL_CERT_FILE"
                raise SiteClosed(f"the site's certificate is not trusted: {fix}") from error
            raise SiteClosed(f"the site cannot be reached ({error})") from error
        except httpx.TimeoutException as error:
            raise SiteClosed("the site did not answer in time") from error
        except httpx.TransportError as error:
            raise ServiceError(f"the transfer broke off ({error})") from error
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ServiceError(f"the request failed ({error})") from error
        if response.status_code == 304 and conditions:
            return None
        _check_status(response)
        if response.content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise SiteClosed("the site sent a web page in place of the file, as it does to refuse a program")
        return response

    def send(self, request: httpx.Request, **_: Any) -> httpx.Response:
        """Make one attempt, once its turn has come. The body is read here so that a cut one is retried."""
        time.sleep(max(0.0, self._next_request - time.monotonic()))
        pause = self._site.seconds_between
        try:
            with closing(super().send(request, stream=True)) as response:
                if _forbids_retry(response):
                    _check_status(response)
                return self._read(response) if response.is_success else response
        except _UNREACHED:
            pause = 0.0  # the site never saw this request
            raise
        finally:
            self._next_request = time.monotonic() + pause

    def _read(self, response: httpx.Response) -> httpx.Response:
        deadline = time.monotonic() + _TIMEOUTS_PER_FILE * self._settings.timeout
        content = bytearray()
        for chunk in response.iter_bytes():
            content += chunk
            if len(content) > SIZE_LIMIT:
                raise ServiceError(f"the file is over the limit of {SIZE_LIMIT // 10**6} MB")
            if time.monotonic() > deadline:
                raise ServiceError("the transfer is too slow")
        response.headers.pop("content-encoding", None)  # the content is already decompressed
        return httpx.Response(response.status_code, headers=response.headers, content=bytes(content))


def _forbids_retry(response: httpx.Response) -> bool:
    """Whether the site sets a challenge for browsers, or asks for a longer pause than is worth waiting."""
    if "cf-mitigated" in response.headers:
        return True
    try:
        return _RETRY.parse_retry_after(response.headers["retry-after"]) > _RETRY.max_backoff_wait
    except (KeyError, ValueError):
        return False


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    if status in _REFUSALS or "cf-mitigated" in response.headers:
        raise SiteClosed(f"the site refused the request (HTTP {status})")
    if status == 429:
        raise SiteClosed("the site asks for fewer requests (HTTP 429)")
    if status in _PASSING_FAULTS:
        raise ServiceError(f"the site has a fault (HTTP {status})")
    if status == 400:
        raise ServiceError("the site does not take the request (HTTP 400), so check its address and any key")
    if status != 200:
        raise ServiceError(f"the site has no such file (HTTP {status}), so it has moved or is not out yet")

"""Who may use the desk: the holder of its link, or whoever its sign-in proxy vouches for."""

import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from kowhai.errors import ConfigError
from kowhai.tasks.config.parsing import SIZE_LIMIT
from kowhai.tasks.judgment.people import LONGEST_NAME
from kowhai.tasks.readers.sheets import SIZE_LIMIT as LARGEST_RELEASE

LOOPBACK, TOKEN = "127.0.0.1", "token"
SECRET_VARIABLE, SECRET_HEADER = "KOWHAI_DESK_SECRET", "X-Kowhai-Secret"
SHORTEST_SECRET = 24
UPLOADS = "/api/releases"
_HEADERS = {
    # Plotly writes its own styles into the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class SignInProxy:
    """A sign-in proxy serves the desk at `address`, and names each request's user in a header."""

    address: str
    user_header: str

    def __post_init__(self) -> None:
        parts = urlsplit(self.address)
        if parts.scheme not in ("http", "https") or not parts.netloc or parts.path.strip("/"):
            raise ConfigError(f"Give the proxy's address like https://desk.example.org, not {self.address}.")


@dataclass(frozen=True)
class Gate:
    """A gate lets in the requests that hold the secret, and that no other site has set off."""

    port: int
    secret: str
    proxy: SignInProxy | None = None

    @property
    def link(self) -> str:
        """Where people open the desk."""
        return self.proxy.address if self.proxy else f"http://{LOOPBACK}:{self.port}/?{TOKEN}={self.secret}"

    async def __call__(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        """Return the answer to a request, or its refusal. `request.state.person` is any proxy's user."""
        response = self._refusal(request) or self._welcome(request) or await answer(request)
        if self._is_secret(request.query_params.get(TOKEN)) and not self.proxy:
            response.set_cookie(self._cookie, self.secret, httponly=True, samesite="lax")
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @property
    def _cookie(self) -> str:
        """A browser keeps one set of cookies for all the ports of a host."""
        return f"kowhai-desk-{self.port}"

    def _refusal(self, request: Request) -> Response | None:
        hosts = [f"{name}:{self.port}" for name in (LOOPBACK, "localhost")]
        origins = [f"http://{host}" for host in hosts]
        if self.proxy:
            public = urlsplit(self.proxy.address.lower())
            hosts, origins = [*hosts, public.netloc], [f"{public.scheme}://{public.netloc}"]
        if request.headers.get("host", "").lower() not in hosts:
            return PlainTextResponse("The desk does not answer to that host name.", 400)
        if _is_from_elsewhere(request, origins):
            return PlainTextResponse("The desk takes no request from another site.", 403)
        return self._stranger(request) or _too_large(request)

    def _stranger(self, request: Request) -> Response | None:
        request.state.person = ""
        if self.proxy is None:
            given = request.query_params.get(TOKEN), request.cookies.get(self._cookie)
            message = "Open the desk by the link that it printed when it started."
            return None if any(map(self._is_secret, given)) else PlainTextResponse(message, 401)
        names = request.headers.getlist(self.proxy.user_header)
        person = names[0].encode("latin-1").decode(errors="replace").strip() if len(names) == 1 else ""
        if not (self._is_secret(request.headers.get(SECRET_HEADER)) and 0 < len(person) <= LONGEST_NAME):
            return PlainTextResponse("The sign-in proxy has not vouched for this request.", 401)
        request.state.person = person
        return None

    def _welcome(self, request: Request) -> Response | None:
        """The link leads on to an address without the secret, which a projector may then show."""
        return (
            RedirectResponse("/", 303) if request.url.path == "/" and TOKEN in request.query_params else None
        )

    def _is_secret(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self.secret.encode())


def _is_from_elsewhere(request: Request, origins: list[str]) -> bool:
    """Another site may link to a page, which changes nothing. Other ports of this machine count as sites."""
    headers = request.headers
    follows_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    return headers.get("origin", origins[0]).lower() not in origins or (is_foreign and not follows_link)


def _too_large(request: Request) -> Response | None:
    if "transfer-encoding" in request.headers:
        return PlainTextResponse("The request must state its length.", 411)
    limit = LARGEST_RELEASE if request.url.path == UPLOADS else SIZE_LIMIT
    if int(request.headers.get("content-length", 0)) > limit:
        return PlainTextResponse(f"That is over the limit of {limit // 1_000_000} MB.", 413)
    return None

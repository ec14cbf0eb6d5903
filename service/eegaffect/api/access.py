"""Who may talk to the server. This is brain data, and any web page can try to reach localhost."""

import hmac
import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegaffect.client import TOKEN_VARIABLE, check_token
from eegaffect.errors import UserError

_PAGE_POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; media-src 'self' blob:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; sandbox"
)
"""A report holds users' text, so it may style itself and do nothing else."""
REPORT_VIEWER_POLICY = f"{_PAGE_POLICY}; style-src 'self' 'unsafe-inline'; frame-src blob:"
"""For the page that shows a report in a sandboxed frame, since the frame inherits its policy."""

_HEADERS = [
    (b"content-security-policy", _PAGE_POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-store"),
]


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def is_public(path: str) -> bool:
    """These need no token: they hold no data, and the page must load to ask for the token."""
    return path in ("/", "/healthz") or path.startswith(("/dashboard/", "/client/"))


def _host_name(authority: str) -> str:
    try:
        return "" if set(authority) & set("@/\\?#") else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _origin(text: str) -> str:
    """As a browser would send it."""
    scheme, _, authority = text.lower().rstrip("/").partition("://")
    if not _host_name(authority) or "*" in authority:
        raise UserError(
            f"--allow-origin {text} is not one origin. Give a scheme, host and port, such as "
            "http://localhost:3000."
        )
    return f"{scheme}://{authority.removesuffix({'http': ':80', 'https': ':443'}.get(scheme, ''))}"


class Policy:
    def __init__(
        self, host: str, token: str | None, origins: Iterable[str] = (), hosts: Iterable[str] = ()
    ) -> None:
        self._local = is_loopback(host)
        if not self._local and not token:
            raise UserError(
                f"Serving on {host} lets other computers reach brain data, so it needs a token. "
                f"Set {TOKEN_VARIABLE} to a long random secret."
            )
        check_token(token)
        self._token = token.encode() if token else None
        self.origins = [*map(_origin, origins)]
        self._hosts = {_host_name(name) for name in hosts} - {""}
        if not self._local:
            self._hosts |= {host.lower(), socket.gethostname().lower()}

    def refusal(self, connection: HTTPConnection) -> tuple[int, str] | None:
        headers, path = connection.headers, connection.scope["path"]
        authority = headers.get("host", "").lower()
        # A name that someone else controls can be pointed at this computer; an address cannot.
        name = _host_name(authority)
        if not (is_loopback(name) or name in self._hosts or (_address(name) and not self._local)):
            return 403, "This server does not go by that Host. Admit the name with --allow-host."
        origin = headers.get("origin")
        if origin not in (None, f"http://{authority}", f"https://{authority}", *self.origins):
            return 403, "Pages from that Origin may not use this server. See --allow-origin."
        if is_public(path):
            return None
        if origin is None and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return 403, "Other sites may not embed this server's data."
        if self._token and not hmac.compare_digest(self._offered(connection), self._token):
            return 401, "The token is missing or wrong. Send it as Authorization: Bearer TOKEN."
        return None

    @staticmethod
    def _offered(connection: HTTPConnection) -> bytes:
        """A browser's WebSocket cannot set headers, so the query may carry the token."""
        scheme, _, token = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            token = connection.query_params.get("token", "")
        return token.strip().encode(errors="replace")


class AccessMiddleware:
    """Applies the policy to HTTP and WebSocket alike, before any route sees the request."""

    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = [*message.get("headers", ())]
                given = {name for name, _ in own}
                message["headers"] = own + [pair for pair in _HEADERS if pair[0] not in given]
            await send(message)

        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif refusal := self._policy.refusal(HTTPConnection(scope)):
            status, detail = refusal
            challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
            await JSONResponse({"detail": detail}, status, challenge)(scope, receive, send)
        else:
            await self._app(scope, receive, send_with_headers if scope["type"] == "http" else send)

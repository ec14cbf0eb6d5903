"""Take in an authorised request, within its limits of size and time, before any route sees it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegaffect.api import connection
from eegaffect.api.access import is_public
from eegaffect.errors import TooMany
from eegaffect.remote.frames import PATH as PUSH_PATH

MAX_BODY_BYTES = 64 * 1024

_TOO_LARGE = f"The request's body is over the limit of {MAX_BODY_BYTES // 1024} KiB. Send less."
_TOO_SLOW = "The request's body did not arrive in time. Send it again, all at once."


def admit(scope: Scope) -> None:
    """Keep this request's connection even when the server is full, or raise `TooMany`."""
    if link := scope.get("state", {}).get("connection"):
        link.admit()


async def _read_body(request: Request, parts: AsyncIterator[bytes]) -> bytes | None:
    """None as soon as it is known to be too large."""
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        return None
    body = bytearray()
    async for part in parts:
        body += part
        if len(body) > MAX_BODY_BYTES:
            return None
    return bytes(body)


async def _refuse_body(parts: AsyncIterator[bytes], send: Send) -> None:
    """Answer at once, but read on: closing on a client that is still sending loses the answer."""
    response = JSONResponse({"detail": _TOO_LARGE}, 413)
    await send({"type": "http.response.start", "status": 413, "headers": response.raw_headers})
    await send({"type": "http.response.body", "body": response.body, "more_body": True})
    with contextlib.suppress(TimeoutError, ClientDisconnect):
        async with asyncio.timeout(connection.REQUEST_S):
            async for _ in parts:
                pass
    await send({"type": "http.response.body"})


class RequestLimits:
    """Runs after access control, so what reaches it is authorised, or needs no token."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._serve_http(scope, receive, send)
            return
        try:
            if not is_public(scope["path"]) and scope["path"] != PUSH_PATH:  # that needs a hello
                admit(scope)
        except TooMany as error:
            await JSONResponse({"detail": str(error)}, 429)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _serve_http(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        parts = request.stream()
        try:
            async with asyncio.timeout(connection.REQUEST_S):
                body = await _read_body(request, parts)
        except ClientDisconnect:
            return
        except TimeoutError:
            if link := scope.get("state", {}).get("connection"):
                link.count_drop("slow_request")
            response = JSONResponse({"detail": _TOO_SLOW}, 408, {"Connection": "close"})
            await response(scope, receive, send)
            return
        if body is None:
            await _refuse_body(parts, send)
            return
        if not is_public(scope["path"]):
            admit(scope)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send)

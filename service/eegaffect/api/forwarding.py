"""Pass a request about another server's stream to that server, so any server can answer it."""

import json
import re

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegaffect.errors import Unavailable
from eegaffect.remote.bus import Bus

_STREAM_PATH = re.compile(r"/v1/streams/([^/]+)((?:/[\w/]*)?)")
_JSON = "application/json"


def _renamed(content: bytes, name: str, server: str) -> bytes:
    """The stream may go by another name here than on its own server."""
    answer = json.loads(content) | {"stream": name}
    if "status" in answer:
        answer["status"]["stream"], answer["server"] = name, server
    return json.dumps(answer).encode()


class Forwarder:
    """Runs after access control: a request is checked by the server that it reached first."""

    def __init__(self, app: ASGIApp, bus: Bus) -> None:
        self._app, self._bus = app, bus
        bus.request_handler = self._handle_request

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        match = _STREAM_PATH.fullmatch(scope["path"]) if scope["type"] == "http" else None
        # The latest predictions are in this server's hub already.
        if (
            not match
            or match[2] == "/predictions"
            or not (remote := self._bus.directory.remotes.get(match[1]))
        ):
            await self._app(scope, receive, send)
            return
        if (scope["method"], match[2]) == ("GET", "/baseline"):  # too large for the bus
            server = self._bus.directory.peers[remote.server].name
            detail = f"That stream runs on the server {server}. Download its baseline from there."
            await JSONResponse({"detail": detail}, 409)(scope, receive, send)
            return
        body = await Request(scope, receive).body()
        head = json.dumps([scope["method"], f"/v1/streams/{remote.own_name}{match[2]}"])
        try:
            answer = await self._bus.call(remote.server, head.encode() + b"\n" + body)
        except Unavailable as error:
            response: Response = JSONResponse({"detail": str(error)}, 503)
        else:
            status, _, content = answer.partition(b"\n")
            if content.startswith(b'{"type"'):  # an event, or a stream's state
                content = _renamed(content, match[1], self._bus.directory.peers[remote.server].name)
            response = Response(content, int(status), media_type=_JSON if content else None)
        await response(scope, receive, send)

    async def _handle_request(self, request: bytes) -> bytes:
        head, _, body = request.partition(b"\n")
        method, path = json.loads(head)
        if not _STREAM_PATH.fullmatch(path) or "/media/" in path:
            return b'404\n{"detail": "Ask the stream\'s own server for that."}'
        scope = {"type": "http", "method": method, "path": path, "query_string": b""}
        scope["headers"] = [(b"content-type", _JSON.encode())]
        parts: list[bytes] = []

        async def receive() -> Message:
            return {"type": "http.request", "body": body}

        async def send(message: Message) -> None:
            parts.append(
                b"%d\n" % message["status"] if "status" in message else message.get("body", b"")
            )

        await self._app(scope, receive, send)
        return b"".join(parts)

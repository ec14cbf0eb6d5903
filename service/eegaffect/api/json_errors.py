"""Give every refusal the documented form, including those that Starlette words as plain text."""

from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def _is_plain_error(start: Message) -> bool:
    if start["status"] < HTTPStatus.BAD_REQUEST:
        return False
    return Headers(raw=start.get("headers", [])).get("content-type") != "application/json"


def _as_json(start: Message, text: bytes) -> JSONResponse:
    status = HTTPStatus(start["status"])
    response = JSONResponse({"detail": text.decode(errors="replace") or status.phrase}, status)
    own = {name for name, _ in response.raw_headers}
    response.raw_headers += [pair for pair in start.get("headers", ()) if pair[0] not in own]
    return response


class JsonErrors:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        held: list[Message] = []

        async def send_as_json(message: Message) -> None:
            if not held and not (
                message["type"] == "http.response.start" and _is_plain_error(message)
            ):
                await send(message)
                return
            held.append(message)
            if message["type"] == "http.response.body" and not message.get("more_body"):
                text = b"".join(part.get("body", b"") for part in held)
                await _as_json(held[0], text)(scope, receive, send)

        await self._app(scope, receive, send_as_json if scope["type"] == "http" else send)

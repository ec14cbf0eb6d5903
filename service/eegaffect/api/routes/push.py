"""The WebSocket on which remote headsets send their samples."""

import asyncio
import contextlib

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from eegaffect.api.context import Context, Server
from eegaffect.api.request_limits import admit
from eegaffect.errors import TooMany, UserError, first_validation_error
from eegaffect.remote.frames import PATH, REQUEST, Hello, Mark, Reply
from eegaffect.remote.receiver import PushSource

_HELLO_S = 5.0
_ACKNOWLEDGE_S = 0.5
_ACK = '{"type":"ack","next":%d}'
"""A `Reply` that is sent too often to be made as one."""
_REFUSED, _TRY_AGAIN_LATER = 1008, 1013

router = APIRouter()


async def _receive(socket: WebSocket) -> str | bytes:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    return message.get("text") or message.get("bytes") or b""


async def _reply(socket: WebSocket, reply: Reply) -> None:
    await socket.send_text(reply.model_dump_json(exclude_none=True))


async def _receive_samples(socket: WebSocket, source: PushSource) -> None:
    acknowledged = source.next or 0
    while not source.ended:
        message = await _receive(socket)
        while source.full and not source.released:
            await asyncio.sleep(0.005)
        if source.link is not socket:
            return
        if source.released:
            raise UserError("The stream was stopped on the server.")
        if isinstance(message, bytes):
            source.take(message)
            if source.next and source.next - acknowledged >= _ACKNOWLEDGE_S * source.hello.rate:
                acknowledged = source.next
                await socket.send_text(_ACK % acknowledged)
        elif isinstance(request := REQUEST.validate_json(message), Mark):
            source.mark(request)
        else:
            source.end()
    await _reply(socket, Reply(type="ended", next=source.next))


async def _serve(socket: WebSocket, server: Context) -> None:
    hello = Hello.model_validate_json(await asyncio.wait_for(_receive(socket), _HELLO_S))
    admit(socket.scope)
    name, source = await run_in_threadpool(server.pushes.open, hello)
    superseded = source.attach(hello, socket)
    source.notify()  # from now on, a silence is a stall
    server.pushes.links += 1
    try:
        if isinstance(superseded, WebSocket):
            with contextlib.suppress(RuntimeError, WebSocketDisconnect, TimeoutError):
                await asyncio.wait_for(superseded.close(), 0.1)
        await _reply(socket, Reply(type="ready", stream=name, next=source.next))
        # A task of its own is resumed directly, not through every layer of middleware.
        await asyncio.create_task(_receive_samples(socket, source))
    finally:
        server.pushes.links -= 1
        source.detach(socket)


@router.websocket(PATH)
async def push(socket: WebSocket, server: Server) -> None:
    await socket.accept()
    with contextlib.suppress(
        WebSocketDisconnect, RuntimeError
    ):  # the latter: closed from elsewhere
        try:
            await _serve(socket, server)
        except TooMany:
            await socket.close(_TRY_AGAIN_LATER, "This server has all the streams it can take.")
        except (UserError, ValidationError, TimeoutError) as error:
            detail = (
                first_validation_error(error) if isinstance(error, ValidationError) else str(error)
            )
            await _reply(socket, Reply(type="error", detail=detail or "No hello came in time."))
            await socket.close(_REFUSED)
        else:
            await socket.close()

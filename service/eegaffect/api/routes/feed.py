"""The WebSocket feed of events."""

import asyncio
import contextlib

from fastapi import APIRouter, Request, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse

from eegaffect.api.context import Server
from eegaffect.api.feed_query import FeedQuery
from eegaffect.events import event_json
from eegaffect.runtime.hub import Subscription

_HEARTBEAT = '{"type":"heartbeat"}'

router = APIRouter()


async def _send(socket: WebSocket, subscription: Subscription) -> None:
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):
        while True:
            await socket.send_text(await subscription.next())


async def _send_heartbeats(socket: WebSocket, seconds: int) -> None:
    """A page cannot see pings, so it needs these to tell a quiet feed from a dead link."""
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):
        while True:
            await asyncio.sleep(seconds)
            await socket.send_text(_HEARTBEAT)


@router.websocket("/v1/events")
async def events(socket: WebSocket, server: Server) -> None:
    hub, query = server.service.hub, FeedQuery.parse(socket.query_params)
    notices = [event_json(notice) for notice in query.notices(hub.running_models())]
    subscription = hub.subscribe(query.streams, query.types, query.since, query.models)
    subscription.backlog.extendleft(reversed(notices))
    try:
        await socket.accept()
        senders = [asyncio.create_task(_send(socket, subscription))]
        if query.heartbeat_s:
            senders.append(asyncio.create_task(_send_heartbeats(socket, query.heartbeat_s)))
        try:
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass
        finally:
            for sender in senders:
                sender.cancel()
    finally:
        hub.unsubscribe(subscription)


@router.get("/v1/events", include_in_schema=False)
async def check_query(request: Request) -> JSONResponse:
    """A page cannot read why its WebSocket was refused, so it asks again over plain HTTP."""
    FeedQuery.parse(request.query_params)
    detail = "This is the feed of events. Open the address as a WebSocket."
    return JSONResponse({"detail": detail}, 426, {"Upgrade": "websocket"})

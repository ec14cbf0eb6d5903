"""The routes."""

import asyncio
import contextlib
from typing import Annotated

from fastapi import FastAPI, Query, WebSocket, WebSocketDisconnect

from eegaffect.runtime.service import Service


def create_app(service: Service) -> FastAPI:
    app = FastAPI(title="eegaffect", docs_url=None, redoc_url=None)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok", "device": service.catalogue.device}

    @app.websocket("/v1/events")
    async def events(
        socket: WebSocket,
        stream: Annotated[list[str] | None, Query()] = None,
        type: Annotated[list[str] | None, Query()] = None,
    ) -> None:
        kinds = [kind for text in type or () for kind in text.split(",")]
        subscription = service.hub.subscribe(stream or (), kinds)

        async def send() -> None:
            with contextlib.suppress(WebSocketDisconnect, RuntimeError):
                while True:
                    await socket.send_text(await subscription.next())

        try:
            await socket.accept()
            sender = asyncio.create_task(send())
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass
            sender.cancel()
        finally:
            service.hub.unsubscribe(subscription)

    return app

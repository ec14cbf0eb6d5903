"""Make few system calls for a WebSocket: at most one write in each turn of the event loop."""

import asyncio
from typing import Any, cast

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol


class _BatchingTransport:
    """Each write is a system call that also hands over the GIL, and costs more than its message.

    A feed yields to the loop every so many events, which bounds what is gathered.
    """

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._loop = transport, asyncio.get_running_loop()
        self._pieces: list[bytes] = []
        self._pause_wanted = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if not self._pieces:
            self._loop.call_soon(self._flush)
        self._pieces.append(data)

    def _flush(self) -> None:
        pieces, self._pieces = self._pieces, []
        if pieces and not self._transport.is_closing():
            self._transport.write(b"".join(pieces))

    def pause_reading(self) -> None:
        """uvicorn pauses after every message. Usually the app has taken it by the next turn."""
        self._pause_wanted = True
        self._loop.call_soon(self._pause)

    def _pause(self) -> None:
        if self._pause_wanted and not self._transport.is_closing():
            self._transport.pause_reading()

    def resume_reading(self) -> None:
        self._pause_wanted = False
        self._transport.resume_reading()

    def close(self) -> None:
        self._flush()
        self._transport.close()


class WriteBatchingProtocol(WebSocketsSansIOProtocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        batching = _BatchingTransport(cast(asyncio.Transport, transport))
        super().connection_made(cast(asyncio.Transport, batching))

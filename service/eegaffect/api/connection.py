"""One client's connection, watched from its acceptance to its end.

uvicorn waits for ever for a request's headers, and for a client to read. So a `Connection` stands
between the socket and uvicorn's protocols, where it can tell when a client has missed a deadline.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, Protocol, cast

REQUEST_S = 10.0
"""For a request's headers, TLS handshake included; and as long again for its body."""
STALL_S = 45.0
"""For a client to show that it reads, by answering a ping or by taking what waits for it."""
PING_S = 10.0

_LAG_FACTOR, _MAX_LAG_S = 3, 300.0
"""A client that lags answers pings ever more rarely, so its deadline grows with those pauses."""

Reason = Literal["slow_request", "not_reading", "displaced", "malformed"]

log = logging.getLogger(__name__)

if sys.platform == "linux":
    import fcntl

    _SIOCOUTQNSD = 0x894B

    def _unsent_by_system(link: socket.socket) -> int:
        try:
            return int.from_bytes(fcntl.ioctl(link, _SIOCOUTQNSD, bytes(4)), sys.byteorder)
        except (OSError, ValueError):  # it has just been closed
            return 0
else:

    def _unsent_by_system(link: socket.socket) -> int:
        """Not known here, so a client's progress is seen in larger steps."""
        return 0


class Owner(Protocol):
    def admit(self, connection: "Connection") -> None: ...
    def count_drop(self, reason: Reason) -> None: ...
    def release(self, connection: "Connection") -> None: ...


class _Transport:
    """What uvicorn is given, so that an upgrade to WebSocket leaves the `Connection` in place."""

    def __init__(self, transport: asyncio.Transport, connection: "Connection") -> None:
        self._transport, self._connection = transport, connection
        self.write, self.is_closing = transport.write, transport.is_closing

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def set_protocol(self, protocol: asyncio.Protocol) -> None:
        self._connection.upgrade(protocol)

    def close(self) -> None:
        if not self.is_closing():  # a TLS transport that is closed twice cannot be aborted
            self._transport.close()


class Connection(asyncio.Protocol):
    def __init__(
        self,
        link: socket.socket,
        tls: ssl.SSLContext | None,
        make_protocol: Callable[["Connection"], asyncio.Protocol],
        owner: Owner,
    ) -> None:
        self.accepted_at = self._idle_since = self._progress_at = self._heard_at = time.monotonic()
        self.is_websocket = False
        self._link, self._owner, self._protocol = link, owner, make_protocol(self)
        self._transport: asyncio.Transport | None = None
        self._requests_begun = self._requests_running = self._unsent = 0
        self._blocked = self._dropped = False
        self._stall_s = STALL_S
        loop = asyncio.get_running_loop()
        self._opening = loop.create_task(loop.connect_accepted_socket(lambda: self, link, ssl=tls))
        self._opening.add_done_callback(self._opened)

    def _opened(self, opening: asyncio.Task[Any]) -> None:
        if (opening.cancelled() or opening.exception()) and not self._transport:
            self._link.close()
            self._owner.release(self)

    def admit(self) -> None:
        """Its client has made a valid, authorised request. Raises `TooMany` if there is no room."""
        self._owner.admit(self)

    def upgrade(self, protocol: asyncio.Protocol) -> None:
        self._protocol, self.is_websocket = protocol, True
        self._progress_at = self._heard_at = time.monotonic()

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        """While the app works on a request, the client is not expected to send the next."""
        self._requests_begun += 1
        self._requests_running += 1
        try:
            yield
        finally:
            self._requests_running -= 1
            self._idle_since = time.monotonic()

    def count_drop(self, reason: Reason) -> None:
        if not self._dropped:
            self._dropped = True
            self._owner.count_drop(reason)

    def drop(self, reason: Reason) -> None:
        self.count_drop(reason)
        self.abort()

    def abort(self) -> None:
        if self._transport:
            self._transport.abort()
        else:
            self._opening.cancel()

    def extend_deadlines(self, seconds: float) -> None:
        now = time.monotonic()
        self._idle_since = min(now, self._idle_since + seconds)
        self._progress_at = min(now, self._progress_at + seconds)

    def check_deadlines(self, now: float) -> None:
        transport = self._transport
        if transport and self.is_websocket:
            if not (transport.is_closing() or transport.is_reading() or self._blocked):
                self._progress_at = now  # its answers wait for us, since the app is behind
            if now - self._progress_at > STALL_S / 3:  # the healthy cost no system call
                self._measure_backlog(transport, now)
            else:
                self._unsent = 0
        elif transport and self._requests_begun and self._is_sending(transport, now):
            self._idle_since = now
        else:
            self._progress_at = now
            if not self._requests_running and now - self._idle_since > REQUEST_S:
                self.drop("slow_request")
        if now - self._progress_at > self._stall_s:
            self.drop("not_reading")

    def _is_sending(self, transport: asyncio.Transport, now: float) -> bool:
        self._measure_backlog(transport, now)
        return self._unsent > 0 or self._blocked or transport.is_closing()

    def _measure_backlog(self, transport: asyncio.Transport, now: float) -> None:
        """Only a backlog that shrinks shows reading: the system takes bytes that nobody reads."""
        unsent = transport.get_write_buffer_size() + _unsent_by_system(self._link)
        if unsent < self._unsent:
            self._progress_at = now
        self._unsent = unsent

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._protocol.connection_made(cast(asyncio.Transport, _Transport(self._transport, self)))

    def data_received(self, data: bytes) -> None:
        if self.is_websocket:
            now = time.monotonic()
            lag_s = min(_LAG_FACTOR * (now - self._heard_at), _MAX_LAG_S)
            self._heard_at, self._stall_s = now, max(self._stall_s, lag_s)
            if not self._blocked:
                self._progress_at = now
        try:
            self._protocol.data_received(data)
        except Exception:  # asyncio would log a traceback for each, and anyone can send them
            log.debug("A client's bytes could not be parsed.", exc_info=True)
            self.drop("malformed")

    def eof_received(self) -> bool | None:
        return self._protocol.eof_received()

    def pause_writing(self) -> None:
        self._blocked = True
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._blocked, self._progress_at = False, time.monotonic()
        self._protocol.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._owner.release(self)
        if self._transport:
            self._protocol.connection_lost(exc)
        # Break the cycle with uvicorn's protocol, so that its buffers are freed at once.
        self._protocol = asyncio.Protocol()

"""Accept connections up to a cap, and drop those that miss a deadline or stand in others' way."""

import asyncio
import contextlib
import logging
import math
import socket
import ssl
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from eegaffect.api.connection import Connection, Reason
from eegaffect.errors import TooMany

MAX_CONNECTIONS = 4096
"""Room for every pushed stream and every client of the feed, and for requests beside them."""
CHECK_S = 1.0

_WANTED_DESCRIPTORS = 10_240
"""The most that macOS grants."""
_DISPLACED_PER_S = 250
"""Clients that reconnect at once can neither keep the server busy nor hurry a real client out."""
_MIN_GRACE_S = 0.1
_RETRY_S = 0.05
_LOG_INTERVAL_S = 60.0
_REASONS: dict[Reason, str] = {
    "slow_request": "sent no whole request in time",
    "not_reading": "had stopped reading",
    "displaced": "had made no authorised request when the server was full",
    "malformed": "sent something unreadable",
}

log = logging.getLogger(__name__)


def claim_capacity() -> int:
    """Raise the process's limit on descriptors, and return how many may go to connections.

    A quarter is left for recordings, models and LSL.
    """
    if sys.platform == "win32":
        return MAX_CONNECTIONS  # asyncio uses completion ports there, not select() with its 512
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    wanted = min(_WANTED_DESCRIPTORS, sys.maxsize if hard == resource.RLIM_INFINITY else hard)
    if wanted > soft:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    return min(MAX_CONNECTIONS, soft * 3 // 4)


class Connections:
    """All of a server's connections. It is also their collector for Prometheus."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._max_websockets = capacity - math.ceil(capacity / 16)
        """WebSockets last, so some room is kept from them, for /healthz and other requests."""
        self._open: set[Connection] = set()
        self._unproven: dict[Connection, None] = {}
        """Those that have yet to make a valid, authorised request, oldest first."""
        self._websockets: set[Connection] = set()
        self._dropped: Counter[Reason] = Counter()
        self._logged: Counter[Reason] = Counter()
        self._refused = 0
        self._quiet_until: dict[str, float] = {}

    async def accept(
        self,
        listener: socket.socket,
        tls: ssl.SSLContext | None,
        make_protocol: Callable[[Connection], asyncio.Protocol],
    ) -> None:
        """One at a time: asyncio's own server accepts until no descriptor is left."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        while True:
            try:
                link, _ = await loop.sock_accept(listener)
            except ConnectionError:  # the client has left already
                continue
            except OSError as error:
                self._warn("Cannot accept connections (%s). Trying again.", error.strerror)
                await self._displace_one()
                continue
            try:
                while len(self._open) >= self._capacity:
                    await self._displace_one()
            except asyncio.CancelledError:
                link.close()
                raise
            connection = Connection(link, tls, make_protocol, self)
            self._open.add(connection)
            self._unproven[connection] = None
            await asyncio.sleep(0)  # a long queue must not hold up the feed

    async def _displace_one(self) -> None:
        """Drop the oldest unproven connection if it has had its chance; otherwise wait a moment."""
        oldest = next(iter(self._unproven), None)
        grace_s = max(_MIN_GRACE_S, len(self._unproven) / _DISPLACED_PER_S)
        if oldest and time.monotonic() - oldest.accepted_at >= grace_s:
            oldest.drop("displaced")
            await asyncio.sleep(0)
        else:
            await asyncio.sleep(_RETRY_S)

    async def enforce_deadlines(self) -> None:
        """Time in which the server itself stood still, as after Ctrl-Z, is held against nobody."""
        while True:
            due = time.monotonic() + CHECK_S
            await asyncio.sleep(CHECK_S)
            now = time.monotonic()
            for connection in list(self._open):
                if now - due > CHECK_S:
                    connection.extend_deadlines(now - due)
                connection.check_deadlines(now)
            if news := self._dropped - self._logged:
                summary = "; ".join(f"{count} {_REASONS[why]}" for why, count in news.items())
                if self._warn("Dropped connections: %s.", summary):
                    self._logged += news

    def _warn(self, message: str, *arguments: object) -> bool:
        """Log each kind of message at most once a minute. Returns whether it was logged."""
        now = time.monotonic()
        if now < self._quiet_until.get(message, -math.inf):
            return False
        self._quiet_until[message] = now + _LOG_INTERVAL_S
        log.warning(message, *arguments)
        return True

    def admit(self, connection: Connection) -> None:
        if connection.is_websocket and connection in self._open:
            if len(self._websockets) >= self._max_websockets:
                self._refused += 1
                message = (
                    f"The limit of {self._max_websockets} WebSockets is reached. Close one, or "
                    "raise the server's limit on open files (ulimit -n)."
                )
                self._warn(message)
                raise TooMany(message)
            self._websockets.add(connection)
        self._unproven.pop(connection, None)

    def count_drop(self, reason: Reason) -> None:
        self._dropped[reason] += 1

    def release(self, connection: Connection) -> None:
        self._open.discard(connection)
        self._websockets.discard(connection)
        self._unproven.pop(connection, None)

    def abort_all(self) -> None:
        for connection in list(self._open):
            connection.abort()

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("eegaffect_connections", "Open connections.", len(self._open))
        yield GaugeMetricFamily(
            "eegaffect_connections_limit", "How many may be open at once.", self._capacity
        )
        yield CounterMetricFamily(
            "eegaffect_websockets_refused", "WebSockets that there was no room for.", self._refused
        )
        dropped = CounterMetricFamily(
            "eegaffect_connections_dropped", "Connections that were cut off.", labels=["reason"]
        )
        for reason in _REASONS:
            dropped.add_metric([reason], self._dropped[reason])
        yield dropped

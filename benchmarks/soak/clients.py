"""Clients of the feed: attentive, slow, silent and passing."""

import contextlib
import json
import socket
import threading
from dataclasses import dataclass
from urllib.parse import urlsplit

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from benchmarks.processes import Running

_UPGRADE = (
    b"GET /v1/events?type=signal,prediction HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\n"
    b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
_SILENT_SOCKETS = 20
_SLOW_READ_S = 0.05


@dataclass
class Tally:
    received: int = 0
    missed: int = 0
    """Events whose ids were passed over."""
    gaps: int = 0


def read_everything(server: Running, tally: Tally, stop: threading.Event) -> None:
    with server.feed("since=0") as feed:
        last = None
        while not stop.is_set():
            with contextlib.suppress(TimeoutError):
                event = json.loads(feed.recv(0.5))
                if event["type"] == "gap":
                    tally.gaps += 1
                    continue
                tally.received += 1
                tally.missed += 0 if last is None else event["id"] - last - 1
                last = event["id"]


def read_slowly(server: Running, seconds: float, stop: threading.Event) -> None:
    """It asks for more than it reads, so its queue on the server fills."""
    url = f"ws://{server.address}/v1/events?type=signal,features,prediction,quality"
    with (
        contextlib.suppress(ConnectionClosed),
        connect(url, proxy=None, max_queue=1, ping_interval=None, close_timeout=0) as feed,
    ):
        for _ in range(round(seconds / _SLOW_READ_S)):
            feed.recv(60)
            if stop.wait(_SLOW_READ_S):
                return


def stay_silent(server: Running, seconds: float, stop: threading.Event) -> None:
    """Half of the sockets never send a byte. The others join the feed, and never read."""
    address = urlsplit(f"//{server.address}")
    with contextlib.ExitStack() as stack:
        for number in range(_SILENT_SOCKETS):
            link = stack.enter_context(socket.create_connection(("127.0.0.1", address.port or 0)))
            if number % 2:
                link.sendall(_UPGRADE)
        stop.wait(seconds)


def pass_by(server: Running, stop: threading.Event) -> None:
    with server.feed("") as feed:
        feed.recv(60)
    stop.wait(0.5)

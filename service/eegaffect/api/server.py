"""Run the app on a socket until Ctrl-C."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Coroutine, Sequence
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from eegaffect.api import connection
from eegaffect.api.connections import Connections, claim_capacity
from eegaffect.api.gathering_loop import new_loop
from eegaffect.api.write_batching import WriteBatchingProtocol
from eegaffect.errors import UserError
from eegaffect.remote.frames import MAX_FRAME_BYTES

MAX_MESSAGE_BYTES = MAX_FRAME_BYTES

_SHUTDOWN_S = 0.3
_SEND_BUFFER_BYTES = 128 * 1024
"""Small, so that a slow client's backlog stays in the hub, where old events can be dropped."""

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything starts, so that a busy port is the first and only message."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, UnicodeError, TypeError) as error:
        raise UserError(
            f"Cannot listen on {host}, port {port} ({getattr(error, 'strerror', None) or error}). "
            "Stop whatever uses it, or choose another with --port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
    return listener


def load_tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """The key may be in the certificate's file."""
    if not certificate and not key:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    # A threaded client, such as ours, now and then fails if a ticket comes as it sends its request.
    context.num_tickets = 0
    try:
        context.load_cert_chain(certificate or "", key, password=lambda: "")
    except OSError as error:
        raise UserError(
            f"--tls-cert {certificate} and --tls-key {key} cannot be used ({error.strerror}). "
            "Give a PEM certificate and its unencrypted key."
        ) from error
    return context


def _start_task(work: Coroutine[None, None, None]) -> asyncio.Task[None]:
    """For a task that is kept but not awaited, whose exception asyncio would not log."""

    def log_failure(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            log.error("A background task has stopped: unexpected error", exc_info=error)

    task = asyncio.create_task(work)
    task.add_done_callback(log_failure)
    return task


class _Watched:
    """Tells each connection while the app is working on one of its requests."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with scope["state"]["connection"].serving():
            await self._app(scope, receive, send)


class Server(uvicorn.Server):
    """Calls `on_start` once it answers, and stops by itself when `should_stop` returns true.

    Each of the `background` coroutines runs on its event loop for as long as it does. While
    `crowded` returns true, that loop reads its sockets in rounds.
    """

    def __init__(
        self,
        app: ASGIApp,
        on_start: Callable[[], None],
        should_stop: Callable[[], object],
        tls: ssl.SSLContext | None = None,
        background: Sequence[Callable[[], Coroutine[None, None, None]]] = (),
        crowded: Callable[[], bool] = lambda: False,
    ) -> None:
        config = uvicorn.Config(
            _Watched(app),
            ws=WriteBatchingProtocol,
            ws_max_size=MAX_MESSAGE_BYTES,
            ws_ping_interval=connection.PING_S,
            # A client that is slow to read is slow to answer, too, so `Connection` judges it.
            ws_ping_timeout=None,
            ws_per_message_deflate=False,
            # uvicorn's info lines hold URLs, and a URL can hold the token.
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            lifespan="off",
        )
        config.timeout_graceful_shutdown = _SHUTDOWN_S  # type: ignore[assignment]
        config.load()
        super().__init__(config)
        self.connections, self._tls = Connections(claim_capacity()), tls
        self._on_start, self._should_stop, self._background = on_start, should_stop, background
        self._crowded = crowded

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        with asyncio.Runner(loop_factory=lambda: new_loop(self._crowded)) as runner:
            runner.run(self.serve(sockets))

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])  # `Connections` does the accepting
        self._accepting = [
            _start_task(self.connections.accept(listener, self._tls, self._make_protocol))
            for listener in sockets or ()
        ]
        # The runner cancels them when the server returns.
        background = [self.connections.enforce_deadlines, *self._background]
        self._tasks = [_start_task(run()) for run in background]
        self._on_start()

    def _make_protocol(self, link: connection.Connection) -> asyncio.Protocol:
        """Requests find their connection in `scope["state"]`."""
        return H11Protocol(self.config, self.server_state, {"connection": link})

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or bool(self._should_stop())

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Cutting off a client that has stopped reading is no error.
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
        for task in self._accepting:
            task.cancel()
        await asyncio.gather(*self._accepting, return_exceptions=True)
        await super().shutdown(sockets)
        self.connections.abort_all()

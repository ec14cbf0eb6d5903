"""Read a server's feed as typed events."""

import asyncio
import contextlib
import logging
import os
import ssl
import time
from collections import deque
from collections.abc import AsyncGenerator, Generator, Iterator, Sequence
from typing import Any, Self
from urllib.parse import urlencode, urlsplit

from websockets.asyncio.client import connect as connect_async
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from eegaffect.errors import UserError
from eegaffect.events import Event, parse_event
from eegaffect.tls import client_context

TOKEN_VARIABLE = "EEGAFFECT_TOKEN"

_RETRY_S = 0.5
_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}

log = logging.getLogger(__name__)


def socket_url(server: str, path: str) -> str:
    """The WebSocket address of a path, from a server's address in any usual form."""
    try:
        parts = urlsplit(server if "://" in server else f"ws://{server}")
        if parts.scheme in _SCHEMES and parts.hostname and parts.port != 0:
            prefix = parts.path.partition("/v1/")[0].rstrip("/")
            return f"{_SCHEMES[parts.scheme]}://{parts.netloc}{prefix}{path}"
    except ValueError:
        pass
    raise UserError("That is not a server's address. Give one such as ws://127.0.0.1:8765.")


def check_token(token: str | None) -> None:
    if token and not (token.isascii() and token.isprintable() and " " not in token):
        raise UserError(
            "The token holds a space, a line break or a non-ASCII character, so it cannot go in "
            "a header. Check it, or choose another."
        )


def authorisation(token: str | None) -> dict[str, str]:
    check_token(token)
    return {"Authorization": f"Bearer {token}"} if token else {}


def refusal(error: InvalidStatus) -> UserError:
    said = bytes(error.response.body or b"").decode(errors="replace")[:300]
    return UserError(f"The server refused the connection ({error.response.status_code}): {said}")


class _Session:
    """What outlasts a connection, and all that blocking and awaited reading have in common."""

    def __init__(
        self,
        server: str,
        filters: dict[str, Sequence[str]],
        token: str | None,
        ssl_context: ssl.SSLContext | None,
    ) -> None:
        self._server, self._token, self._ssl_context = server, token, ssl_context
        self._query: dict[str, object] = dict(filters)
        self._logged: deque[str] = deque(maxlen=8)
        self.has_connected = False

    @property
    def _url(self) -> str:
        return socket_url(self._server, "/v1/events")

    def connect_arguments(self) -> dict[str, Any]:
        """For the next connection. The first call may read the system's certificates."""
        if self._ssl_context is None and self._url.startswith("wss://"):
            self._ssl_context = client_context()
        return {
            "uri": f"{self._url}?{urlencode(self._query, doseq=True)}",
            "additional_headers": authorisation(self._token),
            "ssl": self._ssl_context,
            "proxy": None,
            "close_timeout": 0.5,
        }

    def take(self, message: str | bytes) -> Event | None:
        """The event in a message, unless it is not for the caller."""
        event = parse_event(message)
        if event and event.type == "notice":
            if event.message not in self._logged:
                self._logged.append(event.message)
                log.warning("%s", event.message)
            return None
        if event and event.id is not None:
            self._query["since"] = event.id
        return event

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Suppress a failure that is worth another try, and turn any other into a `UserError`."""
        try:
            yield
        except InvalidStatus as error:
            if not self.has_connected or error.response.status_code < 500:
                raise refusal(error) from None
        except ssl.SSLCertVerificationError as error:
            if not self.has_connected:
                raise UserError(
                    f"The certificate of {urlsplit(self._url).hostname} could not be verified "
                    f"({error.verify_message}). Add its authority to the system's certificates, "
                    "or give an `ssl_context` that trusts it."
                ) from error
        except (OSError, WebSocketException) as error:
            if not self.has_connected:
                raise UserError(
                    f"No server answers at {self._url} ({error}). Start `eegaffect serve`."
                ) from error


def _read(session: _Session, reconnect: bool) -> Generator[Event, None, None]:
    while True:
        with session.attempt(), connect(**session.connect_arguments()) as socket:
            session.has_connected = True
            for message in socket:
                if event := session.take(message):
                    yield event
        if not reconnect:
            return
        time.sleep(_RETRY_S)


async def _read_async(session: _Session, reconnect: bool) -> AsyncGenerator[Event, None]:
    while True:
        arguments = await asyncio.to_thread(session.connect_arguments)
        with session.attempt():
            async with connect_async(**arguments) as socket:
                session.has_connected = True
                while True:  # the socket's own iterator would be a second generator to close
                    if event := session.take(await socket.recv()):
                        yield event
        if not reconnect:
            return
        await asyncio.sleep(_RETRY_S)


class Feed:
    """A server's events, for `for` or `async for`. It connects when it is first read.

    The generators hold no reference to it, so dropping it closes the connection.
    """

    def __init__(self, session: _Session, reconnect: bool) -> None:
        self._session, self._reconnect = session, reconnect
        self._blocking = _read(session, reconnect)
        self._awaited: AsyncGenerator[Event, None] | None = _read_async(session, reconnect)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        return next(self._blocking)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if self._awaited is None:
            raise StopAsyncIteration
        try:
            return await anext(self._awaited)
        except asyncio.CancelledError:
            # That has closed the connection. If it was only a timeout, the next read resumes.
            self._awaited = self._awaited and _read_async(self._session, self._reconnect)
            raise

    def close(self) -> None:
        self._blocking.close()
        self._awaited = None  # the event loop closes a generator that is dropped

    async def aclose(self) -> None:
        if self._awaited:
            await self._awaited.aclose()
        self.close()


def subscribe(
    server: str = "ws://127.0.0.1:8765",
    *,
    streams: Sequence[str] = (),
    types: Sequence[str] = (),
    models: Sequence[str] = (),
    token: str | None = None,
    ssl_context: ssl.SSLContext | None = None,
    reconnect: bool = True,
) -> Feed:
    """A server's events, starting with its current state. Read them with `for` or `async for`.

    If the connection drops it is made again, and what was missed follows, or a `Gap` if that is
    too old. With `reconnect=False` the iteration ends instead. Reading raises `UserError` if the
    first connection fails or the server refuses. A stream or model that the server does not have
    is logged as a warning, and waited for.

    Without a `token`, that in EEGAFFECT_TOKEN is sent. Without an `ssl_context`, a `wss://` server
    is verified against the operating system's certificates.
    """
    token = os.environ.get(TOKEN_VARIABLE) if token is None else token
    filters = {"stream": streams, "type": types, "model": models}
    return Feed(_Session(server, filters, token, ssl_context), reconnect)

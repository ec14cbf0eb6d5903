"""Read a server's feed as typed events."""

import asyncio
import contextlib
import json
import logging
import os
import ssl
import threading
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Generator, Iterator, Sequence
from functools import partial
from typing import Any, Self
from urllib.parse import urlencode, urlsplit

from pydantic import ValidationError
from websockets.asyncio.client import connect as connect_async
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from eegaffect.errors import UserError
from eegaffect.events import Event, Gap, parse_event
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
    said = bytes(error.response.body or b"").decode(errors="replace")
    with contextlib.suppress(ValueError, LookupError, TypeError):  # a proxy may answer in HTML
        said = str(json.loads(said)["detail"])
    status = error.response.status_code
    remedy = f" This client takes `token` or {TOKEN_VARIABLE}." if status == 401 else ""
    return UserError(f"The server refused the connection ({status}): {said[:300]}{remedy}")


def _gap_for(error: ValidationError) -> Gap:
    """What stands in for an event with a value that a later release added, such as a new state."""
    fault = error.errors()[0]
    if fault["type"] != "literal_error":
        raise error
    return Gap(
        missed=1,
        reason=f"The server sent a {fault['loc'][0]} event with the value {fault['input']!r}, "
        "which this release does not know. Upgrade eegaffect in this program.",
    )


class _Session:
    """What outlasts a connection, and all that blocking and awaited reading have in common."""

    def __init__(
        self,
        server: str,
        filters: dict[str, Sequence[str]],
        token: str | None,
        ssl_context: ssl.SSLContext | None,
        reconnect: bool,
    ) -> None:
        self._server, self._token, self._ssl_context = server, token, ssl_context
        self._query: dict[str, object] = {key: names for key, names in filters.items() if names}
        self._logged: deque[str] = deque(maxlen=8)
        self.reconnect, self.has_connected, self.closed = reconnect, False, False
        self.hang_up: Callable[[], object] = lambda: None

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

    def connected(self, hang_up: Callable[[], object]) -> None:
        """`hang_up` ends this connection, from any thread."""
        self.has_connected, self.hang_up = True, hang_up

    def _warn_once(self, message: str) -> None:
        if message not in self._logged:
            self._logged.append(message)
            log.warning("%s", message)

    def take(self, message: str | bytes) -> Event | None:
        """The event in a message, unless it is not for the caller."""
        try:
            event = parse_event(message)
        except ValidationError as error:
            event = _gap_for(error)
            self._warn_once(event.reason)
        if event and event.type == "notice":
            self._warn_once(event.message)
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


def _read(session: _Session) -> Generator[Event, None, None]:
    while not session.closed:
        with session.attempt(), connect(**session.connect_arguments()) as socket:
            session.connected(hang_up=socket.close)
            while not session.closed:
                if event := session.take(socket.recv()):
                    yield event
        if session.closed or not session.reconnect:
            return
        time.sleep(_RETRY_S)


async def _read_async(session: _Session) -> AsyncGenerator[Event, None]:
    soon = asyncio.get_running_loop().call_soon_threadsafe
    while not session.closed:
        arguments = await asyncio.to_thread(session.connect_arguments)
        with session.attempt():
            async with connect_async(**arguments) as socket:
                session.connected(hang_up=partial(soon, socket.transport.close))
                while not session.closed:
                    if event := session.take(await socket.recv()):
                        yield event
        if session.closed or not session.reconnect:
            return
        await asyncio.sleep(_RETRY_S)


class Feed:
    """A server's events, for `for` or `async for`. It connects when it is first read.

    A read that fails, times out or is interrupted closes the connection, and the next resumes it.
    The generators hold no reference to the feed, so dropping it closes the connection too.
    """

    def __init__(self, session: _Session) -> None:
        self._session, self._busy = session, threading.Lock()
        self._renew()

    def _renew(self) -> None:
        self._blocking, self._awaited = _read(self._session), _read_async(self._session)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise UserError("Another loop is reading this feed. Call `subscribe` for each loop.")
        try:
            yield
        except (StopIteration, StopAsyncIteration):
            raise
        except BaseException:
            self._renew()
            raise
        finally:
            self._busy.release()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        if self._session.closed:
            raise StopIteration
        with self._reading():
            return next(self._blocking)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if self._session.closed:
            raise StopAsyncIteration
        with self._reading():
            return await anext(self._awaited)

    def close(self) -> None:
        """End the feed, and any loop that is waiting on it in another task or thread."""
        self._session.closed = True
        if self._busy.locked():
            self._session.hang_up()
        else:
            self._renew()  # a generator that is dropped closes its connection

    async def aclose(self) -> None:
        if not self._busy.locked():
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
    return Feed(_Session(server, filters, token, ssl_context, reconnect))

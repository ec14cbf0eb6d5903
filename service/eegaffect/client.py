"""Read a server's feed as typed events."""

import ssl
import time
from collections.abc import Iterator, Sequence
from urllib.parse import urlencode, urlsplit

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from eegaffect.errors import UserError
from eegaffect.events import Event, parse_event
from eegaffect.tls import client_context

_RETRY_S = 0.5
_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}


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


def subscribe(
    server: str = "ws://127.0.0.1:8765",
    *,
    streams: Sequence[str] = (),
    types: Sequence[str] = (),
    token: str | None = None,
    ssl_context: ssl.SSLContext | None = None,
    reconnect: bool = True,
) -> Iterator[Event]:
    """Yield a server's events, starting with its current state.

    If the connection drops it is made again, and what was missed follows, or a `Gap` if that is
    too old. With `reconnect=False` the iteration ends instead. Raises `UserError` if the first
    connection fails or the server refuses. Without an `ssl_context`, a `wss://` server is verified
    against the operating system's certificates.
    """
    url = socket_url(server, "/v1/events")
    if ssl_context is None and url.startswith("wss://"):
        ssl_context = client_context()
    query: dict[str, object] = {"stream": streams, "type": types}
    connected = False
    while True:
        try:
            with connect(
                f"{url}?{urlencode(query, doseq=True)}",
                additional_headers=authorisation(token),
                ssl=ssl_context,
                proxy=None,
                close_timeout=0.5,
            ) as socket:
                connected = True
                for message in socket:
                    if event := parse_event(message):
                        if event.id is not None:
                            query["since"] = event.id
                        yield event
        except InvalidStatus as error:
            if not connected or error.response.status_code < 500:
                raise refusal(error) from None
        except ssl.SSLCertVerificationError as error:
            if not connected:
                raise UserError(
                    f"The certificate of {urlsplit(url).hostname} could not be verified "
                    f"({error.verify_message}). Add its authority to the system's certificates, "
                    "or give an `ssl_context` that trusts it."
                ) from error
        except (OSError, WebSocketException) as error:
            if not connected:
                raise UserError(
                    f"No server answers at {url} ({error}). Start `eegaffect serve`."
                ) from error
        if not reconnect:
            return
        time.sleep(_RETRY_S)

"""JSON-RPC with Emotiv's Cortex service, over TLS."""

from __future__ import annotations

import contextlib
import json
import logging
import time
from collections import deque
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegaffect.errors import UserError
from eegaffect.sources.base import SourceUnavailable

if TYPE_CHECKING:
    import ssl

_CALL_TIMEOUT_S = 15.0
_BACKLOG = 8192

# websockets logs every frame when debugging, and ours hold the secret.
_SILENT = logging.Logger("cortex")
_SILENT.disabled = True


class CortexError(Exception):
    def __init__(self, method: str, code: int, message: str) -> None:
        super().__init__(f"Cortex refused {method}: {message} ({code})")
        self.code = code


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    import ssl

    from eegaffect.tls import client_context

    try:
        context = client_context(ca_file)
    except OSError as error:
        raise UserError(
            f"--cortex-ca {ca_file} cannot be read as a certificate. Give Emotiv's rootCA.pem."
        ) from error
    # Emotiv's root has no keyUsage extension, which the strict mode of Python 3.13 demands.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


class Connection:
    """Answers, warnings and samples share the socket. `receive` gets what calls passed over."""

    def __init__(self, url: str, context: ssl.SSLContext, secrets: list[str]) -> None:
        import ssl

        from websockets.exceptions import WebSocketException
        from websockets.sync.client import connect

        self._secrets = secrets
        self._faults = OSError, WebSocketException
        self._ids = count(1)
        self._backlog: deque[dict[str, Any]] = deque(maxlen=_BACKLOG)
        self._open = contextlib.ExitStack()
        try:
            self._socket = self._open.enter_context(
                connect(
                    url,
                    ssl=context,
                    proxy=None,
                    logger=_SILENT,
                    close_timeout=0.3,
                    max_queue=_BACKLOG,
                )
            )
        except ssl.SSLCertVerificationError as error:
            raise UserError(
                f"Cortex's certificate could not be verified ({error.verify_message}). Reinstall "
                "EMOTIV Launcher, or give Emotiv's rootCA.pem with --cortex-ca."
            ) from error
        except self._faults as error:
            raise SourceUnavailable(
                f"Cortex does not answer at {url}. Start EMOTIV Launcher and log in."
            ) from error
        self.alive = True

    def redact(self, text: object) -> str:
        """Cortex's words, without any secret that it may have echoed."""
        clean = str(text)
        for secret in self._secrets:
            clean = clean.replace(secret, "…")
        return clean[:300].rstrip(".")

    def _lost(self) -> SourceUnavailable:
        self.alive = False
        return SourceUnavailable(
            "The connection to Cortex was lost. Check that EMOTIV Launcher is running."
        )

    def _next(self, seconds: float) -> dict[str, Any] | None:
        try:
            message = json.loads(self._socket.recv(max(seconds, 0)))
        except TimeoutError:
            return None
        except (*self._faults, ValueError) as error:
            raise self._lost() from error
        return message if isinstance(message, dict) else {}

    def receive(self, seconds: float) -> dict[str, Any] | None:
        return self._backlog.popleft() if self._backlog else self._next(seconds)

    def call(self, method: str, timeout: float = _CALL_TIMEOUT_S, /, **params: object) -> Any:
        key, deadline = next(self._ids), time.monotonic() + timeout
        try:
            self._socket.send(
                json.dumps({"jsonrpc": "2.0", "id": key, "method": method, "params": params})
            )
        except self._faults as error:
            raise self._lost() from error
        while (message := self._next(deadline - time.monotonic())) is not None:
            if message.get("id") != key:
                self._backlog.append(message)
            elif fault := message.get("error"):
                raise CortexError(method, fault.get("code"), self.redact(fault.get("message")))
            else:
                return message.get("result")
        raise self._lost()

    def close(self) -> None:
        self.alive = False
        self._open.close()

"""The headset's end of a push: send a source to the first server that will have it."""

import asyncio
import contextlib
import logging
import platform
import ssl
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import ValidationError
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, InvalidURI, WebSocketException

from eegaffect.client import authorisation, refusal, socket_url
from eegaffect.errors import UserError, first_validation_error
from eegaffect.remote.frames import MOST_MARKS, PATH, End, Hello, Reply, encode
from eegaffect.remote.outbox import Outbox, PushSession
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.sources.base import Source
from eegaffect.sources.lsl_markers import MarkerInlets, check_names
from eegaffect.tls import client_context

_WINDOW_S = 8.0
"""Of signal that may be on its way, unacknowledged."""
_ANSWER_S = 5.0
_RETRY_S = 0.5
_POLL_S = 0.2
_SENDER = uuid.uuid5(uuid.NAMESPACE_DNS, platform.node()).hex
_IN_FLIGHT_S = 1.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    servers: Sequence[str]
    token: str | None = None
    ca_file: Path | None = None
    name: str = ""
    models: Sequence[str] = ()
    buffer_s: float = 300


class Sender:
    def __init__(self, source: Source, to: Destination, markers: Sequence[str] = ()) -> None:
        """`markers` names the LSL streams whose markers go along."""
        check_names(markers)
        self._source, self._to, self._markers = source, to, markers
        self._urls = [socket_url(server, PATH) for server in to.servers]
        try:
            self._trust = client_context(to.ca_file)
        except OSError as error:
            raise UserError(
                f"--ca {to.ca_file} cannot be read as a certificate. Give a PEM file."
            ) from error
        for url in map(urlsplit, self._urls):
            if url.scheme == "ws" and url.hostname not in ("localhost", "127.0.0.1", "::1"):
                log.warning("EEG and token go to %s unencrypted. Prefer wss://.", url.hostname)
        self._headers = authorisation(to.token)
        self._attempts = 0
        self._wakeup = asyncio.Event()

    async def run(self) -> None:
        """Until the source has ended and all of it is acknowledged."""
        loop = asyncio.get_running_loop()

        def notify() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._wakeup.set)

        self._outbox = Outbox(self._source, self._to.buffer_s, notify)
        self._supervisor = Supervisor(self._source, self._outbox)
        inlets = MarkerInlets(self._outbox.mark)
        try:
            inlets.listen(self._markers)
            while self._supervisor.alive or self._outbox.sessions:
                if self._outbox.sessions:
                    await self._deliver(self._outbox.sessions[0])
                    self._outbox.sessions.popleft()
                else:
                    await self._pause()
            if self._outbox.failure:
                raise UserError(self._outbox.failure)
        finally:
            inlets.close()
            self._supervisor.stop()
            self._supervisor.join(1.0)
            if (held_s := sum(session.held_s for session in self._outbox.sessions)) > _IN_FLIGHT_S:
                log.warning("The last %.0f s of signal had not reached a server.", held_s)

    async def _pause(self) -> None:
        """Until there may be something to do."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_POLL_S):
                await self._wakeup.wait()
        self._wakeup.clear()
        if self._supervisor.startup_error:
            raise self._supervisor.startup_error
        if not self._supervisor.alive:
            self._outbox.end()

    async def _deliver(self, session: PushSession) -> None:
        """A link that breaks gets one more try, as that server has the baseline; then the next."""
        complaints: dict[str, str] = {}
        for url in cycle(self._urls):
            attempts = -1
            while attempts < self._attempts:
                attempts = self._attempts
                try:
                    return await self._connect(url, session)
                except (OSError, WebSocketException, ValidationError) as error:
                    _raise_if_final(error, url)
                    complaint = f"No link to {urlsplit(url).hostname}:{urlsplit(url).port}"
                    if attempts < self._attempts or complaints.get(url) != complaint:
                        log.warning(
                            "%s (%s). Buffering, and trying again.", complaint, type(error).__name__
                        )
                    complaints[url] = complaint
                await asyncio.sleep(_RETRY_S / len(self._urls))
        return None

    async def _connect(self, url: str, session: PushSession) -> None:
        async with connect(
            url,
            additional_headers=self._headers,
            ssl=self._trust if url.startswith("wss") else None,
            proxy=None,
            compression=None,
            open_timeout=_ANSWER_S,
            ping_interval=2,
            ping_timeout=_ANSWER_S,
            close_timeout=0.3,
        ) as socket:
            await socket.send(self._hello(session).model_dump_json())
            ready = await asyncio.wait_for(_reply(socket), 6 * _ANSWER_S)
            self._attempts += 1
            log.info(
                "Pushing to %s as the stream %s.",
                urlsplit(url).netloc.rpartition("@")[2],
                ready.stream,
            )
            self._outbox.acknowledge(session, ready.next or 0)
            sending = asyncio.create_task(self._send(socket, session, ready.next or 0))
            receiving = asyncio.create_task(self._receive_acks(socket, session))
            try:
                await asyncio.wait([sending, receiving], return_when=asyncio.FIRST_EXCEPTION)
                if sending.done() and isinstance(error := sending.exception(), UserError):
                    raise error
                await receiving
            except asyncio.CancelledError:
                with contextlib.suppress(WebSocketException, TimeoutError):
                    await asyncio.wait_for(socket.send(End().model_dump_json()), _POLL_S)
                raise
            finally:
                for task in (sending, receiving):
                    task.cancel()
                await asyncio.gather(sending, receiving, return_exceptions=True)

    def _hello(self, session: PushSession) -> Hello:
        try:
            return Hello(
                version=1,
                session=session.id,
                attempt=self._attempts,
                sender=_SENDER,
                name=(self._to.name or self._source.name)[:100],
                channels=list(session.layout.channels),
                rate=session.layout.rate,
                format="float64",
                simulated=self._source.simulated,
                models=list(self._to.models),
            )
        except ValidationError as error:
            raise UserError(
                f"That cannot be pushed ({first_validation_error(error)}). Check the options."
            ) from error

    async def _send(self, socket: ClientConnection, session: PushSession, sent: int) -> None:
        while not (session.ended and (sent >= session.packed or not session.packets)):
            for packet in self._outbox.unsent(session, sent, _WINDOW_S):
                for mark in packet.marks:
                    await socket.send(mark.model_dump_json(exclude_none=True))
                await socket.send(encode(packet.first, packet.samples))
                sent = packet.end
            await self._pause()
        for mark in session.marks[:MOST_MARKS]:  # they lie after the last sample
            await socket.send(mark.model_dump_json(exclude_none=True))
        await socket.send(End().model_dump_json())

    async def _receive_acks(self, socket: ClientConnection, session: PushSession) -> None:
        while (reply := await _reply(socket)).type != "ended":
            self._outbox.acknowledge(session, reply.next or 0)
            self._wakeup.set()
        log.info(
            "All sent: %d samples, of which %d were dropped.", session.written, session.dropped
        )


async def _reply(socket: ClientConnection) -> Reply:
    reply = Reply.model_validate_json(await socket.recv())
    if reply.type == "error":
        raise UserError(f"The server refused the push: {reply.detail}")
    return reply


def _raise_if_final(error: Exception, url: str) -> None:
    if isinstance(error, ssl.SSLCertVerificationError):
        raise UserError(
            f"The certificate of {urlsplit(url).hostname} could not be verified "
            f"({error.verify_message}). Give its authority's with --ca."
        ) from error
    no_tls = isinstance(error, ssl.SSLError) and "WRONG_VERSION_NUMBER" in str(error)
    if no_tls or isinstance(error, InvalidURI):
        raise UserError(
            "That address is malformed, or its server has no TLS. Check ws:// and wss://."
        )
    if isinstance(error, InvalidStatus) and error.response.status_code < 429:
        raise refusal(error) from error

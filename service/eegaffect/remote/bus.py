"""Share events between servers over NATS. Everything here runs on the server's event loop."""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import Awaitable, Callable, Iterable
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from eegaffect.errors import Unavailable, UserError, install_advice
from eegaffect.events import ON_REQUEST, parse_event
from eegaffect.remote.directory import Directory, Heartbeat
from eegaffect.runtime.hub import Subscription
from eegaffect.runtime.service import Service
from eegaffect.tls import client_context

_ROOT = "eegaffect.v1"
"""Subjects are ROOT.beat.SENDER, ROOT.events.SENDER.N, ROOT.sync.RECEIVER and ROOT.call.RECEIVER,
where N counts the events that the sender had before these."""
_HEARTBEAT_S = 1.0
_RECONNECT_S = 1
_CALL_S = 15.0
_PAYLOAD_CHARACTERS = 200_000
_PENDING_BYTES = 32 << 20

log = logging.getLogger(__name__)


class _Outgoing(Subscription):
    """This server's own events; on-request ones only while another server's clients ask."""

    local_only = True

    def __init__(self, directory: Directory, service: Service) -> None:
        super().__init__((), ON_REQUEST, service.hub.lock)
        self._directory = directory

    def wants(self, stream: str, kind: str) -> bool:
        peers = self._directory.peers
        return kind not in ON_REQUEST or any(
            kind in p.wants.get(stream, ()) for p in list(peers.values())
        )


class Bus:
    def __init__(self, url: str, service: Service, name: str) -> None:
        if not find_spec("nats"):
            raise UserError(f"--bus needs the NATS client. {install_advice('cluster')}.")
        self._urls = url.split(",")
        try:
            valid = all(
                (u := urlsplit(each)).scheme in ("nats", "tls") and u.hostname and u.port != 0
                for each in self._urls
            )
        except ValueError:
            valid = False
        if not valid:
            raise UserError("--bus is not a NATS address. Give one such as nats://127.0.0.1:4222.")
        secure = any(urlsplit(each).scheme == "tls" for each in self._urls)
        self._tls = client_context() if secure else None
        self._service, self._name, self._id = service, name, uuid.uuid4().hex[:12]
        self.directory = Directory(service, self._id)
        self.request_handler: Callable[[bytes], Awaitable[bytes]] | None = None
        """Handles a request that another server passes on."""
        self._client: Any = None
        self._announced: dict[str, object] = {}
        self._sent = 0
        self._down_logged = False
        self._calls: set[asyncio.Task[None]] = set()

    @property
    def up(self) -> bool:
        return bool(self._client and self._client.is_connected)

    async def run(self) -> None:
        """For as long as the server runs, whether or not the broker does."""
        outgoing = _Outgoing(self.directory, self._service)
        self._service.hub.attach(outgoing)
        try:
            await asyncio.gather(
                self._stay_connected(), self._send_heartbeats(), self._forward(outgoing)
            )
        except Exception:
            log.exception("The bus has stopped. Local streams carry on.")
        finally:
            self._service.hub.unsubscribe(outgoing)
            if self.up:
                with contextlib.suppress(Exception):
                    await asyncio.wait_for(self._client.close(), 0.2)

    async def _stay_connected(self) -> None:
        from nats.aio.client import Client

        async def on_error(error: Exception) -> None:
            if not self._down_logged:  # its text may hold the address, and with it a password
                log.warning("The bus is down (%s). Local streams carry on.", type(error).__name__)
            self._down_logged = True

        async def on_join() -> None:
            log.info("Joined the bus as %s.", self._name)
            self._down_logged = False
            await self._send_heartbeat()
            await self._send_state()

        while True:
            self._client = client = Client()
            try:
                await client.connect(
                    self._urls,
                    tls=self._tls,
                    error_cb=on_error,
                    reconnected_cb=on_join,
                    max_reconnect_attempts=-1,
                    reconnect_time_wait=_RECONNECT_S,
                    ping_interval=2,
                    no_echo=True,
                )
                await client.subscribe(
                    f"{_ROOT}.>", cb=self._receive, pending_bytes_limit=_PENDING_BYTES
                )
                await on_join()
            except Exception as error:  # whatever the broker says, try again
                await on_error(error)
            else:
                while not client.is_closed:
                    await asyncio.sleep(_RECONNECT_S)
            await asyncio.sleep(_RECONNECT_S)

    async def _publish(self, subject: str, payload: str) -> None:
        """While the bus is down nothing is kept: old predictions are of no use."""
        if self.up:
            with contextlib.suppress(Exception):  # reported through the error callback
                await self._client.publish(f"{_ROOT}.{subject}", payload.encode())

    def _push_ids(self) -> dict[str, Any]:
        return {stream.name: stream.source.push_id for stream in self._service.streams}

    async def _send_heartbeat(self) -> None:
        wants: dict[str, dict[str, list[str]]] = {}
        for name, remote in list(self.directory.remotes.items()):
            if kinds := self._service.hub.requested(name):
                wants.setdefault(remote.server, {})[remote.own_name] = sorted(kinds)
        self._announced = push_ids = self._push_ids()
        await self._publish(
            f"beat.{self._id}",
            Heartbeat(name=self._name, streams=push_ids, wants=wants).model_dump_json(),
        )

    async def _send_heartbeats(self) -> None:
        while True:
            await self._send_heartbeat()
            self.directory.check_timeouts(time.monotonic(), self.up)
            await asyncio.sleep(_HEARTBEAT_S)

    async def _send_batch(self, texts: list[str]) -> None:
        before, self._sent = self._sent, self._sent + len(texts)
        await self._publish(f"events.{self._id}.{before}", "\n".join(texts))

    async def _send(self, texts: Iterable[str]) -> None:
        batch, size = [], 0
        for text in texts:
            batch.append(text)
            size += len(text)
            if size > _PAYLOAD_CHARACTERS:
                await self._send_batch(batch)
                batch, size = [], 0
        if batch:
            await self._send_batch(batch)

    async def _send_state(self) -> None:
        await self._send(
            message.text for message in self._service.hub.current() if not message.remote
        )

    async def _forward(self, outgoing: _Outgoing) -> None:
        while True:
            texts = [await outgoing.next(), *outgoing.drain()]
            if self._service.supervisors.keys() - self._announced.keys():
                await (
                    self._send_heartbeat()
                )  # so that a new stream is known before its events arrive
            await self._send(texts)

    async def _receive(self, message: Any) -> None:
        kind, _, party = message.subject.removeprefix(f"{_ROOT}.").partition(".")
        with contextlib.suppress(ValueError):
            if kind == "events":
                server, _, before = party.partition(".")
                self.directory.relay(
                    server, int(before), [*map(parse_event, message.data.split(b"\n"))]
                )
            elif kind == "beat":
                if self.directory.on_heartbeat(
                    party, Heartbeat.model_validate_json(message.data), time.monotonic()
                ):
                    await self._publish(f"sync.{party}", "")
            elif kind == "sync" and party == self._id:
                await self._send_heartbeat()
                await self._send_state()
            elif kind == "call" and party == self._id:
                task = asyncio.create_task(self._respond(message))
                self._calls.add(task)
                task.add_done_callback(self._calls.discard)

    async def _respond(self, message: Any) -> None:
        if self.request_handler:
            await message.respond(await self.request_handler(message.data))

    async def call(self, server: str, request: bytes) -> bytes:
        if self.up and not self.directory.peers[server].silent:
            with contextlib.suppress(Exception):
                return bytes(
                    (await self._client.request(f"{_ROOT}.call.{server}", request, _CALL_S)).data
                )
        raise Unavailable("That stream's server does not answer on the bus. Try again.")

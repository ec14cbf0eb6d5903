"""Which streams the other servers have, and under which names they appear here. No I/O."""

import contextlib
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel

from eegaffect.errors import NotFound
from eegaffect.events import Event, Gap, Status, StreamInfo
from eegaffect.naming import unique_name
from eegaffect.runtime.service import Service
from eegaffect.sources.base import PushId

SILENT_S = 3.5
FORGOTTEN_S = 600.0


class Heartbeat(BaseModel):
    name: str
    streams: dict[str, PushId | None]
    wants: dict[str, dict[str, list[str]]]
    """By server and stream, the on-request event types that its clients ask for."""


@dataclass
class Peer:
    name: str
    first_seen: float
    last_seen: float
    silent: bool = False
    events_sent: int | None = None
    """How many events it had sent, by its last message."""
    wants: dict[str, list[str]] = field(default_factory=dict)


@dataclass
class RemoteStream:
    server: str
    own_name: str
    push_id: PushId | None
    info: StreamInfo | None = None
    status: Status | None = None


def _supersedes(push_id: PushId | None, other: PushId | None) -> bool:
    """A pushed headset that moves between servers belongs to the one that it reached last."""
    return bool(push_id and other and push_id.key == other.key and push_id.attempt > other.attempt)


class Directory:
    """A stream keeps its own name here unless that is taken; then it is `name@server`."""

    def __init__(self, service: Service, own_id: str) -> None:
        self._service, self._own_id = service, own_id
        self._lock = threading.RLock()
        self.peers: dict[str, Peer] = {}
        self.remotes: dict[str, RemoteStream] = {}
        self._names: dict[tuple[str, str], str] = {}
        service.remote_names = self._names_taken

    def _names_taken(self, push_id: PushId | None) -> Iterable[str]:
        """For a new local stream: forget where it was before, and return the names still taken."""
        with self._lock:
            for name, remote in list(self.remotes.items()):
                if _supersedes(push_id, remote.push_id):
                    self._forget(name)
            return list(self.remotes)

    def _publish(self, events: list[Event]) -> None:
        self._service.hub.publish(events, remote=True)

    def _forget(self, name: str) -> None:
        remote = self.remotes.pop(name)
        del self._names[remote.server, remote.own_name]
        if remote.info and not remote.info.removed:
            self._publish([remote.info.model_copy(update={"removed": True, "time": None})])

    def on_heartbeat(self, server: str, beat: Heartbeat, now: float) -> bool:
        """True if that server should be asked for the current state of its streams."""
        self._remove_moved(beat)
        with self._lock:
            peer = self.peers.get(server)
            behind = peer is None or peer.silent
            peer = self.peers.setdefault(server, Peer(beat.name, now, now))
            peer.last_seen, peer.silent, peer.wants = now, False, beat.wants.get(self._own_id, {})
            for name, remote in list(self.remotes.items()):
                if remote.server == server and remote.own_name not in beat.streams:
                    self._forget(name)
                elif remote.server == server and self._predecessors(remote):
                    self._forget(name)  # it is registered again below, under its earlier name
                    behind = True
                elif remote.server == server:
                    remote.push_id = beat.streams[remote.own_name]
                    behind |= remote.info is None
            for own_name, push_id in beat.streams.items():
                if (server, own_name) not in self._names:
                    self._register(RemoteStream(server, own_name, push_id))
            return behind

    def _remove_moved(self, beat: Heartbeat) -> None:
        push_ids = {push_id.key: push_id for push_id in beat.streams.values() if push_id}
        for stream in self._service.streams:
            if (ours := stream.source.push_id) and _supersedes(push_ids.get(ours.key), ours):
                with contextlib.suppress(NotFound):
                    self._service.remove(stream.name, wait=False)

    def _predecessors(self, stream: RemoteStream) -> list[str]:
        """The names that it went by before its server restarted, once that is certain.

        Two computers can have one name, so the old server must have stopped before this one began.
        """
        peer = self.peers[stream.server]
        return [
            self._names[server, stream.own_name]
            for server, old in self.peers.items()
            if old.silent
            and old.name == peer.name
            and old.last_seen <= peer.first_seen
            and (server, stream.own_name) in self._names
        ]

    def _register(self, new: RemoteStream) -> None:
        local = {stream.name: stream.source.push_id for stream in self._service.streams}
        held = [*local.values(), *(remote.push_id for remote in self.remotes.values())]
        if new.push_id and any(_supersedes(push_id, new.push_id) for push_id in held):
            return
        predecessors = self._predecessors(new)
        for name, old in list(self.remotes.items()):
            if name in predecessors or _supersedes(new.push_id, old.push_id):
                self._forget(name)
        taken = {*local, *self.remotes}
        name = (
            f"{new.own_name}@{self.peers[new.server].name}"
            if new.own_name in taken
            else new.own_name
        )
        name = unique_name(name, taken)
        self.remotes[name], self._names[new.server, new.own_name] = new, name

    def relay(self, server: str, before: int, events: Sequence[Event | None]) -> None:
        """`before` is how many events that server had sent. None is one of a later release."""
        with self._lock:
            known: list[Event] = []
            if peer := self.peers.get(server):
                if peer.events_sent is not None and before > peer.events_sent:
                    reason = f"Events from {peer.name} were lost on the bus."
                    known.append(Gap(missed=before - peer.events_sent, reason=reason))
                peer.events_sent = before + len(events)
            for event in filter(None, events):
                if event.type == "gap":
                    known.append(event.model_copy(update={"reason": "The bus fell behind."}))
                elif name := self._names.get((server, event.stream)):
                    event.stream = name
                    known.append(event)
                    if event.type == "stream":
                        event.server, self.remotes[name].info = self.peers[server].name, event
                    elif event.type == "status":
                        self.remotes[name].status = event
            self._publish(known)

    def check_timeouts(self, now: float, bus_is_up: bool) -> None:
        with self._lock:
            for server, peer in list(self.peers.items()):
                names = [name for name, remote in self.remotes.items() if remote.server == server]
                if now - peer.last_seen > FORGOTTEN_S:
                    for name in names:
                        self._forget(name)
                    del self.peers[server]
                elif now - peer.last_seen > SILENT_S and not peer.silent:
                    peer.silent, peer.wants = True, {}
                    cause = (
                        f"Its server, {peer.name}, has gone silent."
                        if bus_is_up
                        else "The bus is down."
                    )
                    for name in names:
                        remote = self.remotes[name]
                        t = self._service.hub.last_t(name)
                        remote.status = Status(stream=name, t=t, state="stalled", reason=cause)
                        self._publish([remote.status])

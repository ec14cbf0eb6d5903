"""Which stream a push belongs to, and when one whose sender has gone is removed."""

import contextlib
import threading
import time
from collections.abc import Callable
from pathlib import Path

from eegaffect.errors import NotFound
from eegaffect.remote.frames import Hello
from eegaffect.remote.receiver import PushSource, push_id_of
from eegaffect.runtime.rounds import CROWD
from eegaffect.runtime.service import Service
from eegaffect.runtime.stream_spec import StreamSpec

RESUMABLE_S = 900
"""How long a pushed stream is kept after its link has gone."""


class PushedStreams:
    """Opening and removing can wait for a disk or a thread, so keep them off the event loop."""

    def __init__(self, service: Service, find_model: Callable[[str], Path]) -> None:
        """`find_model` gives the folder of a model that a sender names, or refuses it."""
        self._service, self._find_model = service, find_model
        self._lock = threading.Lock()
        self.links = 0
        """How many senders are connected. The event loop counts them."""

    def crowded(self) -> bool:
        return self.links >= CROWD

    def open(self, hello: Hello) -> tuple[str, PushSource]:
        """The name and source of the session's stream, which is started if it has none."""
        with self._lock:
            if resumed := self._resume(hello):
                return resumed
        # Loading models is slow, and other senders must be able to resume meanwhile.
        source = PushSource(hello)
        spec = StreamSpec(source, [self._find_model(model) for model in hello.models])
        with self._service.preloading([spec]), self._lock:
            if resumed := self._resume(hello):
                return resumed
            self._remove_predecessor(hello)
            return self._service.add(spec).name, source

    def remove_expired(self, now: float) -> None:
        """Remove the streams that have had no link for too long. `now` is `time.monotonic()`."""
        with self._lock:
            for name, source in self._sources().items():
                if not source.link and now - source.last_linked > RESUMABLE_S:
                    self._remove(name, wait=False)

    def _sources(self) -> dict[str, PushSource]:
        streams = self._service.streams
        return {s.name: s.source for s in streams if isinstance(s.source, PushSource)}

    def _resume(self, hello: Hello) -> tuple[str, PushSource] | None:
        key = push_id_of(hello).key
        for name, source in self._sources().items():
            if source.push_id and source.push_id.key == key:
                source.last_linked = time.monotonic()
                return name, source
        return None

    def _remove_predecessor(self, hello: Hello) -> None:
        """A push of the same name makes way if it has ended, or was this computer's and is cut."""
        if source := self._sources().get(hello.name):
            abandoned = hello.sender and source.hello.sender == hello.sender and not source.link
            if source.ended or abandoned:
                self._remove(hello.name, wait=True)

    def _remove(self, name: str, wait: bool) -> None:
        with contextlib.suppress(NotFound):  # a user has just removed it
            self._service.remove(name, wait)

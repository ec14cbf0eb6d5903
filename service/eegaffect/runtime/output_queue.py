"""Give an output a thread of its own, so that neither its delays nor its errors reach a stream."""

import logging
import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import TypeAlias

from eegaffect.events import ON_REQUEST, Event

Output: TypeAlias = Callable[[Event], None]
"""Sends one event somewhere. It may block, and it may raise.

It gets on-request events only of the types in its `on_request` attribute, if it has one.
"""

QUEUE_SIZE = 8192
"""How many events may wait for one output. Past that, new ones are dropped and counted."""
ATTEMPTS = 3
"""How often an event is tried before it is dropped and counted."""

log = logging.getLogger(__name__)


class OutputQueue:
    """Each event is sent by itself, so one that fails holds back no other stream's."""

    def __init__(self, name: str, output: Output) -> None:
        self.name, self._output = name, output
        self.on_request: frozenset[str] = getattr(output, "on_request", frozenset())
        self.errors = 0
        """How many attempts have raised."""
        self._abandoned = self._overflowed = 0
        self._failing: set[tuple[str, str, str]] = set()
        """The stream, type and model of each kind of event whose latest could not be sent."""
        self._queue: SimpleQueue[Event | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=f"output {name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """How many events were never sent."""
        return self._abandoned + self._overflowed

    @property
    def healthy(self) -> bool:
        """False while it is failing for any stream, or has fallen a whole queue behind."""
        return not self._failing and self._queue.qsize() < QUEUE_SIZE

    def put(self, events: Sequence[Event]) -> None:
        """Never blocks. A stream's removal is always queued, so the output can forget it."""
        for event in events:
            if event.type in ON_REQUEST and event.type not in self.on_request:
                continue
            if self._queue.qsize() < QUEUE_SIZE or _is_removal(event):
                self._queue.put(event)
            else:
                self._overflowed += 1

    def close(self, seconds: float) -> None:
        """Send what is waiting, for up to `seconds`."""
        self._queue.put(None)
        self._thread.join(seconds)

    def _run(self) -> None:
        while (event := self._queue.get()) is not None:
            self._send(event)
            if _is_removal(event):
                self._failing = {kind for kind in self._failing if kind[0] != event.stream}

    def _send(self, event: Event) -> None:
        kind = event.stream, event.type, event.model if event.type == "prediction" else ""
        for attempt in range(ATTEMPTS):
            try:
                self._output(event)
            except Exception:
                self.errors += 1
                if not attempt and kind not in self._failing:
                    log.exception("%s: the output %s failed. Retrying.", event.stream, self.name)
            else:
                self._failing.discard(kind)
                return
        self._abandoned += 1
        self._failing.add(kind)


def _is_removal(event: Event) -> bool:
    return event.type == "stream" and event.removed

"""Advance whichever streams have a tick waiting."""

import threading
import time
from collections.abc import Iterable
from queue import SimpleQueue

from eegaffect.runtime import first_start
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.processing import Processing, advance
from eegaffect.runtime.rounds import CROWD, READING_S, until_next_round

MAX_BATCH = 256


class Worker:
    """One thread at a time does the work, since a second would only contend for the GIL.

    It takes all the streams that are ready as one batch. A stream stands in the queue at most
    once, which bounds the queue and keeps its ticks in order.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.streams = 0
        """How many there are on the server."""
        self._stopping = False
        self._turn = threading.Lock()
        """Held by the one thread that is advancing streams."""
        self._queue: SimpleQueue[Processing | None] = SimpleQueue()
        self._queued: dict[Processing, object] = {}
        """The streams that are in the queue or in the current batch."""
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._thread.start()

    @property
    def crowded(self) -> bool:
        return self.streams >= CROWD

    def wake(self, stream: Processing) -> None:
        """Call this, or `lend`, after writing to a stream's ring buffer."""
        if self._claim(stream):
            self._queue.put(stream)

    def lend(self, streams: Iterable[Processing]) -> None:
        """Do their ticks on this thread if nothing else is going on, which spares a wake."""
        if not (batch := [stream for stream in streams if self._claim(stream)]):
            return
        idle = len(self._queued) == len(batch) and first_start.is_done()
        fit = (2 if self.crowded else 1) <= len(batch) <= MAX_BATCH
        if idle and fit and self._turn.acquire(blocking=False):
            self._advance(batch)
        else:
            for stream in batch:
                self._queue.put(stream)

    def _claim(self, stream: Processing) -> bool:
        """`setdefault` is atomic, so of two threads that come at once only one gets the stream."""
        return stream.ready and self._queued.setdefault(stream, ticket := object()) is ticket

    def stop(self, seconds: float) -> None:
        self._stopping = True
        self._queue.put(None)
        self._thread.join(seconds)

    def _next_batch(self) -> list[Processing]:
        """The batch is empty once it is time to stop."""
        batch: list[Processing] = []
        if self.crowded and self._queue.empty():
            time.sleep(until_next_round(READING_S))
        while (stream := self._queue.get()) and not self._stopping:
            batch.append(stream)
            if len(batch) == MAX_BATCH or self._queue.empty():
                return batch
        return []

    def _work(self) -> None:
        while batch := self._next_batch():
            self._turn.acquire()
            self._advance(batch)
            batch.clear()  # or a removed stream would be kept until the next batch
        self._queued.clear()

    def _advance(self, batch: list[Processing]) -> None:
        """The caller has taken the turn."""
        try:
            with self._hub.burst():
                advance(batch)
        finally:
            self._turn.release()
        for stream in batch:
            self._queued.pop(stream, None)
            self.wake(stream)

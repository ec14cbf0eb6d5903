"""A fixed pool of threads that advance whichever streams have a tick waiting."""

import threading
from collections import deque
from contextlib import ExitStack

from eegaffect.pipeline import advance
from eegaffect.runtime.stream import Stream

MAX_BATCH = 64


class Workers:
    """A worker takes all the streams that are ready as one batch, and never waits for more.

    A stream stands in the queue at most once, which bounds the queue and keeps its ticks in order.
    """

    def __init__(self, count: int = 1) -> None:
        self._changed = threading.Condition()
        self._queue: deque[Stream] = deque()
        self._busy: set[Stream] = set()
        self._stopping = False
        self._threads = [
            threading.Thread(target=self._work, name="worker", daemon=True) for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def wake(self, stream: Stream) -> None:
        """Call after writing to a stream's ring."""
        with self._changed:
            if stream not in self._busy and stream.ready:
                self._busy.add(stream)
                self._queue.append(stream)
                self._changed.notify()

    def stop(self, seconds: float) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(seconds / len(self._threads))

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._stopping)
                if self._stopping:
                    return
                batch = [self._queue.popleft() for _ in range(min(len(self._queue), MAX_BATCH))]
            self._advance(batch)
            with self._changed:
                self._busy.difference_update(batch)
                for stream in batch:
                    self.wake(stream)

    def _advance(self, batch: list[Stream]) -> None:
        with ExitStack() as locks:
            for stream in batch:
                locks.enter_context(stream.lock)
            ready = {stream.name: stream for stream in batch if stream.ready}
            work = [stream.take() for stream in ready.values()]
            results = advance(work, lambda lane, error: _restart(ready[lane.stream], error))
            for stream, events in zip(ready.values(), results, strict=True):
                try:
                    stream.deliver(events)
                except Exception as error:
                    _restart(stream, error)


def _restart(stream: Stream, error: Exception) -> None:
    """After a defect: the worker and the other streams go on, and this one starts afresh."""
    stream.fault = error
    stream.disconnect()

"""The thread that advances whichever streams have a tick waiting."""

import threading
from collections import deque
from contextlib import ExitStack

from eegaffect.pipeline import advance
from eegaffect.runtime.stream import Stream

MAX_BATCH = 64


class Workers:
    """A pool of one: a second thread would only contend for Python's lock.

    It takes all the streams that are ready as one batch, and never waits for more. A stream stands
    in the queue at most once, which bounds the queue and keeps its ticks in order.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[Stream] = deque()
        self._busy: set[Stream] = set()
        self._stopping = False
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._thread.start()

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
            self._changed.notify()
        self._thread.join(seconds)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._stopping)
                if self._stopping:
                    return
                batch = [self._queue.popleft() for _ in range(min(len(self._queue), MAX_BATCH))]
            with ExitStack() as locks:
                for stream in batch:
                    locks.enter_context(stream.lock)
                _advance([stream for stream in batch if stream.ready])
            with self._changed:
                self._busy.difference_update(batch)
                for stream in batch:
                    self.wake(stream)


def _advance(ready: list[Stream]) -> None:
    streams, work = {}, []
    for stream in ready:
        try:
            work.append(stream.take())
            streams[work[-1][0]] = stream
        except Exception as error:
            _restart(stream, error)
    results = advance(work, lambda lane, error: _restart(streams[lane], error))
    for stream, events in zip(streams.values(), results, strict=True):
        try:
            stream.deliver(events)
        except Exception as error:
            _restart(stream, error)


def _restart(stream: Stream, error: Exception) -> None:
    """After a defect: the worker and the other streams go on, and this one starts afresh."""
    stream.fault = error
    stream.disconnect()

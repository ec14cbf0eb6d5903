"""Supervise a source that the event loop fills, without keeping a thread for it."""

import asyncio
import contextlib
import threading
import time

from eegaffect.errors import UserError
from eegaffect.runtime.connection import Connection
from eegaffect.runtime.intake import STALL_S
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.sources.base import QueuedSource

_MARGIN_S = 0.05


class OnDemandSupervisor(Supervisor):
    """An ordinary chunk goes straight from the event loop into the ring buffer.

    Whatever might have to wait, such as connecting, a marker, a gap or a full buffer, gets a
    thread. That ends as soon as the source's queue is empty.
    """

    def __init__(self, source: QueuedSource, connection: Connection) -> None:
        self._waiting, self._connection = source.waiting, connection
        self._lock = threading.Lock()
        self._has_thread, self._watching = True, False
        source.notify = self._hand_on
        super().__init__(source, connection)

    def stop(self) -> None:
        """Ending takes no waiting, so the caller's thread does it, unless there is another."""
        super().stop()
        with self._lock:
            resting, self._has_thread = not self._has_thread, True
        if resting:
            self._run()

    def _hand_on(self) -> None:
        """Called on the event loop."""
        if not self._watching:
            self._watching = True
            self._watch()
        with self._lock:
            if not self._has_thread and self._is_ordinary():
                with contextlib.suppress(UserError):  # the signal has failed: the next will tell
                    self._intake.take(self._waiting.popleft())
                return
        self._wake()

    def _is_ordinary(self) -> bool:
        chunk = self._waiting[0] if len(self._waiting) == 1 else None
        if chunk is None or chunk.lost or chunk.markers or not self._intake.flowing:
            return False
        return self._connection.has_room(len(chunk.samples))

    def _watch(self) -> None:
        """Look each time that a silence could have become a stall. A thread then reports it."""
        left_s = self._intake.last_arrival + STALL_S - time.monotonic()
        if left_s < 0 and not self._intake.stalled:
            self._wake()
        if self.alive:
            delay_s = left_s if 0 < left_s < STALL_S else STALL_S
            asyncio.get_running_loop().call_later(delay_s + _MARGIN_S, self._watch)

    def _wake(self) -> None:
        with self._lock:
            if not self._has_thread:
                self._start_thread()
                self._has_thread = True

    def _can_rest(self) -> bool:
        with self._lock:
            self._has_thread = bool(self._waiting) or not self._connected or self._stop.is_set()
            return not self._has_thread

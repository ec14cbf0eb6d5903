"""Read many steady sources on one thread, so that ticks that come together are one batch."""

import contextlib
import math
import threading
import time
from bisect import bisect_right, insort
from operator import attrgetter
from queue import Empty, Queue

from eegaffect.runtime.connection import Connection
from eegaffect.runtime.processing import Processing
from eegaffect.runtime.rounds import until_next_round
from eegaffect.runtime.supervisor import Supervisor
from eegaffect.runtime.worker import Worker
from eegaffect.sources.base import EARLY_S, BufferedSource

_POLL_S = 0.001
"""How often to look while several ticks could come at any moment."""
_MARGIN_S = 0.002
"""That starts this long before a tick is due, so that a sender's faster clock is noticed."""
_LATE_S, _LATE_IN_A_CROWD_S = 0.01, 0.25
"""Looking for longer would cost more than a thread does. In a crowd there is one look a round."""
_LONGEST_WAIT_S = 0.025
"""In one source's buffer. A source that is added meanwhile must not be due before that."""
_LONGEST_SETBACK = 64
_FOREVER_S = 3600

_DUE = attrgetter("due")


class PolledSupervisor(Supervisor):
    """Leaves its source to the `Poller` for as long as the next tick can be foreseen.

    Whatever might have to wait, such as connecting, a gap, a silence or a backlog, gets a thread.
    """

    source: BufferedSource

    def __init__(
        self, source: BufferedSource, connection: Connection, poller: "Poller", worker: Worker
    ) -> None:
        self._connection, self._poller, self._worker = connection, poller, worker
        self.processing = connection.processing
        self.due = 0.0
        """The earliest that its next tick can be complete, by `time.monotonic`."""
        self._fault: Exception | None = None
        self._setback = self._reads_alone = 0.0
        """For how many reads its next lateness keeps it from the poller, and how many are left."""
        super().__init__(source, connection)

    def poll(self) -> bool:
        """Read the tick that has come. Returns False if it has gone back to a thread."""
        try:
            super()._read()
            self._setback *= 0.8
            if self._foresee():
                return True
        except Exception as error:
            self._fault = error
        self._start_thread()
        return False

    def wait_alone(self) -> None:
        """Its tick is late. A source that often is keeps its thread for longer each time."""
        self._reads_alone = self._setback
        self._setback = min(4 * self._setback + 1, _LONGEST_SETBACK)
        self._start_thread()

    def _read(self) -> None:
        if fault := self._fault:
            self._fault = None
            raise fault
        super()._read()
        self._reads_alone -= 1
        self._worker.lend([self.processing])

    def _foresee(self) -> bool:
        """Set `due`, or return False."""
        if not (self._connected and self._intake.steady) or self._connection.backlogged:
            return False
        self.source.wanted = self._intake.wanted
        self.due = self.source.due()
        return self.due > -math.inf

    def _can_rest(self) -> bool:
        foreseen = self._reads_alone <= 0 and self._foresee()
        if resting := foreseen and self.due > time.monotonic() + _LONGEST_WAIT_S:
            self._poller.add(self)
        return resting


class Poller:
    """A thread can wait in only one source's buffer, so it chooses the one that is due next.

    That hands a tick on the moment that it is complete, unless another could come at the same time.
    """

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._added: Queue[PolledSupervisor | None] = Queue()
        """Not a SimpleQueue, whose `get` can wait for ever if its timeout is very short."""
        self._polled: list[PolledSupervisor] = []
        """The one that is due first stands first."""
        threading.Thread(target=self._run, name="poller", daemon=True).start()

    def add(self, supervisor: PolledSupervisor) -> None:
        self._added.put(supervisor)

    def stop(self) -> None:
        self._added.put(None)

    def _run(self) -> None:
        while self._sleep():
            if not self._worker.crowded:
                self._wait_for_first()
            self._worker.lend(self._read_batch())

    def _sleep(self) -> bool:
        """Until a tick is nearly due, taking in new sources. Returns False when it is to stop."""
        if self._worker.crowded:
            time.sleep(until_next_round())
        while True:
            polled = self._polled
            idle_s = polled[0].due - EARLY_S - time.monotonic() if polled else _FOREVER_S
            if idle_s <= 0 and self._added.empty():
                return True
            with contextlib.suppress(Empty):
                if not (supervisor := self._added.get(timeout=max(idle_s, 0))):
                    return False
                insort(polled, supervisor, key=_DUE)

    def _wait_for_first(self) -> None:
        """Until its tick is complete, or another's could be."""
        polled = self._polled
        others_s = polled[1].due - _MARGIN_S - time.monotonic() if len(polled) > 1 else math.inf
        polled[0].source.wait(min(max(others_s, _POLL_S), _LONGEST_WAIT_S))

    def _read_batch(self) -> list[Processing]:
        """Ticks that were sent together arrive one by one, so it looks again after each find."""
        batch = self._read_what_has_come()
        while 0 < len(batch) < len(self._polled) and (more := self._read_what_has_come()):
            batch += more
        return batch

    def _read_what_has_come(self) -> list[Processing]:
        now, polled, read = time.monotonic(), self._polled, []
        late_s = _LATE_IN_A_CROWD_S if self._worker.crowded else _LATE_S
        count = bisect_right(polled, now + EARLY_S, key=_DUE)
        awaited, polled[:count] = polled[:count], []
        for supervisor in awaited:
            if supervisor.source.wait(0):
                read.append(supervisor.processing)
                if not supervisor.poll():
                    continue
            elif now > supervisor.due + late_s:
                supervisor.wait_alone()
                continue
            insort(polled, supervisor, key=_DUE)
        return read

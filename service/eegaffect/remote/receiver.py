"""The server's end of a push: a source that a WebSocket fills."""

import hashlib
import math
import time

import numpy as np

from eegaffect.devices.gaps import LONGEST_GAP_S
from eegaffect.dsp.preprocessing import BREAK_S
from eegaffect.errors import UserError
from eegaffect.events import Marker
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_names
from eegaffect.remote.frames import MOST_MARKS, Hello, Mark, decode
from eegaffect.sources.base import Chunk, PushId, QueuedSource

_QUEUE_CHUNKS = 16


def push_id_of(hello: Hello) -> PushId:
    """The session id is the sender's secret, since it resumes a stream. Its digest is not."""
    return PushId(hashlib.sha256(hello.session.encode()).hexdigest()[:16], hello.attempt)


def _marker(mark: Mark, t: float) -> Marker:
    return Marker(stream="", t=t, **mark.model_dump(exclude={"type", "sample"}))


class PushSource(QueuedSource):
    """It outlives any one connection. Each sample is taken once, in the order of their numbers."""

    lossless = True
    hardware_clocked = reopen_when_silent = False

    def __init__(self, hello: Hello) -> None:
        super().__init__()
        self.hello, self.name, self.simulated = hello, hello.name, hello.simulated
        self.layout = self._layout = Layout(electrode_names(hello.channels), hello.rate)
        self.push_id = push_id_of(hello)
        self.next: int | None = None
        """The number of the sample that should come next."""
        self.link: object = None
        """The connection that may fill it now."""
        self.last_linked = time.monotonic()
        """When it last had a link, or was about to get one."""
        self.ended = self.released = False
        self._marks: list[Mark] = []
        self._began, self._skipped = time.monotonic(), 0

    @property
    def full(self) -> bool:
        return len(self.waiting) >= _QUEUE_CHUNKS

    def attach(self, hello: Hello, link: object) -> object:
        """Give the source to a new link. Returns the link that it replaces, if there is one."""
        if (hello.channels, hello.rate) != (self.hello.channels, self.hello.rate):
            raise UserError("That session has other channels or another rate. Start a new one.")
        superseded, self.link = self.link, link
        self.hello, self.push_id, self._marks = hello, push_id_of(hello), []
        return superseded

    def detach(self, link: object) -> None:
        """That link has closed. One that has already been replaced changes nothing."""
        if self.link is link:
            self.last_linked, self.link = time.monotonic(), None

    def mark(self, mark: Mark) -> None:
        """It waits for the next chunk, and is a repeat if that chunk is."""
        if len(self._marks) >= MOST_MARKS:
            raise UserError(f"There are over {MOST_MARKS} markers before one chunk. Send fewer.")
        self._marks.append(mark)

    def take(self, frame: bytes) -> None:
        rate = self._layout.rate
        first, samples = decode(frame, len(self._layout.channels), self.hello.format)
        marks, self._marks = self._marks, []
        expected = first if self.next is None else self.next
        start = max(first, expected)
        if len(samples := samples[start - first :]):
            self.next = start + len(samples)
            markers = [
                _marker(mark, min(mark.sample - start, len(samples)) / rate)
                for mark in marks
                if mark.sample >= start or first == start
            ]
            lost = self._lost(start - expected) if start > expected else 0
            self.waiting.append(Chunk(samples, tuple(markers), lost=lost))
            self.notify()

    def _lost(self, skipped: int) -> int:
        """Once far more is skipped than time has passed, a jump counts only as a break."""
        rate, age_s = self._layout.rate, time.monotonic() - self._began
        if self._skipped + skipped > (LONGEST_GAP_S + 2 * age_s) * rate:
            return min(skipped, math.ceil(BREAK_S * rate))
        self._skipped += skipped
        return skipped

    def end(self) -> None:
        """Markers that no chunk has followed come last, in a chunk without samples."""
        if self._marks and self.next is not None:
            times = ((mark, (mark.sample - self.next) / self._layout.rate) for mark in self._marks)
            markers = tuple(_marker(mark, min(t, LONGEST_GAP_S)) for mark, t in times)
            self.waiting.append(Chunk(np.empty((0, len(self._layout.channels))), markers))
        self.ended = True
        self.waiting.append(None)
        self.notify()

    def open(self) -> Layout:
        return self._layout

    def release(self) -> None:
        self.released, self.notify = True, lambda: None

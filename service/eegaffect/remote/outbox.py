"""The sender's buffer: samples that no server has acknowledged yet."""

import logging
import threading
import uuid
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.dsp.ticks import Ticker
from eegaffect.events import LONGEST_LABEL, Marker, State
from eegaffect.montage.layout import Layout
from eegaffect.remote.frames import MAX_FRAME_BYTES, MOST_MARKS, Mark
from eegaffect.runtime.stream_clock import StreamClock, on_our_clock
from eegaffect.sources.base import Chunk, Source

_MOST_WAITING_MARKS = 10_000

log = logging.getLogger(__name__)


class Packet(NamedTuple):
    first: int
    samples: Samples
    marks: list[Mark]

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


class PushSession:
    """One run of numbered samples with one layout. Use it under the outbox's lock."""

    def __init__(self, layout: Layout, source: Source) -> None:
        self.id, self.layout, self.identity = uuid.uuid4().hex, layout, source.identity
        self.clock = StreamClock(layout.rate, source.lossless)
        self.packets: deque[Packet] = deque()
        self.written = self.packed = self.dropped = self._held = 0
        self.ended = False
        self.marks: list[Mark] = []
        self.ticker = Ticker(layout.rate, len(layout.channels))

    @property
    def held_s(self) -> float:
        return self._held / self.layout.rate

    def pop(self) -> Packet:
        self._held -= len(self.packets[0].samples)
        return self.packets.popleft()

    def mark(self, marker: Marker, sample: float) -> None:
        content = marker.model_dump(include={"duration", "ratings", "scale", "retake"})
        label = marker.label[:LONGEST_LABEL]
        self.marks.append(Mark(sample=max(round(sample), 0), label=label, **content))

    def skip(self, lost: int) -> None:
        """Lost samples are not sent: their numbers are left out."""
        self.add(self.ticker.waiting)
        self.ticker = Ticker(self.layout.rate, len(self.layout.channels))
        self.written = self.packed = self.packed + lost

    def add(self, samples: Samples) -> None:
        most = MAX_FRAME_BYTES // 2 // (8 * samples.shape[1])
        for start in range(0, len(samples), most):
            piece = samples[start : start + most].copy()
            first, self.packed = self.packed, self.packed + len(piece)
            due = [mark for mark in self.marks if mark.sample < self.packed]
            later = [mark for mark in self.marks if mark.sample >= self.packed]
            self.packets.append(Packet(first, piece, due[:MOST_MARKS]))
            self.marks, self._held = due[MOST_MARKS:] + later, self._held + len(piece)

    def end(self) -> None:
        if not self.ended:
            self.add(self.ticker.waiting)
        self.ended = True


class Outbox:
    """A supervisor's sink. A packet is a tick, since a server can use nothing smaller.

    Past `limit_s` a live source's oldest samples are dropped and counted; a file simply waits.
    """

    def __init__(self, source: Source, limit_s: float, notify: Callable[[], object]) -> None:
        self._source, self._limit_s, self._notify = source, limit_s, notify
        self._lock = threading.Condition()
        self.sessions: deque[PushSession] = deque()
        """The first is being sent. There is another only if the source has changed."""
        self.failure = ""
        self._early: deque[Marker] = deque(maxlen=_MOST_WAITING_MARKS)
        """Markers that came before the source had connected."""
        self._withhold = False
        self._last_report: tuple[State, str] | None = None

    @property
    def wanted(self) -> int:
        return self.sessions[-1].ticker.wanted if self.sessions else 1

    def connect(self, layout: Layout) -> StreamClock:
        with self._lock:
            last = self.sessions[-1] if self.sessions else None
            if last and (last.layout, last.identity) == (layout, self._source.identity):
                return last.clock
            if last:
                last.end()
            self.sessions.append(session := PushSession(layout, self._source))
            while self._early:
                session.mark(self._early.popleft(), 0)
        for note in self._source.notes:
            log.info(note)
        self._notify()
        return session.clock

    def mark(self, marker: Marker) -> None:
        """Take a marker that has just come from another program. Any thread may call this."""
        with self._lock:
            if not self.sessions:
                self._early.append(marker)
                return
            session = self.sessions[-1]
            stamp, timeline = on_our_clock(marker, session.clock).stamp, session.clock.timeline
            if len(session.marks) < _MOST_WAITING_MARKS:
                session.mark(marker, timeline.sample_at(stamp) if timeline and stamp else 0)

    def write(self, chunk: Chunk, stop: threading.Event) -> None:
        with self._lock:
            session, self._last_report, self.failure = self.sessions[-1], None, ""
            while self._source.lossless and session.held_s >= self._limit_s and not stop.is_set():
                self._lock.wait(0.1)
            if chunk.lost:
                session.skip(chunk.lost)
            for marker in chunk.markers:
                session.mark(marker, session.written + marker.t * session.layout.rate)
            session.written += len(chunk.samples)
            for tick in session.ticker.split(
                chunk.samples * np.nan if self._withhold else chunk.samples
            ):
                session.add(tick)
                self._notify()
            while not self._source.lossless and session.held_s > self._limit_s:
                if not session.dropped:
                    log.warning("The buffer of %g s is full: dropping the oldest.", self._limit_s)
                session.dropped += len(session.pop().samples)

    def report(self, state: State, reason: str, stop: threading.Event) -> None:
        if (state, reason) != self._last_report and state != "ended":
            log.info("%s: %s. %s", self._source.name, state, reason)
        self._last_report, self.failure = (state, reason), reason if state == "failed" else ""

    def warn(self, message: str) -> None:
        """It stays in this computer's log, where the options that would mend it are given."""

    def report_rate_mismatch(self, message: str, withhold: bool) -> None:
        """A server cannot time a sender, so samples at a wrong rate go to it as lost."""
        self._withhold = withhold

    def end(self) -> None:
        with self._lock:
            for session in self.sessions:
                session.end()

    def unsent(self, session: PushSession, sent: int, window_s: float) -> list[Packet]:
        """What to send next, keeping no more than a window unacknowledged. A gap takes no room."""
        packets, room = [], window_s * session.layout.rate
        with self._lock:
            for packet in session.packets:
                if room <= 0:
                    break
                room -= len(packet.samples)
                if packet.end > sent:
                    packets.append(packet)
        return packets

    def acknowledge(self, session: PushSession, following: int) -> None:
        with self._lock:
            while session.packets and session.packets[0].end <= following:
                session.pop()
            self._lock.notify()

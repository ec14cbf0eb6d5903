"""A stream's end of its source: samples go into a ring buffer, and the worker is woken."""

import threading
from collections.abc import Callable

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.devices.gaps import LONGEST_GAP_S
from eegaffect.dsp.ticks import Ticker
from eegaffect.errors import UserError
from eegaffect.events import State
from eegaffect.montage.layout import Layout
from eegaffect.runtime.processing import Processing
from eegaffect.runtime.ring import RingBuffer
from eegaffect.runtime.signal import Signal
from eegaffect.runtime.stream_clock import StreamClock
from eegaffect.runtime.worker import Worker
from eegaffect.sources.base import BufferedSource, Chunk, Source

RING_S = 60

_WAIT_FOR_ROOM_S = 0.1
_OVERFLOW_NOTE_S = 2.0
_FIRST_RATE_CHECK_S = 20
"""A rate that is found wrong within this much signal was wrong from the start."""


class Connection:
    """The `Sink` of a stream's supervisor, and used by one thread at a time."""

    def __init__(
        self,
        source: Source,
        processing: Processing,
        worker: Worker,
        on_new_signal: Callable[[Signal], None],
    ) -> None:
        self._source, self.processing, self._worker = source, processing, worker
        self._lends = isinstance(source, BufferedSource)
        """Its reader offers the worker its own thread after each read, in place of a wake."""
        self._on_new_signal = on_new_signal
        self._signal: Signal | None = None
        self._identity = ""
        self._ticker: Ticker

    @property
    def wanted(self) -> int:
        assert self._signal
        return self._ticker.shortfall(self._signal.ring.written)

    @property
    def backlogged(self) -> bool:
        """The ring is over half full, so a write may soon have to wait."""
        assert self._signal
        return not self._signal.ring.has_room(self._signal.ring.capacity // 2)

    def has_room(self, count: int) -> bool:
        """Whether so many samples can be written without waiting."""
        assert self._signal
        return self._signal.ring.has_room(count) and not self.processing.failure

    def connect(self, layout: Layout) -> StreamClock:
        """The same device with the same layout continues its signal, and keeps its baseline."""
        same = (layout, self._source.identity) == (self.processing.layout, self._identity)
        if not (same and self._signal):
            self._signal = self._start(layout, StreamClock(layout.rate, self._source.lossless), 0)
            self._identity = self._source.identity
        return self._signal.clock

    def _start(self, layout: Layout, clock: StreamClock, first: int) -> Signal:
        ring = RingBuffer(round(RING_S * layout.rate), len(layout.channels))
        self._on_new_signal(signal := Signal(layout, ring, clock, first))
        self._ticker = Ticker(layout.rate, len(layout.channels))
        return signal

    def write(self, chunk: Chunk, stop: threading.Event) -> None:
        if self.processing.failure:  # the supervisor then connects again, and starts a new signal
            raise UserError(self.processing.failure)
        if chunk.lost:
            self._skip(chunk.lost, stop)
        if chunk.markers:
            self.processing.schedule(chunk.markers)
        self._write(chunk.samples, self._source.lossless, stop)

    def _skip(self, lost: int, stop: threading.Event) -> None:
        """Fill a gap with NaN. After a very long one the signal starts afresh, at its true time."""
        assert self._signal
        layout, ring, clock, first = self._signal
        if lost > LONGEST_GAP_S * layout.rate:
            self._wait_for_worker(stop)
            self._signal = self._start(layout, clock, first + ring.written + lost)
            return
        second = np.full((round(layout.rate), len(layout.channels)), np.nan)
        for left in range(lost, 0, -len(second)):
            self._write(second[:left], True, stop)

    def _write(self, samples: Samples, patient: bool, stop: threading.Event) -> None:
        """Unless it is `patient`, it waits only a moment for room; the oldest samples then go."""
        assert self._signal
        processing, ring = self.processing, self._signal.ring
        while not ring.wait_for_room(min(len(samples), ring.capacity // 2), _WAIT_FOR_ROOM_S):
            if not patient or stop.is_set() or processing.failure:
                break
        before = ring.overwritten
        ring.write(samples)
        if ring.overwritten > before:
            note = f"a backlog overflowed the buffer: {ring.overwritten} samples dropped"
            processing.set_temporary_note(note, _OVERFLOW_NOTE_S)
        if patient or not self._lends:
            self._worker.wake(processing)

    def _wait_for_worker(self, stop: threading.Event) -> None:
        self._worker.wake(self.processing)
        while self.processing.ready and not stop.wait(0.005):
            pass

    def report(self, state: State, reason: str, stop: threading.Event) -> None:
        """The status follows the events of earlier samples."""
        self._wait_for_worker(stop)
        self.processing.report(state, reason)

    def warn(self, message: str) -> None:
        self.processing.set_note("source", message)

    def report_rate_mismatch(self, message: str, withhold: bool) -> None:
        processing, signal = self.processing, self._signal
        processing.withhold(message if withhold else "")
        processing.set_note("rate", "" if withhold else message)
        if withhold and signal and signal.ring.written < _FIRST_RATE_CHECK_S * signal.layout.rate:
            processing.discard_baseline()

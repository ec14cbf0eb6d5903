"""What happens to each chunk between a connected source and its sink."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Mapping
from typing import Protocol

from eegaffect.devices.clock import local_clock
from eegaffect.events import State
from eegaffect.montage.layout import Layout
from eegaffect.runtime.rate_monitor import RateMonitor
from eegaffect.runtime.stream_clock import StreamClock
from eegaffect.sources.base import Chunk, Source, SourceUnavailable

STALL_S = 2.4
"""Silence that counts as a stall. EmotivPRO can send in chunks 2 s apart."""
RECONNECT_S = 10.0
"""Silence after which the source is closed and opened again."""

_REPLAY_SPEED = 2.5
_SILENT = "No samples are arriving. Check the headset and its link."

log = logging.getLogger(__name__)


class Sink(Protocol):
    """Where a source's samples go: into a ring buffer, or out to another server."""

    @property
    def wanted(self) -> int:
        """How many more samples complete a tick. Fewer are of no use yet."""

    def connect(self, layout: Layout) -> StreamClock:
        """Get ready for samples. If they continue earlier ones, the clock is the same as before."""

    def write(self, chunk: Chunk, stop: threading.Event) -> None: ...

    def report(self, state: State, reason: str, stop: threading.Event) -> None: ...

    def warn(self, message: str) -> None:
        """What the source has to say while it delivers. The message is empty once that is over."""

    def report_rate_mismatch(self, message: str, withhold: bool) -> None:
        """Samples are not arriving at the declared rate. The message is empty once they are."""


class Intake:
    """Times each chunk, finds any gap before it, and notices a silence or a wrong rate."""

    def __init__(self, source: Source, sink: Sink, stop: threading.Event) -> None:
        self._source, self._sink, self._stop = source, sink, stop
        self.has_delivered = self.stalled = False
        self.flowing = False
        """Samples have come since it connected, and since any stall."""
        self.last_arrival = math.inf
        """By `time.monotonic`."""
        self._true_rate: float | None = None
        self._warnings: Mapping[str, str] | None = None
        self._clock: StreamClock
        self._monitor: RateMonitor

    @property
    def wanted(self) -> int:
        """How many samples the source may gather before it hands them on."""
        return 1 if self._clock.detector.needs_each_arrival else self._sink.wanted

    @property
    def steady(self) -> bool:
        """Samples are coming, with no sign of a gap."""
        return self.flowing and self._clock.detector.steady

    def connect(self, layout: Layout) -> None:
        self._clock, self._monitor = self._sink.connect(layout), RateMonitor(layout.rate)
        self.stalled, self.flowing, self._warnings = False, False, None
        self.last_arrival = time.monotonic()

    def take(self, chunk: Chunk | None) -> None:
        """With None, it is told that nothing has come."""
        source, arrival = self._source, local_clock()
        if chunk is None:
            self._write(self._clock.release(arrival))
            if source.live:
                self._check_silence(time.monotonic() - self.last_arrival)
            return
        if not self.flowing:
            self._monitor.restart()
            self.has_delivered, self.flowing, self.stalled = True, True, False
        if source.warnings != self._warnings:
            self._warn(dict(source.warnings))
        if source.hardware_clocked:
            self._monitor.arrived(len(chunk.samples), arrival)
            if self._monitor.wrong_rate != self._true_rate:
                self._report_rate(self._monitor.wrong_rate, self._clock.timeline.rate)
        if self._write(self._clock.take(chunk, arrival)):
            self._monitor.restart()
        self.last_arrival = time.monotonic()

    def flush(self) -> None:
        """Hand on any chunks that were waiting to show whether a gap came before them."""
        self._write(self._clock.release(math.inf))

    def _write(self, chunks: Iterable[Chunk]) -> int:
        """Returns how many samples were lost before them."""
        lost = 0
        for chunk in chunks:
            self._sink.write(chunk, self._stop)
            lost += chunk.lost
        return lost

    def _warn(self, warnings: Mapping[str, str]) -> None:
        self._warnings, message = warnings, "; ".join(warnings.values())
        if message:
            log.warning("%s: %s", self._source.name, message)
        self._sink.warn(message)

    def _check_silence(self, silence: float) -> None:
        if silence > STALL_S and not self.stalled:
            self.stalled, self.flowing = True, False
            self._sink.report("stalled", _SILENT, self._stop)
        if silence > RECONNECT_S and self._source.reopen_when_silent:
            raise SourceUnavailable(_SILENT)

    def _report_rate(self, true: float | None, declared: float) -> None:
        self._true_rate, message = true, ""
        if true is not None:
            message = (
                f"samples arrive at {true:.0f} Hz, not the declared {declared:g} Hz: "
                "check the link, or give the true rate with --rate"
            )
            log.warning("%s: %s", self._source.name, message)
        # A wrong rate puts every band in the wrong place. Far too fast is a replay, though.
        self._sink.report_rate_mismatch(
            message, withhold=true is not None and true < _REPLAY_SPEED * declared
        )

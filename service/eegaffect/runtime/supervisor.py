"""The thread that keeps one source connected and copies its samples into the ring."""

import logging
import math
import threading
import time

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.dsp.conditioning import BREAK_S
from eegaffect.errors import UserError
from eegaffect.montage.layout import Layout
from eegaffect.runtime.rate_watch import RateWatch
from eegaffect.runtime.stream import Stream
from eegaffect.runtime.workers import Workers
from eegaffect.sources.base import Absent, Ended, Final

STALL_S = 2.4
"""Silence that counts as a stall. EmotivPRO can send in chunks 2 s apart."""
RECONNECT_S = 10.0
"""Silence after which the source is closed and opened again."""

_RETRY_S = 0.5
_RETRY_AFTER_FAILURE_S = 2.0
_ROOM_S = 0.1
_SILENT = "No samples are arriving. Check the headset and its link."

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, stream: Stream, workers: Workers) -> None:
        self.source, self.stream, self._workers = stream.source, stream, workers
        self.refusal: UserError | None = None
        """Set if, before it ever gave a sample, it failed on something only the user can mend."""
        self._interrupted = False
        self._true_rate: float | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=stream.name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, seconds: float) -> None:
        self._thread.join(max(seconds, 0))

    def _run(self) -> None:
        try:
            while (pause := self._attempt()) is not None and self.source.live:
                if self._stop.wait(pause):
                    break
        finally:
            self.source.release()

    def _attempt(self) -> float | None:
        """Connect and read until something goes wrong. Returns how long to wait before the next."""
        try:
            self._acquire(self._connect())
        except Ended:
            self._drain()
            self.stream.report("ended", self.stream.lane.last_words() if self.stream.lane else "")
        except Absent as absence:
            self._drain()
            self.stream.report("stalled" if self.stream.t else "connecting", str(absence))
            return _RETRY_S
        except UserError as error:
            self._drain()
            self.stream.report("failed", str(error))
            self.refusal = None if self.stream.t else error
            return None if isinstance(error, Final) else _RETRY_AFTER_FAILURE_S
        except Exception as error:  # a defect, or a driver's: other streams carry on
            log.exception("%s: unexpected error", self.stream.name)
            self.stream.report("failed", f"Unexpected {type(error).__name__}: see the log.")
            return _RETRY_AFTER_FAILURE_S
        finally:
            self.source.close()
        return None

    def _connect(self) -> Layout:
        layout = self.source.open()
        continues = self.stream.connect(layout)
        self._interrupted, self.refusal = continues and self.stream.ring.written > 0, None
        return layout

    def _acquire(self, layout: Layout) -> None:
        heard, watch = time.monotonic(), RateWatch(layout.rate)
        while not self._stop.is_set():
            chunk = self.source.read()
            if fault := self.stream.fault:
                self.stream.fault = None
                raise fault
            now = time.monotonic()
            if chunk is None:
                if self.source.live:
                    self._notice(now - heard)
                continue
            if self._interrupted and not self.source.lossless:
                # Nobody knows how much is missing. A break keeps old samples out of new frames.
                gap = math.ceil(BREAK_S * layout.rate), len(layout.channels)
                self._write(np.full(gap, np.nan))
                watch.restart()
            self._interrupted = False
            if self.source.keeps_time:
                watch.arrived(len(chunk.samples), now)
                self._note_rate(watch.wrong)
            if chunk.markers:
                self.stream.expect(chunk.markers)
            self._write(chunk.samples)
            heard = time.monotonic()

    def _notice(self, silence: float) -> None:
        if silence > STALL_S and not self._interrupted:
            self._interrupted = True
            self._drain()
            self.stream.report("stalled", _SILENT)
        if silence > RECONNECT_S and self.source.reopen_when_silent:
            raise Absent(_SILENT)

    def _note_rate(self, true: float | None) -> None:
        """`true` is the rate at which samples arrive, while that is far from the declared one."""
        if true == self._true_rate or not (lane := self.stream.lane):
            return
        with self.stream.lock:
            self._true_rate, lane.objection, lane.remarks["rate"] = true, "", ""
            if true is None:
                return
            said = (
                f"samples arrive at {true:.0f} Hz, not the declared {lane.layout.rate:g} Hz: "
                "check the link, or give the true rate with --rate"
            )
            log.warning("%s: %s", self.stream.name, said)
            # Too fast may be a replay. Too slow puts every band in the wrong place.
            if true < lane.layout.rate:
                lane.objection = said
            else:
                lane.remarks["rate"] = said

    def _write(self, samples: Samples) -> None:
        ring = self.stream.ring
        # A live source waits only a moment for the workers; its oldest samples then make way.
        while not ring.wait_for_room(min(len(samples), ring.capacity // 2), _ROOM_S):
            if not self.source.lossless or self._stop.is_set() or self.stream.fault:
                break
        before = ring.overwritten
        ring.write(samples)
        if ring.overwritten > before and (lane := self.stream.lane):
            said = f"a backlog overflowed the buffer: {ring.overwritten} samples dropped"
            with self.stream.lock:
                lane.remark_briefly(said, len(ring) / lane.layout.rate + 2)
        self._workers.wake(self.stream)

    def _drain(self) -> None:
        """Let the workers finish, so that a status comes after the events of earlier samples."""
        while self.stream.ready and not self._stop.wait(0.005):
            pass

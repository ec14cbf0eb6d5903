"""A stream's processor, shared between the worker and the threads that control the stream."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from eegaffect.arrays import Samples
from eegaffect.devices.clock import local_clock
from eegaffect.events import BaselineOrigin, Event, Marker, State, Status
from eegaffect.features.rest import Rest
from eegaffect.inference.bundle import Bundle
from eegaffect.montage.layout import Layout
from eegaffect.outputs.recording import Beginning
from eegaffect.pipeline.baseline import GivenBaseline, rest_frames
from eegaffect.pipeline.batch import process_batch
from eegaffect.pipeline.processor import StreamProcessor
from eegaffect.runtime import first_start
from eegaffect.runtime.publisher import Publisher, Tap
from eegaffect.runtime.ring import RingBuffer
from eegaffect.runtime.signal import Signal, StreamTime
from eegaffect.runtime.stream_clock import on_our_clock

log = logging.getLogger(__name__)


class Counters(NamedTuple):
    """What a stream has counted since its signal began."""

    received: int
    lost: int
    dropped: int
    """The samples among the lost that were overwritten in a full ring buffer."""
    waiting: int
    predictions: dict[str, int]
    """By the model's name."""


class Processing:
    """Turns the samples in a ring buffer into published events. Any thread may call any method.

    One lock guards the processor and keeps the events in order. The worker holds the locks of a
    whole batch at once, so whatever waits under one stalls every stream: nothing here may touch
    a disk or a network, and models and files are opened before they are handed in.
    """

    def __init__(self, stream: str, publisher: Publisher) -> None:
        self._stream, self._publisher = stream, publisher
        self._lock = threading.RLock()
        self._processor: StreamProcessor | None = None
        self._ring = RingBuffer(0, 0)
        self._time: StreamTime | None = None
        self._next_sample = 0
        """The number that the clock gives to the ring's oldest unread sample."""
        self._stamp: float | None = None
        """The clock time of the newest sample that has been processed."""
        self._stopped_at = self._arrival = 0.0
        self.generation = 0
        """Changes whenever the signal stops or starts afresh."""
        self.failure = ""
        """Why the worker has stopped the signal, until it starts afresh."""

    @property
    def t(self) -> float:
        """The stream time in seconds, which carries on from one signal to the next."""
        return processor.t if (processor := self._processor) else self._stopped_at

    @property
    def layout(self) -> Layout | None:
        """None while there is no signal."""
        return processor.layout if (processor := self._processor) else None

    @property
    def models(self) -> dict[str, Bundle]:
        """The running models, by the names that their predictions carry."""
        processor = self._processor
        return {p.name: p.bundle for p in processor.predictors} if processor else {}

    @property
    def rest(self) -> Rest | None:
        """The signal of the baseline, or None until that is ready."""
        return processor.baseline.rest if (processor := self._processor) else None

    @property
    def baseline_origin(self) -> BaselineOrigin | None:
        return processor.baseline.origin if (processor := self._processor) else None

    @property
    def withheld(self) -> bool:
        """Whether nothing is predicted, however clean the signal looks."""
        return bool((processor := self._processor) and processor.status.withhold_reason)

    @property
    def ready(self) -> bool:
        """Whether a whole tick is waiting."""
        processor = self._processor
        return processor is not None and self._ring.unread >= processor.ticker.wanted

    def counters(self) -> Counters:
        processor, ring = self._processor, self._ring
        lost = processor.status.lost if processor else 0
        predictions = {p.name: p.seq for p in processor.predictors} if processor else {}
        return Counters(ring.written, lost, ring.overwritten, ring.unread, predictions)

    # The signal's start and end.

    def start(
        self, signal: Signal, bundles: Sequence[Bundle], baseline: GivenBaseline | None = None
    ) -> None:
        """Begin a new signal. Without a `baseline` it gathers one."""
        self.stop()
        times = self._time
        if times is None or times.clock is not signal.clock:
            times, self._stamp = StreamTime(signal.clock, self.t), None
        start = times.origin + signal.first / signal.layout.rate
        processor = StreamProcessor(self._stream, signal.layout, bundles, start, baseline)
        with self._lock:
            if not self._publisher.closed:
                self._ring, self._processor, self.failure = signal.ring, processor, ""
                self._time, self._next_sample = times, signal.first
                self.generation += 1

    def stop(self) -> None:
        """Forget the signal so far, and let go of its models."""
        with self._lock:
            self._stopped_at, self._processor = self.t, None
            self.generation += 1

    def close(self, last_event: Callable[[], Event]) -> None:
        """End the stream for good."""
        with self._lock:
            self._publish_status("ended", "It was stopped.")
            self.stop()
            self.publish(last_event)
            self._publisher.close()

    # Changes, which take effect between two ticks.

    def use(self, bundles: Sequence[Bundle]) -> None:
        """Run these models. New ones take the stream's baseline, which is worked out unlocked."""
        with self._lock:
            if not (processor := self._processor):
                return
            take_id, rest = processor.baseline.take_id, processor.baseline.rest_so_far()
            running = self.models.values()
        frames = rest_frames(rest, (b for b in bundles if b not in running)) if rest else None
        with self._lock:
            processor.use(bundles, frames if processor.baseline.take_id is take_id else None)

    def add_tap(self, tap: Tap, missed: Sequence[Event] = ()) -> None:
        """The tap is first given the events in `missed`, which may still be growing until then."""
        with self._lock:
            tap.begin(self._beginning())
            if missed:
                tap.take(None, missed)
            self._publisher.add_tap(tap)

    def _beginning(self) -> Beginning:
        processor, times = self._processor, self._time
        if not (processor and times):
            return Beginning(self.t)
        return Beginning(self.t, times.stamp_at, processor.follow_baseline())

    def remove_tap(self, tap: Tap) -> None:
        """Never waits for the worker, so the tap may still be given the tick that is under way."""
        self._publisher.remove_tap(tap)

    def schedule(self, markers: Sequence[Marker]) -> None:
        """Take markers whose times are counted from the next sample to be written."""
        with self._lock:
            if processor := self._processor:
                for marker in markers:
                    processor.markers.add(marker, self._ring.written / processor.layout.rate)

    def mark(self, marker: Marker, t: float | None = None) -> Marker:
        """Publish a marker at the stream time `t`, or else at its `stamp`, or else now."""
        with self._lock:
            times, stamp = self._time if self._processor else None, marker.stamp
            if t is None and stamp is not None and times:
                t = times.t_at(stamp)
            t = round(self.now() if t is None else t, 6)
            if stamp is None:
                stamp = (times and times.stamp_at(t)) or local_clock()
            place = {"stream": self._stream, "t": t, "stamp": round(stamp, 6)}
            self._publish([marker := marker.model_copy(update=place)])
        return marker

    def mark_received(self, marker: Marker) -> None:
        """Publish a marker that has just come from another program, whose clock may be any."""
        self.mark(on_our_clock(marker, self._time.clock if self._time else None))

    def retake_baseline(self) -> Marker:
        """Gather the baseline afresh, and publish a marker that makes a replay do the same."""
        with self._lock:
            marker = Marker(stream=self._stream, t=self.t, label="baseline", retake=True)
            self._publish([marker])
            if processor := self._processor:
                processor.retake_baseline()
                self._publish([processor.baseline.status(self.t)])
        return marker

    def discard_baseline(self) -> None:
        """Start again on a baseline from a signal that proved wrong. One from a file is kept."""
        with self._lock:
            if self._processor and self._processor.baseline.origin == "stream":
                self._processor.retake_baseline()

    def now(self) -> float:
        """The stream time of this moment: by the clock if a headset paces it, else by samples."""
        with self._lock:
            times = self._time if self._processor else None
            by_clock = times.t_at(local_clock()) if times and times.clock.paced else None
            return max(by_clock or 0, self._newest_t())  # a fast replay is ahead of the clock

    def _newest_t(self) -> float:
        layout = self.layout
        return self.t + (self._ring.unread / layout.rate if layout else 0)

    # The status.

    def set_note(self, topic: str, note: str) -> None:
        """Add a note to the status, in place of any on that topic. An empty note removes it."""
        with self._lock:
            if self._processor:
                self._processor.status.set_note(topic, note)

    def set_temporary_note(self, note: str, seconds: float) -> None:
        """Add a note to the status until the signal is `seconds` past its newest sample."""
        with self._lock:
            if self._processor:
                self._processor.status.set_temporary_note(note, self._newest_t() + seconds)

    def withhold(self, reason: str) -> None:
        """Predict nothing, for this reason, until this is called with an empty one."""
        with self._lock:
            if self._processor:
                self._processor.status.withhold_reason = reason

    def report(self, state: State, reason: str) -> None:
        """Publish a state that comes from the source rather than from the signal."""
        with self._lock:
            if state == "ended" and self.failure:  # the last samples were never processed
                state, reason = "failed", self.failure
            elif state == "ended" and self._processor:
                reason = self._processor.ended().reason
                if last_markers := self._processor.markers.pop_due():
                    self._publish(last_markers)
            self._publish_status(state, reason)

    def publish(self, make_event: Callable[[], Event]) -> None:
        """Make an event and publish it, with no tick or change in between."""
        with self._lock:
            self._publish([make_event()])

    def _publish(self, events: Sequence[Event], raw: Samples | None = None) -> None:
        for event in events:
            if event.type != "marker":
                vars(event)["stamp"] = self._stamp  # spares pydantic's slow __setattr__
            elif event.stamp is None and self._time:
                event.stamp = self._time.stamp_at(event.t)
        self._publisher.publish(events, raw)

    def _publish_status(self, state: State, reason: str) -> None:
        if self._processor:
            self._processor.status.invalidate()
        if (state, reason) != (self._publisher.status.state, self._publisher.status.reason):
            lost = self.counters().lost
            status = Status(stream=self._stream, t=self.t, state=state, reason=reason, lost=lost)
            self._publish([status])

    # The worker's side, which `advance` calls with the lock held.

    def _take_tick(self) -> tuple[StreamProcessor, Samples]:
        processor = self._processor
        assert processor
        assert self._time
        processor.watch(self._publisher.requested())
        samples, self._arrival = self._ring.read(processor.ticker.wanted)
        self._next_sample += len(samples)
        # Scaling is several times quicker than round(x, 6), which goes through decimal digits.
        stamp = round(self._time.clock.timeline.time_of(self._next_sample - 1) * 1e6) / 1e6
        self._stamp = max(stamp, self._stamp or stamp)
        return processor, processor.ticker.complete(samples)

    def _publish_tick(self, raw: Samples, events: list[Event]) -> None:
        latency_ms = round((time.perf_counter() - self._arrival) * 1e6) / 1000
        for event in events:
            if event.type == "prediction":
                vars(event)["latency_ms"] = latency_ms
        self._publish(events, raw)

    def _fail(self, error: Exception) -> None:
        """After a defect, this signal stops, and the worker and the other streams carry on."""
        log.error("%s: unexpected error", self._stream, exc_info=error)
        self.failure = f"Unexpected {type(error).__name__}: see the log."
        try:
            self._publish_status("failed", self.failure)
        except Exception:
            log.exception("%s: its status could not be published", self._stream)
        self.stop()


def advance(batch: Sequence[Processing]) -> None:
    """Process and publish one tick of each stream that has one waiting. This never raises."""
    first_start.wait()  # before taking the locks, so that the sources and the API carry on
    for stream in batch:
        stream._lock.acquire()
    try:
        _advance([stream for stream in batch if stream.ready])
    except Exception as error:  # in the part that they share, so no one stream is to blame
        for stream in batch:
            if not stream.failure:
                stream._fail(error)
    finally:
        for stream in batch:
            stream._lock.release()


def _advance(ready: Sequence[Processing]) -> None:
    streams: dict[StreamProcessor, Processing] = {}
    work = []
    for stream in ready:
        try:
            work.append(stream._take_tick())
            streams[work[-1][0]] = stream
        except Exception as error:
            stream._fail(error)
    results = process_batch(work, lambda processor, error: streams[processor]._fail(error))
    for stream, (_, raw), events in zip(streams.values(), work, results, strict=True):
        try:
            stream._publish_tick(raw, events)
        except Exception as error:
            stream._fail(error)

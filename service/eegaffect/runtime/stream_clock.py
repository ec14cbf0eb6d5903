"""Keep the timeline of one signal, and say how many samples were lost before each chunk."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from eegaffect.devices.clock import local_clock
from eegaffect.devices.gaps import FOREIGN_CLOCK_S, GapDetector, Run
from eegaffect.events import Marker
from eegaffect.sources.base import Chunk
from eegaffect.timeline import Timeline

_PACED_AFTER_S = 1.0


def _split(chunk: Chunk, size: int, rate: float) -> tuple[Chunk, Chunk]:
    """The first `size` samples and the rest, each with its markers."""
    seconds = size / rate
    early = tuple(marker for marker in chunk.markers if marker.t < seconds)
    late = tuple(m.model_copy(update={"t": m.t - seconds}) for m in chunk.markers if m.t >= seconds)
    return Chunk(chunk.samples[:size], early), Chunk(chunk.samples[size:], late)


class StreamClock:
    """The source's thread gives it chunks. Any thread may read its `timeline`."""

    def __init__(self, rate: float, lossless: bool) -> None:
        """A `lossless` source states its own losses, so its arrivals serve only for the time."""
        self.timeline, self._lossless = Timeline(rate), lossless
        self.paced = False
        """Whether samples have been seen to come over time, so that the clock says what is due."""
        self._first_arrival = math.inf
        self.detector = GapDetector(self.timeline)
        self._waiting: deque[Chunk] = deque()

    def take(self, chunk: Chunk, arrival: float) -> Iterable[Chunk]:
        """The chunks that may now go on. After a step in time they wait for the next ones."""
        size, timeline = len(chunk.samples), self.timeline
        if self._lossless:
            first = timeline.newest + 1 + chunk.lost
            if chunk.lost:
                timeline.restart(first)
            if size:
                timeline.observe(first + size - 1, arrival)
            return (chunk,)
        if not self.paced:
            self._first_arrival = min(self._first_arrival, arrival)
            self.paced = arrival - self._first_arrival >= _PACED_AFTER_S
        stamps = self.detector.stamps_by(arrival, size) if chunk.stamps is None else chunk.stamps
        self._waiting.append(chunk)
        return self._chunks(self.detector.take(stamps, arrival))

    def release(self, now: float) -> Iterable[Chunk]:
        """The chunks that have waited long enough, when no more are coming."""
        return self._chunks(self.detector.release(now))

    def _chunks(self, runs: list[Run]) -> Iterator[Chunk]:
        for lost, size in runs:
            while size:
                chunk = self._waiting.popleft()
                if len(chunk.samples) > size:
                    chunk, rest = _split(chunk, size, self.timeline.rate)
                    self._waiting.appendleft(rest)
                yield chunk._replace(lost=lost) if lost else chunk
                lost, size = 0, size - len(chunk.samples)


def on_our_clock(marker: Marker, clock: StreamClock | None) -> Marker:
    """A marker that has just come, with a `stamp` that can be believed.

    Its sender may stamp by our clock, by the same unknown one as the EEG's sender, or by neither.
    """
    stamp, now = marker.stamp, local_clock()
    if stamp is None or abs(stamp - now) < FOREIGN_CLOCK_S:
        return marker
    placed = clock.detector.time_of_stamp(stamp) if clock else None
    return marker.model_copy(update={"stamp": now if placed is None else placed})

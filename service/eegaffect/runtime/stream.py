"""One stream's state, shared by the thread that fills it and the worker that empties it."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from eegaffect.arrays import Samples
from eegaffect.events import Event, Marker, State, Status
from eegaffect.inference.bundle import Bundle
from eegaffect.montage.layout import Layout
from eegaffect.pipeline import Lane
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.ring import RingBuffer

RING_S = 60

_LOGGED: frozenset[State] = frozenset({"connecting", "stalled", "ended", "failed"})

log = logging.getLogger(__name__)


class Stream:
    """`lock` is held while the lane is used or changed, and while the stream's events go out."""

    def __init__(self, name: str, hub: Hub, choose: Callable[[Layout], Sequence[Bundle]]) -> None:
        self.name, self._hub, self._choose = name, hub, choose
        self.lock = threading.RLock()
        self.lane: Lane | None = None
        self.ring = RingBuffer(0, 0)
        self.status = Status(stream=name, t=0, state="connecting")
        self.fault: Exception | None = None
        """Left by a worker for the supervisor."""
        self._arrival = 0.0
        self._announced = False
        hub.publish([self.status])

    @property
    def t(self) -> float:
        return self.lane.t if self.lane else self.status.t

    def connect(self, layout: Layout) -> bool:
        """Get ready for samples. True if they continue the signal that came before."""
        if self.lane and self.lane.layout == layout:
            return True
        bundles = self._choose(layout)
        with self.lock:
            self.lane = Lane(self.name, layout, bundles, start=self.t)
            self.ring = RingBuffer(round(RING_S * layout.rate), len(layout.channels))
        models = ", ".join(predictor.name for predictor in self.lane.predictors)
        log.info(
            "%s: %d channels at %g Hz; %s", self.name, len(layout.channels), layout.rate, models
        )
        return False

    def disconnect(self) -> None:
        """Forget the signal so far."""
        with self.lock:
            self.status = self.status.model_copy(update={"t": self.t})
            self.lane = None

    def mark(self, markers: Sequence[Marker]) -> None:
        """Markers timed from the next sample to be written."""
        with self.lock:
            if self.lane:
                for marker in markers:
                    self.lane.mark(marker, after=self.ring.written / self.lane.layout.rate)

    def report(self, state: State, reason: str = "") -> None:
        """Publish a state that comes from the source rather than from the signal."""
        with self.lock:
            if self.lane:
                self.lane.restate()
            if (state, reason) != (self.status.state, self.status.reason):
                self._publish([Status(stream=self.name, t=self.t, state=state, reason=reason)])

    @property
    def ready(self) -> bool:
        """Whether a whole tick is waiting."""
        lane = self.lane
        return lane is not None and len(self.ring) >= lane.ticker.wanted

    def take(self) -> tuple[Lane, Samples]:
        assert self.lane
        samples, self._arrival = self.ring.read(self.lane.ticker.wanted)
        return self.lane, self.lane.ticker.complete(samples)

    def deliver(self, events: list[Event]) -> None:
        latency_ms = round(1000 * (time.perf_counter() - self._arrival), 3)
        for event in events:
            if event.type == "prediction":
                event.latency_ms = latency_ms
        self._publish(events)

    def _publish(self, events: list[Event]) -> None:
        self._hub.publish(events)
        for event in events:
            if event.type == "status":
                self.status = event
                if event.state in _LOGGED or (event.state == "live" and not self._announced):
                    self._announced = event.state == "live"
                    log.info("%s: %s. %s", self.name, event.state, event.reason)

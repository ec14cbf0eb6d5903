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
        self.notes: tuple[str, ...] = ()
        self._identity = ""
        self._true_rate: float | None = None
        self._arrival = 0.0
        self._announced = False
        hub.publish([self.status])

    @property
    def t(self) -> float:
        return self.lane.t if self.lane else self.status.t

    def connect(self, layout: Layout, identity: str, notes: tuple[str, ...]) -> bool:
        """Get ready for samples. True if they continue the signal that came before."""
        if self.lane and (self.lane.layout, self._identity) == (layout, identity):
            return True
        bundles = self._choose(layout)
        with self.lock:
            self.lane = Lane(self.name, layout, bundles, start=self.t)
            self._identity, self.notes, self._true_rate = identity, notes, None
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

    def note_rate(self, true: float | None) -> None:
        """`true` is the rate at which samples arrive, while that is far from the declared one."""
        if true == self._true_rate:
            return
        with self.lock:
            self._true_rate = true
            if not (lane := self.lane):
                return
            lane.objection = lane.remark = ""
            if true is None:
                return
            said = (
                f"samples arrive at {true:.0f} Hz, not the declared {lane.layout.rate:g} Hz: "
                "check the link, or give the true rate with --rate"
            )
            log.warning("%s: %s", self.name, said)
            # Too fast may be a replay. Too slow puts every band in the wrong place.
            if true < lane.layout.rate:
                lane.objection = said
            else:
                lane.remark = said

    def note_overflow(self) -> None:
        with self.lock:
            if lane := self.lane:
                said = f"a backlog overflowed the buffer: {self.ring.overwritten} samples dropped"
                lane.remark_briefly(said, len(self.ring) / lane.layout.rate + 2)

    def report(self, state: State, reason: str = "") -> None:
        """Publish a state that comes from the source rather than from the signal."""
        with self.lock:
            if self.lane:
                self.lane.restate()
            if (state, reason) != (self.status.state, self.status.reason):
                lost = self.lane.lost if self.lane else 0
                self._publish(
                    [Status(stream=self.name, t=self.t, state=state, reason=reason, lost=lost)]
                )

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

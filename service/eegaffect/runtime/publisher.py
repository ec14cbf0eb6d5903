"""Send one stream's events to the hub, and its samples and events to whatever has tapped it."""

import logging
import threading
from collections.abc import Sequence
from typing import Protocol

from eegaffect.arrays import Samples
from eegaffect.events import Event, State, Status
from eegaffect.outputs.recording import Beginning
from eegaffect.runtime.hub import Hub

_LOGGED: frozenset[State] = frozenset({"connecting", "stalled", "ended", "failed"})

log = logging.getLogger(__name__)


class Tap(Protocol):
    """Follows a stream, as a recorder does. The worker calls it, so it must never block."""

    def begin(self, beginning: Beginning) -> None:
        """Called first, with the state of the stream at the first sample that it will get."""

    def take(self, raw: Samples | None, events: Sequence[Event]) -> None:
        """One tick's raw samples and its events; or None, and events that came between ticks."""

    def fail(self, cause: str) -> None:
        """Called last, if `take` has raised."""


class Publisher:
    """Its caller keeps the events in order. Taps may come and go from any thread."""

    def __init__(self, stream: str, hub: Hub) -> None:
        self._stream, self._hub = stream, hub
        self.status = Status(stream=stream, t=0, state="connecting")
        """The latest that was published."""
        self.closed = False
        self._taps: tuple[Tap, ...] = ()
        self._taps_lock = threading.Lock()
        self._logged_live = False

    def requested(self) -> frozenset[str]:
        """The on-request event types that some subscriber or output wants from this stream."""
        return self._hub.requested(self._stream) | self._hub.listeners_want

    def add_tap(self, tap: Tap) -> None:
        with self._taps_lock:
            self._taps = (*self._taps, tap)

    def remove_tap(self, tap: Tap) -> None:
        with self._taps_lock:
            self._taps = tuple(other for other in self._taps if other is not tap)

    def publish(self, events: Sequence[Event], raw: Samples | None = None) -> None:
        if self.closed:
            return
        self._hub.publish(events)
        for event in events:
            if event.type == "status":
                self._set_status(event)
            elif event.type == "baseline":
                for problem in event.problems:
                    log.warning("%s: %s", self._stream, problem.message)
        for tap in self._taps:
            try:
                tap.take(raw, events)
            except Exception as error:  # a defect in a tap must not stop the predictions
                log.exception("%s: unexpected error", self._stream)
                self.remove_tap(tap)
                tap.fail(f"unexpected {type(error).__name__}: see the log")

    def close(self) -> None:
        """Publish nothing more."""
        self.closed = True

    def _set_status(self, status: Status) -> None:
        self.status = status
        went_live = status.state == "live" and not self._logged_live
        if went_live or (status.state in _LOGGED and (status.reason or status.t)):
            self._logged_live = status.state == "live"
            log.info("%s: %s. %s", self._stream, status.state, status.reason)

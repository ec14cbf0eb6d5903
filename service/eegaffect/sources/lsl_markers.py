"""An experiment's markers, from the LSL streams that the user has named."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from eegaffect.devices.clock import LslOffset
from eegaffect.devices.liblsl import load_pylsl
from eegaffect.devices.lsl_search import search
from eegaffect.devices.lsl_streams import MarkerDecoder, StreamDescription
from eegaffect.errors import UserError
from eegaffect.events import Marker, MarkerStream
from eegaffect.sources.base import READ_TIMEOUT_S

MOST_MARKER_STREAMS = 8

_RETRY_AFTER_FAILURE_S = 5.0
_CONNECT_S = 2.0
_MAX_CHUNK = 1024

log = logging.getLogger(__name__)


def check_names(names: Sequence[str]) -> None:
    """Raises UserError if these streams could never be listened to."""
    if len(set(names)) > MOST_MARKER_STREAMS:
        raise UserError(f"A stream takes at most {MOST_MARKER_STREAMS} marker streams. Name fewer.")
    if not all(name.removeprefix("lsl:").strip() for name in names):
        raise UserError("--markers needs a stream's name. `eegaffect sources` lists them.")
    if names:
        load_pylsl()


class _Inlet:
    """A thread that waits for one stream, hands on its markers, and waits again if it goes."""

    def __init__(
        self, name: str, on_marker: Callable[[Marker], object], on_change: Callable[[], None]
    ) -> None:
        self.name, self._on_marker, self._on_change = name, on_marker, on_change
        self.connected = False
        self.stop = threading.Event()
        self._lsl = load_pylsl()
        threading.Thread(target=self._run, name=f"markers {name}", daemon=True).start()

    def _run(self) -> None:
        while handle := self._find():
            try:
                for marker in self._markers(handle):
                    self._on_marker(marker)
            except RuntimeError:  # liblsl's LostError and TimeoutError
                pass
            except Exception:
                log.exception("The marker stream %s cannot be read.", self.name)
                self.stop.wait(_RETRY_AFTER_FAILURE_S)
            self._set_connected(False)

    def _matches(self, handle: Any) -> bool:
        """Some headsets give all their streams one name. OpenBCI's trigger line has type EEG."""
        names = handle.name(), handle.source_id(), f"{handle.name()}@{handle.source_id()}"
        is_eeg = handle.type().lower() == "eeg" and handle.channel_count() > 1
        return self.name.removeprefix("lsl:") in names and not is_eeg

    def _find(self) -> Any:
        """The newest outlet of that name, since an older one is a script that has hung."""
        while not self.stop.is_set():
            if found := [*filter(self._matches, search())]:
                return max(found, key=lambda handle: handle.created_at())
        return None

    def _replaces(self, other: Any, handle: Any) -> bool:
        """Whether the script has been run again. One on another computer may be someone else's."""
        newer = other.hostname() == handle.hostname() and other.created_at() > handle.created_at()
        return newer and self._matches(other)

    def _markers(self, handle: Any) -> Iterator[Marker]:
        inlet = self._lsl.StreamInlet(handle, recover=False)
        decode = MarkerDecoder(StreamDescription.from_xml(inlet.info(_CONNECT_S).as_xml()))
        offset = LslOffset(inlet, handle.hostname())
        inlet.open_stream(_CONNECT_S)
        self._set_connected(True)
        resolver = self._lsl.ContinuousResolver()
        while not self.stop.is_set():
            rows, stamps = inlet.pull_chunk(
                READ_TIMEOUT_S, _MAX_CHUNK, min_samples=1, as_numpy=True
            )
            for row, stamp in zip(rows, stamps, strict=True):
                if marker := decode(row, 0):
                    yield marker.model_copy(update={"stamp": float(stamp + offset(stamp))})
            if not len(rows) and any(self._replaces(other, handle) for other in resolver.results()):
                return

    def _set_connected(self, connected: bool) -> None:
        if connected != self.connected and not self.stop.is_set():
            self.connected = connected
            news = "is connected" if connected else "has gone. Waiting for it to return"
            log.info("The marker stream %s %s.", self.name, news)
            self._on_change()


class MarkerInlets:
    """Each marker is handed on at once, with its sender's timestamp moved to our clock."""

    def __init__(
        self, on_marker: Callable[[Marker], object], on_change: Callable[[], None] = lambda: None
    ) -> None:
        self._on_marker, self._on_change = on_marker, on_change
        self._inlets: dict[str, _Inlet] = {}
        self._lock = threading.Lock()
        self._closed = False

    @property
    def states(self) -> tuple[MarkerStream, ...]:
        return tuple(
            MarkerStream(name=i.name, connected=i.connected) for i in self._inlets.values()
        )

    def listen(self, names: Sequence[str]) -> None:
        """Listen to these streams and no others. One that is already connected is undisturbed."""
        check_names(names)
        with self._lock:
            former = self._inlets
            self._inlets = {
                name: former.get(name) or _Inlet(name, self._on_marker, self._on_change)
                for name in dict.fromkeys(() if self._closed else names)
            }
            for name in former.keys() - self._inlets.keys():
                former[name].stop.set()

    def close(self) -> None:
        """Stop listening for good, and let go of the owner, so that no collector is needed."""
        self._closed = True
        self.listen(())
        self._on_change = lambda: None

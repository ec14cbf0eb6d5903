"""What the runtime asks of a source."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from eegaffect.errors import UserError

if TYPE_CHECKING:
    from eegaffect.arrays import Floats, Samples
    from eegaffect.devices.columns import Decoded
    from eegaffect.events import Marker
    from eegaffect.features.rest import Rest
    from eegaffect.montage.layout import Layout

READ_TIMEOUT_S = 0.2
"""About the longest that `Source.read` waits, so that its thread can be stopped promptly."""
EARLY_S = 0.012
"""How long before a tick is due to start waiting for it."""


class SourceUnavailable(UserError):
    """The source is not there, or has gone. That may change by itself, so it is tried again."""


class FatalSourceError(UserError):
    """Trying again could not help, or could cost the user something."""


class EndOfStream(Exception):
    """The source has given its last sample."""


class Chunk(NamedTuple):
    samples: Samples
    markers: tuple[Marker, ...] = ()
    """With `t` counted from the chunk's first sample."""
    stamps: Floats | None = None
    """A timestamp for each sample, or NaN; on our LSL clock, as far as the source can tell."""
    lost: int = 0
    """How many samples are missing just before it. Only a lossless source says so itself."""

    @classmethod
    def of(cls, block: Decoded, rate: float) -> Chunk:
        """A headset's samples, with the markers of its own channels."""
        markers = tuple(mark.at(mark.row / rate) for mark in block.marks if mark.number >= 0)
        return cls(block.samples, markers, block.stamps)


class PushId(NamedTuple):
    """Identifies a pushed headset across servers, and says which connection of its this is."""

    key: str
    attempt: int


class Source(ABC):
    """Used by one thread at a time: `open`, `read` again and again, `close`; anew after a fault."""

    name: str
    """What to call the stream. It must not depend on connecting."""
    layout: Layout | None = None
    """Where it is known without connecting."""
    notes: tuple[str, ...] = ()
    """What `open` assumed, for the user to check."""
    warnings: Mapping[str, str] = MappingProxyType({})
    """What the status should say at present, by topic."""
    rest: Rest | None = None
    """What its baseline is taken from, if that is not its own first seconds."""
    identity = ""
    """Of the file, or the device that `open` found. When it changes, so does the baseline."""
    push_id: PushId | None = None
    simulated = False
    hardware_clocked = True
    """Its samples should come at its declared rate by the clock."""
    lossless = False
    """It waits for a slow reader and never drops a sample, so a pause in it is no gap."""
    live = True
    """It is a device or a link, which can stall and is worth opening again after a fault."""
    reopen_when_silent = True
    """A long silence is a reason to close it and open it again."""
    wanted = 1
    """How many samples its reader can next make use of. `read` may wait for that many."""
    release_s = 0.0
    """How long `close` may take, for a device that is slow to let go and must be waited for."""

    @abstractmethod
    def open(self) -> Layout:
        """Connect. Raises SourceUnavailable to be tried again, or another UserError to fail."""

    @abstractmethod
    def read(self) -> Chunk | None:
        """The next samples, or None if none come in a few tenths of a second."""

    def close(self) -> None:  # noqa: B027
        """Undo `open`. Also called after it has failed."""

    def release(self) -> None:  # noqa: B027
        """Let go of anything that was kept between attempts. Called once, last."""


class BufferedSource(Source):
    """Samples wait in it with their timestamps, so its reader may do other work meanwhile."""

    @abstractmethod
    def due(self) -> float:
        """The earliest that `wanted` samples can have come, by `time.monotonic`; or -inf."""

    @abstractmethod
    def wait(self, seconds: float) -> bool:
        """Wait up to this long, and say whether `read` would return at once. It never raises."""


class QueuedSource(Source):
    """One that the server's event loop fills, so that no thread has to wait for it."""

    def __init__(self) -> None:
        self.waiting: deque[Chunk | None] = deque()
        """None is the end of the stream."""
        self.notify: Callable[[], None] = lambda: None
        """Call it on the event loop when something has been queued, or soon will be."""

    def read(self) -> Chunk | None:
        """It never waits."""
        if not self.waiting:
            return None
        if chunk := self.waiting.popleft():
            return chunk
        raise EndOfStream

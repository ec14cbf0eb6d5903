"""A recording, played as though it were live."""

import logging
import math
from collections import deque
from collections.abc import Iterator

from eegaffect.arrays import Samples
from eegaffect.formats.recording import Recording
from eegaffect.montage.layout import Layout
from eegaffect.sources.base import Chunk, EndOfStream, Source
from eegaffect.sources.pacing import Pacer

log = logging.getLogger(__name__)


def warn_if_rest_stays(source: Source) -> None:
    """For a source whose samples are sent elsewhere, where a data set's rest cannot follow."""
    if source.rest:
        log.warning(
            "Only the samples are sent, so the receiver's baseline will be their first 30 s. For "
            "the baseline that training uses, serve the file itself, or give it to the receiver "
            "with --baseline-from."
        )


class ReplaySource(Source):
    lossless = True
    live = hardware_clocked = False

    def __init__(self, name: str, recording: Recording, speed: float, identity: str = "") -> None:
        self.name, self.layout, self.identity = name, recording.layout, identity
        self.notes, self.simulated = recording.notes, recording.simulated
        self._recording, self.rest = recording, recording.rest
        self._pacer = Pacer(recording.layout.rate, speed)
        self._chunks: Iterator[Samples] = recording.chunks(self._pacer.chunk)
        self._markers = deque(recording.markers)
        self._position = 0
        self._ahead: Samples | None = None

    def open(self) -> Layout:
        return self._recording.layout

    def read(self) -> Chunk | None:
        if not self._pacer.due(self._pacer.chunk):
            return None
        samples = next(self._chunks, None) if self._ahead is None else self._ahead
        if samples is None:
            raise EndOfStream
        rate = self._recording.layout.rate
        start = self._position / rate
        self._position += len(samples)
        # The last chunk takes every marker that is left, so it must be known for the last.
        self._ahead = next(self._chunks, None) if self._markers else None
        end = math.inf if self._ahead is None else self._position / rate
        markers = []
        while self._markers and self._markers[0].t < end:
            marker = self._markers.popleft()
            markers.append(marker.model_copy(update={"t": marker.t - start}))
        return Chunk(samples, tuple(markers))

    def close(self) -> None:
        self._chunks, self._ahead = iter(()), None  # closes the file

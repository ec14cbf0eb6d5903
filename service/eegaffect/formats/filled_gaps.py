"""EDF+ cannot hold NaN, so an export fills each gap and annotates it. Reading undoes that."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.events import Marker

LOST, MISSING, PADDING = "BAD_lost", "BAD_missing", "BAD_padding"
CHANNEL_MARK = "@@"
"""Between an annotation and the one channel that it concerns, as MNE writes it."""


class FilledGaps:
    def __init__(
        self, markers: Iterable[Marker], columns: Mapping[str, int], rate: float, stated_rate: float
    ) -> None:
        """`columns` places each electrode by the file's label. Durations are at the stated rate."""
        self.markers: list[Marker] = []
        """Those that stand for no gap."""
        spans, self._columns = [], list[int | slice]()
        for marker in markers:
            kind, _, label = marker.label.partition(CHANNEL_MARK)
            if kind not in (LOST, MISSING, PADDING) or not marker.duration:
                self.markers.append(marker)
            elif not label or label in columns:
                start = round(marker.t * rate)
                spans.append((start, start + round(marker.duration * stated_rate)))
                self._columns.append(columns[label] if label else slice(None))
        self._spans = np.array(spans, np.int64).reshape(-1, 2)

    def reopen(self, blocks: Iterable[Samples], first: int = 0) -> Iterator[Samples]:
        """The samples from number `first` on, with NaN in each gap."""
        for block in blocks:
            starts, stops = (self._spans - first).clip(0, len(block)).T
            for gap in np.flatnonzero(starts < stops):
                block[starts[gap] : stops[gap], self._columns[gap]] = np.nan
            first += len(block)
            yield block

"""Pull an LSL inlet a tick at a time, however small its sender's chunks are."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.sources.base import EARLY_S

_PATIENCE_S = 0.3
"""A little more than a tick."""
_FEWEST, _MOST = 4, 32
_MAX_CHUNK = 1024


class Cadence:
    """Learns when a sender's samples come at the earliest."""

    def __init__(self, rate: float) -> None:
        self._rate, self._count = rate, 0
        self._origins: deque[float] = deque(maxlen=_MOST)
        """For each recent arrival, when the first sample of all would have come at that pace."""
        self._earliest = -math.inf

    def arrived(self, count: int, now: float) -> None:
        self._count += count
        origin = now - self._count / self._rate
        if origin < self._earliest - EARLY_S / 2:
            self._origins.clear()  # it outran the clock, as a fast replay or a backlog does
        self._origins.append(origin)
        self._earliest = min(self._origins)

    def due(self, wanted: int) -> float:
        """The earliest that the next `wanted` samples can have come; -inf until that is known."""
        if len(self._origins) < _FEWEST:
            return -math.inf
        return self._earliest + (self._count + wanted) / self._rate


class TickPuller:
    """A thread that waits in liblsl is woken for every chunk, which costs more than receiving it.

    So it sleeps until just before the tick is due, and waits there only for the last chunk. Thus
    the tick is still handed on the moment that it is complete. Its methods raise liblsl's
    RuntimeErrors.
    """

    def __init__(self, inlet: Any, rate: float) -> None:
        self._inlet, self.cadence = inlet, Cadence(rate)
        self._parts: list[tuple[Any, Floats]] = []
        self._held = 0
        """How many rows the parts have."""

    def wait(self, wanted: int, seconds: float) -> bool:
        """Whether `wanted` rows have come, or do within so many seconds."""
        if (missing := wanted - self._held) > 0 and seconds:
            self._pull(seconds, missing)
        elif missing > 0 and (available := self._inlet.samples_available()) >= missing:
            self._pull(0.0, min(available, _MAX_CHUNK))
        return self._held >= wanted

    def take(self, wanted: int) -> tuple[Any, Floats] | None:
        """All the rows that have come, with their timestamps.

        There are fewer than `wanted` only if the sender is late.
        """
        if self._held < wanted:
            if (idle_s := self.cadence.due(wanted) - EARLY_S - time.monotonic()) > 0:
                time.sleep(min(idle_s, _PATIENCE_S))
            self.wait(wanted, _PATIENCE_S)
        if self._inlet.samples_available():
            self._pull(0.0, _MAX_CHUNK)
        if not self._held:
            return None
        self.cadence.arrived(self._held, time.monotonic())
        parts, self._parts, self._held = self._parts, [], 0
        if len(parts) == 1:
            return parts[0]
        rows, stamps = zip(*parts, strict=True)
        return np.concatenate(rows), np.concatenate(stamps)

    def _pull(self, seconds: float, most: int) -> None:
        rows, stamps = self._inlet.pull_chunk(seconds, most, as_numpy=True)
        if len(rows):
            self._parts.append((rows, stamps))
            self._held += len(rows)

"""Pull an LSL inlet a tick at a time, however small its sender's chunks are."""

import time
from collections import deque
from typing import Any

import numpy as np

from eegaffect.arrays import Floats

_PATIENCE_S = 0.3
"""A little more than a tick."""
_EARLY_S = 0.012
"""How long before a tick is due to start waiting for it."""
_FEWEST, _MOST = 4, 32
_MAX_CHUNK = 1024


class Cadence:
    """Learns when a sender's samples come at the earliest."""

    def __init__(self, rate: float) -> None:
        self._rate, self._count = rate, 0
        self._origins: deque[float] = deque(maxlen=_MOST)
        """For each recent arrival, when the first sample of all would have come at that pace."""

    def arrived(self, count: int, now: float) -> None:
        self._count += count
        origin = now - self._count / self._rate
        if self._origins and origin < min(self._origins) - _EARLY_S / 2:
            self._origins.clear()  # it outran the clock, as a fast replay or a backlog does
        self._origins.append(origin)

    def idle_s(self, wanted: int, now: float) -> float:
        """How long it is safe not to look for the next `wanted` samples."""
        if len(self._origins) < _FEWEST:
            return 0
        return max(0, min(self._origins) + (self._count + wanted) / self._rate - _EARLY_S - now)


class TickPuller:
    """A thread that waits in liblsl is woken for every chunk, which costs more than receiving it.

    So it sleeps until just before the tick is due, and waits there only for the last chunk. Thus
    the tick is still handed on the moment that it is complete.
    """

    def __init__(self, inlet: Any, rate: float) -> None:
        self._inlet, self._cadence = inlet, Cadence(rate)

    def pull(self, wanted: int) -> tuple[Any, Floats]:
        """All the rows that have come, with their timestamps. Raises liblsl's RuntimeErrors.

        There are fewer than `wanted` only if the sender is late.
        """
        if idle_s := self._cadence.idle_s(wanted, time.monotonic()):
            time.sleep(min(idle_s, _PATIENCE_S))
        rows, stamps = self._inlet.pull_chunk(_PATIENCE_S, wanted, as_numpy=True)
        if self._inlet.samples_available():
            more, their_stamps = self._inlet.pull_chunk(0.0, _MAX_CHUNK, as_numpy=True)
            rows, stamps = np.concatenate([rows, more]), np.concatenate([stamps, their_stamps])
        if len(rows):
            self._cadence.arrived(len(rows), time.monotonic())
        return rows, stamps

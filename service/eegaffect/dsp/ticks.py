"""Cut a stream into ticks, the quarter seconds on which everything downstream runs.

Tick boundaries depend on the sample count alone. That is why chunk sizes cannot matter.
"""

from collections.abc import Iterator

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.dsp.resampling import exact_rate

TICKS_PER_SECOND = 4


def to_ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


class Ticker:
    def __init__(self, rate: float, channels: int) -> None:
        self._samples, self._ticks = (exact_rate(rate) / TICKS_PER_SECOND).as_integer_ratio()
        self.waiting: Samples = np.empty((0, channels))
        self._count = 0
        self.wanted = self._end_of(1)
        """How many more samples complete the next tick."""

    def _end_of(self, tick: int) -> int:
        return -(-tick * self._samples // self._ticks)

    def shortfall(self, count: int) -> int:
        """How many samples follow the first `count` in the tick that those end in."""
        return self._end_of(count * self._ticks // self._samples + 1) - count

    def complete(self, samples: Samples) -> Samples:
        """The next tick, given exactly the `wanted` samples."""
        self._count += 1
        self.wanted = self._end_of(self._count + 1) - self._end_of(self._count)
        if len(self.waiting):
            samples, self.waiting = np.concatenate([self.waiting, samples]), self.waiting[:0]
        return samples

    def split(self, samples: Samples) -> Iterator[Samples]:
        """Every tick that these samples complete. The rest waits for the next call."""
        samples = np.require(samples, np.float64, ["C", "W"])
        while len(samples) >= (wanted := self.wanted):
            yield self.complete(samples[:wanted])
            samples = samples[wanted:]
        if len(samples):
            self.waiting = np.concatenate([self.waiting, samples])
            self.wanted -= len(samples)

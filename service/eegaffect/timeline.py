"""Map a stream's sample numbers to clock time, and back."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

_BLOCK_S = 1.0
"""The line is fitted again after this much signal."""
_ENVELOPE_BLOCKS = 8
_SLOPE_BLOCKS = 60
_SLOPE_LAG = 5
_MOST_LINES = 4096
_PLAUSIBLE_DRIFT = 0.2


class _Line(NamedTuple):
    """Holds from its `sample` until the next line's."""

    sample: int
    time: float
    period: float

    def time_of(self, sample: float) -> float:
        return self.time + (sample - self.sample) * self.period


class Timeline:
    """A piecewise straight line beneath the times at which samples were seen.

    A timestamp or an arrival can be late but hardly early: senders stamp a whole burst when it
    reaches them. So the line follows the earliest of the last seconds' times, and its slope is the
    true sampling period of the last minute.

    One thread may observe while others ask.
    """

    def __init__(self, rate: float, remember_all: bool = False) -> None:
        """Unless it is to `remember_all`, times from over an hour ago may be extrapolated."""
        self.rate = rate
        self._most_lines = math.inf if remember_all else _MOST_LINES
        self._lines: list[_Line] = []
        self._period = 1 / rate
        self._slopes: deque[float] = deque(maxlen=_SLOPE_BLOCKS)
        self._earliest: deque[tuple[int, float]] = deque(maxlen=_ENVELOPE_BLOCKS)
        """For each of the last blocks, the sample that was seen soonest, and when."""
        self._block: list[tuple[int, float]] = []
        self._block_end = 0.0
        self._restart_at: int | None = 0
        self.newest = -1
        """The last sample that was observed."""

    def __bool__(self) -> bool:
        return bool(self._lines)

    @property
    def period(self) -> float:
        """Seconds a sample. For a replay at another speed, it is the declared period."""
        return self._period if self._is_real_time(self._period) else 1 / self.rate

    def _is_real_time(self, period: float) -> bool:
        return abs(period * self.rate - 1) < _PLAUSIBLE_DRIFT

    def restart(self, sample: int) -> None:
        """From this sample on, earlier times are no guide, as after a gap. The slope is kept."""
        self._restart_at, self._block = sample, []
        self._earliest.clear()

    def observe(self, sample: int, time: float) -> None:
        """Note that this sample, the newest so far, was taken at or shortly before `time`."""
        if self._restart_at is not None:
            self._draw(self._restart_at, sample, time)
            self._restart_at, self._block_end = None, sample + _BLOCK_S * self.rate
        elif time < self._lines[-1].time_of(sample) - 1e-5:
            self._draw(self.newest + 1, sample, time)
        self._block.append((sample, time))
        if sample >= self._block_end:
            self._fit()
            self._block, self._block_end = [], sample + _BLOCK_S * self.rate
        self.newest = sample

    def _fit(self) -> None:
        def lateness(seen: tuple[int, float]) -> float:
            return seen[1] - seen[0] * self._period

        soonest = min(self._block, key=lateness)
        if self._earliest:
            self._fit_period(soonest)
        self._earliest.append(soonest)
        # Times that scatter by under half a sample need no envelope, so a small step is followed.
        scatter = max(map(lateness, self._block)) - lateness(soonest)
        exact = len(self._block) > 2 and scatter < 0.5 / self.rate
        self._draw(self.newest + 1, *(soonest if exact else min(self._earliest, key=lateness)))

    def _fit_period(self, soonest: tuple[int, float]) -> None:
        """Samples that outrun the clock are a fast replay only if they always have.

        Otherwise they are a backlog, which says nothing about the period.
        """

        def slope(lag: int) -> float:
            sample, time = self._earliest[-min(lag, len(self._earliest))]
            return (soonest[1] - time) / (soonest[0] - sample)

        fast = (1 - _PLAUSIBLE_DRIFT) / self.rate
        if self._period < fast and self._is_real_time(slope(1)):
            self._slopes.clear()
            self._earliest.clear()
            self._period = 1 / self.rate
        elif slope(_SLOPE_LAG) >= fast or self._period < fast or not self._slopes:
            self._slopes.append(slope(_SLOPE_LAG))
            self._period = max(median(self._slopes), 1e-9)

    def _draw(self, first: int, sample: int, time: float) -> None:
        """Let the line pass through this sample and time, from the sample `first` on."""
        if len(self._lines) >= 2 * self._most_lines:
            self._lines = self._lines[-_MOST_LINES:]
        self._lines.append(_Line(first, time + (first - sample) * self._period, self._period))

    def time_of(self, sample: float) -> float:
        """When a sample was taken, or will be. Something must have been observed."""
        lines, newest = self._lines, self.newest
        if sample > newest:
            return lines[-1].time_of(newest) + (sample - newest) * self.period
        for line in reversed(lines):
            if line.sample <= sample:
                break
        return line.time_of(sample)

    def sample_at(self, time: float) -> float:
        """The inverse of `time_of`, in samples and their fractions."""
        lines, newest = self._lines, self.newest
        if (beyond := time - lines[-1].time_of(newest)) > 0:
            return newest + beyond / self.period
        line = next((line for line in reversed(lines) if line.time <= time), lines[0])
        return line.sample + (time - line.time) / line.period

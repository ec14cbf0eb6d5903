"""The buffer between a source's thread and the workers."""

import threading
import time
from collections import deque

import numpy as np

from eegaffect.arrays import Samples


class RingBuffer:
    """Preallocated, for one writer and one reader.

    When it is full the oldest samples are overwritten and counted. The reader gets NaN in their
    place, so a position in the stream always means the same time.
    """

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self._samples = np.empty((capacity, channels))
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=capacity)
        self._room = threading.Condition()
        self.written = self._read = 0
        self.overwritten = 0

    def __len__(self) -> int:
        return self.written - self._read

    def wait_for_room(self, count: int, seconds: float) -> bool:
        if len(self) + count <= self.capacity:
            return True
        with self._room:
            return self._room.wait_for(lambda: len(self) + count <= self.capacity, seconds)

    def write(self, samples: Samples) -> None:
        kept = samples[-self.capacity :]
        with self._room:
            unread = min(len(self), self.capacity)
            self.overwritten += max(0, unread + len(samples) - self.capacity)
            start = (self.written + len(samples) - len(kept)) % self.capacity
            first = min(len(kept), self.capacity - start)
            self._samples[start : start + first] = kept[:first]
            self._samples[: len(kept) - first] = kept[first:]
            self.written += len(samples)
            self._arrivals.append((self.written, time.perf_counter()))

    def read(self, count: int) -> tuple[Samples, float]:
        """The next `count` samples, which must be there, and when the last of them arrived."""
        with self._room:
            start = self._read % self.capacity
            if start + count <= self.capacity:
                samples = self._samples[start : start + count].copy()
            else:
                samples = self._samples.take(range(start, start + count), axis=0, mode="wrap")
            if (gone := len(self) - self.capacity) > 0:
                samples[:gone] = np.nan
            self._read += count
            while self._arrivals[0][0] < self._read:
                self._arrivals.popleft()
            self._room.notify()
            return samples, self._arrivals[0][1]

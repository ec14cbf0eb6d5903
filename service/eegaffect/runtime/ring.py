"""The buffer between a source's thread and the worker."""

import threading
import time
from collections import deque

import numpy as np

from eegaffect.arrays import Ints, Samples


class RingBuffer:
    """Preallocated, for one writer and one reader.

    When it is full the oldest samples are overwritten and counted. The reader gets NaN in their
    place, so a position in the stream always means the same time. Once the reader has caught up
    it starts again from its first row, so only a backlog touches more than a few pages of it.
    """

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self._samples = np.empty((capacity, channels))
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=capacity)
        self._lock = threading.Lock()
        self._room = threading.Condition(self._lock)
        self._awaited = False
        self._origin = 0
        """The position in the stream that the first row stands for."""
        self.written = self.unread = self.overwritten = 0

    def __len__(self) -> int:
        return self.unread

    def has_room(self, count: int) -> bool:
        return self.unread + count <= self.capacity

    def wait_for_room(self, count: int, seconds: float) -> bool:
        if self.has_room(count):
            return True
        with self._lock:
            self._awaited = True
            has_room = self._room.wait_for(lambda: self.has_room(count), seconds)
            self._awaited = False
            return has_room

    def _rows(self, position: int, count: int) -> slice | Ints:
        start = (position - self._origin) % self.capacity
        if start + count <= self.capacity:
            return slice(start, start + count)
        return np.arange(start, start + count) % self.capacity

    def write(self, samples: Samples) -> None:
        count, capacity = len(samples), self.capacity
        kept = samples if count <= capacity else samples[-capacity:]
        with self._lock:
            self._samples[self._rows(self.written + count - len(kept), len(kept))] = kept
            if self.unread + count > capacity:
                self.overwritten += min(count, self.unread + count - capacity)
            self.written += count
            self.unread += count
            self._arrivals.append((self.written, time.perf_counter()))

    def read(self, count: int) -> tuple[Samples, float]:
        """The next `count` samples, which must be there, and when the last of them arrived."""
        with self._lock:
            position = self.written - self.unread
            samples = self._samples[self._rows(position, count)].copy()
            if (gone := self.unread - self.capacity) > 0:
                samples[:gone] = np.nan
            position, self.unread = position + count, self.unread - count
            if self.unread < min(count, self.capacity):
                if self.unread:
                    self._samples[: self.unread] = self._samples[self._rows(position, self.unread)]
                self._origin = position
            while self._arrivals[0][0] < position:
                self._arrivals.popleft()
            if self._awaited:
                self._room.notify()
            return samples, self._arrivals[0][1]

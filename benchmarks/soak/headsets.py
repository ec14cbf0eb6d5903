"""Sources that come and go. Each notes what it sent, so that its recording can be checked."""

import contextlib
import json
import threading
import time
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import httpx
import numpy as np
import pylsl

from benchmarks.harness import RATE, TICK, epoc_signal
from benchmarks.senders import epoc_outlet, push_link
from eegaffect.arrays import Samples
from eegaffect.remote.frames import encode

STEADY = "steady"

_CHUNK = 4
_PATIENCE_S = 60


def signal(first: int, size: int) -> Samples:
    """The samples that every sender gives, as float32 holds them."""
    loop = epoc_signal()
    return loop[np.arange(first, first + size) % len(loop)].astype(np.float32).astype(np.float64)


def _paced(first: int, size: int, go_on: Callable[[int], bool]) -> Iterator[int]:
    """The number of each chunk's first sample, when the chunk is due. It ends on a whole tick."""
    start = time.monotonic()
    for number in count(first, size):
        if not (number % TICK or go_on(number)):
            return
        time.sleep(max(0, start + (number - first + size) / RATE - time.monotonic()))
        yield number


class Headsets:
    def __init__(self, api: httpx.Client, visit_s: float) -> None:
        self._api, self._visit = api, round(visit_s * RATE / TICK) * TICK
        self.sent: dict[str, int] = {}
        """How many samples each stream was sent, by its name."""
        self.unchecked = 0
        """Streams whose samples are made inside the server."""

    def stay(self, stop: threading.Event) -> None:
        """One LSL headset, for the whole time."""
        self._over_lsl(STEADY, lambda _: not stop.is_set())

    def visit_over_lsl(self, number: int) -> None:
        self._over_lsl(f"lsl_{number}", lambda sent: sent < self._visit)

    def _over_lsl(self, name: str, go_on: Callable[[int], bool]) -> None:
        outlet = epoc_outlet(name)
        with self._stream(name, source=f"lsl:{name}"):
            if not outlet.wait_for_consumers(_PATIENCE_S):
                raise TimeoutError(f"The server did not connect to {name}.")
            zero = pylsl.local_clock()
            for first in _paced(0, _CHUNK, go_on):
                self.sent[name] = first + _CHUNK
                chunk = signal(first, _CHUNK).astype(np.float32)
                outlet.push_chunk(chunk, zero + self.sent[name] / RATE)
            self._await_samples(name)

    def visit_by_push(self, number: int) -> None:
        """Its link drops in the middle, and it resumes where the server says."""
        name, address = f"push_{number}", self._api.base_url.netloc.decode()
        for end in (self._visit // 2, self._visit):
            with push_link(address, name) as (link, resume):
                for first in _paced(resume, TICK, end.__gt__):
                    link.send(encode(first, signal(first, TICK)))
                    self.sent[name] = first + TICK
                if end == self._visit:
                    link.send(json.dumps({"type": "end"}))
                    while json.loads(link.recv(_PATIENCE_S))["type"] != "ended":
                        pass
        self._await_samples(name)
        self._api.delete(f"/v1/streams/{name}").raise_for_status()

    def visit_from_inside(self, number: int) -> None:
        """The simulator, BrainFlow's synthetic board, or an LSL stream that never appears."""
        source = ("sim", "brainflow:synthetic", "lsl:absent")[number % 3]
        with self._stream(f"inside_{number}", source=source):
            time.sleep(self._visit / RATE / 2)
        self.unchecked += 1

    @contextlib.contextmanager
    def _stream(self, name: str, **settings: Any) -> Iterator[None]:
        self._api.post("/v1/streams", json={"name": name, **settings}).raise_for_status()
        yield
        self._api.delete(f"/v1/streams/{name}").raise_for_status()

    def _await_samples(self, name: str) -> None:
        """If they never come, the recording will show it."""
        deadline, end_t = time.monotonic() + _PATIENCE_S, self.sent[name] / RATE
        while self._api.get(f"/v1/streams/{name}").json()["t"] < end_t:
            if time.monotonic() > deadline:
                return
            time.sleep(0.1)

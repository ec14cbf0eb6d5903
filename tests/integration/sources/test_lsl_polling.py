"""Steady LSL streams share one thread, and whatever befalls one of them spares the others."""

import contextlib
import gc
import threading
import time
import weakref
from itertools import count

import numpy as np
import pytest

from eegaffect.runtime import connection, worker
from eegaffect.runtime.ring import RingBuffer
from support.outlets import outlet, unique
from support.processes import wait_for
from support.signals import EPOC, eeg, events_of, values

RATE, CHUNK = 128, 4


class Headset:
    def __init__(self, live, seed):
        self.name, self.samples = unique(), np.roll(eeg(120), 1000 * seed, axis=0)
        self.outlet, self.out_of_range = outlet(self.name, EPOC), False
        self.stream, self._events = live.add(f"lsl:{self.name}"), live.events
        self.skipped = 0

    @property
    def polled(self):
        return self.name not in [thread.name for thread in threading.enumerate()]

    @property
    def events(self):
        return [event for event in self._events if event["stream"] == self.name]

    def send(self, first, stamps):
        if self.out_of_range:
            self.skipped += CHUNK
        elif sender := self.outlet:
            sender.push_chunk(self.samples[first : first + CHUNK].tolist(), stamps)

    def assert_undisturbed(self):
        """It goes on for two more seconds, and has given what the same samples give offline."""
        end = max(int(self.stream.t) + 2, 6)
        wait_for(lambda: self.events[-1]["t"] > end, 60)
        expected = values(events_of(self.samples[: end * RATE], EPOC))
        assert len(expected)
        np.testing.assert_allclose(values(self.events)[: len(expected)], expected, atol=1e-5)
        assert not self.stream.counters().lost


@contextlib.contextmanager
def polled_headsets(live, how_many=3):
    """One program sends them all, so their ticks come together."""
    headsets, stop = [Headset(live, seed) for seed in range(how_many)], threading.Event()
    wait_for(lambda: all(headset.stream.layout for headset in headsets), 60)

    def send():
        start = time.monotonic()
        for first in count(0, CHUNK):
            stamps = (start + np.arange(first, first + CHUNK) / RATE).tolist()
            if stop.wait(stamps[-1] - time.monotonic()):
                return
            for headset in headsets:
                headset.send(first, stamps)

    (sender := threading.Thread(target=send)).start()
    try:
        wait_for(lambda: all(headset.polled for headset in headsets), 60)
        yield headsets
    finally:
        stop.set()
        sender.join()


@pytest.fixture(params=["a few", "a crowd"])
def headsets(request, live, monkeypatch):
    if request.param == "a crowd":
        monkeypatch.setattr(worker, "CROWD", 2)
    with polled_headsets(live) as running:
        yield running


def test_a_dropout_keeps_its_length_and_its_stream_is_polled_again(headsets):
    dropping, *others = headsets
    dropping.out_of_range = True
    wait_for(lambda: dropping.stream.status.state == "stalled")
    assert not dropping.polled
    dropping.out_of_range = False
    wait_for(lambda: dropping.polled and dropping.stream.counters().lost, 60)
    wait_for(lambda: dropping.stream.status.state == "live", 60)
    assert dropping.stream.counters().lost == dropping.skipped
    for other in others:
        other.assert_undisturbed()


def test_an_outlet_that_closes_is_reported_and_found_again(headsets):
    closing, *others = headsets
    closing.outlet = None
    wait_for(lambda: "has gone" in closing.stream.status.reason)
    closing.outlet = outlet(closing.name, EPOC)
    wait_for(lambda: closing.stream.status.state == "live", 60)
    for other in others:
        other.assert_undisturbed()


def test_a_defect_in_one_source_fails_only_its_stream(live):
    with polled_headsets(live, 2) as (faulty, other):
        read = faulty.stream.source.read

        def fail_when_polled():
            return 1 / 0 if threading.current_thread().name == "poller" else read()

        faulty.stream.source.read = fail_when_polled
        failure = live.until(lambda event: event.get("state") == "failed")[-1]
        assert failure["stream"] == faulty.name
        assert "ZeroDivisionError" in failure["reason"]
        other.assert_undisturbed()


def test_a_stream_with_a_backlog_takes_its_own_thread_before_it_must_wait(live, monkeypatch):
    monkeypatch.setattr(connection, "RING_S", 4)
    with polled_headsets(live, 1) as (headset,):
        waits, wait_for_room = [], RingBuffer.wait_for_room

        def note_who_waits(ring, count, seconds):
            if not ring.has_room(count):
                waits.append(threading.current_thread().name)
            return wait_for_room(ring, count, seconds)

        monkeypatch.setattr(RingBuffer, "wait_for_room", note_who_waits)
        with live.service._worker._turn:  # as if it were still compiling, or overloaded
            wait_for(lambda: waits)
        assert set(waits) == {headset.name}
        wait_for(lambda: headset.polled, 60)


def test_a_polled_stream_that_is_removed_is_let_go(live):
    with polled_headsets(live, 1) as (headset,):
        supervisor = live.service.supervisors[headset.name]
        live.service.remove(headset.name)
        wait_for(lambda: not headset.outlet.have_consumers())
    parts = [weakref.ref(part) for part in (supervisor, supervisor.processing)]
    del supervisor, headset.stream

    def freed():
        gc.collect()
        return not any(part() for part in parts)

    wait_for(freed)

"""Pushed streams keep no threads, and are batched once they are a crowd."""

import contextlib
import json
import threading

import numpy as np
import psutil

from benchmarks.senders import push_link
from eegaffect.remote.frames import Hello, encode
from eegaffect.remote.receiver import PushSource
from eegaffect.runtime.rounds import CROWD
from support.processes import serving, until, wait_for
from support.signals import EPOC, eeg, events_of, values


def test_a_crowd_needs_no_threads_gets_its_predictions_and_is_seen_to_stall():
    samples, names = eeg(6), [f"desk-{number}" for number in range(CROWD + 6)]
    with (
        serving("--model", "band-index") as server,
        server.feed("type=prediction,status") as feed,
        contextlib.ExitStack() as stack,
    ):
        links = [stack.enter_context(push_link(server.address, name))[0] for name in names]
        links[0].send(json.dumps({"type": "marker", "sample": 0, "label": "takes a thread"}))
        for first in range(0, len(samples), 32):
            for link in links:
                link.send(encode(first, samples[first : first + 32]))
        ended = set()

        def all_stalled(event):
            if event.get("state") == "stalled" and event["t"] == 6:
                ended.add(event["stream"])
            return len(ended) == len(names)

        events = until(feed, all_stalled)
        wait_for(lambda: psutil.Process(server.popen.pid).num_threads() < CROWD / 2)
    expected = values(events_of(samples, EPOC))
    assert len(expected)
    for name in names:
        own = [event for event in events if event["stream"] == name]
        np.testing.assert_allclose(values(own), expected, atol=1e-5)


def test_a_resting_push_is_stopped_without_a_thread(live, monkeypatch):
    hello = Hello(version=1, session="a long id", name="desk", channels=EPOC, rate=128)
    live.add(source := PushSource(hello))
    wait_for(lambda: "desk" not in [thread.name for thread in threading.enumerate()])
    supervisor = live.service.supervisors["desk"]
    with monkeypatch.context() as patch:
        patch.delattr(threading.Thread, "start")
        supervisor.stop()
    assert source.released
    assert not supervisor.alive

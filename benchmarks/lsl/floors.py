"""The least that receiving headsets can cost, and the least that answering each at once can.

Usage: python -m benchmarks.lsl.floors COUNT polled|bare
"""

import sys
import threading
import time
from typing import Any

import numpy as np
import pylsl

from benchmarks.harness import MODEL, RATE, TICK
from benchmarks.lsl.measuring import STEP_S
from eegaffect.arrays import Floats32
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.registry import ModelRegistry
from eegaffect.sources.lsl_ticks import TickPuller


def _open_inlets(headsets: int) -> list[Any]:
    while len(found := pylsl.resolve_streams(1.0)) < headsets:
        pass
    inlets = [pylsl.StreamInlet(handle, recover=False) for handle in found]
    for inlet in inlets:
        inlet.open_stream()
    return inlets


def polled(headsets: int) -> None:
    """One thread empties every inlet four times a second, and does nothing with the samples."""
    inlets = _open_inlets(headsets)
    while True:
        time.sleep(STEP_S)
        for inlet in inlets:
            inlet.pull_chunk(as_numpy=True)


def _answer(puller: TickPuller, bundle: Bundle, frames: Floats32) -> None:
    histories = np.zeros((1, bundle.card.frame.history, bundle.width), np.float32)
    taken = 0
    while True:
        if pulled := puller.take(TICK - taken % TICK):
            taken += len(pulled[0])
            bundle.encode(frames)
            bundle.classify(histories)


def bare(headsets: int) -> None:
    """The network runs as each tick is complete, with no signal path and no subscriber."""
    bundle = ModelRegistry().load(MODEL)
    frames = bundle.example_frame()[None]
    for inlet in _open_inlets(headsets):
        threading.Thread(target=_answer, args=[TickPuller(inlet, RATE), bundle, frames]).start()


if __name__ == "__main__":
    {"polled": polled, "bare": bare}[sys.argv[2]](int(sys.argv[1]))

"""From pushing the last sample of a step into LSL to receiving its prediction on a WebSocket."""

import json
import time
from typing import Any

import numpy as np
from websockets.sync.client import ClientConnection

from benchmarks.harness import MODEL, RATE, TICK, Table, endless, epoc_signal, micro
from benchmarks.processes import serving, started
from benchmarks.senders import epoc_outlet
from eegaffect.inference.backend import Device
from eegaffect.inference.registry import ModelRegistry

_STEPS, _WARM_UP = 1000, 140
_PAUSE_S = 0.02
"""Before each push and each bare call, so that all find the processor idle, as they would live."""


def _trip(outlet: Any, feed: ClientConnection, tick: np.ndarray, t: float) -> float:
    time.sleep(_PAUSE_S)
    start = time.perf_counter()
    outlet.push_chunk(tick)
    while json.loads(feed.recv(30))["t"] < t:
        pass
    return time.perf_counter() - start


def run(device: Device = "cpu") -> Table:
    bundle = ModelRegistry(device).load(MODEL)
    frame = bundle.example_frame()[None]
    history = np.repeat(bundle.encode(frame)[:, None], bundle.card.frame.history, axis=1)

    def bare_call() -> float:
        time.sleep(_PAUSE_S)
        start = time.perf_counter()
        bundle.encode(frame)
        bundle.classify(history)
        return time.perf_counter() - start

    outlets, times = [epoc_outlet("ours"), epoc_outlet("bare")], []
    ticks = endless(epoc_signal().astype(np.float32))
    with (
        serving("lsl:ours", "--model", MODEL, "--device", device) as server,
        started("benchmarks.relay", "bare") as relay,
        server.feed() as ours,
        relay.feed() as bare,
    ):
        for outlet in outlets:
            outlet.wait_for_consumers(30)
        for number in range(1, _WARM_UP + _STEPS + 1):
            tick, t = next(ticks), number * TICK / RATE
            if t < bundle.card.warm_up_s:
                for outlet in outlets:
                    outlet.push_chunk(tick)
            else:
                times.append(
                    (
                        _trip(outlets[0], ours, tick, t),
                        _trip(outlets[1], bare, tick, t) + bare_call(),
                    )
                )

    yield [
        "LSL push to WebSocket receipt",
        "Ours",
        "Bare relay plus bare ONNX call",
        "Ratio",
        "Aim",
    ]
    for percentile, aim in ((50, "within 2×"), (99, "within 3×")):
        mine, floor = np.percentile(times[-_STEPS:], percentile, axis=0)
        yield [f"p{percentile}", micro(mine), micro(floor), f"{mine / floor:.1f}×", aim]

"""Many EPOCs on LSL, in the columns that EmotivPRO sends.

Usage: python -m benchmarks.lsl.outlets COUNT CHUNK spread|together
It starts once every outlet has a listener, and stops when its input is closed. It then prints, for
each outlet, the time at which the last sample of each tick was pushed.
"""

import json
import sys
import threading
import time
from itertools import count
from typing import Any

import numpy as np
import pylsl

from benchmarks.harness import EPOC, RATE, TICK, epoc_signal
from benchmarks.lsl.measuring import stream_name

LABELS = ("Timestamp", "Counter", "Interpolate", *EPOC.channels, "HardwareMarker", "Markers")

_PATIENCE_S = 60


def _outlet(number: int) -> Any:
    name = stream_name(number)
    info = pylsl.StreamInfo(name, "EEG", len(LABELS), RATE, "float32", name)
    info.set_channel_labels(list(LABELS))
    return pylsl.StreamOutlet(info, max_buffered=30)


def _rows() -> np.ndarray:
    rows = np.zeros((len(epoc_signal()), len(LABELS)), np.float32)
    rows[:, 1], rows[:, 3:-2] = np.arange(len(rows)) % RATE, epoc_signal()
    return rows


def send(outlets: list[Any], chunk: int, spread: bool, stop: threading.Event) -> list[list[float]]:
    """The outlets' ticks end together, or are `spread` evenly over each quarter second."""
    chunks, pushed = _rows().reshape(-1, chunk, len(LABELS)), [list[float]() for _ in outlets]
    print("sending", flush=True)  # only now, since the signal takes a second to load
    start, in_a_tick = time.monotonic(), TICK // chunk
    for turn in count():
        lap, number = divmod(turn, len(outlets))
        phase = spread * number / len(outlets)
        if (index := lap - spread * (number % in_a_tick)) < 0:
            continue
        if (early := start + (lap + phase) * chunk / RATE - time.monotonic()) > 0:
            time.sleep(early)
        if stop.is_set():
            break
        if (index + 1) % in_a_tick == 0:
            pushed[number].append(time.monotonic())
        outlets[number].push_chunk(chunks[(index + 17 * number * in_a_tick) % len(chunks)])
    return pushed


def _set_when_input_closes(stop: threading.Event) -> None:
    sys.stdin.read()
    stop.set()


def main(headsets: int, chunk: int, spread: bool) -> None:
    outlets, stop = [_outlet(number) for number in range(headsets)], threading.Event()
    threading.Thread(target=_set_when_input_closes, args=[stop], daemon=True).start()
    print("open", flush=True)
    deadline = time.monotonic() + _PATIENCE_S
    if not all(each.wait_for_consumers(max(0, deadline - time.monotonic())) for each in outlets):
        return
    print(json.dumps(send(outlets, chunk, spread, stop)), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "spread")

"""Many EPOCs on LSL, in the columns that EmotivPRO sends.

Usage: python -m benchmarks.lsl.outlets COUNT CHUNK spread|jittery|together
It starts once every outlet has a listener, and stops when its input is closed. It then prints, for
each outlet, the time at which the last sample of each tick was pushed.
"""

import heapq
import json
import random
import sys
import threading
import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pylsl

from benchmarks.harness import EPOC, RATE, TICK, epoc_signal
from benchmarks.lsl.measuring import JITTER_S, Load, stream_name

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


def _schedule(number: int, load: Load) -> Iterator[tuple[float, int, int]]:
    """For each chunk of one outlet: when to push it, the outlet's number, and the chunk's."""
    lateness, due = random.Random(number), 0.0
    # The first term spreads the chunks, and the second the ticks.
    phase = (number / load.headsets + number % (TICK // load.chunk)) * (load.phases != "together")
    for index in count():
        late = lateness.uniform(0, JITTER_S) * (load.phases == "jittery")
        yield (due := max(due, (phase + index) * load.chunk / RATE + late)), number, index


def send(outlets: list[Any], load: Load, stop: threading.Event) -> list[list[float]]:
    chunks, pushed = _rows().reshape(-1, load.chunk, len(LABELS)), [list[float]() for _ in outlets]
    print("sending", flush=True)  # only now, since the signal takes a second to load
    start, in_a_tick = time.monotonic(), TICK // load.chunk
    for due, number, index in heapq.merge(*(_schedule(n, load) for n in range(len(outlets)))):
        if (early := start + due - time.monotonic()) > 0:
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


def main(load: Load) -> None:
    outlets, stop = [_outlet(number) for number in range(load.headsets)], threading.Event()
    threading.Thread(target=_set_when_input_closes, args=[stop], daemon=True).start()
    print("open", flush=True)
    deadline = time.monotonic() + _PATIENCE_S
    if not all(each.wait_for_consumers(max(0, deadline - time.monotonic())) for each in outlets):
        return
    print(json.dumps(send(outlets, load, stop)), flush=True)


if __name__ == "__main__":
    main(Load(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))

"""Time rivals side by side, and get signal to time them on."""

import gc
import os
import statistics
import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.devices.options import SourceOptions
from eegaffect.formats import open_recording
from eegaffect.montage.layout import Layout
from eegaffect.montage.presets import HEADSETS
from eegaffect.sources.simulated_subject import SimulatedSubject

Table = Iterator[list[str]]
"""A heading, then rows."""

RATE, TICK = 128, 32
EPOC = Layout(HEADSETS["epoc"], RATE)
MODEL = "sim-fc-tfs-cgru"
"""What a benchmark serves, unless it compares models."""
DATA_VARIABLE = "EEGAFFECT_TEST_DATA"


class Unequal(Exception):
    """The two sides do not compute the same thing, so timing them would mean nothing."""


def require_close(what: str, difference: float | np.floating, limit: float) -> None:
    if not difference <= limit:
        raise Unequal(f"{what}: the sides differ by {difference:.3g}, past {limit:g}")


def side_by_side(*rivals: Callable[[], object], seconds: float = 2.0) -> list[float]:
    """The median seconds a call of each. They take turns, so a busy moment touches all alike."""
    times: list[list[float]] = [[] for _ in rivals]
    gc.collect()
    for _ in range(10):
        for rival, own in zip(rivals, times, strict=True):
            rival()
            turn_ends = time.perf_counter() + seconds / 10 / len(rivals)
            while (start := time.perf_counter()) < turn_ends:
                rival()
                own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def micro(seconds: float) -> str:
    return f"{seconds * 1e6:,.1f} µs" if seconds < 1e-4 else f"{seconds * 1e6:,.0f} µs"


def against(work: str, ours: float, rival: str, theirs: float, aim: str) -> list[str]:
    return [work, micro(ours), rival, micro(theirs), f"{theirs / ours:.1f}×", aim]


HEADING = ["Work", "Ours", "Against", "Theirs", "Faster by", "Aim"]


@cache
def epoc_signal() -> Samples:
    """Nearly five minutes from an EPOC: a real one if the recordings are at hand."""
    if folder := os.environ.get(DATA_VARIABLE):
        recording = open_recording(
            Path(folder, "gameemo/S13G1AllRawChannels.csv"), SourceOptions(rate=RATE)
        )
        order = [recording.layout.channels.index(name) for name in EPOC.channels]
        return np.ascontiguousarray(recording.read()[: 288 * RATE, order])
    return SimulatedSubject(0, EPOC).samples(288 * RATE)


def wide_signal(channels: int) -> Samples:
    """Any number of channels, as the EPOC's side by side with itself at other times."""
    copies = [np.roll(epoc_signal(), 5000 * n, axis=0) for n in range(-(-channels // 14))]
    return np.ascontiguousarray(np.hstack(copies)[:, :channels])


def endless(samples: Samples, size: int = TICK, skip: int = 0) -> Iterator[Samples]:
    pieces = samples.reshape(-1, size, samples.shape[1])
    return (pieces[index % len(pieces)] for index in count(skip))

"""Eight hours of signal through a real server, and `predict` on a long file."""

import json
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np

from benchmarks.harness import EPOC, MODEL, RATE, Table, epoc_signal
from benchmarks.processes import serving
from eegaffect.arrays import Samples
from eegaffect.features.extractor import frames_of
from eegaffect.inference.registry import shipped_cards
from eegaffect_train.simulation.layouts import write_edf

HOURS = 8
_WARM_UP_S = 3600
"""Long enough to fill the hub's history."""


def _signal(seconds: int) -> Samples:
    once = epoc_signal()
    return np.tile(once, (-(-seconds * RATE // len(once)), 1))[: seconds * RATE]


def _memory_growth(file: Path) -> float:
    sizes: list[float] = []
    with serving(file, "--model", MODEL, "--speed", 1e6) as server, server.feed("") as feed:
        while (event := json.loads(feed.recv(60))).get("state") != "ended":
            if event["type"] == "prediction" and event["t"] >= _WARM_UP_S + 600 * len(sizes):
                sizes.append(server.megabytes)
    return max(sizes) - sizes[0]


def _drift(samples: Samples) -> float:
    """The last frames of the whole signal against those of a run that began a minute before."""
    card = shipped_cards()[MODEL]
    old, fresh = (
        np.array([frame for _, frame in deque(frames_of([x], EPOC, card), maxlen=40)])
        for x in (samples, samples[-60 * RATE :])
    )
    return float(abs(old - fresh).max())


def _predict_time(file: Path) -> float:
    command = [sys.executable, "-m", "eegaffect", "predict", str(file), "--model", MODEL]
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def run() -> Table:
    yield ["Over a long run", "Measured", "Aim"]
    samples = _signal(HOURS * 3600)
    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder, "long.edf"), Path(folder, "short.edf")
        write_edf(long, samples, EPOC)
        write_edf(short, samples[: len(samples) // 10], EPOC)
        yield [
            f"Server's memory growth from hour 1 to hour {HOURS}",
            f"{_memory_growth(long):.1f} MB",
            "under 5 MB",
        ]
        yield [
            f"Largest difference of a feature from a fresh run, at hour {HOURS}",
            f"{_drift(samples):.0e}",
            "equal",
        ]
        brief, whole = _predict_time(short), _predict_time(long)
        times = f"{whole / brief:.1f}× ({whole:.0f} s against {brief:.1f} s)"
        yield [f"`predict` on {HOURS} hours against a tenth of that", times, "at most 11×"]

"""What a server costs at rest, and how soon things start."""

import json
import statistics
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

from benchmarks.harness import EPOC, MODEL, Table, epoc_signal
from benchmarks.processes import serving
from eegaffect.runtime.connection import RING_S

_ADDED = 50
_IDLE_S = 20


def _megabytes_a_stream() -> float:
    """After as much signal as a ring buffer holds, so that nothing is still to grow."""
    with (
        serving("sim", "--model", MODEL, "--speed", 5) as server,
        server.feed() as feed,
    ):
        while json.loads(feed.recv(60))["t"] < 10:
            pass
        before, full = server.megabytes, set[str]()
        with server.api() as api:
            for number in range(_ADDED):
                api.post(
                    "/v1/streams", json={"source": f"sim:{number}", "speed": 3}
                ).raise_for_status()
        while len(full) <= _ADDED:
            if (event := json.loads(feed.recv(60))).get("t", 0) > RING_S:
                full.add(event["stream"])
        return (server.megabytes - before) / _ADDED


def _idle_share() -> float:
    """One EPOC over LSL in real time, with the shipped models that fit it and a subscriber."""
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("lsl:idle") as server,
        server.feed("") as feed,
    ):
        file = Path(folder, "idle.csv")
        np.savetxt(file, epoc_signal(), delimiter=",", header=",".join(EPOC.channels), comments="")
        command = [
            sys.executable,
            "-m",
            "eegaffect",
            "replay",
            str(file),
            "--rate",
            "128",
            "--lsl",
            "idle",
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as replay:
            try:
                marks = []
                for t in (15, 15 + _IDLE_S):
                    while json.loads(feed.recv(60))["t"] < t:
                        pass
                    marks.append(server.cpu_s)
            finally:
                replay.kill()
    return (marks[1] - marks[0]) / _IDLE_S


def _help_time() -> float:
    command = [sys.executable, "-m", "eegaffect", "--help"]
    return statistics.median(
        timeit.repeat(lambda: subprocess.check_output(command), number=1, repeat=9)
    )


def run() -> Table:
    yield ["Footprint", "Measured", "Aim"]
    yield ["Memory for each added EPOC stream", f"{_megabytes_a_stream():.2f} MB", "under 2 MB"]
    yield ["CPU with one headset", f"{_idle_share():.1%} of a core", "under 5%"]
    yield ["`eegaffect --help`", f"{_help_time():.2f} s", "under 0.4 s"]

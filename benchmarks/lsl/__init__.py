"""What real LSL headsets cost a server, and how soon their predictions arrive."""

from collections.abc import Sequence

import numpy as np

from benchmarks.harness import Table
from benchmarks.lsl.measuring import Load, poll, serve
from benchmarks.release import release_environment

HEADSETS = 24
_SECONDS = 15
_LOADS = (
    Load(HEADSETS, 4),
    Load(HEADSETS, 1),
    Load(HEADSETS, 32),
    Load(HEADSETS, 4, "together"),
)


def _percentiles(delays: Sequence[float]) -> str:
    if not delays:
        return "samples were lost"
    return "{:.1f}, {:.1f} ms".format(*np.percentile(delays, (50, 99)) * 1e3)


def run() -> Table:
    yield [
        f"{HEADSETS} outlets",
        "CPU each: liblsl polled",
        "Ours",
        "The release",
        "The senders",
        "p50, p99: ours",
        "The release",
    ]
    for load in _LOADS:
        ours, floor = serve(load, _SECONDS), poll(load, _SECONDS)
        release = serve(load, _SECONDS, release_environment())
        yield [
            f"Chunks of {load.chunk}, {load.phases}",
            f"{floor.share:.3%}",
            *(f"{side.share:.2%} ({side.share / floor.share:.1f}×)" for side in (ours, release)),
            f"{ours.senders_share:.2%}",
            *(_percentiles(side.delays) for side in (ours, release)),
        ]

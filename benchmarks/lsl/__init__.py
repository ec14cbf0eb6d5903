"""What real LSL headsets cost a server, and how soon their predictions arrive."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from benchmarks.harness import Table
from benchmarks.lsl.measuring import Load, Turn, floor, serve
from benchmarks.processes import compile_kernels
from benchmarks.release import release_environment

HEADSETS = 24
_SECONDS, _TURNS = 8, 5
_LOADS = (
    Load(HEADSETS, 4),
    Load(HEADSETS, 4, "jittery"),
    Load(HEADSETS, 4, "together"),
    Load(HEADSETS, 1),
    Load(HEADSETS, 32),
)


def _share(turns: Sequence[Turn]) -> float:
    return median(turn.share for turn in turns)


def _delays(turns: Sequence[Turn]) -> str:
    if not all(turn.delays for turn in turns):
        return "samples were lost"
    percentiles = [np.percentile(turn.delays, (50, 99)) for turn in turns]
    return "{:.1f}, {:.1f} ms".format(*np.median(percentiles, axis=0) * 1e3)


def _take_turns(load: Load) -> tuple[Turn, ...]:
    return (
        floor(load, _SECONDS, "polled"),
        floor(load, _SECONDS, "bare"),
        serve(load, _SECONDS),
        serve(load, _SECONDS, release_environment()),
    )


def run() -> Table:
    """Each figure is the median of its side's turns."""
    compile_kernels()
    compile_kernels(release_environment())
    yield [
        f"{HEADSETS} outlets",
        "CPU each: liblsl polled",
        "With the bare network",
        "Ours",
        "The release",
        "The senders",
        "p50, p99: ours",
        "The release",
    ]
    for load in _LOADS:
        polled, bare, ours, release = zip(*(_take_turns(load) for _ in range(_TURNS)), strict=True)
        shares = map(_share, (bare, ours, release))
        yield [
            f"Chunks of {load.chunk}, {load.phases}",
            f"{_share(polled):.3%}",
            *(f"{share:.2%} ({share / _share(polled):.1f}×)" for share in shares),
            f"{median(turn.senders_share for turn in ours):.2%}",
            *map(_delays, (ours, release)),
        ]

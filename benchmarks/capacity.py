"""How many real LSL headsets one server holds, on the two cores that also run their senders."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.harness import Table
from benchmarks.isolation import isolate_lsl
from benchmarks.lsl.measuring import STEP_S, Load, Turn, serve
from benchmarks.processes import compile_kernels
from benchmarks.release import release_environment

SECONDS = 60
CHUNK = 4

_PROBE_S = 8
_FACTOR = 1.2
_PORTS = 512


def _attempt(headsets: int, seconds: float, environment: Mapping[str, str] | None) -> Turn | None:
    """Held means that no sample or event is lost, and that 99% of predictions come within a step.

    The quality checks withhold the few steps of real EEG that are spoiled.
    """
    try:
        turn = serve(Load(headsets, CHUNK), seconds, environment)
    except TimeoutError:
        return None
    whole = len(turn.delays) > 0.97 * headsets * seconds / STEP_S
    return turn if whole and np.percentile(turn.delays, 99) < STEP_S else None


def most_held(guess: int, environment: Mapping[str, str] | None) -> tuple[int, Turn]:
    """Go up by a fifth while short probes hold, then down until a count holds for the full time."""

    def counts(factor: float, first: int) -> Iterator[int]:
        while 0 < first < _PORTS:
            yield first
            first = int(first * factor)

    for headsets in counts(_FACTOR, guess):
        if not _attempt(headsets, _PROBE_S, environment):
            break
    for fewer in counts(1 / _FACTOR, round(headsets / _FACTOR)):
        if turn := _attempt(fewer, SECONDS, environment):
            return fewer, turn
    raise SystemExit("Not even one headset was held.")


def run() -> Table:
    if hasattr(os, "sched_setaffinity"):  # the servers and the senders inherit it
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    yield [f"Held for {SECONDS} s", "Headsets", "p99 delay", "Server's cores", "Senders'", "Memory"]
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        isolate_lsl(Path(folder), _PORTS)
        for side, guess, environment in (
            ("Ours", 200, None),
            ("The release", 80, release_environment()),
        ):
            compile_kernels(environment)
            headsets, turn = most_held(guess, environment)
            cores = (f"{headsets * share:.2f}" for share in (turn.share, turn.senders_share))
            p99 = f"{np.percentile(turn.delays, 99) * 1e3:.0f} ms"
            yield [side, str(headsets), p99, *cores, f"{turn.megabytes:.0f} MB"]

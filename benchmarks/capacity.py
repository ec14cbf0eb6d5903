"""How many real LSL headsets one server holds, on the two cores that also run their senders."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.harness import Table
from benchmarks.isolation import isolate_lsl
from benchmarks.lsl.measuring import STEP_S, Load, Turn, serve
from benchmarks.processes import compile_kernels
from benchmarks.release import release_environment

SECONDS = 60
"""Long enough to take in the hardest moment, when every baseline ends at once."""
CHUNK = 4

_FACTOR = 1.2
_PORTS = 512


def _attempt(headsets: int, environment: Mapping[str, str] | None) -> Turn | None:
    """Held means that no sample or event is lost, and that 99% of predictions come within a step.

    The quality checks withhold the few steps of real EEG that are spoiled.
    """
    try:
        turn = serve(Load(headsets, CHUNK), SECONDS, environment)
    except TimeoutError:
        return None
    whole = len(turn.delays) > 0.97 * headsets * SECONDS / STEP_S
    return turn if whole and np.percentile(turn.delays, 99) < STEP_S else None


def most_held(headsets: int, environment: Mapping[str, str] | None) -> tuple[int, Turn]:
    """From a guess, go up by a fifth while the count is held, or else down until one is."""
    held = None
    while headsets < _PORTS and (turn := _attempt(headsets, environment)):
        held, headsets = (headsets, turn), int(headsets * _FACTOR)
    while not held and (headsets := int(headsets / _FACTOR)):
        if turn := _attempt(headsets, environment):
            held = headsets, turn
    if not held:
        raise SystemExit("Not even one headset was held.")
    return held


def run() -> Table:
    if hasattr(os, "sched_setaffinity"):  # the servers and the senders inherit it
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    yield [f"Held for {SECONDS} s", "Headsets", "p99 delay", "Server's cores", "Senders'", "Memory"]
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        isolate_lsl(Path(folder), _PORTS)
        for side, guess, environment in (
            ("Ours", 115, None),
            ("The release", 67, release_environment()),
        ):
            compile_kernels(environment)
            headsets, turn = most_held(guess, environment)
            cores = (f"{headsets * share:.2f}" for share in (turn.share, turn.senders_share))
            p99 = f"{np.percentile(turn.delays, 99) * 1e3:.0f} ms"
            yield [side, str(headsets), p99, *cores, f"{turn.megabytes:.0f} MB"]

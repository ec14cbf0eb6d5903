"""How soon `demo` predicts after a fresh install, against a start with its kernels cached."""

import json
import os
import statistics
import tempfile
import time

from benchmarks.harness import Table
from benchmarks.processes import started
from eegaffect.api.initial_streams import demo_stream

_ROUNDS = 2


def _demo_times(cache: str, models: set[str]) -> tuple[float, float]:
    """The seconds until the first prediction, and until each of the models has given one."""
    env, start = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
    first: dict[str, float] = {}
    with (
        started("eegaffect", "demo", "--no-browser", "--port", 0, env=env) as demo,
        demo.feed() as feed,
    ):
        while first.keys() < models:
            first.setdefault(json.loads(feed.recv(300))["model"], time.perf_counter() - start)
    return min(first.values()), max(first.values())


def run() -> Table:
    models = set(map(str, demo_stream().models))
    fresh, cached = [], []
    for _ in range(_ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            fresh.append(_demo_times(cache, models))
            cached.append(_demo_times(cache, models))
    yield ["`demo`, until", "Fresh install", "Kernels cached", "Ratio", "Aim"]
    rows = ("its first prediction", "within 3×, aim 2×"), ("every model has predicted", "")
    for index, (name, aim) in enumerate(rows):
        slow, quick = (statistics.mean(t[index] for t in times) for times in (fresh, cached))
        yield [name, f"{slow:.1f} s", f"{quick:.1f} s", f"{slow / quick:.1f}×", aim]

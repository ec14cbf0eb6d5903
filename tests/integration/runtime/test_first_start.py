"""A server that starts with an empty cache of kernels."""

import os

import psutil
import pytest

from support.processes import Process, in_state, is_prediction, until, wait_for

LATE = "sim-energy-bilstm"


def demo(cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return Process("demo", "--no-browser", "--port", 0, env=env)


def cached_files(cache):
    return {file: file.stat().st_mtime_ns for file in cache.rglob("*.nb?")}


def models_of(events):
    return [[model["name"] for model in e["models"]] for e in events if e["type"] == "stream"][-1]


def outcome(prediction):
    return [prediction[field] for field in ("model", "t", "valence", "arousal")]


def test_the_demo_says_that_it_compiles_and_ends_up_as_a_cached_one_starts(tmp_path):
    with demo(tmp_path) as server, server.feed() as feed:
        waiting = until(feed, lambda e: in_state("connecting")(e) and "Compiling" in e["reason"])
        early = until(feed, is_prediction)
        later = until(feed, lambda event: is_prediction(event) and event["model"] == LATE)
        assert not psutil.Process(server.popen.pid).children()
        assert "Compiling" in server.log
    statuses = [event for event in early + later if event["type"] == "status"]
    assert not any(map(is_prediction, waiting))
    assert LATE in models_of(early) or any(LATE in status["reason"] for status in statuses)
    assert LATE not in statuses[-1]["reason"]
    assert statuses[-1]["lost"] == 0

    files = cached_files(tmp_path)
    with demo(tmp_path) as server, server.feed() as feed:
        assert not psutil.Process(server.popen.pid).children()
        cached = until(feed, is_prediction)
        assert "ompil" not in server.log
    assert models_of(cached) == models_of(early + later)
    assert outcome(cached[-1]) in map(outcome, filter(is_prediction, early + later))
    assert cached_files(tmp_path) == files


@pytest.mark.parametrize("killed", [False, True])
def test_stopping_while_it_compiles_leaves_no_child(tmp_path, killed):
    with demo(tmp_path) as server:
        server.expect("Compiling")
        children = psutil.Process(server.popen.pid).children()
        if killed:
            server.popen.kill()
        else:
            assert server.interrupt() == 0
            assert "Traceback" not in server.log
        wait_for(lambda: all(map(has_ended, children)))
    assert not list(tmp_path.rglob("energy.*")), "the child went on to the end"


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

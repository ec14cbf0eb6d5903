"""One turn of one side: start the outlets, let the side receive them, and measure it."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from typing import IO, NamedTuple

import psutil

from benchmarks.harness import MODEL, RATE, TICK
from benchmarks.processes import cpu_s, serving

STEP_S = TICK / RATE
JITTER_S = 0.03
"""A jittery sender's chunks are late by up to this, as after a radio link."""

_WARM_UP_S, _CATCH_UP_S = 6, 20


class Load(NamedTuple):
    headsets: int
    chunk: int
    """Samples in each."""
    phases: str = "spread"
    """How their ticks fall: `spread` evenly, the same but `jittery`, or `together`."""


class Turn(NamedTuple):
    share: float
    """Of a core, for each headset."""
    senders_share: float
    delays: list[float]
    """From the push of each prediction's newest sample to its receipt. Empty after any loss."""
    megabytes: float = 0


class _Outlets(NamedTuple):
    process: psutil.Process
    input: IO[str]
    output: IO[str]

    def await_start(self) -> None:
        if self.output.readline() != "sending\n":
            raise TimeoutError("Not every outlet got a listener.")

    def stop(self) -> list[list[float]]:
        self.input.close()
        return json.loads(self.output.readline())


def stream_name(number: int) -> str:
    return f"epoc-{number}"


@contextlib.contextmanager
def _child(module: str, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child
        finally:
            child.kill()


@contextlib.contextmanager
def _outlets(load: Load) -> Iterator[_Outlets]:
    with _child("benchmarks.lsl.outlets", *load) as child:
        assert child.stdin
        assert child.stdout
        child.stdout.readline()
        yield _Outlets(psutil.Process(child.pid), child.stdin, child.stdout)


def _meter(headsets: int, *processes: psutil.Process) -> Iterator[list[float]]:
    """The first `next` starts it. The second gives each one's share of a core for a headset."""
    began, before = time.monotonic(), [cpu_s(process) for process in processes]
    yield []
    seconds = headsets * (time.monotonic() - began)
    yield [(cpu_s(each) - start) / seconds for each, start in zip(processes, before, strict=True)]


def floor(load: Load, seconds: float, kind: str) -> Turn:
    """Of one of the receivers in `floors`."""
    headsets = load.headsets
    with _outlets(load) as outlets, _child("benchmarks.lsl.floors", headsets, kind) as child:
        outlets.await_start()
        time.sleep(2)
        next(meter := _meter(headsets, psutil.Process(child.pid), outlets.process))
        time.sleep(seconds)
        share, senders = next(meter)
    return Turn(share, senders, [])


def serve(load: Load, seconds: float, environment: Mapping[str, str] | None = None) -> Turn:
    """With one subscriber to every event. `environment` can make it the release's server."""
    headsets = load.headsets
    sources = [f"lsl:{stream_name(number)}" for number in range(headsets)]
    with (
        _outlets(load) as outlets,
        serving(*sources, "--model", MODEL, "--device", "cpu", env=environment) as server,
        server.feed("") as feed,
    ):
        outlets.await_start()
        began = time.monotonic()
        while True:  # until it is warm, and has caught up with any backlog
            event = json.loads(feed.recv(120))
            behind_s = time.monotonic() - began - event["t"]
            if event["t"] > _WARM_UP_S and behind_s < 2 * STEP_S:
                break
            if time.monotonic() - began > _CATCH_UP_S:
                raise TimeoutError(f"The server or the senders are {behind_s:.1f} s behind.")
        next(meter := _meter(headsets, server.process, outlets.process))
        deadline, messages = time.monotonic() + seconds, []
        while time.monotonic() < deadline:
            messages.append((feed.recv(30), time.monotonic()))
        (share, senders), megabytes = next(meter), server.megabytes
        with server.api() as api:
            lost = sum(stream["status"]["lost"] for stream in api.get("/v1/streams").json())
        pushed = dict(zip(map(stream_name, range(headsets)), outlets.stop(), strict=True))
    events = [(json.loads(message), received) for message, received in messages]
    if lost or any(event["type"] == "gap" for event, _ in events):
        return Turn(share, senders, [], megabytes)
    delays = [
        received - pushed[event["stream"]][round(event["t"] / STEP_S) - 1]
        for event, received in events
        if event["type"] == "prediction"
    ]
    return Turn(share, senders, delays, megabytes)

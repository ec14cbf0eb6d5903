"""The CPU that a pushed EPOC costs its server, beside what it cost the release."""

import contextlib
import json
import statistics
import threading
import time
from collections.abc import Iterator, Mapping

from benchmarks.harness import MODEL, RATE, TICK, Table, endless, epoc_signal
from benchmarks.processes import Running, compile_kernels, serving
from benchmarks.release import release_environment
from benchmarks.senders import push_link
from eegaffect.remote.frames import encode

STREAMS = 200
WARM_UP_S = 8

_SECONDS, _TURNS = 10, 2


def _push_all(server: Running, stop: threading.Event) -> None:
    with contextlib.ExitStack() as stack:
        sockets = []
        for number in range(STREAMS):
            link, _ = stack.enter_context(push_link(server.address, f"desk-{number}"))
            sockets.append((link, endless(epoc_signal(), skip=17 * number)))
        start, sent = time.monotonic(), 0
        while not stop.is_set():
            link, ticks = sockets[sent % STREAMS]
            time.sleep(max(0, start + sent * TICK / RATE / STREAMS - time.monotonic()))
            link.send(encode(sent // STREAMS * TICK, next(ticks)))
            sent += 1


@contextlib.contextmanager
def pushing_to(server: Running) -> Iterator[None]:
    """Push every headset from one thread, evenly spread over each quarter second."""
    stop = threading.Event()
    pusher = threading.Thread(target=_push_all, args=(server, stop))
    pusher.start()
    try:
        yield
    finally:
        stop.set()
        pusher.join()


def share(environment: Mapping[str, str] | None) -> float:
    """Of a core, for each stream, with a subscriber to one of them."""
    compile_kernels(environment)
    with (
        serving("--model", MODEL, "--device", "cpu", env=environment) as server,
        server.feed("stream=desk-0") as feed,
        pushing_to(server),
    ):
        readings = []
        for t in (WARM_UP_S, WARM_UP_S + _SECONDS):
            while json.loads(feed.recv(120))["t"] < t:
                pass
            readings.append(server.cpu_s)
    return (readings[1] - readings[0]) / _SECONDS / STREAMS


def run() -> Table:
    turns = [(share(None), share(release_environment())) for _ in range(_TURNS)]
    ours, release = map(statistics.mean, zip(*turns, strict=True))
    yield [f"{STREAMS} pushed streams", "Ours", "The release", "Ratio"]
    yield ["CPU for each", f"{ours:.3%}", f"{release:.3%}", f"{ours / release:.2f}"]

"""What a pushed EPOC costs in bytes and CPU, on its own server and on another on the bus."""

import contextlib
import json
import threading
import time

import httpx
import psutil

from benchmarks.broker import Broker
from benchmarks.harness import RATE, TICK, Table, endless, epoc_signal
from benchmarks.isolation import free_port
from benchmarks.processes import Running, serving
from benchmarks.senders import push_link
from eegaffect.inference.backend import Device
from eegaffect.remote.frames import encode

STREAMS = 200
_WARM_UP_S, _SECONDS = 8, 20
_MASKED_HEADER = 8
"""WebSocket's framing of a message of this size from a client."""


def _push_all(server: Running, stop: threading.Event) -> None:
    """Every headset from one thread, evenly spread over each quarter second."""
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


def run(device: Device = "cpu") -> Table:
    stop, options = threading.Event(), ("--model", "sim-fc-tfs-cgru", "--device", device)
    broker, monitor = Broker(), free_port()
    broker.start("--http_port", str(monitor))
    assert broker.process
    with (
        broker,
        serving("--bus", broker.url, *options) as own,
        serving("--bus", broker.url, *options) as other,
        own.feed("stream=desk-0") as feed,
    ):
        pusher = threading.Thread(target=_push_all, args=(own, stop))
        pusher.start()
        readings, received = [], 0
        try:
            for t in (_WARM_UP_S, _WARM_UP_S + _SECONDS):
                while json.loads(message := feed.recv(60))["t"] < t:
                    received += len(message)
                counts = httpx.get(f"http://127.0.0.1:{monitor}/varz", trust_env=False).json()
                readings.append(
                    (
                        received * STREAMS,
                        counts["in_bytes"],
                        own.cpu_s,
                        other.cpu_s,
                        sum(psutil.Process(broker.process.pid).cpu_times()[:2]),
                    )
                )
        finally:
            stop.set()
            pusher.join()
    to_client, on_bus, *cpu = ((b - a) / _SECONDS / STREAMS for a, b in zip(*readings, strict=True))
    pushed = (len(encode(0, epoc_signal()[:TICK])) + _MASKED_HEADER) * RATE / TICK
    yield [f"For each of {STREAMS} pushed EPOC streams, with FC-TFS-CGRU", "Measured"]
    for name, size in (
        ("Pushed to its server", pushed),
        ("To a client", to_client),
        ("Onto the bus", on_bus),
    ):
        yield [name, f"{size / 1e3:.1f} kB/s"]
    for name, share in zip(
        ("its server", "each other server on the bus", "the broker"), cpu, strict=True
    ):
        yield [f"CPU on {name}", f"{share:.3%} of a core"]

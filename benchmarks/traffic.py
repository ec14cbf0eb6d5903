"""What a pushed EPOC costs in bytes and CPU, on its own server and on another on the bus."""

import json

import httpx
import psutil

from benchmarks.broker import Broker
from benchmarks.harness import MODEL, RATE, TICK, Table, epoc_signal
from benchmarks.isolation import free_port
from benchmarks.processes import cpu_s, serving
from benchmarks.pushing import STREAMS, WARM_UP_S, pushing_to
from eegaffect.inference.backend import Device
from eegaffect.remote.frames import encode

_SECONDS = 20
_MASKED_HEADER = 8
"""WebSocket's framing of a message of this size from a client."""


def run(device: Device = "cpu") -> Table:
    options = "--model", MODEL, "--device", device
    broker, monitor = Broker(), free_port()
    broker.start("--http_port", str(monitor))
    assert broker.process
    with (
        broker,
        serving("--bus", broker.url, *options) as own,
        serving("--bus", broker.url, *options) as other,
        own.feed("stream=desk-0") as feed,
        pushing_to(own),
    ):
        readings, received, broker_process = [], 0, psutil.Process(broker.process.pid)
        for t in (WARM_UP_S, WARM_UP_S + _SECONDS):
            while json.loads(message := feed.recv(60))["t"] < t:
                received += len(message)
            counts = httpx.get(f"http://127.0.0.1:{monitor}/varz", trust_env=False).json()
            cpu = [own.cpu_s, other.cpu_s, cpu_s(broker_process)]
            readings.append((received * STREAMS, counts["in_bytes"], *cpu))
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

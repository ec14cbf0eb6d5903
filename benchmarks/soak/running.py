"""Run the soak, and count what the server lost and what it still holds."""

import contextlib
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.broker import Broker
from benchmarks.harness import RATE, Table
from benchmarks.processes import Running, serving
from benchmarks.soak import clients
from benchmarks.soak.headsets import Headsets, signal
from eegaffect.formats import open_recording

_ROUNDS = 20
"""How often the broker is killed. A source's visit lasts a third of such a round."""
_SHORTEST_ROUND_S = 9
_BROKER_DOWN_S = 5
_SETTLE_S = 12
"""Long enough for the web framework's pool to let its idle threads go."""


class Held(NamedTuple):
    threads: int
    descriptors: int
    children: int
    megabytes: float

    @classmethod
    def by(cls, server: Running) -> "Held":
        process = server.process
        children = len(process.children(recursive=True))
        return cls(process.num_threads(), process.num_fds(), children, server.megabytes)


@dataclass
class Outcome:
    start: Held
    end: Held
    during: list[Held]
    """Read once a second."""
    streams: int
    restarts: int
    sent: int
    not_recorded: int
    """Samples that were sent, and that their recording lacks or has with another value."""
    attentive: clients.Tally
    elsewhere: clients.Tally
    """That of a client of the second server."""


def _at_rest(server: Running, api: httpx.Client) -> Held:
    """With no stream and no client. The pool drops idle threads only when it is next used."""
    api.get("/v1/streams").raise_for_status()
    time.sleep(_SETTLE_S)
    api.get("/v1/streams").raise_for_status()
    time.sleep(1)
    return Held.by(server)


def _not_recorded(folder: Path, name: str, sent: int) -> int:
    files = [path for path in folder.iterdir() if re.fullmatch(rf"{name}-[\d-]+\.xdf", path.name)]
    if len(files) != 1:
        return sent
    recorded = open_recording(files[0]).read()[:sent]
    return sent - int((recorded == signal(0, len(recorded))).all(axis=1).sum())


@contextlib.contextmanager
def _repeating(jobs: list[Callable[[int], object]], stop: threading.Event) -> Iterator[None]:
    """Call each job again and again on a thread of its own, with a count. Its error is raised."""

    def repeat(job: Callable[[int], object]) -> None:
        for number in count():
            job(number)
            if stop.is_set():
                return

    with ThreadPoolExecutor(len(jobs)) as pool:
        futures = [pool.submit(repeat, job) for job in jobs]
        try:
            yield
        finally:
            stop.set()
    for future in futures:
        future.result()


def soak(seconds: float) -> Outcome:
    round_s, stop = max(seconds / _ROUNDS, _SHORTEST_ROUND_S), threading.Event()
    attentive, elsewhere = clients.Tally(), clients.Tally()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Broker())
        broker.start()
        outputs = "--record", folder / "recordings", "--lsl-out", "--state", folder / "state"
        server = stack.enter_context(serving("--bus", broker.url, *outputs))
        other = stack.enter_context(serving("--bus", broker.url))
        api = stack.enter_context(server.api())
        headsets, restarts, during = Headsets(api, round_s / 3), [], []

        def restart_broker(number: int) -> None:
            if not stop.wait(round_s - _BROKER_DOWN_S):
                broker.kill()
                stop.wait(_BROKER_DOWN_S)
                broker.start()
                restarts.append(number)

        headsets.visit_over_lsl(-1)  # libraries load, and start their threads, on first use
        start = _at_rest(server, api)
        jobs: list[Callable[[int], object]] = [
            lambda _: headsets.stay(stop),
            headsets.visit_over_lsl,
            headsets.visit_by_push,
            headsets.visit_from_inside,
            lambda _: clients.read_everything(server, attentive, stop),
            lambda _: clients.read_everything(other, elsewhere, stop),
            lambda _: clients.read_slowly(server, 3 * round_s, stop),
            lambda _: clients.stay_silent(server, 2 * round_s, stop),
            lambda _: clients.pass_by(server, stop),
            restart_broker,
        ]
        with _repeating(jobs, stop):
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline:
                time.sleep(1)
                during.append(Held.by(server))
        end, check = _at_rest(server, api), partial(_not_recorded, folder / "recordings")
        return Outcome(
            start,
            end,
            during,
            streams=len(headsets.sent) + headsets.unchecked,
            restarts=len(restarts),
            sent=sum(headsets.sent.values()),
            not_recorded=sum(check(name, sent) for name, sent in headsets.sent.items()),
            attentive=attentive,
            elsewhere=elsewhere,
        )


def run(minutes: float = 20) -> Table:
    found = soak(60 * minutes)
    start, end, during = found.start, found.end, found.during
    yield [f"A soak of {minutes:g} minutes", "Measured"]
    yield ["Streams that came and went", str(found.streams)]
    yield ["Restarts of the broker", str(found.restarts)]
    yield ["Samples sent over LSL and `push`", f"{found.sent:,} ({found.sent / RATE:,.0f} s)"]
    yield ["Of those, not in their recordings", f"{found.not_recorded:,}"]
    own, other = found.attentive, found.elsewhere
    yield ["Events to an attentive client", f"{own.received:,} received, {own.missed:,} missed"]
    yield ["The same on a second server", f"{other.received:,} received, {other.gaps} `gap` events"]
    for index, name in enumerate(("Threads", "Descriptors", "Child processes", "Memory in MB")):
        most = max(held[index] for held in during)
        yield [f"{name}: before, most, after", f"{start[index]:.0f}, {most:.0f}, {end[index]:.0f}"]
    quarter = len(during) // 4
    least = (min(held.megabytes for held in during[n * quarter :][:quarter]) for n in range(4))
    yield ["Least memory in each quarter, in MB", ", ".join(f"{each:.0f}" for each in least)]

"""Start servers as processes of their own, and listen to them."""

import contextlib
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import httpx
import psutil
from websockets.sync.client import ClientConnection, connect


def cpu_s(process: psutil.Process) -> float:
    times = process.cpu_times()
    return float(times.user + times.system)


class Running(NamedTuple):
    address: str
    process: psutil.Process

    @property
    def cpu_s(self) -> float:
        return cpu_s(self.process)

    @property
    def megabytes(self) -> float:
        return float(self.process.memory_info().rss / 1e6)

    def api(self) -> httpx.Client:
        """It keeps no connection open between requests."""
        url, limits = f"http://{self.address}", httpx.Limits(max_keepalive_connections=0)
        return httpx.Client(base_url=url, trust_env=False, timeout=60, limits=limits)

    def feed(
        self, query: str = "type=prediction"
    ) -> contextlib.AbstractContextManager[ClientConnection]:
        return connect(
            f"ws://{self.address}/v1/events?{query}", proxy=None, max_queue=None, close_timeout=0.1
        )


@contextlib.contextmanager
def started(
    module: str, *arguments: object, env: Mapping[str, str] | None = None
) -> Iterator[Running]:
    """A module that announces a feed's address on stderr."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env) as process:
        assert process.stderr
        drain = threading.Thread(target=process.stderr.read)
        try:
            said = []
            for line in process.stderr:
                said.append(line)
                if match := re.search(r"ws://(\S+)/v1/events", line):
                    drain.start()
                    yield Running(match[1], psutil.Process(process.pid))
                    return
            raise RuntimeError("".join(said))
        finally:
            process.kill()
            if drain.is_alive():
                drain.join()


def compile_kernels(env: Mapping[str, str] | None = None) -> None:
    """Fill the cache of kernels, so that a server does not start by compiling them."""
    subprocess.run([sys.executable, "-m", "eegaffect.runtime.warm_up"], env=env, check=True)


def serving(
    *arguments: object, env: Mapping[str, str] | None = None
) -> contextlib.AbstractContextManager[Running]:
    return started("eegaffect", "serve", "--port", 0, *arguments, env=env)

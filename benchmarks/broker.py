"""A real NATS broker on loopback, which can be killed and started again on the same port."""

import contextlib
import os
import shutil
import socket
import subprocess
import time
from typing import Self

from benchmarks.isolation import free_port


def broker_program() -> str | None:
    return shutil.which("nats-server", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def answers(port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Broker:
    def __init__(self) -> None:
        if not (program := broker_program()):
            raise SystemExit("This benchmark needs nats-server. Install it, and run it again.")
        self.port, self._program = free_port(), program
        self.url = f"nats://127.0.0.1:{self.port}"
        self.process: subprocess.Popen[bytes] | None = None

    def start(self, *options: str) -> None:
        """Returns once it answers."""
        command = [self._program, "--addr", "127.0.0.1", "--port", str(self.port), *options]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        while not answers(self.port):
            if self.process.poll() is not None:
                raise RuntimeError(f"nats-server ended with status {self.process.returncode}.")
            time.sleep(0.02)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

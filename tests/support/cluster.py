"""A real NATS broker, and a TCP link that can be cut, both on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import threading

import pytest

from benchmarks.isolation import free_port
from support.processes import wait_for


def answers(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Broker:
    def __init__(self):
        self._program = shutil.which(
            "nats-server", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
        )
        if not self._program:
            pytest.skip("install nats-server to test the bus")
        self.port, self._process = free_port(), None
        self.url = f"nats://127.0.0.1:{self.port}"

    def start(self, *options):
        command = [self._program, "--addr", "127.0.0.1", "--port", str(self.port), *options]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(lambda: answers(self.port))

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class Link:
    """While it is cut, bytes vanish without a word to either end, as when a cable is pulled."""

    def __init__(self, address):
        host, port = address.split(":")
        self._target, self._listener = (host, int(port)), socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._cut, self._sockets, self._severed = False, [], set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                if self._cut:
                    near.close()
                    continue
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source not in self._severed:
                    sink.sendall(data)
            if source not in self._severed:
                sink.shutdown(socket.SHUT_WR)

    def cut(self):
        self._cut = True
        self._severed.update(self._sockets)

    def mend(self):
        self._cut = False

    def close(self):
        for each in (self._listener, *self._sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

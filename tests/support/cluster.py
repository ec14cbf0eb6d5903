"""A real NATS broker, and a TCP link that can be cut, both on loopback."""

import contextlib
import socket
import threading

import pytest

from benchmarks import broker


class Broker(broker.Broker):
    def __init__(self):
        if not broker.broker_program():
            pytest.skip("install nats-server to test the bus")
        super().__init__()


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

    def drop(self):
        """End every connection at once, as a proxy does when it restarts."""
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self._cut = False

    def close(self):
        for each in (self._listener, *self._sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

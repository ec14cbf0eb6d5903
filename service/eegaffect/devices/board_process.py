"""One BrainFlow board, in a process of its own.

BrainFlow takes one lock for every call on every board, and keeps it while it searches for a board
or releases one, which takes seconds. In one process, an absent board would hold up all the others.
A driver that crashes or hangs also takes only its own process with it.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from typing import Any

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.devices import board_driver

CONNECT_S = 120.0
"""Longer than BrainFlow's own timeouts add up to, so a driver that takes longer has hung."""

_WAITING_BLOCKS = 256
"""When this many are unread, the child waits, and samples gather in BrainFlow's own buffer."""

log = logging.getLogger(__name__)


class BoardError(Exception):
    """BrainFlow refused. The argument is the name of its exit code."""


class DriverLost(Exception):
    """The process is of no more use. The argument says what it did, as in "crashed"."""


class BoardProcess:
    """`connect` until that succeeds, then `read`, and always `close`."""

    def __init__(self, release_s: float) -> None:
        """A process that has not let go of its board `release_s` after its end is killed."""
        self._release_s = release_s
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # Not multiprocessing, whose children run the user's main module again. The child finds
        # the modules that we would, and is out of reach of Ctrl-C: we end it in good order.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", board_driver.__name__, str(release_s)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._replies: queue.Queue[Any] = queue.Queue(_WAITING_BLOCKS)
        self._closing = False
        # A pipe cannot be read with a timeout on Windows.
        self._receiver = threading.Thread(target=self._receive, name="brainflow", daemon=True)
        self._receiver.start()

    @property
    def pid(self) -> int:
        return self._child.pid

    def connect(self, request: board_driver.Request) -> str:
        """Start the board's stream. Returns what BrainFlow logged on the way."""
        assert self._child.stdin
        self._log.seek(0)
        self._log.truncate()
        with contextlib.suppress(OSError):  # a child that has died is noticed below
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
        try:
            self._next(CONNECT_S)
        except queue.Empty:
            raise DriverLost(f"did not respond for {CONNECT_S:g} s") from None
        return self._logged()

    def read(self, timeout: float) -> Floats | None:
        """All that has come, as BrainFlow's rows by samples, or None after `timeout`."""
        try:
            blocks = [self._next(timeout)]
        except queue.Empty:
            return None
        # Samples that came before a fault are handed on before it is raised.
        while not self._replies.empty() and isinstance(self._replies.queue[0], np.ndarray):
            blocks.append(self._replies.get())
        return np.hstack(blocks)

    def close(self) -> None:
        """Have the board released, and wait for that."""
        assert self._child.stdin
        self._closing = True
        while not self._replies.empty():  # neither the receiver nor the child may wait for room
            self._replies.get()
        with contextlib.suppress(OSError):
            self._child.stdin.close()
        try:
            self._child.wait(self._release_s)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        self._receiver.join()
        self._log.close()

    def _receive(self) -> None:
        assert self._child.stdout
        with self._child.stdout as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                reply = pickle.load(pipe)
                if not self._closing:
                    self._replies.put(reply)
        self._replies.put(None)

    def _next(self, timeout: float) -> Any:
        reply = self._replies.get(timeout=timeout)
        if reply is None:
            log.warning("BrainFlow's process ended. Its log ends:\n%s", self._logged()[-500:])
            raise DriverLost(f"ended with status {self._child.wait()}")
        if isinstance(reply, int) and reply:
            raise BoardError(board_driver.load_brainflow().BrainFlowExitCodes(reply).name)
        return reply

    def _logged(self) -> str:
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

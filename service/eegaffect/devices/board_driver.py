"""BrainFlow's library, and the program that drives one board with it for a `BoardProcess`.

It reads pickled `Request`s from stdin, and answers each on stdout with BrainFlow's exit code.
After a code of 0 it sends blocks of rows, until its stdin closes or BrainFlow gives another code.
BrainFlow's log of each attempt to connect goes to stderr.

It should start quickly, so it imports nothing but BrainFlow.
"""

import contextlib
import importlib.resources
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from eegaffect.errors import UserError

Request = tuple[int, dict[str, Any], int]
"""A board's id, the fields of its `BrainFlowInputParams`, and how many samples to buffer."""

_POLL_S = 0.01
"""BrainFlow has no call that waits for data."""


@cache
def load_brainflow() -> Any:
    """The `board_shim` module, with its native library loaded and its log off."""
    from brainflow import board_shim

    # BrainFlow asks for the files of a module rather than a package. Python 3.11 refuses,
    # and its fallback is pkg_resources, which current setuptools no longer has.
    board_shim.files = lambda _: importlib.resources.files("brainflow")
    try:
        board_shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise UserError(
            "BrainFlow's native library does not load here; on Linux its wheel covers x86-64 "
            "only. Build BrainFlow from source, or connect the headset through LSL."
        ) from error
    return board_shim


def _stream(request: Request, send: Callable[[Any], None], ended: threading.Event) -> None:
    board_id, fields, buffer_size = request
    shim = load_brainflow()
    settings = shim.BrainFlowInputParams()
    vars(settings).update(fields)
    session = shim.BoardShim(board_id, settings)
    try:
        session.enable_dev_board_logger()
        session.prepare_session()
        session.disable_board_logger()
        session.start_stream(buffer_size)
        send(0)
        while not ended.is_set():
            if session.get_board_data_count():
                send(session.get_board_data())
            time.sleep(_POLL_S)
    finally:
        with contextlib.suppress(shim.BrainFlowError):
            session.release_session()


def _listen(
    requests: queue.SimpleQueue[Request | None], ended: threading.Event, release_s: float
) -> None:
    """Stdin closes however the parent ends. This thread runs even while a driver hangs."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    ended.set()
    requests.put(None)
    time.sleep(release_s)
    os._exit(1)


def main(release_s: float) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some drivers print

    def send(reply: Any) -> None:
        pickle.dump(reply, replies)
        replies.flush()

    requests: queue.SimpleQueue[Request | None] = queue.SimpleQueue()
    ended = threading.Event()
    threading.Thread(target=_listen, args=(requests, ended, release_s), daemon=True).start()
    # A service manager stops every process of a service at once. The board is still released.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        while request := requests.get():
            try:
                _stream(request, send, ended)
            except load_brainflow().BrainFlowError as error:
                send(int(error.exit_code))


if __name__ == "__main__":
    try:
        main(float(sys.argv[1]))
    except Exception:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)  # an ordinary exit would wait for the thread that reads stdin

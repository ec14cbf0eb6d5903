"""An event loop that takes the chunks of many pushed streams in rounds.

Being woken for a message costs more than reading it. So among a crowd of senders, an idle loop
leaves its sockets until the next round, and then finds a dozen messages at once. It still answers
other threads at once, so predictions and the work of routes are not held up.
"""

import asyncio
import contextlib
import selectors
import sys
import threading
from collections.abc import Callable
from contextvars import Context
from typing import TypeVarTuple

from eegaffect.runtime.rounds import ROUND_S, until_next_round

Given = TypeVarTuple("Given")


class _PausingSelector(selectors.DefaultSelector):
    def __init__(self, crowded: Callable[[], bool]) -> None:
        super().__init__()
        self._crowded = crowded
        self.uncalled = threading.Lock()
        """Released when the loop is handed something to do.

        An Event could deadlock: signal handlers and finalisers call the loop on its own thread.
        """
        self.uncalled.acquire()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout != 0 and self._crowded():
            self.uncalled.acquire(timeout=min(timeout or ROUND_S, until_next_round()))
            timeout = 0
        return super().select(timeout)


class _GatheringLoop(asyncio.SelectorEventLoop):
    def __init__(self, crowded: Callable[[], bool]) -> None:
        super().__init__(selector := _PausingSelector(crowded))
        self._uncalled = selector.uncalled

    def call_soon_threadsafe(
        self, callback: Callable[[*Given], object], *args: *Given, context: Context | None = None
    ) -> asyncio.Handle:
        handle = super().call_soon_threadsafe(callback, *args, context=context)
        if self._uncalled.locked():
            with contextlib.suppress(RuntimeError):  # another thread has just released it
                self._uncalled.release()
        return handle


def new_loop(crowded: Callable[[], bool]) -> asyncio.AbstractEventLoop:
    """Windows keeps its own kind of loop, since its `select` takes only 512 sockets."""
    return asyncio.new_event_loop() if sys.platform == "win32" else _GatheringLoop(crowded)

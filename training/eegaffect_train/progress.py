"""Progress and the time left, on stderr: bars on a terminal, and a line now and then in a log."""

import contextlib
import logging
import math
import multiprocessing
import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from time import monotonic
from typing import TypeVar

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

Item = TypeVar("Item")

_LINE_EVERY_S = 10, 600
"""The wait between lines in a log is a fifth of the time so far, within these limits."""

log = logging.getLogger(__name__)


@dataclass
class _Loop:
    label: str
    total: int
    at_once: int
    may_stop: bool
    fills_step: bool
    started: float
    advanced: float
    """When the last step ended."""
    logged: float
    done: int = 0
    inner: "_Loop | None" = None

    def time_left(self) -> tuple[float, bool] | None:
        """The seconds, and whether they are an upper bound. None until there is a pace to go by."""
        rounds, past = (math.ceil(steps / self.at_once) for steps in (self.total, self.done))
        if past:
            pace = (self.advanced - self.started) / past
            return max(0, pace * (rounds - past) - (monotonic() - self.advanced)), self.may_stop
        inner = self.inner
        if inner and inner.fills_step and (estimate := inner.time_left()):
            seconds, at_most = estimate
            return seconds + (monotonic() - self.started + seconds) * (rounds - 1), at_most
        return None

    def __str__(self) -> str:
        count = f"{self.label}: {self.done} of {self.total}"
        if not (estimate := self.time_left()):
            return count
        seconds, at_most = estimate
        return f"{count}, {'at most' if at_most else 'about'} {duration(seconds)} left"


_loops: list[_Loop] = []
"""Those that are running, the outermost first."""


def duration(seconds: float) -> str:
    if seconds <= 90:
        return f"{max(1, math.ceil(seconds))} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _bars() -> Table:
    table = Table.grid(padding=(0, 1))
    for loop in list(_loops):
        table.add_row(ProgressBar(loop.total, loop.done, width=20), Text(str(loop)))
    return table


@contextlib.contextmanager
def _drawing(console: Console) -> Iterator[None]:
    """Meanwhile the log goes through Rich's stand-in for stderr, which prints above the bars."""
    handlers = [
        handler
        for handler in logging.getLogger(__package__).handlers
        if isinstance(handler, logging.StreamHandler) and handler.stream is sys.stderr
    ]
    live = Live(console=console, get_renderable=_bars, transient=True, redirect_stdout=False)
    with live, contextlib.ExitStack() as restore:
        for handler in handlers:
            restore.callback(handler.setStream, handler.stream)
            handler.setStream(sys.stderr)
        yield


def _log_if_due() -> None:
    outermost, now = _loops[0], monotonic()
    shortest, longest = _LINE_EVERY_S
    if now - outermost.logged > min(max(shortest, (now - outermost.started) / 5), longest):
        outermost.logged = now
        log.info("%s", "; ".join(map(str, _loops)))


@contextlib.contextmanager
def _running(loop: _Loop, console: Console) -> Iterator[None]:
    draws = console.is_terminal and not _loops
    if _loops:
        _loops[-1].inner = loop
    _loops.append(loop)
    try:
        with _drawing(console) if draws else contextlib.nullcontext():
            yield
    finally:
        _loops[:] = [each for each in _loops if each is not loop]


def track(
    items: Iterable[Item],
    label: str,
    total: int = 0,
    *,
    at_once: int = 1,
    may_stop: bool = False,
    fills_step: bool = False,
) -> Iterator[Item]:
    """The items, while showing how many are done and the time left. Loops may be nested.

    Args:
        total: How many there are, if they have no length.
        at_once: How many are worked on in parallel.
        may_stop: Whether the loop may end early, so that the time left is an upper bound.
        fills_step: Whether this loop is all of a step of the loop around it, whose time left is
            then known before its first step ends.
    """
    if multiprocessing.parent_process() or threading.current_thread() != threading.main_thread():
        yield from items  # a worker would draw over the bars of the process that it works for
        return
    total = len(items) if isinstance(items, Sized) else total
    console, now = Console(stderr=True), monotonic()
    loop = _Loop(label, total, at_once, may_stop, fills_step, now, now, now)
    with _running(loop, console):
        for item in items:
            yield item
            loop.done, loop.advanced = loop.done + 1, monotonic()
            if loop.done < total and not console.is_terminal:
                _log_if_due()

"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import logging
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

import rich.progress
from rich.console import Console

Item = TypeVar("Item")

_LINE_EVERY_S = 10

log = logging.getLogger(__name__)


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    total = len(items) if isinstance(items, Sized) else total
    console = Console(stderr=True)
    if console.is_terminal:
        yield from rich.progress.track(items, label, total, console=console, transient=True)
        return
    told = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - told > _LINE_EVERY_S:
            told = time.monotonic()
            log.info("%s: %d of %s", label, done, total)

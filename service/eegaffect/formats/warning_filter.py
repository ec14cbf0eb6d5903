"""Set what becomes of a library's warnings while it opens a file."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

_lock = threading.RLock()


@contextmanager
def filtered_warnings(action: Literal["ignore", "error"]) -> Iterator[None]:
    """One thread at a time, because the filters belong to the whole process.

    Two threads that each changed and restored them could leave them changed for good.
    """
    with _lock, warnings.catch_warnings(action=action):
        yield

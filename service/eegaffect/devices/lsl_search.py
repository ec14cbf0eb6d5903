"""Search for LSL streams. Threads that want to at the same time share one search."""

import threading
import time
from typing import Any

from eegaffect.devices.liblsl import load_pylsl

_SEARCH_S = 0.6
"""liblsl asks its `KnownPeers` only after half a second."""


class _SharedSearch:
    """Every outlet answers every search, so the work of separate ones would grow as a square."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._began = float("-inf")
        self._found: list[Any] = []

    def __call__(self) -> list[Any]:
        """liblsl's handle of each stream, from a search that began no earlier than this call."""
        asked = time.perf_counter()
        with self._lock:
            if self._began < asked:
                began = time.perf_counter()
                self._found, self._began = load_pylsl().resolve_streams(_SEARCH_S), began
            return list(self._found)


search = _SharedSearch()

"""Where compiled kernels are kept between runs, and whether they are all there."""

import contextlib
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import numba
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import FunctionCache

_LOCK_S = 5
_STAMP = "kernels.complete"


class SharedCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one kernel, made safe for several processes to fill at once.

    Numba numbers a kernel's files as it saves them, so without a lock two signatures could be
    given the same file.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()  # slow the first time, so do it before taking the lock
        with self._locked():
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError), self._locked():  # a full disk only costs time
            super().save_overload(signature, compiled)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        lock = filelock.FileLock(Path(self.cache_path, "kernels.lock"), _LOCK_S)
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):  # not every disk has locks
                stack.enter_context(lock)
            yield


@cache
def cache_folder() -> Path | None:
    """In NUMBA_CACHE_DIR, the package or the user's cache: the first that can be written."""
    try:
        return Path(FunctionCache(_fingerprint).cache_path)
    except RuntimeError:
        return None


def _fingerprint() -> bytes:
    """Changes with whatever makes Numba compile afresh."""
    cpu = numba.config.CPU_NAME or get_host_cpu_name(), numba.config.CPU_FEATURES
    digest = hashlib.sha256(repr((sys.version_info[:2], numba.__version__, cpu)).encode())
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"\n@kernel" in (source := file.read_bytes()):
            digest.update(source + repr(file.stat().st_mtime).encode())
    return digest.hexdigest().encode()


def is_complete() -> bool:
    """Whether `mark_complete` was called for today's kernels."""
    folder = cache_folder()
    try:
        return folder is not None and (folder / _STAMP).read_bytes() == _fingerprint()
    except OSError:
        return False


def mark_complete() -> None:
    if folder := cache_folder():
        with contextlib.suppress(OSError):
            (folder / _STAMP).write_bytes(_fingerprint())

"""The one way that per-sample loops are compiled."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from eegaffect.dsp.kernel_cache import SharedCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)


class _FirstRun(event.Listener):  # type: ignore[misc]
    """Compiling takes some seconds, which should not look like a hang."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].py_func.__module__.startswith("eegaffect."):
            self.told = True
            log.info(
                "Compiling the signal path; only the first run does."
                if cache_folder()
                else "Compiling the signal path. Every run will, until NUMBA_CACHE_DIR names a "
                "folder that can be written."
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _FirstRun())


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk.

    Sums may be reordered so that they vectorise; NaN and infinity keep their meaning. It keeps the
    GIL: most run for a few microseconds, and handing it to another thread and back takes longer.

    Copy an array with a loop. Assigning it to a slice compiles an error message, which takes 3 s.
    """
    fastmath = {"contract", "reassoc", "nsz"}
    compiled = numba.njit(function, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True)
    with contextlib.suppress(RuntimeError):  # there is no folder to cache it in
        compiled._cache = SharedCache(function)
    return cast(Function, compiled)

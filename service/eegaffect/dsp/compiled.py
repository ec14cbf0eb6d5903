"""The one way that per-sample loops are compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _FirstRun(event.Listener):  # type: ignore[misc]
    """Compiling takes some seconds, which should not look like a hang."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].py_func.__module__.startswith("eegaffect."):
            self.told = True
            logging.getLogger(__name__).info("Compiling the signal path; only the first run does.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _FirstRun())


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk.

    Sums may be reordered so that they vectorise; NaN and infinity keep their meaning. It keeps the
    GIL: most run for a few microseconds, and handing it to another thread and back takes longer.
    """
    compile_ = numba.njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
    return cast(Function, compile_(function))

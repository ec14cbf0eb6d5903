"""Compile the kernels beside a server that starts before they are cached.

It goes in two stages. The first is what a headset's shipped models and the dashboard need, and the
worker waits for it while samples gather in the ring buffers. The second is the other kinds of
frame, whose models join their streams when it is done. A thread and a child process share the
work, through Numba's cache. Like the kernels themselves, the state belongs to the whole process.
"""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from numba import config
from numba.core import event

from eegaffect.dsp import kernel_cache
from eegaffect.runtime import compiler_process

if TYPE_CHECKING:
    from eegaffect.inference.bundle import Bundle

_FIRST_KINDS = ("plv-power", "entropy", "log-covariance")
_LATER_KINDS = ("energy",)

_STOP_S = 10

_PASSED = threading.Event()
_PASSED.set()
_first_stage = _second_stage = _PASSED
_unstarted: list[threading.Thread] = []

log = logging.getLogger(__name__)


def _stage(bundles: Iterable[Bundle]) -> threading.Event:
    early = all(bundle.card.frame.kind in _FIRST_KINDS for bundle in bundles)
    return _first_stage if early else _second_stage


def is_done() -> bool:
    """Whether nothing is left to compile, as on every start but the first."""
    return _second_stage.is_set()


def is_compiled(bundles: Iterable[Bundle] = ()) -> bool:
    """Whether a stream with these models can run without compiling."""
    return _stage(bundles).is_set()


def wait(bundles: Iterable[Bundle] = ()) -> None:
    """Return once `is_compiled`."""
    _stage(bundles).wait()


def late(bundles: Iterable[Bundle]) -> list[Bundle]:
    """The models that would keep the worker waiting beyond the first stage."""
    return [b for b in bundles if b.card.frame.kind not in _FIRST_KINDS and not is_done()]


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Enter this before the slow imports, so that the child works meanwhile. Then call `begin`.

    It does nothing if every kernel is cached.
    """
    global _first_stage, _second_stage
    if kernel_cache.is_complete():
        yield
        return
    child = _start_child()
    _first_stage, _second_stage = threading.Event(), threading.Event()
    thread = threading.Thread(target=_compile, args=[child], name="compile", daemon=True)
    _unstarted.append(thread)
    try:
        yield
    finally:
        # A thread that is inside LLVM when the process exits crashes it. So those that wait for a
        # stage are left waiting, and the one that compiles is brought to an end.
        _unstarted.clear()
        _first_stage = _second_stage = _PASSED
        with event.install_listener("numba:run_pass", _Halt(thread)):
            if child:
                with child:
                    child.kill()
            if thread.is_alive():
                thread.join(_STOP_S)


class _Halt(event.Listener):  # type: ignore[misc]
    """Ends a thread at the compiler's next pass."""

    def __init__(self, thread: threading.Thread) -> None:
        self._thread = thread

    def on_start(self, event: object) -> None:
        if threading.current_thread() is self._thread:
            raise SystemExit

    def on_end(self, event: object) -> None:
        pass


def begin() -> None:
    """Start on this process's share, now that the server is sure to run."""
    while _unstarted:
        _unstarted.pop().start()


def _start_child() -> subprocess.Popen[bytes] | None:
    """None where it could not help: with one core, or with no cache to hand its work over in."""
    if config.NUMBA_DEFAULT_NUM_THREADS < 2 or not kernel_cache.cache_folder():
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", compiler_process.__name__, *_LATER_KINDS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


def _compile(child: subprocess.Popen[bytes] | None) -> None:
    """`warm_up` loads what the child has cached, and compiles whatever it has not."""
    from eegaffect.runtime.warm_up import sample_models, warm_up, warm_up_everything, warm_up_models

    gc.freeze()  # or each collection of the compiler's garbage would go through every import
    try:
        warm_up_models(bundles := sample_models(_FIRST_KINDS))
        if child and child.stdout:
            child.stdout.readline()
        warm_up(bundles)
        _first_stage.set()
        if child:
            child.wait()
        if not is_done():  # else the server is stopping
            warm_up_everything()
            log.info("The signal path is compiled.")
    except Exception:
        if not is_done():
            log.exception("Compiling failed. Each kernel is tried again when it is first used.")
    finally:
        gc.unfreeze()
        _first_stage.set()
        _second_stage.set()

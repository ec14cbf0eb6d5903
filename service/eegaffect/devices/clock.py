"""This computer's LSL clock, on which every `stamp` lies, and others' clocks against it."""

import contextlib
import math
import socket
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from eegaffect.devices.liblsl import load_pylsl
from eegaffect.errors import UserError

_FIRST_CORRECTION_S = 2.0
_CORRECT_EVERY_S = 1.0
_SAME_CLOCK_S = 0.001
_UNIX_WITHIN_S = 86_400


@cache
def _clock() -> Callable[[], float]:
    """On Linux liblsl reads the monotonic clock, so the library need not be loaded."""
    if sys.platform == "linux":
        return time.monotonic
    try:
        return load_pylsl().local_clock
    except UserError:  # without liblsl, nothing here could compare the two
        return time.perf_counter


def local_clock() -> float:
    return _clock()()


def unix_offset() -> float:
    """What to add to a Unix time for the LSL time of the same moment."""
    return local_clock() - time.time()


class LslOffset:
    """What to add to an inlet's timestamps to put them on our clock.

    muselsl, BlueMuse and others stamp with Unix time, to which LSL's correction does not apply.
    Another computer's Unix time can be a second off unnoticed, so it stays an unknown clock.
    """

    def __init__(self, inlet: Any, hostname: str) -> None:
        """For another computer's stream, this waits for the first correction.

        liblsl goes on measuring for as long as the inlet lives. It is let go once the sender's
        clock has proved to be ours.
        """
        self._inlet, self._correction, self._corrected_at = inlet, 0.0, -math.inf
        self._local = hostname == socket.gethostname()
        self._correct(0 if self._local else _FIRST_CORRECTION_S)

    def __call__(self, stamp: float) -> float:
        if self._local and abs(stamp - time.time()) < _UNIX_WITHIN_S:
            return unix_offset()
        if self._inlet is not None and time.monotonic() > self._corrected_at + _CORRECT_EVERY_S:
            self._correct(0)
        return self._correction

    def _correct(self, timeout: float) -> None:
        """liblsl measures in the background. Until it has an answer, the last one stands."""
        self._corrected_at = time.monotonic()
        with contextlib.suppress(RuntimeError):
            self._correction = self._inlet.time_correction(timeout)
            if self._local and abs(self._correction) < _SAME_CLOCK_S:
                self._inlet, self._correction = None, 0.0

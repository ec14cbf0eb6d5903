"""Two of Python's own settings, whose defaults cannot carry hundreds of streams."""

import gc
import sys

_SWITCH_S = sys.getswitchinterval()
_MOST_GIL_CHECKS_A_SECOND = 20_000
_NEW_OBJECTS = 5000
"""More than a batch of events is made of, so a steady load never sets off the collector."""


def suit_interpreter(streams: int) -> None:
    """Call when the number of streams changes.

    Each thread that waits for the GIL wakes once a switch interval to ask for it. After a pause
    all the sources wait at once, and at the usual interval their asking takes every core: the
    backlog then grows for good.
    """
    sys.setswitchinterval(max(_SWITCH_S, streams / _MOST_GIL_CHECKS_A_SECOND))
    gc.set_threshold(_NEW_OBJECTS)

"""With a crowd of streams, the server works in rounds.

A tick that is handled alone, after a wait, costs several times what it does in a batch. So the
threads that read sources sleep until a round begins, and the worker follows just behind them.
"""

import time

CROWD = 64
ROUND_S = 0.023
"""No usual chunk's length is a multiple of this. So every sender is now and then read at once,
which is what its timeline goes by."""
READING_S = 0.005
"""The start of each round, which the worker leaves to the readers."""


def until_next_round(offset_s: float = 0.0) -> float:
    """The seconds until the clock is next `offset_s` into a round."""
    return (offset_s - time.monotonic()) % ROUND_S

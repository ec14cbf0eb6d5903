"""Find lost samples from a headset's own packet counter, and stand NaN in their place."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegaffect.arrays import Floats, Samples


@dataclass(frozen=True)
class CounterSpec:
    """How a board counts: up to `modulus` in steps of `step`, with `repeats` samples a value."""

    modulus: int
    step: int = 1
    repeats: int = 1
    longest_jump: int = 256
    """In steps. A longer one is a new start, and tells nothing of losses."""


CYTON = CounterSpec(256)
DAISY = CounterSpec(256, step=2)
GANGLION = CounterSpec(100, repeats=2)
"""Its firmwares count 1-100, 101-200, 0-99 or 100-199; all agree modulo 100."""
MUSE = CounterSpec(2**16, repeats=12, longest_jump=1280)
"""Its longest jump is a minute. The Athena has no such counter: its sensors share one."""
EMOTIV = CounterSpec(128)
"""It wraps each second, so modulo 128 it is right at both 128 and 256 Hz."""

_LARGEST = 2.0**31
"""A larger value is no count."""
_STALE_SAMPLES = 64
"""A board may first send a few old samples, and then start counting again from 0."""
_OVERTAKEN_PACKETS = 4
"""A step back by this many or fewer is a packet out of order. If nearly a whole turn of the
counter was lost instead, the timestamps show the pause."""


def emotiv_counter_columns(labels: Sequence[str]) -> tuple[int, int] | None:
    """The columns of Emotiv's counter and of its interpolation flag, if both are there."""
    names = [re.sub(r"^eeg\W|d$", "", label.strip().lower()) for label in labels]
    if "counter" in names and "interpolate" in names:
        return names.index("counter"), names.index("interpolate")
    return None


class GapFiller:
    """A counter is trusted only while most of its steps have been regular. Some are stuck."""

    def __init__(self, counter_spec: CounterSpec) -> None:
        self._counter_spec = counter_spec
        self._last: float | None = None
        self._seen = self._credit = 0
        self._behind = 0
        """Packets from the last one to the furthest so far."""
        self._lost = np.zeros(0, int)
        """Before each row of the last block."""

    def places(self, rows: Sequence[int]) -> list[int]:
        """Where these rows of the last block lie, now that its gaps are filled."""
        return [row + int(self._lost[: row + 1].sum()) for row in rows]

    def passes(self, counter: Sequence[float], interpolated: Sequence[float] = ()) -> bool:
        """Take a block quickly if it simply counts on. If not, it is left for `__call__`."""
        spec, count = self._counter_spec, len(counter)
        if not count or self._last is None or self._behind or any(interpolated):
            return False
        before, step, modulus = float(self._last), float(spec.step), float(spec.modulus)
        for value in counter:
            if (value - before) % modulus != step or not -_LARGEST < value < _LARGEST:
                return False
            before = value
        self._last, self._seen, self._credit = before, self._seen + count, self._credit + count
        self._lost = self._lost[:0]
        return True

    def _missing(self, packets: NDArray[np.int_], trusted: NDArray[np.bool_]) -> NDArray[np.int_]:
        """The samples lost before each row, from its step forward around the counter."""
        spec = self._counter_spec
        turn = spec.modulus // spec.step
        steps = np.where(packets >= turn - _OVERTAKEN_PACKETS, packets - turn, packets)
        place = np.cumsum(steps) - self._behind
        furthest = np.maximum.accumulate(place.clip(min=0))
        self._behind = int(furthest[-1] - place[-1])
        lost: NDArray[np.int_] = (np.diff(furthest, prepend=0) - 1).clip(min=0)
        lost *= spec.repeats * trusted
        for late in np.flatnonzero(place < furthest):  # it belongs in the gap just before it
            first = max(late - _OVERTAKEN_PACKETS * spec.repeats, 0)
            if len(gaps := np.flatnonzero(lost[first:late])):
                lost[first + gaps[-1]] -= 1
        return lost

    def __call__(
        self, counter: Floats, samples: Samples, interpolated: Floats | None = None
    ) -> Samples:
        """`interpolated` is above 0 for a sample that the headset's software put in a gap."""
        if not len(counter):
            self._lost = self._lost[:0]
            return samples
        spec = self._counter_spec
        counter = np.where(abs(counter) < _LARGEST, counter, np.nan)
        before = np.concatenate([[counter[0] if self._last is None else self._last], counter[:-1]])
        packets = np.nan_to_num((counter - before) % spec.modulus // spec.step).astype(int)
        overtaken = packets >= spec.modulus // spec.step - _OVERTAKEN_PACKETS
        packets[(packets > spec.longest_jump) & ~overtaken] = 0
        votes = np.where(packets > 1, -1, packets)
        credit = self._credit + np.cumsum(votes)
        trusted = credit - votes > 0
        restarted = (counter == 0) & (self._seen + np.arange(len(counter)) < _STALE_SAMPLES)
        lost = self._lost = self._missing(packets, trusted & ~restarted)
        self._last, self._seen, self._credit = counter[-1], self._seen + len(counter), credit[-1]

        if interpolated is not None:
            samples = np.where((trusted & (interpolated > 0))[:, None], np.nan, samples)
        if not lost.any():
            return samples
        filled = np.full((len(samples) + lost.sum(), samples.shape[1]), np.nan)
        filled[np.arange(len(samples)) + np.cumsum(lost)] = samples
        return filled

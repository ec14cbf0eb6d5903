"""Find lost samples from a board's packet counter, and stand NaN in their place."""

from dataclasses import dataclass

import numpy as np

from eegaffect.arrays import Floats, Samples


@dataclass(frozen=True)
class Counting:
    """How a board counts: up to `modulus` in steps of `step`, with `repeats` samples a value."""

    modulus: int
    step: int = 1
    repeats: int = 1


CYTON = Counting(256)
DAISY = Counting(256, step=2)
GANGLION = Counting(100, repeats=2)
"""Its firmwares count 1-100, 101-200, 0-99 or 100-199; all agree modulo 100."""

_STALE_SAMPLES = 64
"""A board may first send a few old samples, and then start counting again from 0."""


class GapFiller:
    """With no rule of counting, samples pass as they are."""

    def __init__(self, counting: Counting | None) -> None:
        self._counting = counting
        self._last: float | None = None
        self._seen = 0

    def __call__(self, counter: Floats, samples: Samples) -> Samples:
        rule = self._counting
        if rule is None or not len(counter):
            return samples
        counter = np.where(abs(counter) < 2**31, counter, np.nan)
        before = np.concatenate([[counter[0] if self._last is None else self._last], counter[:-1]])
        packets = np.nan_to_num((counter - before) % rule.modulus // rule.step)
        lost = np.maximum(packets - 1, 0).astype(int) * rule.repeats
        lost[(counter == 0) & (self._seen + np.arange(len(counter)) < _STALE_SAMPLES)] = 0
        self._last, self._seen = counter[-1], self._seen + len(counter)
        if not lost.any():
            return samples
        filled = np.full((len(samples) + lost.sum(), samples.shape[1]), np.nan)
        filled[np.arange(len(samples)) + np.cumsum(lost)] = samples
        return filled

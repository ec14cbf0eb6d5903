"""Causal polyphase resampling between any two rates."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.packs import WIDTH, full, load, store

_ATTENUATION_DB = 80
_TRANSITION = 0.28
"""Of the lower rate, centred on its Nyquist: at 128 Hz, nothing folds to below 46 Hz."""


def exact_rate(rate: float) -> Fraction:
    """A rate as a small fraction, so that sample counts convert without rounding drift."""
    return Fraction(rate).limit_denominator(16)


@cache
def _phases(up: int, down: int) -> Floats:
    """The low-pass filter split into its phases, shaped (up, taps), each with unit gain."""
    slower = max(up, down)
    length, beta = signal.kaiserord(_ATTENUATION_DB, 2 * _TRANSITION / slower)
    taps = -(-length // up)
    phases = signal.firwin(taps * up, 1 / slower, window=("kaiser", beta)).reshape(taps, up).T
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True))


@kernel
def _resample(phases: Floats, down: int, clock: int, past: Samples, x: Samples) -> Samples:
    """`clock` is the next output's place after `x[0]`, in 1/up of a sample. Updates `past`."""
    up, taps = phases.shape
    channels = x.shape[1]
    joined = np.concatenate((past, x))
    out = np.empty((max(0, -((clock - len(x) * up) // down)), channels))
    for i in range(len(out)):
        newest, phase = divmod(clock + i * down, up)
        for first in range(0, channels, WIDTH):
            total = full(0.0)
            for tap in range(taps):
                total += phases[phase, tap] * load(joined, (len(past) + newest - tap, first))
            store(out, (i, first), total)
    for i in range(len(past)):
        for c in range(channels):
            past[i, c] = joined[len(x) + i, c]
    return out


class Resampler:
    """After n samples in, ⌊n · rate_out / rate_in⌋ are out, about 70 ms delayed."""

    def __init__(self, rate_in: float, rate_out: float, channels: int) -> None:
        ratio = exact_rate(rate_out) / exact_rate(rate_in)
        self._up, self._down = ratio.numerator, ratio.denominator
        self._phases = np.ones((1, 1)) if ratio == 1 else _phases(self._up, self._down)
        self._past = np.zeros((self._phases.shape[1] - 1, channels))
        self.seek(0)

    def seek(self, position: int) -> None:
        """Join a stream of which `position` samples have already gone by."""
        self._clock = (-position * self._up - 1) % self._down

    def __call__(self, samples: Samples) -> Samples:
        if self._up == self._down:
            return samples
        out = _resample(self._phases, self._down, self._clock, self._past, samples)
        self._clock += len(out) * self._down - len(samples) * self._up
        return out

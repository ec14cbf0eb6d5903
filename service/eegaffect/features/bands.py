"""Differential entropy and power by band, over a sliding window of ticks."""

from collections.abc import Iterable

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import butterworth, run_sections
from eegaffect.features.recipe import Band

_ORDER = 3
_FLOOR = 1e-12
"""Keeps the logarithm of a silent channel finite."""


@kernel
def window_sum(ring: Floats) -> Floats:
    """The sum over the first axis. It is taken afresh each step, so no rounding builds up."""
    total = ring[0].copy()
    flat = total.ravel()
    for tick in range(1, len(ring)):
        part = ring[tick].ravel()
        for i in range(len(flat)):
            flat[i] += part[i]
    return total


@kernel
def _add_tick(bank: Floats, state: Floats, x: Samples, sums: Floats) -> None:
    """Write the count, sum and sum of squares of each band to `sums`, (3, bands, channels)."""
    samples, channels = x.shape
    band = np.empty((samples, channels))
    for b in range(len(bank)):
        run_sections(bank[b], state[b], x, band)
        for c in range(channels):
            sums[0, b, c], sums[1, b, c], sums[2, b, c] = samples, 0.0, 0.0
        for i in range(samples):
            for c in range(channels):
                sums[1, b, c] += band[i, c]
                sums[2, b, c] += band[i, c] ** 2


@kernel
def _summarise(ring: Floats, as_entropy: bool, out: Floats) -> None:
    sums = window_sum(ring)
    for b in range(out.shape[1]):
        for c in range(out.shape[0]):
            count, total, squares = sums[0, b, c], sums[1, b, c], sums[2, b, c]
            if as_entropy:
                variance = (squares - total**2 / count) / (count - 1)
                out[c, b] = 0.5 * np.log(2 * np.pi * np.e * max(variance, _FLOOR))
            else:
                out[c, b] = np.log(max(squares / count, _FLOOR)) / np.log(10)


class BandWindow:
    """A Butterworth filter bank with a ring of per-tick sums: a tick costs its own samples."""

    def __init__(self, bands: Iterable[Band], rate: float, channels: int, ticks: int) -> None:
        self._bank = np.array([butterworth(_ORDER, band, "bandpass", rate) for band in bands])
        self._state = np.zeros((*self._bank.shape[:2], 2, channels))
        self._ring = np.zeros((ticks, 3, len(self._bank), channels))
        self._slot = 0
        self.shape = channels, len(self._bank)

    def push(self, samples: Samples) -> None:
        _add_tick(self._bank, self._state, samples, self._ring[self._slot])
        self._slot = (self._slot + 1) % len(self._ring)

    def entropy(self) -> Floats:
        """½ ln(2πe σ²) in nats, shaped (channels, bands)."""
        out = np.empty(self.shape)
        _summarise(self._ring, True, out)
        return out

    def log_power(self, out: Floats | None = None) -> Floats:
        """log₁₀ of the mean square in µV², shaped (channels, bands)."""
        out = np.empty(self.shape) if out is None else out
        _summarise(self._ring, False, out)
        return out

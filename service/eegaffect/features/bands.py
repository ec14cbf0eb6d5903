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
def _add_tick(bank: Floats, state: Floats, x: Samples, sums: Floats) -> None:
    """Write the count, sum and sum of squares of each band to `sums`, (3, bands, channels)."""
    samples, channels = x.shape
    band = np.empty_like(x)
    for b in range(len(bank)):
        for i in range(samples):
            for c in range(channels):
                band[i, c] = x[i, c]
        run_sections(bank[b], state[b], band)
        for c in range(channels):
            sums[0, b, c], sums[1, b, c], sums[2, b, c] = samples, 0.0, 0.0
        for i in range(samples):
            for c in range(channels):
                sums[1, b, c] += band[i, c]
                sums[2, b, c] += band[i, c] ** 2


@kernel
def _summarise(ring: Floats, as_entropy: bool) -> Floats:
    ticks, _, bands, channels = ring.shape
    out = np.empty((channels, bands))
    for b in range(bands):
        for c in range(channels):
            count, total, squares = 0.0, 0.0, 0.0
            for tick in range(ticks):
                count += ring[tick, 0, b, c]
                total += ring[tick, 1, b, c]
                squares += ring[tick, 2, b, c]
            if as_entropy:
                variance = (squares - total**2 / count) / (count - 1)
                out[c, b] = 0.5 * np.log(2 * np.pi * np.e * max(variance, _FLOOR))
            else:
                out[c, b] = np.log10(max(squares / count, _FLOOR))
    return out


class BandWindow:
    """A Butterworth filter bank with a ring of per-tick sums.

    A tick costs its own samples. A window is summed afresh from the ring, so nothing drifts.
    """

    def __init__(self, bands: Iterable[Band], rate: float, channels: int, ticks: int) -> None:
        self._bank = np.array([butterworth(_ORDER, band, "bandpass", rate) for band in bands])
        self._state = np.zeros((*self._bank.shape[:2], 2, channels))
        self._ring = np.zeros((ticks, 3, len(self._bank), channels))
        self._slot = 0

    def push(self, samples: Samples) -> None:
        _add_tick(self._bank, self._state, samples, self._ring[self._slot])
        self._slot = (self._slot + 1) % len(self._ring)

    def entropy(self) -> Floats:
        """½ ln(2πe σ²) in nats, shaped (channels, bands)."""
        return _summarise(self._ring, True)

    def log_power(self) -> Floats:
        """log₁₀ of the mean square in µV², shaped (channels, bands)."""
        return _summarise(self._ring, False)

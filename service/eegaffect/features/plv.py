"""The phase-locking value of every pair of channels, over a sliding window of ticks."""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import phase_splitter, run_sections


@kernel
def _add_tick(splitter: Floats, state: Floats, x: Samples, sums: Floats) -> None:
    """Write Σ exp(i(φa − φb)) to `sums`: real parts for a ≥ b, imaginary parts above."""
    samples, channels = x.shape
    real, imaginary = x.copy(), x.copy()
    run_sections(splitter[0], state[0], real)
    run_sections(splitter[1], state[1], imaginary)
    cos, sin = np.empty((channels, samples)), np.empty((channels, samples))
    for c in range(channels):
        for i in range(samples):
            scale = 1 / np.sqrt(real[i, c] ** 2 + imaginary[i, c] ** 2 + 1e-30)
            cos[c, i], sin[c, i] = real[i, c] * scale, imaginary[i, c] * scale
    for a in range(channels):
        sums[a, a] = samples
        for b in range(a):
            along, across = 0.0, 0.0
            for i in range(samples):
                along += cos[a, i] * cos[b, i] + sin[a, i] * sin[b, i]
                across += sin[a, i] * cos[b, i] - cos[a, i] * sin[b, i]
            sums[a, b], sums[b, a] = along, across


@kernel
def _summarise(ring: Floats) -> Floats:
    ticks, channels, _ = ring.shape
    out = np.zeros((channels, channels))
    for tick in range(ticks):
        for a in range(channels):
            for b in range(channels):
                out[a, b] += ring[tick, a, b]
    count = out[0, 0]
    for a in range(channels):
        out[a, a] = 1.0
        for b in range(a):
            out[a, b] = out[b, a] = np.sqrt(out[a, b] ** 2 + out[b, a] ** 2) / count
    return out


class PhaseWindow:
    """Phases from a causal analytic signal, valid from `lowest` Hz, in a ring of per-tick sums."""

    def __init__(self, lowest: float, rate: float, channels: int, ticks: int) -> None:
        self._splitter = phase_splitter(lowest / 2, rate)
        self._state = np.zeros((*self._splitter.shape[:2], 2, channels))
        self._ring = np.zeros((ticks, channels, channels))
        self._slot = 0

    def push(self, samples: Samples) -> None:
        _add_tick(self._splitter, self._state, samples, self._ring[self._slot])
        self._slot = (self._slot + 1) % len(self._ring)

    def plv(self) -> Floats:
        """|mean exp(i(φa − φb))|, shaped (channels, channels)."""
        return _summarise(self._ring)

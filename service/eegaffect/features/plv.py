"""The phase-locking value of every pair of channels, over a sliding window of ticks."""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import filter_step, phase_splitter, resting_state
from eegaffect.dsp.packs import WIDTH, load, sqrt, store
from eegaffect.features.bands import window_sum


@kernel
def _add_tick(splitter: Floats, states: Floats, x: Samples, ring: Floats, slot: int) -> None:
    """Write Σ cos(φa − φb) + sin(φa − φb) to `ring[slot, a, b]`.

    The cosine is even and the sine odd, so this one real matrix holds both parts of the sum of
    exp(i(φa − φb)), and one matrix product computes it.
    """
    samples, channels = x.shape
    plain, turned = np.empty((2 * samples, channels)), np.empty((2 * samples, channels))
    leading, lagging = splitter[0], splitter[1]
    for pack in range(len(states)):
        leading_state, lagging_state, first = states[pack, 0], states[pack, 1], pack * WIDTH
        for i in range(samples):
            real = filter_step(leading, leading_state, load(x, (i, first)))
            imaginary = filter_step(lagging, lagging_state, load(x, (i, first)))
            scale = 1 / sqrt(real * real + imaginary * imaginary + 1e-300)
            cos, sin = real * scale, imaginary * scale
            store(plain, (2 * i, first), cos)
            store(plain, (2 * i + 1, first), sin)
            store(turned, (2 * i, first), cos + sin)
            store(turned, (2 * i + 1, first), sin - cos)
    np.dot(turned.T, plain, ring[slot])


@kernel
def _summarise(ring: Floats, out: Floats) -> None:
    total = window_sum(ring)
    scale = np.sqrt(0.5) / total[0, 0]
    for a in range(len(total)):
        out[a, a] = 1.0
        for b in range(a):
            out[a, b] = out[b, a] = scale * np.sqrt(total[a, b] ** 2 + total[b, a] ** 2)


class PhaseWindow:
    """Phases from a causal analytic signal, valid from `lowest` Hz, in a ring of per-tick sums."""

    def __init__(self, lowest: float, rate: float, channels: int, ticks: int) -> None:
        self._splitter = phase_splitter(lowest / 2, rate)
        self._state = resting_state(self._splitter, channels)
        self._ring = np.zeros((ticks, channels, channels))
        self._slot = 0
        self._shape = channels, channels

    def push(self, samples: Samples) -> None:
        _add_tick(self._splitter, self._state, samples, self._ring, self._slot)
        self._slot = (self._slot + 1) % len(self._ring)

    def plv(self, out: Floats | None = None) -> Floats:
        """|mean exp(i(φa − φb))|, shaped (channels, channels), or as the start of `out`."""
        out = np.empty(self._shape) if out is None else out
        _summarise(self._ring, out)
        return out

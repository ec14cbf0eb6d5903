"""The phase-locking value of every pair of channels, over a sliding window of ticks."""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import phase_splitter, run_sections
from eegaffect.features.bands import window_sum


@kernel
def _add_tick(splitter: Floats, state: Floats, x: Samples, sums: Floats) -> None:
    """Write Σ cos(φa − φb) + sin(φa − φb) to `sums[a, b]`.

    The cosine is even and the sine odd, so this one real matrix holds both parts of the sum of
    exp(i(φa − φb)), and one matrix product computes it.
    """
    samples, channels = x.shape
    plain, turned = np.empty((2 * samples, channels)), np.empty((2 * samples, channels))
    cos, sin = plain[:samples], plain[samples:]
    run_sections(splitter[0], state[0], x, cos)
    run_sections(splitter[1], state[1], x, sin)
    c, s, t, half = cos.ravel(), sin.ravel(), turned.ravel(), samples * channels
    for i in range(half):
        scale = 1 / np.sqrt(c[i] ** 2 + s[i] ** 2 + 1e-300)
        c[i] *= scale
        s[i] *= scale
    later = t[half:]
    for i in range(half):
        t[i], later[i] = c[i] + s[i], s[i] - c[i]
    np.dot(turned.T, plain, sums)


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
        self._state = np.zeros((*self._splitter.shape[:2], 2, channels))
        self._ring = np.zeros((ticks, channels, channels))
        self._slot = 0

    def push(self, samples: Samples) -> None:
        _add_tick(self._splitter, self._state, samples, self._ring[self._slot])
        self._slot = (self._slot + 1) % len(self._ring)

    def plv(self, out: Floats | None = None) -> Floats:
        """|mean exp(i(φa − φb))|, shaped (channels, channels)."""
        out = np.empty(self._ring.shape[1:]) if out is None else out
        _summarise(self._ring, out)
        return out

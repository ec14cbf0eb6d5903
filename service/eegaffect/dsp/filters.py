"""Recursive filters as second-order sections, run across all channels at once."""

from functools import cache
from typing import Literal

import numpy as np
from scipy import signal, special

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel

# Added to every sample so that the state of a silent channel never decays into denormal
# numbers, which processors handle many times more slowly.
_HUSH = 1e-30


@kernel
def _run_section(section: Floats, state: Floats, x: Samples) -> None:
    b0, b1, b2, a1, a2 = section[0], section[1], section[2], section[4], section[5]
    samples, channels = x.shape
    for i in range(samples):
        for c in range(channels):
            value = x[i, c] + _HUSH
            out = b0 * value + state[0, c]
            state[0, c] = b1 * value - a1 * out + state[1, c]
            state[1, c] = b2 * value - a2 * out
            x[i, c] = out


@kernel
def run_sections(sections: Floats, state: Floats, x: Samples, out: Samples) -> None:
    """Filter `x` into `out`. `sections` is as in SciPy; `state` is (sections, 2, channels)."""
    source, target = x.ravel(), out.ravel()
    for i in range(len(source)):
        target[i] = source[i]
    for s in range(len(sections)):
        _run_section(sections[s], state[s], out)


class Filter:
    """A filter that remembers where the last chunk ended."""

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2, channels))

    def __call__(self, samples: Samples) -> Samples:
        filtered = np.empty(samples.shape)
        run_sections(self._sections, self._state, samples, filtered)
        return filtered


@cache
def butterworth(
    order: int,
    edges: float | tuple[float, float],
    kind: Literal["lowpass", "highpass", "bandpass"],
    rate: float,
) -> Floats:
    return signal.butter(order, edges, kind, fs=rate, output="sos")


@cache
def mains_notches(rate: float) -> Floats:
    """Notches 5 Hz wide at both 50 and 60 Hz, so that nobody has to say where they live."""
    notches = [signal.iirnotch(hz, hz / 5, rate) for hz in (50, 60) if hz < rate / 2]
    return np.array([np.concatenate(notch) for notch in notches]).reshape(-1, 6)


@cache
def phase_splitter(lowest: float, rate: float) -> Floats:
    """Two all-pass filters, shaped (2, sections, 6), whose outputs lie 90° apart.

    Together they give a causal analytic signal from `lowest` Hz to as far below Nyquist.
    They are the branches of an elliptic half-band filter, turned by a quarter of the rate.
    """
    order = 11
    k = np.tan(np.pi / 4 - np.pi * lowest / rate) ** 2
    sn = special.ellipj(2 * np.arange(1, 6) * special.ellipk(k**2) / order, k**2)[0]
    damping = np.sqrt((1 - (k * sn) ** 2) * (1 - sn**2)) / (1 + k * sn**2)
    sections = [[a, 0, -1, 1, 0, -a] for a in np.sort((1 - damping) / (1 + damping))]
    delay = [0, 1, 0, 1, 0, 0]
    return np.array([sections[0::2], [*sections[1::2], delay]])

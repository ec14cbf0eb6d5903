"""Measures of how irregular one signal is. Each takes a 1-D array."""

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.dsp.compiled import kernel

TINY = 1e-12
"""Keeps ratios and logarithms finite on silence."""

_HIGUCHI_LONGEST_STRIDE = 10
_WAVELET_LEVELS = 6
_DB4 = np.array(
    [
        -0.010597401785069032,
        0.0328830116668852,
        0.030841381835560764,
        -0.18703481171909309,
        -0.027983769416859854,
        0.6308807679298589,
        0.7148465705529157,
        0.2303778133088965,
    ]
)


@kernel
def higuchi_dimension(x: Floats) -> float:
    """The slope of log curve length against log 1/stride: 1 for a line, 2 for white noise."""
    strides = np.arange(1, min(_HIGUCHI_LONGEST_STRIDE, len(x) // 2) + 1)
    lengths = np.zeros(len(strides))
    for k in strides:
        for start in range(k):
            steps = (len(x) - 1 - start) // k
            travelled = 0.0
            for i in range(start + k, len(x), k):
                travelled += abs(x[i] - x[i - k])
            lengths[k - 1] += travelled * (len(x) - 1) / (steps * k**3)
    across = -np.log(strides)
    across -= across.mean()
    return (across * np.log(lengths + TINY)).sum() / (across**2).sum()


@kernel
def approximate_entropy(x: Floats) -> float:
    """Pincus's ApEn for runs of 2 and 3 samples, within 0.2 standard deviations."""
    n, tolerance = len(x), 0.2 * x.std()
    # Row i % 3 says which samples are near x[i], so each pair is compared only once.
    near = np.zeros((3, n + 2), np.uint8)
    pairs, triples = 0.0, 0.0
    for i in range(n + 1):
        newest, value = near[i % 3], x[i] if i < n else np.inf
        for j in range(n):
            newest[j] = abs(x[j] - value) <= tolerance
        if i < 2:
            continue
        first, second, third = near[(i - 2) % 3], near[(i - 1) % 3][1:], newest[2:]
        twos, threes = np.uint32(0), np.uint32(0)
        for j in range(n):
            both = first[j] & second[j]
            twos = np.uint32(twos + both)
            threes = np.uint32(threes + (both & third[j]))
        pairs += np.log(twos / (n - 1))
        if i < n:
            triples += np.log(threes / (n - 2))
    return pairs / (n - 1) - triples / (n - 2)


@kernel
def wavelet_entropy(x: Floats) -> float:
    """Shannon entropy, in nats, of how a six-level periodic db4 transform shares out the energy."""
    energies = np.zeros(_WAVELET_LEVELS + 1)
    taps = len(_DB4)
    for level in range(_WAVELET_LEVELS):
        even = len(x) + len(x) % 2
        wrapped = np.empty(even + taps)
        for i in range(len(wrapped)):
            place = i - taps // 2 + 1
            wrapped[i] = x[place] if 0 <= place < len(x) else x[min(place % even, len(x) - 1)]
        x = np.zeros(even // 2)
        for i in range(len(x)):
            detail = 0.0
            for tap in range(taps):
                x[i] += _DB4[taps - 1 - tap] * wrapped[2 * i + tap]
                detail += (1 - 2 * (tap % 2)) * _DB4[tap] * wrapped[2 * i + tap]
            energies[level] += detail**2
    energies[-1] = (x**2).sum()
    shares = (energies + TINY**2) / (energies + TINY**2).sum()
    return -(shares * np.log(shares)).sum()

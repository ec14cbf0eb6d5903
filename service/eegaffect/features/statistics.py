"""Measures of the size and spectrum of one signal. Each takes a 1-D array."""

import numpy as np

from eegaffect.arrays import Floats
from eegaffect.dsp.compiled import kernel
from eegaffect.features.complexity import TINY

AR_ORDER = 16

_SEGMENTS = 8


@kernel
def mean_difference(x: Floats, lag: int) -> float:
    """The mean of |x[n + lag] − x[n]|."""
    return np.abs(x[lag:] - x[:-lag]).mean()


@kernel
def instability_index(x: Floats) -> float:
    """The standard deviation of the means of eight equal segments."""
    size = len(x) // _SEGMENTS
    return np.array([x[i * size : (i + 1) * size].mean() for i in range(_SEGMENTS)]).std()


@kernel
def hjorth(x: Floats) -> tuple[float, float, float]:
    """Activity (the variance), mobility and complexity, with time in samples."""
    slope = x[1:] - x[:-1]
    activity, slope_activity = x.var() + TINY, slope.var() + TINY
    mobility = np.sqrt(slope_activity / activity)
    return activity, mobility, np.sqrt((slope[1:] - slope[:-1]).var() / slope_activity) / mobility


@kernel
def ar_spectrum(x: Floats, cycles: Floats) -> Floats:
    """σ² / |A|² of the Yule-Walker model, at frequencies given in cycles a sample."""
    x = x - x.mean()
    covariance = np.zeros(AR_ORDER + 1)
    for lag in range(AR_ORDER + 1):
        later = x[lag:]
        total = 0.0
        for i in range(len(later)):
            total += x[i] * later[i]
        covariance[lag] = total / len(x)

    # The Levinson-Durbin recursion.
    a = np.zeros(AR_ORDER + 1)
    a[0], noise = 1.0, covariance[0] + TINY
    for order in range(1, AR_ORDER + 1):
        reflection = -(a[:order] * covariance[order:0:-1]).sum() / noise
        before = a.copy()
        for k in range(order + 1):
            a[k] += reflection * before[order - k]
        noise *= 1 - reflection**2

    spectrum = np.empty(len(cycles))
    for i in range(len(cycles)):
        turn, response = np.exp(-2j * np.pi * cycles[i]), 0j
        for k in range(AR_ORDER, -1, -1):
            response = response * turn + a[k]
        spectrum[i] = noise / (response.real**2 + response.imag**2)
    return spectrum

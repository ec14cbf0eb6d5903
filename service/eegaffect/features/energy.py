"""The energy sequence and its feature set (Zhu et al. 2022, doi:10.3389/fncom.2021.741086)."""

import numpy as np

from eegaffect.arrays import Floats, Ints, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import filter_bank, resting_state, run_sections
from eegaffect.errors import UserError, listed
from eegaffect.features.complexity import (
    TINY,
    approximate_entropy,
    higuchi_dimension,
    wavelet_entropy,
)
from eegaffect.features.config import FeatureConfig
from eegaffect.features.statistics import ar_spectrum, hjorth, instability_index, mean_difference
from eegaffect.montage.positions import positions

WHOLE_FEATURES = (
    "mean",
    "log deviation",
    "log first difference",
    "normalised first difference",
    "log second difference",
    "normalised second difference",
    "log instability index",
    "log energy",
    "Higuchi dimension",
    "approximate entropy",
)
BAND_FEATURES = (
    "log activity",
    "mobility",
    "complexity",
    "log peak power",
    "peak frequency",
    "log summed power",
    "wavelet entropy",
    "differential entropy",
)
"""A frame is WHOLE_FEATURES, then these for each band, then these for the whole pass-band."""

_REGION_WEIGHTS = np.array([0.4, 0.3, 0.2, 0.1])
"""Left front, right front, left back, right back."""
_LEAST_CONTRAST = 0.05
_SPECTRUM_STEP_HZ = 0.5
_BAND_ORDER = 3


def region_weights(electrodes: tuple[str, ...]) -> Floats:
    """Each region's weight, shared among its electrodes. The borders are the paper's Table 1."""
    right, front = np.sign(positions(electrodes)[:, :2].round(6)).T
    is_front = (front > 0) | ((front == 0) & (right <= 0))
    region = np.where(is_front, right >= 0, 2 + (right > 0)).astype(int)
    weights = _REGION_WEIGHTS[region] / np.bincount(region)[region]
    # The common average takes away whatever the weights have in common.
    if weights.std() < _LEAST_CONTRAST * weights.mean():
        raise UserError(
            f"On {listed(electrodes)} the region weights cancel against the common average, so "
            "the energy sequence would be silence. Add electrodes from another quarter of the "
            "head, or choose another architecture."
        )
    return weights


@kernel
def _add_tick(bank: Floats, state: Floats, sequence: Floats, window: Floats) -> None:
    """Slide `window`, (bands + 1, samples), along by the sequence and its bands."""
    kept = window.shape[1] - len(sequence)
    for row in range(len(window)):
        old, later, newest = window[row], window[row, len(sequence) :], window[row, kept:]
        for i in range(kept):
            old[i] = later[i]
        if row < len(bank):
            run_sections(bank[row], state[row], sequence.reshape(-1, 1), newest.reshape(-1, 1))
        else:
            for i in range(len(sequence)):
                newest[i] = sequence[i]


@kernel
def _features(window: Floats, hz: Floats, rate: float, bins: Ints) -> Floats:
    x = window[-1]
    deviation = x.std() + TINY
    first, second = mean_difference(x, 1), mean_difference(x, 2)
    features = [
        x.mean(),
        np.log(deviation),
        np.log(first + TINY),
        first / deviation,
        np.log(second + TINY),
        second / deviation,
        np.log(instability_index(x) + TINY),
        np.log((x**2).sum() + TINY),
        higuchi_dimension(x),
        approximate_entropy(x),
    ]
    spectrum = ar_spectrum(x, hz / rate)
    for row in range(len(window)):
        activity, mobility, complexity = hjorth(window[row])
        power = spectrum[bins[row, 0] : bins[row, 1]]
        features += [
            np.log(activity),
            mobility,
            complexity,
            np.log(power.max()),
            hz[bins[row, 0] + power.argmax()],
            np.log(power.sum()),
            wavelet_entropy(window[row]),
            0.5 * np.log(2 * np.pi * np.e * activity),
        ]
    return np.array(features)


class _FeatureWindow:
    """The last window of one signal, and its feature set."""

    def __init__(self, config: FeatureConfig) -> None:
        bands, self._rate = list(config.frame.bands.values()), float(config.rate)
        self._bank = filter_bank(_BAND_ORDER, tuple(bands), config.rate)
        self._state = np.array([resting_state(sections, 1) for sections in self._bank])
        self._window = np.zeros((len(bands) + 1, round(config.frame.window_s * config.rate)))
        self._hz = np.arange(0, config.rate / 2, _SPECTRUM_STEP_HZ)
        self._bins = np.searchsorted(self._hz, [*bands, config.passband])
        names = WHOLE_FEATURES + BAND_FEATURES * len(self._window)
        self._is_logarithm = np.char.startswith(names, "log ")
        self.size = len(names)

    def push(self, signal: Floats) -> None:
        _add_tick(self._bank, self._state, signal, self._window)

    def features(self, logarithms: bool) -> Floats:
        features = _features(self._window, self._hz, self._rate, self._bins)
        return features if logarithms else np.exp(features, features, where=self._is_logarithm)


class EnergyFrames:
    """The feature set of the energy sequence, as a vector.

    Without `logarithms`, amplitudes and powers are as the paper has them.
    """

    def __init__(
        self, config: FeatureConfig, electrodes: tuple[str, ...], logarithms: bool = True
    ) -> None:
        self._weights, self._logarithms = region_weights(electrodes), logarithms
        self._window = _FeatureWindow(config)
        self.shape: tuple[int, ...] = (self._window.size,)

    def push(self, samples: Samples) -> None:
        self._window.push(samples @ self._weights)

    def frame(self) -> Floats:
        return self._window.features(self._logarithms)


class ChannelEnergyFrames:
    """The feature set of each electrode, without logarithms, shaped (electrodes, features)."""

    def __init__(self, config: FeatureConfig, electrodes: tuple[str, ...]) -> None:
        self._windows = [_FeatureWindow(config) for _ in electrodes]
        self.shape: tuple[int, ...] = len(electrodes), self._windows[0].size

    def push(self, samples: Samples) -> None:
        for window, signal in zip(self._windows, np.ascontiguousarray(samples.T), strict=True):
            window.push(signal)

    def frame(self) -> Floats:
        return np.array([window.features(logarithms=False) for window in self._windows])

"""Band covariance matrices as points of a tangent space, over a sliding window of ticks."""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import filter_bank, filter_step, resting_state
from eegaffect.dsp.packs import WIDTH, load, store
from eegaffect.dsp.ticks import to_ticks
from eegaffect.features.bands import BAND_ORDER, window_sum
from eegaffect.features.config import FeatureConfig

SHRINKAGE = 0.02
"""This share of the mean variance is added to each electrode's. A common average, interpolated
electrodes and a short window each leave a covariance singular, and then it has no logarithm."""

_FLOOR = 1e-12


@kernel
def _add_tick(bank: Floats, states: Floats, x: Samples, products: Floats) -> None:
    """Write each band's sum of products to `products`, shaped (bands, channels, channels)."""
    band = np.empty(x.shape)
    for b in range(len(bank)):
        for pack in range(len(states)):
            sections, state, first = bank[b], states[pack, b], pack * WIDTH
            for i in range(len(x)):
                store(band, (i, first), filter_step(sections, state, load(x, (i, first))))
        np.dot(band.T, band, products[b])


class LogCovarianceFrames:
    """The upper triangle of log C for each band, shaped (bands, n (n + 1) / 2) for n electrodes.

    Under the log-Euclidean metric (Arsigny et al. 2007), subtracting the baseline's mean frame
    from this gives the tangent vector at the baseline's geometric mean.
    """

    def __init__(self, config: FeatureConfig, electrodes: tuple[str, ...]) -> None:
        count = len(electrodes)
        self._bank = filter_bank(BAND_ORDER, tuple(config.frame.bands.values()), config.rate)
        self._state = resting_state(self._bank, count)
        self._ring = np.zeros((to_ticks(config.frame.window_s), len(self._bank), count, count))
        self._slot = 0
        self._samples = config.frame.window_s * config.rate
        self._rows, self._columns = np.triu_indices(count)
        self.shape: tuple[int, ...] = len(self._bank), len(self._rows)

    def push(self, samples: Samples) -> None:
        _add_tick(self._bank, self._state, samples, self._ring[self._slot])
        self._slot = (self._slot + 1) % len(self._ring)

    def frame(self) -> Floats:
        variances, axes = np.linalg.eigh(window_sum(self._ring) / self._samples)
        variances += SHRINKAGE * variances.mean(axis=1, keepdims=True) + _FLOOR
        logarithms = (axes * np.log(variances)[:, None]) @ axes.swapaxes(1, 2)
        return logarithms[:, self._rows, self._columns]

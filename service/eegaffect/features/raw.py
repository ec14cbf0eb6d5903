"""The filtered signal itself, for networks that learn their own features."""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.features.config import FeatureConfig, Units

_PER_MICROVOLT: dict[Units, float] = {"uV": 1.0, "mV": 1e-3, "V": 1e-6}
_LEAST_DEVIATION_UV = 1e-6


class RawFrames:
    """The newest samples, oldest first, shaped (electrodes, samples)."""

    def __init__(self, config: FeatureConfig, electrodes: tuple[str, ...]) -> None:
        assert config.frame.raw
        self._settings = config.frame.raw
        self._window = np.zeros((len(electrodes), self._settings.samples))
        self.shape: tuple[int, ...] = self._window.shape

    def push(self, samples: Samples) -> None:
        """Ticks may differ in length: at 250 Hz they hold 62 and 63 samples in turn."""
        self._window = np.hstack([self._window, samples.T])[:, len(samples) :]

    def frame(self) -> Floats:
        window, settings = self._window, self._settings
        if settings.standardise == "none":
            return window * _PER_MICROVOLT[settings.units]
        axis = 1 if settings.standardise == "channel" else None
        centred = window - window.mean(axis, keepdims=True)
        return centred / np.maximum(centred.std(axis, keepdims=True), _LEAST_DEVIATION_UV)

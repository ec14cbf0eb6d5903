"""The kinds of frame that a `FeatureConfig` can name."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.ticks import to_ticks
from eegaffect.features.bands import BandWindow
from eegaffect.features.config import FeatureConfig
from eegaffect.features.covariance import LogCovarianceFrames
from eegaffect.features.energy import ChannelEnergyFrames, EnergyFrames
from eegaffect.features.plv import PhaseWindow
from eegaffect.features.raw import RawFrames


class Frames(Protocol):
    shape: tuple[int, ...]
    """That of a frame. It is known without compiling anything, so a model can load at once."""

    def push(self, samples: Samples) -> None:
        """Take one tick, with a column for each of the model's electrodes."""

    def frame(self) -> Floats:
        """The features of the window that ends with the last tick."""


def _band_window(config: FeatureConfig, channels: int) -> BandWindow:
    ticks = to_ticks(config.frame.window_s)
    return BandWindow(config.frame.bands.values(), config.rate, channels, ticks)


class EntropyFrames:
    """Differential entropy, shaped (electrodes or pools, bands)."""

    def __init__(self, config: FeatureConfig, electrodes: tuple[str, ...]) -> None:
        self._bands = _band_window(config, len(electrodes))
        self.shape: tuple[int, ...] = len(config.pools or electrodes), len(config.frame.bands)
        self._pooling = None
        if config.pools:
            members = np.array([np.isin(electrodes, pool) for pool in config.pools.values()])
            self._pooling = members / members.sum(axis=1, keepdims=True)

    def push(self, samples: Samples) -> None:
        self._bands.push(samples)

    def frame(self) -> Floats:
        entropy = self._bands.entropy()
        return entropy if self._pooling is None else self._pooling @ entropy


class PlvPowerFrames:
    """The PLV matrix joined to the log band powers, shaped (electrodes, electrodes + bands)."""

    def __init__(self, config: FeatureConfig, electrodes: tuple[str, ...]) -> None:
        ticks = to_ticks(config.frame.window_s)
        self._phases = PhaseWindow(config.passband[0], config.rate, len(electrodes), ticks)
        self._bands = _band_window(config, len(electrodes))
        self.shape: tuple[int, ...] = len(electrodes), len(electrodes) + len(config.frame.bands)

    def push(self, samples: Samples) -> None:
        self._phases.push(samples)
        self._bands.push(samples)

    def frame(self) -> Floats:
        return self._bands.log_power(self._phases.plv(np.empty(self.shape)))


_KINDS: dict[str, Callable[[FeatureConfig, tuple[str, ...]], Frames]] = {
    "entropy": EntropyFrames,
    "plv-power": PlvPowerFrames,
    "energy": EnergyFrames,
    "plain-energy": partial(EnergyFrames, logarithms=False),
    "channel-energy": ChannelEnergyFrames,
    "log-covariance": LogCovarianceFrames,
    "raw": RawFrames,
}


def start_frames(config: FeatureConfig, electrodes: tuple[str, ...]) -> Frames:
    return _KINDS[config.frame.kind](config, electrodes)

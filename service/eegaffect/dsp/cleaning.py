"""The first stage: bridge lost samples, remove the DC offset and reject mains hum."""

from typing import NamedTuple

import numpy as np

from eegaffect.arrays import Floats, Ints, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import butterworth, mains_notches, run_sections

BRIDGED_S = 0.1
"""A gap up to this long is filled with the last sample. After a longer one a channel restarts."""

_DC_CORNER_HZ = 1.0
_LARGEST_UV = 1e9
"""Anything past a kilovolt is no measurement, and would overflow once squared."""


class Cleaned(NamedTuple):
    samples: Samples
    hum: Floats
    """RMS of what the mains notches took out of each channel."""
    gap: Ints
    """The longest run of lost samples that each channel was in, counted from the run's start."""
    incomplete: int
    """How many samples lacked at least one channel."""


@kernel
def _clean(
    raw: Samples,
    bridged: int,
    levels: Floats,
    lost: Ints,
    high_pass: Floats,
    notches: Floats,
    state: Floats,
    clean: Samples,
    hum: Floats,
    gap: Ints,
) -> int:
    """Fills the last three, and returns `Cleaned.incomplete`."""
    samples, channels = raw.shape
    offset, held = levels[0], levels[1]
    x = np.empty_like(raw)
    incomplete = 0
    for i in range(samples):
        whole = True
        for c in range(channels):
            if abs(raw[i, c]) < _LARGEST_UV:
                if lost[c] > bridged or np.isnan(offset[c]):
                    # Carry on from the held level, so that the filters see no step.
                    offset[c] = raw[i, c] - held[c]
                held[c] = raw[i, c] - offset[c]
                lost[c] = 0
            else:
                lost[c] += 1
                gap[c] = max(gap[c], lost[c])
                whole = False
            x[i, c] = held[c]
        incomplete += not whole
    run_sections(high_pass, state[: len(high_pass)], x, x)
    run_sections(notches, state[len(high_pass) :], x, clean)
    for i in range(samples):
        for c in range(channels):
            hum[c] += (x[i, c] - clean[i, c]) ** 2
    for c in range(channels):
        hum[c] = np.sqrt(hum[c] / max(samples, 1))
    return incomplete


class Cleaner:
    """Each channel is measured from its own first sample, so an offset leaves no transient."""

    def __init__(self, rate: float, channels: int) -> None:
        self._bridged = int(BRIDGED_S * rate)
        self._levels = np.array([[np.nan] * channels, [0.0] * channels])
        self._lost = np.zeros(channels, np.int64)
        self._high_pass = butterworth(2, _DC_CORNER_HZ, "highpass", rate)
        self._notches = mains_notches(rate)
        self._state = np.zeros((len(self._high_pass) + len(self._notches), 2, channels))

    def __call__(self, raw: Samples) -> Cleaned:
        channels = raw.shape[1]
        out = np.empty(raw.shape), np.zeros(channels), np.zeros(channels, np.int64)
        filters = self._high_pass, self._notches, self._state
        return Cleaned(*out, _clean(raw, self._bridged, self._levels, self._lost, *filters, *out))

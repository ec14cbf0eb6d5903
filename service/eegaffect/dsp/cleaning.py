"""The first stage: bridge lost samples, remove the DC offset and reject mains hum."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from eegaffect.arrays import Floats, Ints, Samples
from eegaffect.dsp.compiled import kernel
from eegaffect.dsp.filters import butterworth, filter_step, mains_notches, resting_state
from eegaffect.dsp.gaps import NO_CONTACT_BITS
from eegaffect.dsp.packs import WIDTH, full, load, sqrt, store

BRIDGED_S = 0.1
"""A gap up to this long is filled with the last sample. After a longer one a channel restarts."""

_DC_CORNER_HZ = 1.0
_ODD_START_UV = 50.0
_LARGEST_UV = 1e9
"""Anything past a kilovolt is no measurement, and would overflow once squared."""


@dataclass(slots=True)
class Cleaned:
    samples: Samples
    hum: Floats
    """RMS of what the mains notches took out of each channel."""
    gap: Ints
    """The longest run of lost samples that each channel was in, counted from the run's start."""
    incomplete: int
    """How many samples were lost on at least one channel."""


@cache
def _sections(rate: float) -> Floats:
    """One section of high-pass, then the notches."""
    return np.vstack([butterworth(2, _DC_CORNER_HZ, "highpass", rate), mains_notches(rate)])


@kernel
def lacks_contact(sample: float) -> bool:
    return bool(np.float64(sample).view(np.int64) == NO_CONTACT_BITS)


@kernel
def _starting_level(raw: Floats) -> float:
    """A channel's first sample, unless hum carries that far from the tapered mean of them all."""
    total = weights = 0.0
    for i in range(len(raw)):
        if abs(raw[i]) < _LARGEST_UV:
            weight = np.sin(np.pi * (i + 0.5) / len(raw)) ** 2
            total, weights = total + weight * (raw[i] - raw[0]), weights + weight
    shift = total / weights
    return float(raw[0] + shift if abs(shift) > _ODD_START_UV else raw[0])


@kernel
def _bridge(raw: Samples, bridged: int, levels: Floats, runs: Ints, out: Samples) -> int:
    """Hold each channel through its lost samples. Returns `Cleaned.incomplete`."""
    offset, held, lost, gap = levels[0], levels[1], runs[0], runs[1]
    gap[:] = 0
    incomplete = 0
    for i in range(len(raw)):
        whole = True
        for c in range(raw.shape[1]):
            if abs(raw[i, c]) < _LARGEST_UV:
                if np.isnan(offset[c]):
                    offset[c] = _starting_level(raw[i:, c])
                elif lost[c] > bridged:
                    # Carry on from the held level, so that the filters see no step.
                    offset[c] = raw[i, c] - held[c]
                held[c] = raw[i, c] - offset[c]
                lost[c] = 0
            else:
                lost[c] += 1
                gap[c] = max(gap[c], lost[c])
                whole &= lacks_contact(raw[i, c])
            out[i, c] = held[c]
        incomplete += not whole
    return incomplete


@kernel
def _needs_bridging(raw: Samples, offset: Floats, runs: Ints) -> bool:
    """Whether any sample is lost, or any channel has yet to start, or was lost a moment ago."""
    odd = 0
    samples = raw.ravel()
    for i in range(len(samples)):
        odd += not abs(samples[i]) < _LARGEST_UV
    for c in range(len(offset)):
        odd += np.isnan(offset[c]) + runs[0, c] + runs[1, c]
    return odd > 0


@kernel
def _clean(
    raw: Samples,
    bridged: int,
    levels: Floats,
    runs: Ints,
    sections: Floats,
    states: Floats,
    clean: Samples,
    hum: Floats,
) -> int:
    """Fills the last two, and returns `Cleaned.incomplete`."""
    incomplete = 0
    if _needs_bridging(raw, levels[0], runs):
        incomplete = _bridge(raw, bridged, levels, runs, clean)
    else:
        for first in range(0, raw.shape[1], WIDTH):
            offset, held = load(levels, (0, first)), load(levels, (1, first))
            for i in range(len(raw)):
                held = load(raw, (i, first)) - offset
                store(clean, (i, first), held)
            store(levels, (1, first), held)
    high_pass, notches = sections[:1], sections[1:]
    for pack in range(len(states)):
        high_pass_state, notch_state, first = states[pack, :1], states[pack, 1:], pack * WIDTH
        power = full(0.0)
        for i in range(len(raw)):
            x = filter_step(high_pass, high_pass_state, load(clean, (i, first)))
            y = filter_step(notches, notch_state, x)
            store(clean, (i, first), y)
            power += (x - y) * (x - y)
        store(hum, (first,), sqrt(power / max(len(raw), 1)))
    return incomplete


class Cleaner:
    """Each channel is measured from its starting level, so an offset leaves no transient."""

    def __init__(self, rate: float, channels: int) -> None:
        sections = _sections(rate)
        levels = np.array([[np.nan] * channels, [0.0] * channels])
        runs = np.zeros((2, channels), np.int64)
        self._state = (
            int(BRIDGED_S * rate),
            levels,
            runs,
            sections,
            resting_state(sections, channels),
        )
        self._hum, self._gap = np.zeros(channels), runs[1]

    def __call__(self, raw: Samples) -> Cleaned:
        """Its `hum` and `gap` last until the next call."""
        clean = np.empty(raw.shape)
        return Cleaned(clean, self._hum, self._gap, _clean(raw, *self._state, clean, self._hum))

"""Recognise signals that have the size of EEG, but do not come from electrodes on a scalp.

Amplitudes are in microvolts. Each kernel gives up early on ordinary EEG, so it costs little.
"""

import numpy as np
from numpy.typing import NDArray

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.compiled import kernel

_STEP_TOLERANCE = 0.12
"""A counter's steps differ a little once a file has rounded them to its own resolution."""

_QUIET_TICK_RMS = 4.5
_QUIET_RMS = 2.3
_ALL_QUIET_RMS = 3.0
"""Takes the place of _QUIET_RMS while no channel is loud, as when the headset lies on a table."""
_TINY_RMS = 2.0
_FAINTEST_RMS = 1.3
_WHITE_SHARE = 0.25
"""Of the power, at 25-45 Hz. White noise has about 0.4 there, and most EEG under 0.1."""
_UNRELATED = 0.3
_QUIET_TICKS = 4
_FORGETTING = 0.9

_SAME_RMS = 1.5
_SAME_PAIR_RMS = 0.7
"""Two neighbours on one scalp can differ by as little as 1."""
_SAME_SHARE = 0.1


@kernel
def is_counter(raw: Floats) -> bool:
    """Whether one channel's tick climbs in equal steps, as a packet counter of any modulus does.

    It may repeat each value, and break step now and then, where it wraps or a packet is lost.
    """
    step, equal, odd = 0.0, 0, -1
    for i in range(1, len(raw)):
        change = raw[i] - raw[i - 1]
        if change == 0 or not np.isfinite(change):
            continue
        if abs(change - step) < _STEP_TOLERANCE * step:
            equal += 1
            continue
        odd += 1
        if odd > equal + 3:
            return False
        if change > 0 and (not equal or change < step):
            step = change
    return equal >= max(2, 2 * odd)


def quiet_history(channels: int) -> Floats:
    """The memory of `find_amplifier_noise`, a row for each channel."""
    return np.zeros((channels, 6))


@kernel
def _remember(x: Floats, total: Floats, rms: float, fast_rms: float, history: Floats) -> None:
    """Add a quiet tick to a channel's history. `total` is the sum of all channels."""
    cross = others_power = 0.0
    for i in range(len(x)):
        others = total[i] - x[i]
        cross, others_power = cross + x[i] * others, others_power + others * others
    history[0] += 1
    for i, value in enumerate((1.0, rms**2, fast_rms**2, cross / len(x), others_power / len(x))):
        history[i + 1] = _FORGETTING * history[i + 1] + value


@kernel
def _unlike_scalp(history: Floats, largest_rms: float) -> bool:
    """Real EEG may be tiny, or white after cleaning, or unrelated to the rest: it takes two."""
    _, weight, power, fast_power, cross, others_power = history
    rms = np.sqrt(power / weight)
    unrelated = cross**2 <= _UNRELATED**2 * power * others_power
    if fast_power > _WHITE_SHARE * power:
        return bool(rms < (largest_rms if unrelated else _TINY_RMS))
    return bool(unrelated and rms < _FAINTEST_RMS)


@kernel
def find_amplifier_noise(
    samples: Samples, rms: Floats, fast_rms: Floats, ticks: int, history: Floats
) -> NDArray[np.bool_]:
    """Which channels hold only an amplifier's noise, by the `ticks`th tick of a stream.

    A channel must have been quiet for a second, or since the start.
    """
    largest_rms = _ALL_QUIET_RMS
    for value in rms:
        if value > _QUIET_TICK_RMS:
            largest_rms = _QUIET_RMS
    found, total = np.zeros(len(rms), np.bool_), np.empty(0)
    for c in range(len(rms)):
        if rms[c] > _QUIET_TICK_RMS:
            history[c] = 0
            continue
        if not len(total):
            total = np.zeros(len(samples))
            for i in range(len(samples)):
                for other in range(len(rms)):
                    total[i] += samples[i, other]
        _remember(samples[:, c], total, rms[c], fast_rms[c], history[c])
        if history[c, 0] >= min(_QUIET_TICKS, ticks):
            found[c] = _unlike_scalp(history[c], largest_rms)
    return found


@kernel
def are_copies(samples: Samples, rms: Floats, live: NDArray[np.bool_]) -> bool:
    """Whether the live channels are one signal, but for their gains and an amplifier's noise."""
    first, others = 0, -1
    for c in range(len(live)):  # NumPy's argmax and sum take as long to compile as all the rest
        if live[c]:
            first, others = c if others < 0 else first, others + 1
    same_rms = _SAME_PAIR_RMS if others == 1 else _SAME_RMS
    residue = power = 0.0
    for c in range(first + 1, len(live)):
        if live[c]:
            cross = 0.0
            for i in range(len(samples)):
                cross += samples[i, first] * samples[i, c]
            residue += rms[c] ** 2 - (cross / len(samples) / rms[first]) ** 2
            power += rms[c] ** 2
            if residue > same_rms**2 * others:
                return False
    return residue < _SAME_SHARE * power

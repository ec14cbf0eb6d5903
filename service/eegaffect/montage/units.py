"""Bring samples to microvolts, from a declared unit or from their size."""

import re
from collections.abc import Sequence

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.errors import UserError

_MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}
"""Each of the others means micro."""
UNIT_PATTERN = r"(?:(milli|micro|nano|[mnuµμ])[ _-]?)?v(?:olts?)?"
"""Any spelling of a unit of voltage, in lower case."""
_UNIT = re.compile(UNIT_PATTERN)
_SUFFIX = re.compile(rf"[(\[_\s]\s*({UNIT_PATTERN})\s*[)\]]?\s*$", re.IGNORECASE)

# Scalp EEG moves by 1 µV to a few hundred in 30 ms, so the three units barely overlap.
_TYPICAL_CHANGE = (("V", 1e-7, 3e-4), ("mV", 7e-4, 0.3), ("uV", 0.7, np.inf))
# Nanovolts do overlap with the hum and drift of loose electrodes, so a band without those decides.
_QUIET_BAND = (4, 30)
_NANOVOLTS_RMS = (1500, 1e5)


def factor_of(unit: str | None) -> float | None:
    """Microvolts in one of this unit, or None if it is not a unit of voltage."""
    match = _UNIT.fullmatch((unit or "").strip().lower())
    return _MICROVOLTS_IN[_PREFIXES.get(match[1] or "", "uV")] if match else None


def unit_in(label: str) -> str | None:
    """The unit at the end of a label such as "Fp1 (mV)"."""
    match = _SUFFIX.search(label)
    return match[1] if match and factor_of(match[1]) else None


def _percentiles(values: Samples, percent: float) -> Floats:
    """Of each channel that is not lost throughout."""
    present = values[:, ~np.isnan(values).all(axis=0)]
    return np.nanpercentile(present, percent, axis=0) if present.size else np.empty(0)


def _changes(samples: Samples, rate: float) -> Samples:
    lag = max(1, round(0.03 * rate))
    with np.errstate(all="ignore"):
        return abs(samples[lag:] - samples[:-lag])


def typical_change(samples: Samples, rate: float) -> float:
    """How far the channels that move do so in 30 ms; 0 if all are flat or lost."""
    with np.errstate(all="ignore"):
        changes = _percentiles(_changes(samples, rate), 75)
    moving = changes[np.isfinite(changes) & (changes > 0)]
    return float(np.median(moving)) if moving.size else 0.0


def _fits_nanovolts(samples: Samples, rate: float) -> bool:
    """Whether even the quieter channels are a thousand times the size of EEG in microvolts."""
    size = min(len(samples), max(1, round(rate)))
    seconds = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    hertz, taper = np.fft.rfftfreq(size, 1 / rate), np.hanning(size)[:, None]
    band = (hertz >= _QUIET_BAND[0]) & (hertz <= _QUIET_BAND[1])
    with np.errstate(all="ignore"):  # lost samples
        spectra = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)
        power = 2 * (abs(spectra[:, band]) ** 2).sum(axis=1) / (size * (taper**2).sum())
        rms = np.sqrt(_percentiles(power, 50))
    if not (live := rms[rms > 1e-3]).size:
        return False
    quieter = np.percentile(live, 25, method="lower")
    return bool(_NANOVOLTS_RMS[0] <= quieter <= _NANOVOLTS_RMS[1])


def guess_unit(samples: Samples, rate: float) -> str:
    """V, mV, uV or nV, by how far the channels typically move. Silence counts as microvolts."""
    if not (change := typical_change(samples, rate)):
        return "uV"
    if change > _NANOVOLTS_RMS[0] and _fits_nanovolts(samples, rate):
        return "nV"
    for unit, least, most in _TYPICAL_CHANGE:
        if least <= change <= most:
            return unit
    raise UserError(
        f"The unit is unclear: the channels typically move by {change:.2g} in 30 ms, which fits "
        "EEG in none of volts, millivolts and microvolts. Say which with --units V, mV, uV or nV."
    )


def likely_unit(samples: Samples, rate: float) -> str | None:
    """As `guess_unit`, but None where that is unclear."""
    try:
        return guess_unit(samples, rate)
    except UserError:
        return None


def _is_plainly_microvolts(samples: Samples, rate: float) -> bool:
    """A quick test for the usual case: most channels mostly move as microvolts do."""
    changes = _changes(samples, rate)
    usual = (changes >= _TYPICAL_CHANGE[-1][1]).sum(axis=0) > len(changes) / 4 + 1
    small = (changes <= _NANOVOLTS_RMS[0]).sum(axis=0) > len(changes) * 3 / 4 + 1
    return 2 * np.count_nonzero(usual & small) > samples.shape[1]


def size_correction(microvolts: Samples, rate: float) -> float:
    """The power of a thousand that would bring them to the size of EEG; 1 if none is needed."""
    if _is_plainly_microvolts(microvolts, rate):
        return 1.0
    if (unit := likely_unit(microvolts, rate)) in ("V", "mV"):
        return _MICROVOLTS_IN[unit]
    too_large = (c for c in (1e-3, 1e-6, 1e-9) if likely_unit(microvolts * (c * 1e3), rate) == "nV")
    return next(too_large, 1.0)


class Scale:
    """Converts to microvolts: by the user's word, else by declared units, else by size."""

    def __init__(
        self,
        declared: Sequence[str | None],
        override: str | None,
        first: Samples,
        rate: float,
        may_be_nanovolts: bool = True,
    ) -> None:
        """Where the writer is known never to use nanovolts, huge values are bad contact."""
        factors = [factor_of(override or unit) for unit in declared]
        guess = guess_unit(first, rate) if None in factors else "uV"
        if guess == "nV" and not may_be_nanovolts:
            guess = "uV"
        self.factors = np.array([factor or _MICROVOLTS_IN[guess] for factor in factors])
        """Microvolts a unit, for each channel."""
        self.notes: tuple[str, ...] = ()
        if guess != "uV":
            self.notes = (f"Taking the values for {guess} by their size. If not, give --units.",)

    def __call__(self, samples: Samples) -> Samples:
        with np.errstate(over="ignore"):  # infinity is handled downstream, as a lost sample
            return samples * self.factors

"""Bring samples to microvolts, from a declared unit or from their size."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.errors import UserError

_UNITS = {
    "V": (1e6, ("v", "volt", "volts")),
    "mV": (1e3, ("mv", "millivolt", "millivolts")),
    "uV": (1.0, ("uv", "µv", "μv", "microvolt", "microvolts")),
    "nV": (1e-3, ("nv", "nanovolt", "nanovolts")),
}
_FACTORS = {spelling: factor for factor, spellings in _UNITS.values() for spelling in spellings}
_SUFFIX = re.compile(r"[(\[_\s]\s*(\w+)\s*[)\]]?\s*$")

# Scalp EEG moves by 1 µV to a few hundred in 30 ms, so the three units barely overlap.
_TYPICAL_CHANGE = (("V", 1e-7, 3e-4), ("mV", 7e-4, 0.3), ("uV", 0.7, np.inf))


def factor_of(unit: str | None) -> float | None:
    """Microvolts in one of this unit, or None if it is not a unit of voltage."""
    return _FACTORS.get((unit or "").strip().lower())


def unit_in(label: str) -> str | None:
    """The unit at the end of a label such as "Fp1 (mV)"."""
    match = _SUFFIX.search(label)
    return match[1] if match and factor_of(match[1]) else None


def guess_unit(samples: Samples, rate: float) -> str:
    """V, mV or uV, by how far the channels typically move. Silence counts as microvolts."""
    lag = max(1, round(0.03 * rate))
    if len(samples) <= lag:
        return "uV"
    with warnings.catch_warnings(action="ignore"):  # channels that are all NaN
        changes = np.nanpercentile(abs(samples[lag:] - samples[:-lag]), 75, axis=0)
    moving = np.extract(np.isfinite(changes) & (changes > 0), changes)
    if not moving.size:
        return "uV"
    change = float(np.median(moving))
    for unit, least, most in _TYPICAL_CHANGE:
        if least <= change <= most:
            return unit
    raise UserError(
        f"The unit is unclear: the channels typically move by {change:.2g} in 30 ms, which fits "
        "EEG in none of volts, millivolts and microvolts. Say which with --units V, mV or uV."
    )


class Scale:
    """Converts to microvolts: by the user's word, else by declared units, else by size."""

    def __init__(
        self, declared: Sequence[str | None], override: str | None, first: Samples, rate: float
    ) -> None:
        factors = [factor_of(override or unit) for unit in declared]
        guess = guess_unit(first, rate) if None in factors else "uV"
        self._factors = np.array([factor or _UNITS[guess][0] for factor in factors])
        self.notes: tuple[str, ...] = ()
        if guess != "uV":
            self.notes = (f"Taking the values for {guess} by their size. If not, give --units.",)

    def __call__(self, samples: Samples) -> Samples:
        with np.errstate(over="ignore"):  # infinity is handled downstream, as a lost sample
            return samples * self._factors

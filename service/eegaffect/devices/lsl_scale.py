"""Bring an LSL stream to microvolts, and notice when its description gives the wrong unit.

A live stream often starts before the headset is on. An open input can be as large as EEG in
nanovolts, and a shorted one as small as EEG in millivolts. So only volts, which nothing else
resembles, overrule the description. Any other doubt is put to the user.
"""

import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.devices.columns import Columns
from eegaffect.devices.lsl_streams import StreamDescription
from eegaffect.devices.options import SourceOptions
from eegaffect.montage.units import Scale, factor_of, likely_unit, size_correction

_JUDGED_S = 2.0
"""How much signal it takes to doubt a unit."""

_FIRST_S = 0.25
_MOST_VOLTS = 5.0
_NOTHING = np.empty((0, 0))


def _unit_advice(samples: Samples, rate: float, factors: Floats) -> str:
    """Empty if they are the size of EEG. They were converted by each channel's `factors`."""
    if (correction := size_correction(samples, rate)) == 1:
        return ""
    right = np.median(factors) * correction
    units = (u for u in ("V", "mV", "uV", "nV") if np.isclose(factor_of(u) or 0, right))
    unit = next(units, "")
    remedy = f"give --units {unit}" if unit else "check the sender's gain, and --units"
    size = "small" if correction > 1 else "large"
    return f"the values are far too {size} for EEG: if the headset is on, {remedy}"


class StreamScale(Scale):
    """Applies the stream's scaling factors, and then its unit."""

    def __init__(
        self,
        stream: StreamDescription,
        columns: Columns,
        options: SourceOptions,
        first: Samples | None = None,
    ) -> None:
        """A file gives its `first` samples. A live stream's go to `ready`, as they come."""
        self._rate, self._given = options.rate or stream.rate, options.units
        self._declared = [stream.units[column] for column in columns.signals]
        self._steps = np.array([stream.scaling_factors[column] for column in columns.signals])
        self._stepped = bool((self._steps != 1).any())
        self._may_be_nanovolts = not (stream.from_openbci or stream.names_its_headset)
        self._floats = not stream.channel_format.startswith("int")
        self._watched = not stream.eegaffect_metadata  # ours say what they mean
        self.settled = not self._watched
        self._warning, self._recent = "", list[Samples]()
        self._take_units(self._declared, _NOTHING)
        if first is not None and not self.settled:
            self._settle(first, guessing=True)
            if advice := self.watch(self(first)):
                self.notes += (f"{advice[0].upper()}{advice[1:]}.",)

    def __call__(self, samples: Samples) -> Samples:
        if self._stepped:
            with np.errstate(over="ignore"):
                samples = samples * self._steps
        return super().__call__(samples) if self._converted else samples

    def ready(self, samples: Samples) -> bool:
        """False if it takes more of a live stream's first samples to know their scale."""
        if self.settled:
            return True
        maybe_applied = self._floats and self._stepped
        maybe_volts = not self._given and not (abs(self(samples)) > _MOST_VOLTS).any()
        if (maybe_applied or maybe_volts) and len(samples) < _FIRST_S * self._rate:
            return False
        self._settle(samples, guessing=False)
        return True

    def _settle(self, samples: Samples, guessing: bool) -> None:
        """With `guessing`, an undeclared unit is told by size, as in any file."""
        with np.errstate(all="ignore"):
            if not (abs(np.diff(samples, axis=0)) > 0).any():
                return
            # Counts are whole numbers. With a whole factor, so are the values that it has scaled.
            if self._floats and ((samples % 1 > 0).any() or not (self._steps % 1).any()):
                self._steps, self._stepped = np.ones_like(self._steps), False
            self.settled, values = True, samples * self._steps
            in_volts = all(likely_unit(x, self._rate) == "V" for x in (values, self(samples)))
            if in_volts and not self._given:
                self._take_units([""] * len(self._declared), values)
            elif guessing:
                self._take_units(self._declared, values)

    def _take_units(self, declared: list[str], values: Samples) -> None:
        super().__init__(declared, self._given, values, self._rate, self._may_be_nanovolts)
        self._converted = bool((self.factors != 1).any())

    def watch(self, microvolts: Samples) -> str:
        """Take the next samples, and give any advice on the unit that the latest call for."""
        if not self._watched:
            return ""
        self._recent.append(microvolts)
        if sum(map(len, self._recent)) >= _JUDGED_S * self._rate:
            with np.errstate(all="ignore"):
                self._warning = _unit_advice(np.concatenate(self._recent), self._rate, self.factors)
            self._recent = []
        return self._warning

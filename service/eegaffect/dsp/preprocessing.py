"""The work on a stream that all of its models share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from eegaffect.arrays import Samples
from eegaffect.dsp.cleaning import Cleaner
from eegaffect.dsp.filters import Filter, butterworth
from eegaffect.dsp.quality import BLINK, QualityChecker
from eegaffect.dsp.resampling import Resampler
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.montage.layout import Layout

BREAK_S = 1.0
"""A gap this long on every channel is a break: what came before it is forgotten."""

SETTLING_TICKS = 2
"""After a start or a break, the filters get this long before a frame may begin."""

FilterSpec: TypeAlias = tuple[int, tuple[float, float]]
"""The rate and pass-band in which a model sees the signal."""


@dataclass(slots=True)
class Tick:
    """A quarter second of preprocessed signal."""

    number: int
    """Counts from 1."""
    t: float
    """The time at its end."""
    filtered: dict[FilterSpec, Samples]
    channel_states: bytes
    """Each channel's index into `quality.STATES`."""
    previous_states: bytes
    """The tick before's. The filters lag, so a fault reaches into the next tick."""
    humming: bytes
    """Whether each channel has steady mains hum, which alone does not make it unusable."""
    settling: bool
    """The filters have only just started."""
    broken: bool
    """The signal has been gone for at least BREAK_S."""
    incomplete: int
    """How many samples were lost on at least one channel."""


class Preprocessor:
    """Clean and judge each tick, then resample and band-limit it once for each filter spec."""

    def __init__(self, layout: Layout, start: float = 0.0) -> None:
        self._layout, self._start_s = layout, float(start)
        self._clean = Cleaner(layout.rate, len(layout.channels))
        self._checker = QualityChecker(layout)
        self._filters: dict[FilterSpec, tuple[Resampler | None, Filter]] = {}
        self._channel_states = bytes(len(layout.channels))
        self._settled_at = SETTLING_TICKS
        self._seen = 0
        self._ticks, self.t = 0, start

    def set_filters(self, filter_specs: Iterable[FilterSpec]) -> None:
        """Compute the signal through these filters from the next tick on."""
        self._filters = {
            filter_spec: self._filters.get(filter_spec) or self._start(filter_spec)
            for filter_spec in filter_specs
        }

    def _start(self, filter_spec: FilterSpec) -> tuple[Resampler | None, Filter]:
        rate, passband = filter_spec
        channels = len(self._layout.channels)
        resampler = None
        if rate != self._layout.rate:
            resampler = Resampler(self._layout.rate, rate, channels)
            resampler.seek(self._seen)
        return resampler, Filter(butterworth(4, passband, "bandpass", rate), channels)

    def take(self, raw: Samples) -> Tick:
        cleaned = self._clean(raw)
        previous_states, channel_states = self._channel_states, self._checker.assess(raw, cleaned)
        self._channel_states = channel_states
        self._ticks += 1
        self._seen += len(raw)
        self.t = self._start_s + self._ticks / TICKS_PER_SECOND
        broken = channel_states[0] > BLINK and cleaned.gap.min() >= BREAK_S * self._layout.rate
        if broken:
            self._settled_at = self._ticks + SETTLING_TICKS
        filtered, samples = {}, cleaned.samples
        for filter_spec, (resample, limit) in self._filters.items():
            filtered[filter_spec] = limit(resample(samples) if resample else samples)
        return Tick(
            self._ticks,
            self.t,
            filtered,
            channel_states,
            previous_states,
            self._checker.humming,
            self._ticks <= self._settled_at,
            broken,
            cleaned.incomplete,
        )

"""The work on a stream that all of its models share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from eegaffect.arrays import Samples
from eegaffect.dsp.cleaning import Cleaner
from eegaffect.dsp.filters import Filter, butterworth
from eegaffect.dsp.quality import MISSING, QualityJudge
from eegaffect.dsp.resampling import Resampler
from eegaffect.dsp.ticks import TICKS_PER_SECOND
from eegaffect.montage.layout import Layout

BREAK_S = 1.0
"""A gap this long on every channel is a break: what came before it is forgotten."""

SETTLING_TICKS = 2
"""After a start or a break, the filters get this long before a frame may begin."""

View: TypeAlias = tuple[int, tuple[float, float]]
"""The rate and pass-band in which a model sees the signal."""


@dataclass(slots=True)
class Tick:
    """A quarter second of conditioned signal."""

    number: int
    """Counts from 1."""
    t: float
    """The time at its end."""
    views: dict[View, Samples]
    verdict: bytes
    """Each channel's index into `quality.STATES`."""
    last_verdict: bytes
    """The tick before's. The filters lag, so a fault reaches into the next tick."""
    settling: bool
    """The filters have only just started."""
    broken: bool
    """The signal has been gone for at least BREAK_S."""
    incomplete: int
    """How many samples lacked at least one channel."""


class Conditioner:
    """Clean and judge each tick, then resample and band-limit it once for each view."""

    def __init__(self, layout: Layout, start: float = 0.0) -> None:
        self._layout, self._start_s = layout, start
        self._clean = Cleaner(layout.rate, len(layout.channels))
        self._judge = QualityJudge(layout)
        self._views: dict[View, tuple[Resampler, Filter]] = {}
        self._verdict = bytes(len(layout.channels))
        self._settled_at = SETTLING_TICKS
        self._seen = 0
        self._ticks, self.t = 0, start

    def provide(self, views: Iterable[View]) -> None:
        """Compute these views from the next tick on."""
        self._views = {view: self._views.get(view) or self._start(view) for view in views}

    def _start(self, view: View) -> tuple[Resampler, Filter]:
        rate, passband = view
        channels = len(self._layout.channels)
        resampler = Resampler(self._layout.rate, rate, channels)
        resampler.seek(self._seen)
        return resampler, Filter(butterworth(4, passband, "bandpass", rate), channels)

    def take(self, raw: Samples) -> Tick:
        cleaned = self._clean(raw)
        last_verdict, verdict = self._verdict, self._judge.judge(raw, cleaned)
        self._verdict = verdict
        self._ticks += 1
        self._seen += len(raw)
        self.t = self._start_s + self._ticks / TICKS_PER_SECOND
        broken = verdict[0] == MISSING and cleaned.gap.min() >= BREAK_S * self._layout.rate
        if broken:
            self._settled_at = self._ticks + SETTLING_TICKS
        views = {}
        for view, (resample, limit) in self._views.items():
            views[view] = limit(resample(cleaned.samples))
        return Tick(
            self._ticks,
            self.t,
            views,
            verdict,
            last_verdict,
            self._ticks <= self._settled_at,
            broken,
            cleaned.incomplete,
        )

"""Samples in, events out. No threads, no clock and no I/O: time is the sample count."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eegaffect.arrays import Samples
from eegaffect.dsp.conditioning import Conditioner, Tick
from eegaffect.dsp.quality import MISSING, STATES
from eegaffect.dsp.ticks import TICKS_PER_SECOND, Ticker
from eegaffect.errors import UserError
from eegaffect.events import Event, Marker, Quality, State, Status
from eegaffect.features.monitor import Monitor
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.catalogue import Catalogue, require_fit
from eegaffect.inference.predictor import Predictor, run_models
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_names

Given = TypeVar("Given")
Made = TypeVar("Made")

_WORSE: tuple[State, ...] = ("poor-signal", "warming-up", "failed")


def unique_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or else the first of `name-2`, `name-3`… that is free."""
    used, candidate, number = set(taken), name, 1
    while candidate in used:
        number += 1
        candidate = f"{name}-{number}"
    return candidate


class Lane:
    """The state of the signal path for one stream, advanced a tick at a time by `advance`."""

    def __init__(
        self, stream: str, layout: Layout, bundles: Sequence[Bundle], start: float = 0.0
    ) -> None:
        """`start` is the time of the first sample, for a stream that has run before."""
        self.stream, self.layout, self._start = stream, layout, start
        self.ticker = Ticker(layout.rate, len(layout.channels))
        self.predictors: list[Predictor] = []
        self._condition = Conditioner(layout, start)
        self._due: list[Marker] = []
        self._markers: deque[Marker] = deque()
        self.objection = ""
        """While set, nothing is predicted, and this is why."""
        self.remarks: dict[str, str] = {}
        """Added to the status, by topic."""
        self._monitor: Monitor | None = None
        self.lost = 0
        self._passing_remark, self._passes_at = "", 0.0
        self._last_problem = ""
        self._reported: tuple[State, str, dict[str, str]] | None = None
        self.use(bundles)

    @property
    def t(self) -> float:
        return self._condition.t

    def use(self, bundles: Sequence[Bundle]) -> None:
        """Run these models from the next tick on. One that is already running is undisturbed."""
        running = {predictor.bundle: predictor for predictor in self.predictors}
        chosen = {bundle: running[bundle] for bundle in bundles if bundle in running}
        for bundle in bundles:
            if bundle not in chosen:
                require_fit(bundle.card, self.layout.channels)
                name = unique_name(bundle.card.name, (p.name for p in chosen.values()))
                chosen[bundle] = Predictor(bundle, name, self.stream, self.layout.channels)
        self.predictors = [chosen[bundle] for bundle in dict.fromkeys(bundles)]
        self._provide()

    def watch(self, kinds: frozenset[str]) -> None:
        """Emit `signal` and `features` events from the next tick on, as far as they are named."""
        if kinds != (self._monitor.kinds if self._monitor else frozenset()):
            self._monitor = Monitor(self.stream, self.layout.channels, kinds) if kinds else None
            self._provide()

    def _provide(self) -> None:
        views = [predictor.bundle.card.view for predictor in self.predictors]
        self._condition.provide([*views, *(self._monitor.views if self._monitor else ())])

    def retake_baseline(self) -> None:
        for predictor in self.predictors:
            predictor.retake_baseline()

    def mark(self, marker: Marker, after: float = 0.0) -> None:
        """Emit the marker when the signal reaches its time, counted from `after` seconds in."""
        t = round(self._start + after + marker.t, 6)
        self._markers.append(marker.model_copy(update={"stream": self.stream, "t": t}))

    def remark_briefly(self, remark: str, seconds: float = 2.0) -> None:
        self._passing_remark, self._passes_at = remark, self.t + seconds

    def restate(self) -> None:
        """Emit a status with the next tick, even if nothing has changed."""
        self._reported = None

    def last_words(self) -> str:
        """For a stream that has ended: why there was no prediction, if there was none."""
        if not self.predictors or any(predictor.seq for predictor in self.predictors):
            return ""
        if self._last_problem:
            return f"Nothing could be predicted: {self._last_problem}."
        needed = min(predictor.bundle.card.warm_up_s for predictor in self.predictors)
        return (
            f"Too short to predict: there was {self.t:g} s of signal, and {needed:g} s is needed."
        )

    def begin(self, raw: Samples) -> Tick:
        tick = self._condition(raw)
        self.lost += tick.incomplete
        if self.t > self._passes_at:
            self._passing_remark = ""
        if tick.incomplete and not self._passing_remark and MISSING not in tick.verdict:
            self.remark_briefly("a few samples were lost, and bridged")
        self._due = []
        while self._markers and self._markers[0].t < tick.t:
            self._due.append(self._markers.popleft())
        if self._due and any(marker.retake for marker in self._due):
            self.retake_baseline()
        for predictor in self.predictors:
            predictor.observe(tick, withhold=bool(self.objection))
        return tick

    def finish(self, tick: Tick) -> list[Event]:
        t = tick.t
        events: list[Event] = [*self._due]
        if tick.verdict != tick.last_verdict or tick.number % TICKS_PER_SECOND == 1:
            states = zip(self.layout.channels, tick.verdict, strict=True)
            events.append(
                Quality(stream=self.stream, t=t, channels={n: STATES[s] for n, s in states})
            )
        if (status := self._status()) != self._reported:
            state, reason, withheld = self._reported = status
            if state != "warming-up":
                self._last_problem = reason
            events.append(
                Status(
                    stream=self.stream,
                    t=t,
                    state=state,
                    reason=reason,
                    withheld=withheld,
                    lost=self.lost,
                )
            )
        events.extend(p.prediction for p in self.predictors if p.prediction)
        if self._monitor:
            events.extend(self._monitor(tick))
        return events

    def _status(self) -> tuple[State, str, dict[str, str]]:
        """A stream is as well off as its best-off model."""
        states: dict[State, str] = {} if self.predictors else {"live": "no model is running yet"}
        withheld: dict[str, str] = {}
        for predictor in self.predictors:
            state: State
            if predictor.failure:
                state, reason = "failed", predictor.failure
            elif problem := self.objection or predictor.framer.problem:
                state, reason = "poor-signal", problem
            elif not predictor.warm:
                state, reason = "warming-up", "gathering the first seconds of clean signal"
            else:
                state, reason = "live", ""
            states.setdefault(state, reason)
            if reason:
                withheld[predictor.name] = reason
        best: State = "live" if "live" in states else min(states, key=_WORSE.index)
        reasons = states[best], *self.remarks.values(), self._passing_remark
        return best, "; ".join(filter(None, reasons)), withheld


def advance(
    work: Sequence[tuple[Lane, Samples]], excuse: Callable[[Lane, Exception], None] | None = None
) -> list[list[Event]]:
    """Take one tick of each lane, running each model once for all of them.

    With `excuse`, a lane that raises is handed to it and gives no events; the others go on.
    """

    def attempt(lane: Lane, part: Callable[[Given], Made], given: Given) -> Made | None:
        try:
            return part(given)
        except Exception as error:
            if excuse is None:
                raise
            return excuse(lane, error)

    ticks = [(lane, attempt(lane, lane.begin, raw)) for lane, raw in work]
    run_models(predictor for lane, tick in ticks if tick for predictor in lane.predictors)
    return [(tick and attempt(lane, lane.finish, tick)) or [] for lane, tick in ticks]


def feed(lane: Lane, samples: Samples) -> list[Event]:
    """The events of every tick that these samples complete."""
    return [event for raw in lane.ticker.split(samples) for event in advance([(lane, raw)])[0]]


class Pipeline:
    """Turn arrays of EEG into events, exactly as `serve` and `predict` do.

    `models` are names of shipped bundles or folders of your own; by default, every shipped
    bundle that fits. Any split of the same samples gives the same events.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate: float,
        models: Sequence[str | Path] = (),
        *,
        stream: str = "eeg",
    ) -> None:
        layout = Layout(electrode_names(channels), rate)
        named = [models] if isinstance(models, str | Path) else models
        self._lane = Lane(stream, layout, Catalogue().choose(named, layout.channels))

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Take microvolts shaped (samples, channels), with NaN for any that were lost."""
        block = np.asarray(samples, np.float64)
        channels = len(self._lane.layout.channels)
        if block.ndim != 2 or block.shape[1] != channels:
            raise UserError(
                f"The samples are shaped {block.shape}. Give a row for each sample and a column "
                f"for each of the {channels} channels."
            )
        return feed(self._lane, block)

    def retake_baseline(self) -> None:
        """Gather the resting baseline afresh from the next samples."""
        self._lane.retake_baseline()

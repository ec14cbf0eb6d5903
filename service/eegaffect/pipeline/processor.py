"""The signal path of one stream: preprocessing, quality, features and models, a tick at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from eegaffect.arrays import Floats, Samples
from eegaffect.dsp.preprocessing import FilterSpec, Preprocessor, Tick
from eegaffect.dsp.quality import STATES
from eegaffect.dsp.ticks import TICKS_PER_SECOND, Ticker
from eegaffect.events import ChannelState, Event, Marker, Quality, Status, constructor
from eegaffect.features.display import DisplayFeatures
from eegaffect.features.rest import Rest
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.predictor import Predictor
from eegaffect.inference.registry import require_fit
from eegaffect.montage.layout import Layout
from eegaffect.naming import unique_name
from eegaffect.pipeline.baseline import GivenBaseline, StreamBaseline
from eegaffect.pipeline.markers import MarkerSchedule
from eegaffect.pipeline.status import StatusReporter

_quality = constructor(Quality)


@lru_cache(maxsize=256)
def _states_by_name(channels: tuple[str, ...], channel_states: bytes) -> dict[str, ChannelState]:
    return {name: STATES[state] for name, state in zip(channels, channel_states, strict=True)}


class StreamProcessor:
    """`process_batch` advances it: `begin` a tick, run the models, and `finish` the tick."""

    def __init__(
        self,
        stream: str,
        layout: Layout,
        bundles: Sequence[Bundle],
        start: float = 0.0,
        baseline: GivenBaseline | None = None,
    ) -> None:
        """`start` is the time of the first sample, for a stream that has run before.

        Without a `baseline`, one is gathered from the first clean signal.
        """
        self.stream, self.layout = stream, layout
        self.ticker = Ticker(layout.rate, len(layout.channels))
        self.markers = MarkerSchedule(stream, start)
        self.status = StatusReporter(stream, layout.channels)
        self.baseline = StreamBaseline(stream, layout, baseline)
        self.predictors: list[Predictor] = []
        self._preprocessor = Preprocessor(layout, start)
        self._display: DisplayFeatures | None = None
        self._kept_filters: list[FilterSpec] = []
        self._blank_quality = vars(Quality(stream=stream, t=0, channels={}))
        self._due: list[Marker] = []
        self._baseline_due = False
        self.use(bundles, baseline.frames if baseline else None)

    @property
    def t(self) -> float:
        """The stream time at the end of the last tick, in seconds."""
        return self._preprocessor.t

    def use(
        self,
        bundles: Sequence[Bundle],
        rest_frames: Mapping[Bundle, Sequence[Floats]] | None = None,
    ) -> None:
        """Run these models from the next tick on. One that is already running is undisturbed.

        A new one takes its baseline from its `rest_frames`, or without any gathers its own.
        """
        running = {predictor.bundle: predictor for predictor in self.predictors}
        chosen = {bundle: running[bundle] for bundle in bundles if bundle in running}
        for bundle in bundles:
            if bundle not in chosen:
                require_fit(bundle.card, self.layout.channels)
                name = unique_name(bundle.card.name, (p.name for p in chosen.values()))
                chosen[bundle] = self._start(bundle, name, (rest_frames or {}).get(bundle, ()))
        self.predictors = [chosen[bundle] for bundle in dict.fromkeys(bundles)]
        self._update_filters()

    def _start(self, bundle: Bundle, name: str, rest_frames: Sequence[Floats]) -> Predictor:
        predictor = Predictor(bundle, name, self.stream, self.layout.channels)
        if rest_frames and (rest := self.baseline.rest):
            predictor.set_baseline(rest_frames)
            if not self.baseline.ticks and name in rest.next_frames:
                predictor.extractor.keep_step(rest.next_frames[name])
        elif rest_frames:
            predictor.resume_baseline(rest_frames)
        return predictor

    def watch(self, kinds: frozenset[str]) -> None:
        """Emit `signal` and `features` events from the next tick on, as far as they are named."""
        if kinds != (self._display.kinds if self._display else frozenset()):
            self._display = (
                DisplayFeatures(self.stream, self.layout.channels, kinds) if kinds else None
            )
            self._update_filters()

    def keep_filter(self, filter_spec: FilterSpec) -> None:
        """Let every later tick hold the signal through this filter, whatever the models read."""
        self._kept_filters.append(filter_spec)
        self._update_filters()

    def _update_filters(self) -> None:
        filter_specs = [*self._kept_filters, *(p.bundle.card.filter_spec for p in self.predictors)]
        self._preprocessor.set_filters(
            [*filter_specs, *(self._display.filter_specs if self._display else ())]
        )

    def retake_baseline(self) -> None:
        self.baseline.retake()
        for predictor in self.predictors:
            predictor.retake_baseline()

    def follow_baseline(self) -> Callable[[], Rest | None]:
        """For a recording that starts now, the rest that it needs in order to replay alike.

        The function gives None until that is ready, and for good if the recording will hold its
        own: because it starts with the signal, or because the baseline is retaken.
        """
        baseline, take_id = self.baseline, self.baseline.take_id
        needed = baseline.origin != "stream" or baseline.ticks > 0
        next_frames = {p.name: p.extractor.next_frame_s for p in self.predictors}
        if not baseline.ticks and baseline.rest:
            next_frames = dict(baseline.rest.next_frames)

        def rest() -> Rest | None:
            current = needed and baseline.take_id is take_id
            return (
                replace(baseline.rest, next_frames=next_frames)
                if current and baseline.rest
                else None
            )

        return rest

    def begin(self, raw: Samples) -> Tick:
        """Take one tick of microvolts, shaped (samples, channels), as far as each model's frame.

        The baseline may keep `raw`, so the caller must not write to it again.
        """
        tick = self._preprocessor.take(raw)
        self._due = self.markers.pop_due(tick.t)
        for marker in self._due:
            if marker.retake:
                self.retake_baseline()
        withhold = self.status.withhold_reason != ""
        for predictor in self.predictors:
            predictor.observe(tick, withhold)
        self._baseline_due = self.baseline.take(raw, tick, self.predictors, not withhold)
        return tick

    def finish(self, tick: Tick) -> list[Event]:
        """The tick's events, once the models have run on its frames."""
        events: list[Event] = [*self._due]
        if tick.channel_states != tick.previous_states or tick.number % TICKS_PER_SECOND == 1:
            states = _states_by_name(self.layout.channels, tick.channel_states)
            events.append(_quality(self._blank_quality | {"t": tick.t, "channels": states.copy()}))
        if status := self.status.update(tick, self.predictors):
            events.append(status)
        if self._baseline_due:
            events.append(self.baseline.status(tick.t))
        for predictor in self.predictors:
            if predictor.scores:
                events.append(predictor.make_prediction())
        if self._display:
            events += self._display(tick)
        return events

    def ended(self) -> Status:
        """The status to send when the signal has come to its end."""
        return self.status.ended(self.t, self.predictors)

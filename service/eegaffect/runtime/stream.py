"""One stream, as the rest of the server sees it."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegaffect.errors import NotReady, UserError, listed
from eegaffect.events import Alarm, Marker, Status, StreamInfo
from eegaffect.features.rest import Rest
from eegaffect.inference.bundle import Bundle
from eegaffect.inference.model_info import caution, describe_model, primary_models
from eegaffect.inference.registry import ModelRegistry
from eegaffect.montage.layout import Layout
from eegaffect.pipeline.baseline import GivenBaseline, prepare_baseline
from eegaffect.runtime import first_start
from eegaffect.runtime.baseline_saver import BaselineSaver
from eegaffect.runtime.connection import Connection
from eegaffect.runtime.history import History
from eegaffect.runtime.hub import Hub
from eegaffect.runtime.processing import Counters, Processing
from eegaffect.runtime.publisher import Publisher, Tap
from eegaffect.runtime.recording import RecordingControl
from eegaffect.runtime.signal import Signal
from eegaffect.runtime.stored_baseline import HeadsetBaseline, restore_baseline
from eegaffect.runtime.stream_spec import Changes, StreamSpec
from eegaffect.runtime.worker import Worker
from eegaffect.sources.lsl_markers import MarkerInlets
from eegaffect.storage import require_writable

_COMPILING = "Compiling the signal path, since this is the first start."

log = logging.getLogger(__name__)


class Stream:
    """Joins a `Connection`, a `Processing` and a `RecordingControl`, and chooses their models.

    Any thread may call any method.
    """

    def __init__(
        self, spec: StreamSpec, registry: ModelRegistry, hub: Hub, preloaded: Sequence[Bundle] = ()
    ) -> None:
        """The `preloaded` models are kept in memory until the source has connected."""
        self.source, self.name = spec.source, spec.name
        self._models, self._needs_model = spec.models, spec.needs_model
        self._eager = spec.eager or spec.source.live
        self._given_rest = None if spec.retaken else spec.rest or spec.source.rest
        """Each new signal takes its baseline from this, until the baseline is retaken."""
        self._restored = None if self._given_rest else spec.restored
        self._identity: str | None = None
        """That of the source when its signal began. None before the first."""
        self._restore_notes, self._state_alarm = spec.notes, ""
        self.changes = Changes()
        self._registry, self._preloaded = registry, preloaded
        self._publisher = Publisher(self.name, hub)
        self._processing = Processing(self.name, self._publisher)
        self._recording = RecordingControl(self.name, self.source, self._processing, self._announce)
        self.history = History()
        self._processing.add_tap(self.history)
        self._marker_names = spec.markers
        self._marker_inlets = MarkerInlets(self._processing.mark_received, self._announce)
        self._choosing = threading.Lock()
        """Held while models are loaded and put to use. The worker never takes it."""
        self._saver: BaselineSaver | None = None
        if spec.save_baseline:
            self._saver = BaselineSaver(self.name, spec.save_baseline, self.rest)
            self._processing.add_tap(self._saver)

    def open(self, worker: Worker, record: Path | None) -> Connection:
        """Announce the stream, and return the sink to give to its supervisor.

        With `record`, a file is opened in that folder once the source has connected.
        """
        self._processing.publish(lambda: self.status)
        self._recording.set_folder(record)
        if self._marker_names:
            self._marker_inlets.listen(self._marker_names)
            self._announce()
        return Connection(self.source, self._processing, worker, self._start_signal)

    # What can be read.

    @property
    def status(self) -> Status:
        return self._publisher.status

    @property
    def removed(self) -> bool:
        return self._publisher.closed

    @property
    def t(self) -> float:
        """The stream time, in seconds."""
        return self._processing.t

    @property
    def now(self) -> float:
        """The stream time of this moment, which is ahead of `t` while samples are on their way."""
        return self._processing.now()

    @property
    def layout(self) -> Layout | None:
        """None while there is no signal."""
        return self._processing.layout

    @property
    def generation(self) -> int:
        """Changes whenever the signal stops or starts afresh, as it does with another headset."""
        return self._processing.generation

    @property
    def withheld(self) -> bool:
        """Whether nothing is predicted, however clean the signal looks, as at a wrong rate."""
        return self._processing.withheld

    @property
    def recording(self) -> str | None:
        """The name of the file that is being written, if one is."""
        return self._recording.file_name

    @property
    def bundles(self) -> list[Bundle]:
        """The models that are running."""
        return list(self._processing.models.values())

    def rest(self) -> Rest:
        """The signal of the baseline. Raises NotReady until there is one."""
        if not (rest := self._processing.rest):
            raise NotReady(
                f"The stream {self.name} has no baseline yet. Sit still until it has 30 s of "
                "clean signal, and ask again."
            )
        return replace(rest, simulated=self.source.simulated)

    def own_baseline(self) -> HeadsetBaseline | None:
        """None while it is being gathered, and for one that was given in a file."""
        with self._choosing:
            origin, rest = self._processing.baseline_origin, self._processing.rest
            if self._identity is None or origin == "restored":
                return self._restored
            return HeadsetBaseline(rest, self._identity) if rest and origin == "stream" else None

    @property
    def _notes(self) -> tuple[str, ...]:
        restored = self._restored if self._processing.baseline_origin == "restored" else None
        rest = restored.rest if restored else self._given_rest
        about_rest = [rest.note] if rest and rest.note else []
        return (*self.source.notes, *about_rest, *self._restore_notes)

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        alarms = (
            Alarm(kind="recording", message=self._recording.failure),
            Alarm(kind="state", message=self._state_alarm),
        )
        return tuple(alarm for alarm in alarms if alarm.message)

    def counters(self) -> Counters:
        return self._processing.counters()

    def info(self) -> StreamInfo:
        layout, failure = self.layout, self._recording.failure
        channels, running = layout.channels if layout else (), self._processing.models
        models = [describe_model(name, bundle, channels) for name, bundle in running.items()]
        return StreamInfo(
            stream=self.name,
            t=self.t,
            channels=channels,
            rate=layout.rate if layout else None,
            models=models,
            primary=primary_models(models, self.source.simulated),
            device=self._registry.device,
            simulated=self.source.simulated,
            notes=(*self._notes, *([failure] if failure else ())),
            recording=self.recording,
            alarms=self.alarms,
            markers=self._marker_inlets.states,
        )

    # What can be done.

    def use(self, models: Sequence[str | Path]) -> None:
        """Run these models from now on. With none named, run every shipped one that fits."""
        if not first_start.is_done() and (layout := self.layout):
            self._wait_for_late(first_start.late(self._choose(models, layout)))
        with self._choosing:
            if layout := self.layout:
                self._processing.use(self._choose(models, layout))
            else:
                self._preloaded = self._registry.load_all(models)
            self._models = self.changes.models = models
        self._announce()

    def mark(self, marker: Marker, t: float | None = None) -> Marker:
        """Publish a marker at the stream time `t`, or else at its `stamp`, or else now."""
        return self._processing.mark(marker, t)

    def take_markers_from(self, names: Sequence[str]) -> None:
        """Listen to these LSL streams from now on, and to no others."""
        self._marker_inlets.listen(names)
        self.changes.markers = names
        self._announce()

    def retake_baseline(self) -> Marker:
        with self._choosing:  # or a signal that is starting could bring the old one back
            given = self._given_rest or self._restored
            self._given_rest, self._restored, self.changes.retaken = None, None, True
            marker = self._processing.retake_baseline()
        if given:
            self._announce()
        return marker

    def record(self, folder: Path | None) -> None:
        """Record into a folder from now on, or with None stop."""
        if folder and not self.layout:  # no file is opened until the source has connected
            require_writable(folder, "record")
        self._recording.set_folder(folder)
        self.changes.recording = folder is not None

    def set_state_alarm(self, message: str) -> None:
        """Say why the stream would not come back as it is after a restart. Empty if it would."""
        if message != self._state_alarm:
            self._state_alarm = message
            self._announce()

    def shut_down(self, seconds: float) -> None:
        """Finish its files as the server stops, waiting up to `seconds` for each."""
        self._marker_inlets.close()
        self._recording.flush(seconds)
        if self._saver:
            self._saver.close(seconds)

    def add_tap(self, tap: Tap) -> None:
        self._processing.add_tap(tap)

    def remove_tap(self, tap: Tap) -> None:
        """Never waits for the worker, so the tap may still be given the tick that is under way."""
        self._processing.remove_tap(tap)

    def remove(self) -> None:
        """End the stream for good, and tell the subscribers."""
        self._marker_inlets.close()
        self._recording.close()
        self._announce()
        self._processing.close(lambda: self.info().model_copy(update={"removed": True}))
        self._preloaded, self._given_rest, self._restored = (), None, None
        if self._saver:
            self._saver.close(0)

    def _announce(self) -> None:
        self._processing.publish(self.info)

    def _choose(self, models: Sequence[str | Path], layout: Layout) -> list[Bundle]:
        if not (models or self._needs_model):
            return []
        return self._registry.choose(models, layout.channels, self.source.simulated)

    def _restore_baseline(self, layout: Layout, bundles: Sequence[Bundle]) -> GivenBaseline | None:
        """The baseline from before a restart, if this is the first signal and it fits."""
        if not self._restored or self._identity is not None:
            return None
        try:
            return restore_baseline(self._restored, self.source, layout, bundles)
        except UserError as error:
            self._restore_notes += (f"The stored baseline was not used. {error}",)
            return None

    def _wait_for_late(self, late: Sequence[Bundle]) -> None:
        if not late:
            return
        names = listed(bundle.card.name for bundle in late)
        self._processing.set_note("compiling", f"still compiling for {names}, which will then join")
        first_start.wait(late)
        self._processing.set_note("compiling", "")

    def _add_late(self, late: Sequence[Bundle]) -> None:
        self._wait_for_late(late)
        with self._choosing:
            if layout := self.layout:
                self._processing.use(self._choose(self._models, layout))
        self._announce()

    def _wait_for_kernels(self, layout: Layout) -> None:
        """On a first start, say why nothing is predicted yet, and wait if this thread must."""
        if first_start.is_done():
            return
        needed = [] if self._eager else self._choose(self._models, layout)
        if not first_start.is_compiled(needed):
            self._processing.report("connecting", _COMPILING)
            if self._given_rest or self._restored or not self._eager:
                first_start.wait(needed)

    def _start_processing(self, signal: Signal) -> None:
        layout = signal.layout
        self._wait_for_kernels(layout)
        with self._choosing:
            chosen = self._choose(self._models, layout)
            late = first_start.late(chosen)
            bundles = [bundle for bundle in chosen if bundle not in late]
            baseline = self._restore_baseline(layout, bundles)
            if rest := self._given_rest:
                baseline = prepare_baseline(rest, layout, self.source.simulated, bundles)
            self._processing.start(signal, bundles, baseline)
            self._preloaded, self._identity = (), self.source.identity
        if late:
            threading.Thread(target=self._add_late, args=[late], daemon=True).start()

    def _start_signal(self, signal: Signal) -> None:
        with self._recording.holding_markers() as held:
            self._start_processing(signal)
            if self.removed:
                return
            self._recording.start_new_file(held)  # this also announces the layout and the models
        layout = signal.layout
        channels, models = len(layout.channels), listed(self._processing.models)
        log.info("%s: %d channels at %g Hz; %s", self.name, channels, layout.rate, models)
        for note in self._notes:
            log.info("%s: %s", self.name, note)
        for name, bundle in self._processing.models.items():
            if doubt := caution(bundle.card, layout.channels):
                log.warning("%s: %s: %s", self.name, name, doubt)

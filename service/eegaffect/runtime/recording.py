"""Start and stop the recording of one stream, without making the worker wait for the disk."""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from eegaffect.arrays import Samples
from eegaffect.errors import UserError
from eegaffect.events import Event
from eegaffect.outputs.recording import Beginning, Recorder
from eegaffect.runtime.processing import Processing
from eegaffect.sources.base import Source

_MOST_HELD = 1000

log = logging.getLogger(__name__)


class _HeldMarkers(deque[Event]):
    """A `Tap` that keeps the markers which come before their file is open."""

    def begin(self, beginning: Beginning) -> None:
        """They all go to the start of the file, so the time does not matter."""

    def take(self, raw: Samples | None, events: Sequence[Event]) -> None:
        self.extend(event for event in events if event.type == "marker")

    def fail(self, cause: str) -> None:
        """Nothing in `take` can fail."""


class RecordingControl:
    """A file is opened first, and only then is its recorder attached to the stream."""

    def __init__(
        self, stream: str, source: Source, processing: Processing, on_change: Callable[[], None]
    ) -> None:
        self._stream, self._source, self._processing = stream, source, processing
        self._on_change: Callable[[], None] | None = on_change
        """None once the stream has been removed."""
        self._folder: Path | None = None
        self._recorder: Recorder | None = None
        self.failure = ""
        """Why nothing is being recorded, until a recording is started or stopped on purpose."""
        self._early: _HeldMarkers | None = None
        """Collects markers while a file is wanted and the source has yet to connect."""
        self._switching = threading.Lock()
        """Held while a file is opened. The worker never takes it."""

    @property
    def file_name(self) -> str | None:
        """The name of the file that is being written, if one is."""
        recorder = self._recorder
        return recorder.path.name if recorder and not recorder.failure else None

    def set_folder(self, folder: Path | None) -> None:
        """Record into a folder from now on, or with None stop. A running recording carries on."""
        with self.holding_markers() as held, self._switching:
            if folder and self.file_name:
                return
            failure, self.failure = self.failure, ""
            try:
                self._switch(folder, held)
            except UserError:
                self.failure = failure
                raise

    @contextlib.contextmanager
    def holding_markers(self) -> Iterator[Sequence[Event]]:
        """Collect the stream's markers, for a file that is about to be opened."""
        if (early := self._early) is not None:
            yield early
            return
        held = self._hold()
        try:
            yield held
        finally:
            self._processing.remove_tap(held)

    def _hold(self) -> _HeldMarkers:
        self._processing.add_tap(held := _HeldMarkers(maxlen=_MOST_HELD))
        return held

    def start_new_file(self, markers: Sequence[Event]) -> None:
        """A new signal needs a new file. If none can be made, the stream carries on and says so."""
        with self._switching:
            try:
                self._switch(self._folder, markers)
            except UserError as error:
                self._report_failure(str(error))

    def flush(self, seconds: float) -> None:
        """End the file as the server stops, waiting up to `seconds` for the disk."""
        if recorder := self._recorder:
            recorder.close(seconds)

    def close(self) -> None:
        """Stop for good, without waiting for a file that is being opened."""
        self._on_change = None
        self._detach()

    def _switch(self, folder: Path | None, markers: Sequence[Event]) -> None:
        self._detach()
        if folder and (layout := self._processing.layout):
            self._recorder = recorder = Recorder(
                folder, self._stream, layout, self._source.simulated, self._report_failure
            )
            self._processing.add_tap(recorder, markers)
        self._processing.set_note("recording", self.failure)
        self._folder, waiting = folder, bool(folder and not self._recorder)
        if waiting and self._early is None:
            self._early = self._hold()
        elif not waiting and self._early is not None:
            self._processing.remove_tap(self._early)
            self._early = None
        if on_change := self._on_change:
            on_change()
        else:  # the stream was removed while the file was being opened
            self._detach()

    def _detach(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            self._processing.remove_tap(recorder)
            recorder.close(0)

    def _report_failure(self, reason: str) -> None:
        log.error("%s: %s", self._stream, reason)
        self._folder, self.failure = None, reason
        self._processing.set_note("recording", reason)
        if on_change := self._on_change:
            on_change()

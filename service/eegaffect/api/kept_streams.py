"""Bring a server's streams back after a restart, and keep its `--state` folder up to date."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from eegaffect.api.allowed_paths import AllowedPaths
from eegaffect.api.settings import StreamSettings
from eegaffect.api.state_folder import StateFolder, StoredBaseline, StoredStream
from eegaffect.calibration.people import hide_people_folder
from eegaffect.errors import NotFound, UserError, first_validation_error, one_line
from eegaffect.features.rest import Rest
from eegaffect.inference.registry import model_folder
from eegaffect.inference.shipped import model_id
from eegaffect.runtime.service import Service
from eegaffect.runtime.stored_baseline import HeadsetBaseline
from eegaffect.runtime.stream import Stream
from eegaffect.runtime.stream_spec import StreamSpec

log = logging.getLogger(__name__)


@dataclass
class _Kept:
    stored: StoredStream
    stream: Stream | None = None
    """None until it has been restored."""
    problem: str = ""
    """Why it could not be restored."""
    rest: Rest | None = None
    """What the file of `stored.baseline` holds."""
    models: Sequence[str | Path] | None = None
    """What `stored.models` was last worked out from."""

    def follow(self, stream: Stream) -> None:
        """Take in what has been changed on the stream, except for a new baseline."""
        changes, stored = stream.changes, self.stored
        if changes.models is not None and changes.models is not self.models:
            self.models = changes.models
            stored.models = [model_id(model_folder(model)) for model in self.models]
        if changes.markers is not None:
            stored.markers = [*changes.markers]
        if changes.recording is not None:
            stored.recording = changes.recording
        stored.retaken |= changes.retaken
        baseline = stream.own_baseline()
        rest = baseline.rest if baseline else None
        if rest is not self.rest or (changes.retaken and not rest):
            stored.baseline = self.rest = None


def _is_over(stream: Stream) -> bool:
    """A file that has been played to its end is not played again."""
    return stream.removed or (stream.status.state == "ended" and not stream.source.live)


def _describe(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return f"Its settings are not valid ({first_validation_error(error)})."
    if isinstance(error, UserError):
        return hide_people_folder(str(error))
    return f"Unexpected {type(error).__name__}: {one_line(error)}"


class KeptStreams:
    """Its methods wait for the disk, under a lock that the worker never takes.

    `save` compares the streams with what was last written, so no change has to report itself.
    """

    def __init__(
        self, folder: StateFolder, service: Service, allowed: AllowedPaths, recordings: Path
    ) -> None:
        self._folder, self._service, self._allowed = folder, service, allowed
        self._recordings = recordings
        self._kept = {each.name: _Kept(each) for each in folder.read()}
        self._written: list[StoredStream] | None = None
        self._lock = threading.Lock()
        self.failure = ""
        """Why the folder is out of date, if it is."""

    @property
    def unrestored(self) -> dict[str, str]:
        """Why each stored stream that is not running could not be started."""
        return {name: kept.problem for name, kept in self._kept.copy().items() if kept.problem}

    def restore(self, startup: Sequence[StreamSpec]) -> list[Stream]:
        """Start the stored streams and those of the command line, and return the latter."""
        with self._lock:
            unclaimed = [kept for kept in self._kept.values() if kept.stored.origin == "startup"]
            started, new = [], []
            for spec in startup:
                if kept := next((k for k in unclaimed if k.stored.settings == spec.settings), None):
                    unclaimed.remove(kept)
                    started.append(self._resume_startup(kept, spec))
                else:
                    new.append(spec)
            for kept in unclaimed:
                log.info("%s: forgotten, since it is not given as it was before.", kept.stored.name)
                del self._kept[kept.stored.name]
            started += [self._start(spec, "startup") for spec in new]
            for kept in self._kept.values():
                if not kept.stream:
                    self._resume_requested(kept)
        self.save()
        return started

    def add(self, spec: StreamSpec) -> Stream:
        """Start a stream that was asked for over the API."""
        with self._service.preloading([spec]), self._lock:
            stream = self._start(spec, "api")
        self.save()
        return stream

    def forget(self, name: str) -> None:
        """Give up on a stream that could not be restored."""
        with self._lock:
            if name not in self.unrestored:
                raise NotFound(
                    f"No stream {name!r} is waiting to be restored. /v1/state lists those that are."
                )
            del self._kept[name]
        self.save()

    def save(self) -> None:
        """Write whatever has changed. A failure is logged and shown, and never raised."""
        with self._lock:
            try:
                self._write()
                failure = ""
            except Exception as error:
                failure = f"The server's state is not being saved. {_describe(error)}"
            if failure and not self.failure:
                log.error("%s", failure)
            elif self.failure and not failure:
                log.info("The server's state is being saved again.")
            self.failure = failure and (self.failure or failure)
            for kept in self._kept.values():
                if kept.stream:
                    kept.stream.set_state_alarm(self.failure)

    def _start(self, spec: StreamSpec, origin: Literal["api", "startup"]) -> Stream:
        """It takes the place of a stored stream of the same name and source that is not running."""
        twin = self._kept.get(spec.name or spec.source.name)
        if twin and (twin.stream or twin.stored.settings.get("source") != spec.settings["source"]):
            twin = None
        reserved = [name for name, k in self._kept.items() if not k.stream and k is not twin]
        stream = self._service.add(spec, reserved)
        stored = StoredStream(name=stream.name, origin=origin, settings={**spec.settings})
        self._kept[stream.name] = _Kept(stored, stream)
        return stream

    def _resume_startup(self, kept: _Kept, spec: StreamSpec) -> Stream:
        try:
            return self._resume(kept, spec, kept.stored.models)
        except UserError as error:
            note = f"The models that were chosen before the restart cannot be used. {error}"
            return self._resume(kept, spec, None, hide_people_folder(note))

    def _resume_requested(self, kept: _Kept) -> None:
        """The stored request passes the access rules again, just as a new one would."""
        stored = kept.stored
        try:
            settings = StreamSettings.model_validate(stored.settings)
            if stored.models is not None:
                settings.models = []
            if stored.retaken:
                settings.baseline_from = None
            self._resume(kept, self._allowed.stream(settings), stored.models)
        except Exception as error:  # not even a defect may keep the others from starting
            kept.problem = _describe(error)
            log.error(
                "%s: it could not be restored, and will be tried again at the next start. %s",
                stored.name,
                kept.problem,
                exc_info=not isinstance(error, UserError | ValidationError),
            )

    def _resume(
        self, kept: _Kept, spec: StreamSpec, models: Sequence[str] | None, *notes: str
    ) -> Stream:
        stored, baseline = kept.stored, None
        try:
            baseline = self._read_baseline(stored)
        except UserError as error:
            notes += (f"The stored baseline cannot be used, so a new one is gathered. {error}",)
        record = self._recordings if stored.recording else None
        spec = spec._replace(
            name=stored.name,
            models=spec.models if models is None else [*map(self._allowed.model, models)],
            markers=spec.markers if stored.markers is None else stored.markers,
            record=False if stored.recording is False else record,
            retaken=stored.retaken,
            restored=baseline,
            notes=notes,
        )
        kept.stream, kept.rest = self._service.add(spec), baseline.rest if baseline else None
        if models == []:  # every shipped one that fits was asked for, in spite of any --model
            kept.stream.use(())
        off = " Its recording had been switched off, and stays off." * (stored.recording is False)
        log.info("%s: restored from %s.%s", stored.name, self._folder.path, off)
        return kept.stream

    def _read_baseline(self, stored: StoredStream) -> HeadsetBaseline | None:
        if not (baseline := stored.baseline):
            return None
        note = (
            f"The baseline of {baseline.taken.astimezone():%Y-%m-%d %H:%M} is restored. Retake it "
            "if the person has changed or the headset has been moved."
        )
        rest = replace(self._folder.read_baseline(baseline), name="The baseline", note=note)
        return HeadsetBaseline(rest, baseline.identity, baseline.taken)

    def _write(self) -> None:
        """Old baselines go first: deleting needs no room, and they must never come back."""
        for name, kept in [*self._kept.items()]:
            if kept.stream and _is_over(kept.stream):
                kept.stream.set_state_alarm("")
                del self._kept[name]
            elif kept.stream:
                kept.follow(kept.stream)
        if (streams := [kept.stored for kept in self._kept.values()]) != self._written:
            self._write_list(streams)
        if sum(map(self._write_baseline, self._kept.values())):
            self._write_list(streams)

    def _write_list(self, streams: Sequence[StoredStream]) -> None:
        self._folder.delete_unused({each.baseline.file for each in streams if each.baseline})
        self._folder.write(streams)
        self._written = [each.model_copy() for each in streams]

    def _write_baseline(self, kept: _Kept) -> bool:
        """Returns whether the stream had a new one."""
        baseline = stream.own_baseline() if (stream := kept.stream) else None
        if not (stream and baseline) or baseline.rest is kept.rest:
            return False
        rest = replace(baseline.rest, simulated=stream.source.simulated)
        file = self._folder.write_baseline(rest, stream.name)
        taken = datetime.now().astimezone()
        kept.stored.baseline = StoredBaseline(file=file, identity=baseline.identity, taken=taken)
        kept.rest = baseline.rest
        return True

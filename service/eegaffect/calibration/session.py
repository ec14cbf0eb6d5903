"""Calibration on a live stream: run the protocol, store each trial, and serve the fitted model."""

import contextlib
import logging
import shutil
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from eegaffect.arrays import Samples
from eegaffect.calibration.fitting import ModelFitter, Verdict, insist, verdicts
from eegaffect.calibration.lock import folder_lock
from eegaffect.calibration.people import Person, Profile, Progress
from eegaffect.calibration.prompts import Cue
from eegaffect.calibration.protocol import Action, CalibrationProtocol, Phase
from eegaffect.calibration.state import CalibrationState
from eegaffect.errors import UserError, listed
from eegaffect.events import Dimension, Event, Marker
from eegaffect.formats.datasets.manifest import Row
from eegaffect.inference.card import Card
from eegaffect.inference.registry import fitting_models
from eegaffect.montage.layout import MIN_ELECTRODES, Layout
from eegaffect.outputs.recording import Beginning, Recorder
from eegaffect.runtime.stream import Stream
from eegaffect.sources.simulated_subject import Mood
from eegaffect.sources.simulator import SimulatorSource

_IDLE_S = 600
"""A session that nobody attends must not go on recording."""
_KEPT = " Rated trials are kept."

log = logging.getLogger(__name__)


def _profile_for(person: Person, electrodes: tuple[str, ...], simulated: bool) -> Profile:
    if len(electrodes) < MIN_ELECTRODES:
        raise UserError(f"A personal model needs {MIN_ELECTRODES} electrodes or more.")
    profile = person.profile()
    if profile and profile.simulated and not simulated:
        moved = person.move_try_out()
        log.info("The simulated sessions of %s are now those of %s.", person.name, moved.name)
    if profile is None or not person.rows():
        return Profile(electrodes=electrodes, simulated=simulated)
    if (set(profile.electrodes), profile.simulated) != (set(electrodes), simulated):
        former = "the simulator with " * profile.simulated + listed(profile.electrodes)
        raise UserError(
            f"The earlier sessions of {person.name} used {former}, and cannot be joined to this "
            "source's. Use that headset, or another name."
        )
    return profile


class CalibrationSession:
    """A `Tap` on a stream, and so called by the worker as well as by the page's requests.

    The protocol is touched only under `_lock`. The worker needs that lock, so the disk is touched
    only outside it. The person's folder is locked against other processes while the session runs.
    """

    def __init__(
        self,
        stream: Stream,
        person: Person,
        cues: list[Cue],
        trial_s: float,
        resume: bool,
        on_model: Callable[[Path], None],
    ) -> None:
        self._generation, layout = stream.generation, stream.layout
        if not layout or stream.status.state in ("ended", "failed"):
            raise UserError(
                f"The stream {stream.name} is {stream.status.state}. Wait for its signal."
            )
        self.stream, self.person, self._on_model = stream, person, on_model
        self._over, self._fitter = threading.Event(), ModelFitter(person)
        with contextlib.ExitStack() as stack:
            stack.enter_context(folder_lock(person.folder))
            self._open(layout, cues, trial_s, resume)
            self._closing = threading.Thread(
                target=self._close_when_over,
                args=[stack.pop_all()],
                name="calibration",
                daemon=True,
            )
        self._closing.start()

    def _open(self, layout: Layout, cues: list[Cue], trial_s: float, resume: bool) -> None:
        stream, person = self.stream, self.person
        self._profile = _profile_for(person, layout.channels, stream.source.simulated)
        unfinished = self._profile.unfinished
        self._resumed = bool(resume and unfinished and unfinished.remaining)
        progress = unfinished if unfinished and self._resumed else Progress(remaining=cues)
        self._profile.unfinished = progress
        self._protocol = CalibrationProtocol(layout, progress, trial_s)
        self._verdicts: list[Verdict] = []
        # Resuming starts a new session, with its own rest: the headset may have moved.
        self._session = f"{datetime.now():%Y-%m-%d %H.%M.%S}"
        self._rest_stored = False
        self.changed_at = time.monotonic()
        """When the user last acted, or the session finished."""
        self._lock = threading.RLock()
        self._acting = threading.Lock()
        """Held for the whole of an action, disk and all. The worker never takes it."""
        person.save_profile(self._profile)
        self._recorder = Recorder(
            person.recordings, stream.name, layout, stream.source.simulated, self._end_early
        )
        stream.add_tap(self)

    def _close_when_over(self, held: contextlib.ExitStack) -> None:
        """Unlock the folder after the last write. The worker may end a session, but not wait."""
        self._over.wait()
        with held, self._acting:
            self._fitter.close()
            self._recorder.close()

    @property
    def running(self) -> bool:
        return self._protocol.phase not in ("result", "ended")

    def state(self) -> CalibrationState:
        with self._lock:
            protocol, cue = self._protocol, self._protocol.cue
            elapsed, duration = protocol.timing or (None, None)
            can_insist = any(verdict.can_insist for verdict in self._verdicts)
            return CalibrationState(
                person=self.person.name,
                resumed=self._resumed,
                phase=protocol.phase,
                actions=["insist"] if can_insist else protocol.actions,
                notice=protocol.notice,
                advice=protocol.advice,
                elapsed_s=elapsed,
                duration_s=duration,
                eyes_closed=protocol.eyes_closed,
                alpha=protocol.progress.alpha,
                done=protocol.progress.done,
                remaining=len(protocol.progress.remaining),
                prompt=cue.text if cue else None,
                media=cue.media if cue else None,
                verdicts=self._verdicts,
            )

    def cue(self, remaining: int) -> Cue | None:
        """The cue of the trial that comes up when this many trials remain."""
        with self._lock:
            cues = self._protocol.progress.remaining
            return cues[-remaining] if 0 < remaining <= len(cues) else None

    def begin(self, beginning: Beginning) -> None:
        self._recorder.begin(beginning)

    def take(self, raw: Samples | None, events: Sequence[Event]) -> None:
        with self._lock:
            if self.stream.generation != self._generation:
                self._end_early("the source has changed")
            elif time.monotonic() > self.changed_at + _IDLE_S:
                self._end_early("nothing was done for ten minutes")
            elif self._protocol.actions:
                self._recorder.take(raw, events)
                self._advance(raw, events)

    def fail(self, cause: str) -> None:
        self._end_early(cause)

    def _advance(self, raw: Samples | None, events: Sequence[Event]) -> None:
        for event in events:
            if event.type == "quality":
                self._protocol.update_quality(event.channels)
            elif event.type == "status" and event.state == "ended":
                self._end_early("the source has ended")
            elif event.type == "status" and event.state == "stalled":
                self._protocol.interrupt()
        if raw is not None:
            self._protocol.tick(raw, trusted=not self.stream.withheld)
        self._direct_simulator()

    def _direct_simulator(self) -> None:
        """A simulated person does as the prompts say."""
        if isinstance(source := self.stream.source, SimulatorSource) and self._protocol.actions:
            aim = (
                self._protocol.cue.aim
                if self._protocol.cue and self._protocol.phase == "trial"
                else None
            )
            source.hold_mood(Mood(*(0.8 * side for side in aim or ())), self._protocol.eyes_closed)

    def _end_early(self, reason: str, kept: bool = True) -> None:
        with self._lock:
            if self._protocol.actions:
                self._finish("ended", f"The session stopped: {reason}.{_KEPT * kept}")
                self._detach()

    def _finish(self, phase: Phase, notice: str = "") -> None:
        with self._lock:
            self.changed_at = time.monotonic()
            self._protocol.enter(phase, notice)
            self._over.set()

    def _detach(self) -> None:
        self.stream.remove_tap(self)
        self._recorder.close(0)
        if isinstance(self.stream.source, SimulatorSource):
            self.stream.source.resume_script()

    def act(
        self, action: Action, ratings: dict[Dimension, int], dimension: Dimension | None
    ) -> None:
        if self._over.is_set():
            self._closing.join()  # `insist` takes the folder's lock anew
        with self._acting:
            self.changed_at = time.monotonic()
            if not self._recorder.path.exists():
                self._end_early("this person's folder was deleted", kept=False)
                raise UserError(f"All about {self.person.name} has been deleted. Start afresh.")
            if action == "insist" and dimension is None:
                raise UserError("Say which `dimension` to insist on.")
            if action == "insist" and dimension and self._protocol.phase == "result":
                with folder_lock(self.person.folder):
                    self._serve(insist(self.person, dimension))
                return
            if action == "rate" and self._protocol.phase == "rating":
                self._store_trial(ratings)
            with self._lock:
                self._protocol.act(action)
                if not self._protocol.actions:
                    self._detach()
                elif self._protocol.phase == "trial" and (cue := self._protocol.cue):
                    label = cue.file.name if cue.file else cue.text
                    self._recorder.take(None, [Marker(stream="", t=self.stream.t, label=label)])
            if action == "continue" and self._protocol.phase == "rest":
                self.stream.retake_baseline()  # the personal model will take it from the stream
            if self._protocol.phase == "trial":
                self._fitter.prepare()
            try:
                self.person.save_profile(self._profile)
            finally:
                if self._protocol.phase == "fitting":
                    threading.Thread(target=self._fit, name="fitting", daemon=True).start()
                elif not self.running:
                    self._over.set()

    def _store_trial(self, ratings: dict[Dimension, int]) -> None:
        """The samples reach the disk before the row that points to them."""
        if not ratings:
            raise UserError("Rate the trial on at least one scale, or skip it.")
        if not self._recorder.sync():
            raise UserError("The trial could not be written to disk. Make room, and start again.")
        file = self._recorder.path.relative_to(self.person.folder).as_posix()

        def row(name: str, times: tuple[float, float], more: Mapping[Any, object]) -> Row:
            where = {"file": file, "subject": self.person.name, "session": self._session}
            return Row.model_validate(
                {**where, "trial": name, "start_s": times[0], "end_s": times[1], **more}
            )

        rest = [] if self._rest_stored else [row("rest", self._protocol.rest, {"role": "baseline"})]
        self.person.add_rows(
            [*rest, row(str(self._protocol.progress.done + 1), self._protocol.trial, ratings)]
        )
        self._rest_stored = True

    def _fit(self) -> None:
        try:
            if not self.person.rows():
                raise UserError("No trial has been rated, so there is nothing to learn from.")
            if self.person.card():
                shutil.copytree(self.person.model, self.person.previous_model, dirs_exist_ok=True)
            card = self._fitter.fit()
            self._profile.unfinished = None
            self.person.save_profile(self._profile)
            self._serve(card)
            if isinstance(self.stream.source, SimulatorSource):
                self.stream.source.resume_script()
            self._finish("result")
        except UserError as error:
            self._finish("ended", str(error))
        except Exception:  # the page must never be left waiting
            log.exception("Fitting failed.")
            self._finish("ended", "Fitting failed: see the server's log. Your trials are kept.")

    def _serve(self, card: Card) -> None:
        self._on_model(self.person.model)
        ours, running = self.person.model.resolve(), [b.folder for b in self.stream.bundles]
        others = [folder for folder in running if folder.resolve() != ours]
        if card.served:
            self.stream.use([ours, *others])
        else:
            self.stream.use(others or fitting_models(card.electrodes, self._profile.simulated))
        self._verdicts = verdicts(card)

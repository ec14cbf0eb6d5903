"""The calibration sessions of one server: at most one for each stream, and one for each person."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from eegaffect.calibration.people import Person
from eegaffect.calibration.prompts import Cue, media_cues, prompt_cues
from eegaffect.calibration.session import CalibrationSession
from eegaffect.errors import NotFound, UserError
from eegaffect.runtime.stream import Stream

RESULT_KEPT_S = 3600
"""How long a finished session can still be read and insisted on, from when it last changed."""


class CalibrationRegistry:
    def __init__(self, media: Sequence[Path], on_model: Callable[[Path], None]) -> None:
        """Trials show `media`, or else prompts. `on_model` is given each fitted model's folder."""
        self._media, self._on_model = list(media), on_model
        self._sessions: dict[Stream, CalibrationSession] = {}
        self._lock = threading.Lock()

    def start(
        self, stream: Stream, person: Person, trials: int, trial_s: float, resume: bool
    ) -> CalibrationSession:
        """The new session takes the place of any finished one on that stream."""
        cues = self._cues(trials)
        with self._lock:
            for other in self._sessions.values():
                if other.running and (other.stream is stream or other.person.name == person.name):
                    raise UserError(
                        f"{other.person.name} is in a session on {other.stream.name}. "
                        "Stop it first."
                    )
            session = CalibrationSession(stream, person, cues, trial_s, resume, self._on_model)
            self._sessions[stream] = session
        return session

    def find(self, stream: Stream) -> CalibrationSession | None:
        return self._sessions.get(stream)

    def require(self, stream: Stream) -> CalibrationSession:
        if session := self.find(stream):
            return session
        raise NotFound(f"No session has been started on {stream.name}.")

    def media_file(self, stream: Stream, remaining: int) -> Path:
        """The file of the trial that comes up when this many trials remain."""
        cue = self.require(stream).cue(remaining)
        if not (cue and cue.file and cue.file in self._media and cue.file.is_file()):
            raise NotFound(
                "That trial's file is not in the --media folder. Skip it, or start afresh."
            )
        return cue.file

    def remove_expired(self, now: float) -> None:
        """Drop finished sessions that are old or have no stream. `now` is `time.monotonic()`."""
        with self._lock:
            self._sessions = {
                stream: session
                for stream, session in self._sessions.items()
                if session.running
                or not (stream.removed or now - session.changed_at > RESULT_KEPT_S)
            }

    def _cues(self, trials: int) -> list[Cue]:
        random = np.random.default_rng()
        if self._media:
            return media_cues(self._media, trials, random)
        return prompt_cues(trials, random)

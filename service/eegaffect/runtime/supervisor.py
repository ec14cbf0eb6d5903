"""Keep one source connected, and hand on its samples."""

import logging
import threading

from eegaffect.errors import UserError
from eegaffect.events import State
from eegaffect.runtime.intake import Intake, Sink
from eegaffect.sources.base import EndOfStream, FatalSourceError, Source, SourceUnavailable

_RETRY_S = 0.5
_RETRY_AFTER_FAILURE_S = 2.0

log = logging.getLogger(__name__)


class Supervisor:
    """Reads its source on a thread of its own."""

    def __init__(self, source: Source, sink: Sink) -> None:
        self.source, self._sink = source, sink
        self.startup_error: UserError | None = None
        """Set if, before it ever gave a sample, it failed on something only the user can mend."""
        self._stop, self._ended = threading.Event(), threading.Event()
        self._intake, self._connected = Intake(source, sink, self._stop), False
        self._start_thread()

    @property
    def alive(self) -> bool:
        return not self._ended.is_set()

    def stop(self) -> None:
        self._stop.set()

    def join(self, seconds: float) -> None:
        self._ended.wait(max(seconds, 0))

    def _start_thread(self) -> None:
        threading.Thread(target=self._run, name=self.source.name, daemon=True).start()

    def _can_rest(self) -> bool:
        """Whether the thread may end here, with the source still connected."""
        return False

    def _run(self) -> None:
        resting = False
        try:
            while not resting and self._step():
                resting = self._can_rest()
        finally:
            if not resting:
                self.source.release()
                self._ended.set()

    def _step(self) -> bool:
        """Read once, or after a fault wait until the next try. Returns False when it is over."""
        try:
            self._read()
            return True
        except Exception as error:
            try:
                pause = self._report_fault(error)
            finally:
                self.source.close()
        return pause is not None and self.source.live and not self._stop.wait(pause)

    def _read(self) -> None:
        """Connects first, if need be."""
        source, intake = self.source, self._intake
        if not self._connected:
            intake.connect(source.open())
            self._connected, self.startup_error = True, None
        try:
            if self._stop.is_set():
                raise _Stopped
            source.wanted = intake.wanted
            intake.take(source.read())
        except Exception:
            self._connected = False
            intake.flush()
            raise

    def _report_fault(self, error: Exception) -> float | None:
        """Returns how long to wait before trying again, or None if that is of no use."""
        has_delivered = self._intake.has_delivered
        match error:
            case _Stopped():
                return None
            case EndOfStream():
                self._report("ended", "")
                return None
            case SourceUnavailable():
                self._report("stalled" if has_delivered else "connecting", str(error))
                return _RETRY_S
            case UserError():
                self._report("failed", str(error))
                self.startup_error = None if has_delivered else error
                return None if isinstance(error, FatalSourceError) else _RETRY_AFTER_FAILURE_S
        # A defect, or a driver's: other streams carry on.
        log.error("%s: unexpected error", self.source.name, exc_info=error)
        self._report("failed", f"Unexpected {type(error).__name__}: see the log.")
        return _RETRY_AFTER_FAILURE_S

    def _report(self, state: State, reason: str) -> None:
        self._sink.report(state, reason, self._stop)


class _Stopped(Exception):
    """The supervisor has been asked to stop."""

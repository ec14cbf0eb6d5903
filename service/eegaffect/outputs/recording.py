"""Append a stream's raw EEG, markers and predictions to an XDF file as they happen."""

import contextlib
import math
import os
import queue
import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eegaffect.arrays import Samples
from eegaffect.devices.clock import unix_offset
from eegaffect.errors import UserError
from eegaffect.events import Event
from eegaffect.features.rest import Rest
from eegaffect.formats.own_xdf import MARKERS, encode_clock_time, encode_rest
from eegaffect.montage.layout import Layout
from eegaffect.outputs import xdf
from eegaffect.outputs.in_use import mark_in_use

_QUEUE_TICKS = 4800
"""Twenty minutes: the longest gap comes at once, and must leave room."""
_SHORT_QUEUE = 100
"""Behind a longer one, markers wait for the next tick, so that a burst of them cannot fill it."""
_MOST_UNSENT = 100_000
_SYNC_S = 1.0
_CLOCK_EVERY_S = 2.0
_ZERO = "lsl_time_of_zero", "unix_time_of_zero"


class Beginning(NamedTuple):
    """A stream as a recording finds it."""

    t: float
    """The stream time of the first sample that the recording will get."""
    stamp_at: Callable[[float], float | None] = lambda t: None
    """The clock time of a stream time, once a sample has come."""
    earlier_rest: Callable[[], Rest | None] = lambda: None
    """The baseline, once it is ready, unless the recording's own samples give it."""


def file_stem(stream: str) -> str:
    """A stream's name as any file system, and any HTTP header, can hold it."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", stream).strip("-")[:60] or "eeg"


def _append(file: BinaryIO, content: bytes) -> None:
    left = memoryview(content)
    while left:
        left = left[file.write(left) :]


def _create(folder: Path, stream: str, now: datetime) -> tuple[Path, BinaryIO]:
    """A new file: nothing is ever overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{file_stem(stream)}-{now:%Y%m%d-%H%M%S}"
    for number in count(1):
        path = folder / (f"{stem}.xdf" if number == 1 else f"{stem}-{number}.xdf")
        with contextlib.suppress(FileExistsError):
            return path, open(
                path, "xb", buffering=0, opener=lambda p, flags: os.open(p, flags, 0o600)
            )
    raise AssertionError


def _start_file(folder: Path, stream: str) -> tuple[Path, BinaryIO]:
    """A new file with its header. If the disk has no room for that, no file is left."""
    now = datetime.now().astimezone()
    path, file = _create(folder, stream, now)
    mark_in_use(file)
    try:
        _append(file, xdf.encode_file_header(now))
    except OSError:
        file.close()
        path.unlink()
        raise
    return path, file


class Recorder:
    """Timestamps are seconds from the file's first sample. A thread of its own does the writing.

    The file is whole after every tick, so a crash loses only what was still on its way.
    """

    def __init__(
        self,
        folder: Path,
        stream: str,
        layout: Layout,
        simulated: bool,
        on_failure: Callable[[str], None],
    ) -> None:
        """Creates the file, which can take as long as the disk does."""
        self._stream, self._rate, self._on_failure = stream, layout.rate, on_failure
        self._encode_headers = partial(xdf.encode_stream_headers, stream, layout, simulated)
        self._beginning = Beginning(0.0)
        self._samples, self._clock_noted = 0, -math.inf
        self._described = self._has_rest = False
        self._unsent: deque[bytes] = deque(maxlen=_MOST_UNSENT)
        self._sending = threading.Lock()
        self._models: dict[str, int] = {}
        self._queue: queue.Queue[Iterable[bytes] | threading.Event | None] = queue.Queue()
        self.failure = ""
        try:
            self.path, self._file = _start_file(folder, stream)
        except OSError as error:
            raise UserError(
                f"Cannot record in {folder} ({error.strerror}). Make room, or record elsewhere."
            ) from error
        self._header_bytes = self._file.tell()
        """A file no longer than this holds nothing but headers."""
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    def begin(self, beginning: Beginning) -> None:
        self._beginning = beginning

    def take(self, raw: Samples | None, events: Iterable[Event]) -> None:
        """Never blocks. If the disk falls twenty minutes behind, the recording stops."""
        if self.failure:
            return
        parts = [*self._encode_samples(raw)] if raw is not None else []
        self._unsent += [*parts, *self._encode_events(events)]
        if self._samples and (raw is not None or self._queue.qsize() < _SHORT_QUEUE):
            self._send()
        if self._samples and not self._has_rest and (rest := self._beginning.earlier_rest()):
            self._has_rest = True
            self._queue.put(encode_rest(rest))  # a generator, so the writing thread does the work
        if self._queue.qsize() > _QUEUE_TICKS:
            self.fail("the disk is too slow")

    def _clock_times(self, t: float) -> tuple[float, float] | None:
        """The LSL and Unix time of `t` seconds into the file."""
        stamp = self._beginning.stamp_at(self._beginning.t + t)
        return None if stamp is None else (stamp, round(stamp - unix_offset(), 6))

    def _send(self) -> None:
        """The streams' headers give the first sample's time, so all else waits for that sample."""
        with self._sending:
            if not self._described:
                zero = dict(zip(_ZERO, self._clock_times(0) or (), strict=False))
                self._unsent.appendleft(headers := self._encode_headers(**zero))
                self._header_bytes += len(headers)
                self._described = True
            if parts := [self._unsent.popleft() for _ in range(len(self._unsent))]:
                self._queue.put([b"".join(parts)])

    def _encode_samples(self, raw: Samples) -> Iterator[bytes]:
        yield xdf.encode_samples(raw, self._samples, self._rate)
        t, self._samples = self._samples / self._rate, self._samples + len(raw)
        if t >= self._clock_noted + _CLOCK_EVERY_S and (times := self._clock_times(t)):
            self._clock_noted = t
            yield encode_clock_time(t, *times)

    def _encode_events(self, events: Iterable[Event]) -> Iterator[bytes]:
        for event in events:
            t = max(event.t - self._beginning.t, 0)
            if event.type == "marker":
                yield xdf.encode_marker(event, t)
            elif event.type == "prediction":
                if event.model not in self._models:
                    self._models[event.model] = MARKERS + 1 + len(self._models)
                    yield xdf.encode_model_header(self._models[event.model], self._stream, event)
                yield xdf.encode_prediction(self._models[event.model], event, t)

    def sync(self, seconds: float = 10.0) -> bool:
        """Wait until all that was taken is on the disk."""
        done = threading.Event()
        self._send()
        self._queue.put(done)
        return not self.failure and done.wait(seconds) and not self.failure

    def close(self, seconds: float = 0.5) -> None:
        self._send()
        self._queue.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join(seconds)

    def fail(self, cause: str) -> None:
        """Stop recording, keep what has been written, and report the cause."""
        self._report(cause, kept=self._described)
        self._queue.put(None)

    def _report(self, cause: str, kept: bool) -> None:
        if not self.failure:
            outcome = (
                f"what came before is safe in {self.path.name}" if kept else "nothing was saved"
            )
            self.failure = f"the recording has stopped ({cause}); {outcome}"
            self._on_failure(self.failure)

    def _write(self) -> None:
        file, cause = self._file, ""
        whole, synced = file.tell(), time.monotonic()
        try:
            while (item := self._queue.get()) is not None:
                for part in () if isinstance(item, threading.Event) else item:
                    _append(file, part)
                    whole = file.tell()
                if isinstance(item, threading.Event) or time.monotonic() > synced + _SYNC_S:
                    os.fsync(file.fileno())
                    synced = time.monotonic()
                if isinstance(item, threading.Event):
                    item.set()
        except OSError as error:
            cause = error.strerror or "a write failed"
            with contextlib.suppress(OSError):
                file.truncate(whole)
        kept = whole > self._header_bytes
        with contextlib.suppress(OSError):
            file.close()
            if (cause or self.failure) and not kept:
                self.path.unlink()
        if cause:
            self._report(cause, kept)

"""What a stream is started with, and what has been changed since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from eegaffect.features.rest import Rest
from eegaffect.runtime.stored_baseline import HeadsetBaseline
from eegaffect.sources.base import Source


class StreamSpec(NamedTuple):
    """A stream to start."""

    source: Source
    models: Sequence[str | Path] = ()
    name: str = ""
    needs_model: bool = True
    """False for a headset that is to be calibrated: it runs no model until it has its own."""
    rest: Rest | None = None
    """What to take the baseline from, in place of the source's own rest or first seconds."""
    save_baseline: Path | None = None
    """Where to write each baseline that becomes ready."""
    markers: Sequence[str] = ()
    """The names of LSL streams to take markers from."""
    settings: Mapping[str, Any] = MappingProxyType({})
    """What it was made from, as JSON with no secret in it, for a server that keeps its state."""
    record: Path | Literal[False] | None = None
    """The folder to record it in, or False for none. By default the service decides."""
    restored: HeadsetBaseline | None = None
    """Its baseline before a restart. The first signal takes it, if the headset is the same."""
    retaken: bool = False
    """Its baseline was retaken before a restart, so no rest that was given counts any longer."""
    notes: tuple[str, ...] = ()
    """What could not be restored."""
    eager: bool = False
    """On a first start, run each model as soon as it is compiled, as a live source always does.
    A file waits for them all instead, so that its events are the same on every run."""


@dataclass
class Changes:
    """What has been asked of a stream since it started. None means unchanged."""

    models: Sequence[str | Path] | None = None
    markers: Sequence[str] | None = None
    recording: bool | None = None
    retaken: bool = False

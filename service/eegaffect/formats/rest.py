"""Read a rest from a saved baseline, or from the start of any recording."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from eegaffect.arrays import Samples
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, prefix_errors, readable
from eegaffect.features.rest import LONGEST_REST_S, Rest
from eegaffect.formats import open_recording
from eegaffect.formats.own_xdf import BaselineHeader, own_metadata
from eegaffect.formats.recording import Recording

_SHARED_OPTIONS = ("rate", "channels", "units", "board", "stream", "subject")


def is_saved_baseline(path: Path) -> bool:
    with contextlib.suppress(UserError, OSError):
        return path.is_file() and "baseline" in own_metadata(path)
    return False


def read_rest(path: Path, options: SourceOptions | None = None, source: Path | None = None) -> Rest:
    """`options` are those of the stream's source, and `source` is its file if it is one."""
    with prefix_errors(path):
        metadata = own_metadata(path)
    # What eegaffect wrote says everything itself, with the source's options already applied.
    recording = open_recording(path) if metadata else _open(path, options, source)
    if "baseline" in metadata:
        rest = _saved_rest(path, recording, metadata["baseline"])
    elif recording.rest and not metadata and any(marker.ratings for marker in recording.markers):
        # A data set's trials stand for their rest. Any other file is itself the rest.
        rest = recording.rest
    else:
        rest = rest_at_start(recording)
    note = " ".join([f"The baseline is taken from {readable(path.name)}.", *recording.notes])
    return replace(rest, simulated=recording.simulated, name=f"The baseline {path}", note=note)


def rest_at_start(recording: Recording) -> Rest:
    samples = _start_of(recording, LONGEST_REST_S)
    return Rest(recording.layout, [samples], simulated=recording.simulated)


def _start_of(recording: Recording, seconds: float) -> Samples:
    first = next(recording.chunks(round(seconds * recording.layout.rate)), None)
    return np.empty((0, len(recording.layout.channels))) if first is None else first


def _saved_rest(path: Path, recording: Recording, text: str) -> Rest:
    damaged = UserError(f"{path}: It is a saved baseline, but damaged or cut short. Save it again.")
    try:
        header = BaselineHeader.model_validate_json(text)
    except ValidationError as error:
        raise damaged from error
    if not (rest := header.rest(recording.layout, _start_of(recording, 3 * LONGEST_REST_S))):
        raise damaged
    return rest


def _open(path: Path, options: SourceOptions | None, source: Path | None) -> Recording:
    """Open a file with as few of the source's options as it needs, so that none overrules it.

    A file that describes itself just as the source's does gets them all, since what they put
    right in one is wrong in the other too.
    """
    choices = list(_subsets(options or SourceOptions()))
    if len(choices) > 1 and source and _described_alike(path, source):
        return open_recording(path, choices[-1])
    for choice in choices[:-1]:
        with contextlib.suppress(UserError):
            recording = open_recording(path, choice)
            wiring_assumed = any("--channels" in note for note in recording.notes)
            if not (wiring_assumed and choices[-1].channels):
                return recording
    return open_recording(path, choices[-1])


def _subsets(options: SourceOptions) -> Iterator[SourceOptions]:
    """From none of the options to all of them."""
    given = [item for item in options.to_dict().items() if item[0] in _SHARED_OPTIONS]
    for count in range(len(given) + 1):
        yield from (SourceOptions.from_dict(dict(some)) for some in combinations(given, count))


def _described_alike(path: Path, other: Path) -> bool:
    with contextlib.suppress(UserError):
        one, two = open_recording(path), open_recording(other)
        return (one.format, one.layout, one.notes) == (two.format, two.layout, two.notes)
    return False

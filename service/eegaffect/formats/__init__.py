"""File readers, one a format. `open_recording` recognises a file by its content.

To add a format, write a module that is a `Reader`, and name it in one of the lists here.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegaffect.arrays import Samples
from eegaffect.devices.options import SourceOptions
from eegaffect.errors import UserError, install_advice, prefix_errors
from eegaffect.formats import archive
from eegaffect.formats.companions import Scratch, only_companions_that
from eegaffect.formats.datasets import deap, matlab
from eegaffect.formats.datasets.bids import replay as bids
from eegaffect.formats.datasets.bids import tree
from eegaffect.formats.readers import (
    brainflow_raw,
    brainvision,
    edf,
    eeglab,
    emotiv,
    fif,
    gdf,
    mind_monitor,
    muse_direct,
    openbci,
    plain_csv,
    unicorn,
    xdf,
)
from eegaffect.formats.recording import MultiFileReader, Reader, Recording
from eegaffect.formats.text.table import Table

MULTI_FILE_READERS: list[MultiFileReader] = [brainvision, eeglab]
"""These come first, because a file of bare samples can start like any other."""
DATA_SET_READERS: list[Reader[bytes, Path]] = [matlab, deap]
"""Only these take `--subject` and `--trial`."""
BINARY_READERS: list[Reader[bytes, Path]] = [xdf, fif, gdf, edf]
TEXT_READERS: list[Reader[Table, Table]] = [openbci, emotiv, mind_monitor, muse_direct, unicorn]
"""A table that none of these recognises is read as BrainFlow's, or as plain CSV."""


def recording_suffixes() -> set[str]:
    """The usual endings of recordings, for listing a folder without opening each file."""
    readers: list[Any] = [*MULTI_FILE_READERS, *DATA_SET_READERS, *BINARY_READERS, *TEXT_READERS]
    return {*plain_csv.SUFFIXES, *archive.SUFFIXES}.union(*(reader.SUFFIXES for reader in readers))


def open_recording(path: Path, options: SourceOptions | None = None) -> Recording:
    """Read a file's header. Errors, then or later among its samples, start with its path."""
    with prefix_errors(path):
        recording = _open(path, options or SourceOptions())
    read_blocks = recording.blocks

    def blocks() -> Iterator[Samples]:
        with prefix_errors(path):
            yield from read_blocks()

    return replace(recording, blocks=blocks)


def _open(path: Path, options: SourceOptions) -> Recording:
    in_bids = tree.is_bids_file(path)
    if tree.is_bids_folder(path) or (in_bids and tree.has_extra()):
        return bids.read(path, options)
    if in_bids and (why := tree.why_absent(path)):
        raise UserError(why)
    recording = (_unpack if archive.recognises(_start(path)) else _recognise)(path, options)
    if in_bids:
        note = f"Its BIDS sidecars are not read without the mne extra. {install_advice('mne')}."
        return replace(recording, notes=(*recording.notes, note))
    return recording


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        if not (start := file.read(512)):
            raise UserError("It is empty. Record or copy it again.")
    return start


def _unpack(path: Path, options: SourceOptions) -> Recording:
    def read(folder: Path) -> Recording:
        copy = archive.unpack(path, folder, MULTI_FILE_READERS)
        is_data_set = any(data_set.recognises(_start(copy)) for data_set in DATA_SET_READERS)
        with only_companions_that(None):  # they all came out of the archive
            if is_data_set and not eeglab.header_of(copy):
                raise UserError("It holds a data set's file, not one recording. Unpack it first.")
            return replace(_recognise(copy, options), parts=())

    return Scratch().holding(read)


def _recognise(path: Path, options: SourceOptions) -> Recording:
    start = _start(path)
    for several in MULTI_FILE_READERS:
        if header := several.header_of(path):
            options.reject_selection("subject", "trial")
            return several.read(header, options)
    for data_set in DATA_SET_READERS:
        if data_set.recognises(start):
            return data_set.read(path, options)
    options.reject_selection("subject", "trial")
    for binary in BINARY_READERS:
        if binary.recognises(start):
            return binary.read(path, options)
    if path.suffix.lower() == ".eeg" and b"\0" in start:
        raise UserError(
            f"If it holds BrainVision's samples, put its header {path.stem}.vhdr beside it, or "
            "give the .vhdr that names it. Export any other kind of .eeg as EDF."
        )
    table = Table(path)
    for text in TEXT_READERS:
        if text.recognises(table):
            return text.read(table, options)
    return (brainflow_raw if options.board else plain_csv).read(table, options)

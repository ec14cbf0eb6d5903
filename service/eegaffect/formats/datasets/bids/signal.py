"""The EEG of one recording, as its channels.tsv describes it, read a stretch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.devices.options import SKIP, SourceOptions
from eegaffect.errors import UserError, listed
from eegaffect.events import Marker
from eegaffect.formats.companions import find_companion
from eegaffect.formats.datasets.bids.sidecars import Cells, read_metadata, read_table
from eegaffect.formats.datasets.bids.tree import BidsFile
from eegaffect.formats.filled_gaps import CHANNEL_MARK, FilledGaps
from eegaffect.formats.mne_raw import SeekableRecording, reading_with_mne, recording_from_raw
from eegaffect.formats.readers import brainvision, eeglab, fif
from eegaffect.formats.recording import SIMULATED_MARK, Recording
from eegaffect.montage.layout import Layout
from eegaffect.montage.names import electrode_name

_READERS = {".vhdr": brainvision.read, ".set": eeglab.read, ".fif": fif.read}
_EDF_HEADER_BYTES = 256


@dataclass(frozen=True)
class Signal:
    stored: SeekableRecording
    layout: Layout
    """Without the channels that are not EEG."""
    bad: tuple[str, ...]
    """Those of its electrodes whose samples all count as missing."""
    notes: tuple[str, ...]
    simulated: bool

    @property
    def duration_s(self) -> float:
        return self.stored.length / self.layout.rate

    def gaps(self, markers: Sequence[Marker]) -> FilledGaps:
        """Those that `export` filled in, and listed among the events."""
        labels = {marker.label.partition(CHANNEL_MARK)[2] for marker in markers}
        channels, rate = self.layout.channels, self.layout.rate
        names = ((label, electrode_name(label)) for label in labels)
        columns = {label: channels.index(name) for label, name in names if name in channels}
        return FilledGaps(markers, columns, rate, rate)

    def excerpt(self, start_s: float, end_s: float, gaps: FilledGaps) -> Recording:
        """No other part of the file is read."""
        start, stop = (round(t * self.layout.rate) for t in (start_s, min(end_s, self.duration_s)))
        columns = [self.stored.layout.channels.index(name) for name in self.layout.channels]
        bad = np.isin(self.layout.channels, self.bad)

        def blocks() -> Iterator[Samples]:
            kept = (block.take(columns, axis=1) for block in self.stored.between(start, stop))
            return gaps.reopen((np.where(bad, np.nan, block) for block in kept), start)

        return Recording("bids", self.layout, blocks, (), self.notes, self.simulated)


def _read(file: BidsFile, options: SourceOptions) -> SeekableRecording:
    path = file.path
    if read := _READERS.get(suffix := path.suffix.lower()):
        recording = read(path, options)
        assert isinstance(recording, SeekableRecording)
        return recording
    # Our own reader of EDF puts samples back at each pause, whereas onsets count those stored.
    with reading_with_mne("an EDF or BDF file") as mne:
        raw = mne.io.read_raw_bdf(path) if suffix == ".bdf" else mne.io.read_raw_edf(path)
        # Their events are in events.tsv, and reading them would take a pass over the whole file.
        kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
        triggers = [name for name, kind in kinds if kind == "stim"]
        if file.sidecars("events.tsv") and not options.channels:
            raw.drop_channels(triggers)
    return recording_from_raw(raw, options, suffix[1:])


def _is_eeg(row: Cells) -> bool:
    return row.get("type", "").upper() in ("EEG", "")


def _read_as_named(file: BidsFile, options: SourceOptions, table: list[Cells]) -> SeekableRecording:
    """Where the file's own labels name no electrodes, those of channels.tsv may."""
    try:
        return _read(file, options)
    except UserError:
        if table and not options.channels:
            with suppress(UserError):
                found = options.select_electrodes([r["name"] if _is_eeg(r) else "" for r in table])
                names = {column: name for name, column in found.items()}
                channels = tuple(names.get(column, SKIP) for column in range(len(table)))
                return _read(file, replace(options, channels=channels))
        raise


def open_signal(file: BidsFile, options: SourceOptions, keep_bad: bool = False) -> Signal:
    """A replay keeps bad electrodes, to show them as missing. Training leaves them out, so that
    other electrodes can be interpolated from those that remain.
    """
    find_companion(file.path, file.path.name)  # a server opens only what it is allowed to
    table = read_table(file, "channels.tsv", "name")
    stored = _read_as_named(file, options, table)
    # With --channels, the names in channels.tsv may be of other sites than those now meant.
    renamed = options.labels and not set(options.labels) <= {row["name"] for row in table}
    rows = {} if renamed else {electrode_name(row["name"]): row for row in table}
    eeg = [name for name in stored.layout.channels if options.labels or _is_eeg(rows.get(name, {}))]
    bad = [name for name in eeg if rows.get(name, {}).get("status", "").lower() == "bad"]
    if not (good := tuple(name for name in eeg if name not in bad)):
        raise UserError(
            "Its channels.tsv marks every electrode as bad or as not EEG. Correct its `type` and "
            "`status` columns."
        )
    notes = [f"Bad in channels.tsv, and so not used: {listed(bad)}."] if bad else []
    with file.path.open("rb") as opened:
        marked = SIMULATED_MARK.encode() in opened.read(_EDF_HEADER_BYTES)
    model = read_metadata(file, "eeg.json").get("manufacturersmodelname")
    return Signal(
        stored,
        Layout(tuple(eeg) if keep_bad else good, stored.layout.rate),
        tuple(bad) if keep_bad else (),
        (*stored.notes, *notes),
        simulated=stored.simulated or marked or model == SIMULATED_MARK,
    )

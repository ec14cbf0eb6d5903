"""EDF, EDF+, BDF and BDF+. edfio decodes them, a bounded run of data records at a time."""

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from eegaffect.arrays import Floats, Samples
from eegaffect.devices.columns import Columns
from eegaffect.devices.contact import is_contact_label
from eegaffect.devices.options import SourceOptions
from eegaffect.devices.triggers import biosemi_inputs, find_triggers
from eegaffect.errors import UserError, listed
from eegaffect.events import Marker
from eegaffect.formats.edf_annotations import read_annotations
from eegaffect.formats.filled_gaps import FilledGaps
from eegaffect.formats.recording import SIMULATED_MARK, Recording
from eegaffect.formats.survey import SideColumns, Survey
from eegaffect.formats.warning_filter import filtered_warnings
from eegaffect.montage.layout import Layout, check_columns
from eegaffect.montage.units import Scale

SUFFIXES = (".edf", ".bdf")

_BDF = b"\xffBIOSEMI"
_FIXED_HEADER = 256
_CONTINUITY = slice(195, 197)
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES = 16
_BYTES_BEFORE_LENGTHS = 216
"""For each signal, the header bytes that come before its samples-a-record field."""
_BIOSEMI_LOWEST = -262_143
_BLOCK_BYTES = 1 << 20
_MAX_RECORD_BYTES = 1 << 26


def recognises(start: bytes) -> bool:
    """By the date and time fields, since old Emotiv exports misuse the version field."""
    dated = re.fullmatch(rb"(?:[ \d]\d\D[ \d]\d\D..){2}[\d \x00]{8}", start[168:192])
    return start.startswith((_BDF, b"0       ")) or (bool(dated) and b"\n" not in start[:256])


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(_FIXED_HEADER).replace(b"\0", b" ")
            count = int(header[_SIGNAL_COUNT])
            check_columns(count)
            header += file.read(_FIXED_HEADER * max(count, 0)).replace(b"\0", b" ")
        self.is_bdf = header.startswith(_BDF)
        self.simulated = SIMULATED_MARK.encode() in header
        self._header = header if self.is_bdf else b"0       " + header[8:]
        first = _FIXED_HEADER + count * _BYTES_BEFORE_LENGTHS
        lengths = [int(header[at : at + 8]) for at in range(first, first + 8 * count, 8)]
        ends = [0, *accumulate(length * (3 if self.is_bdf else 2) for length in lengths)]
        self._record_bytes = ends[-1]
        self.discontinuous = header[_CONTINUITY] == b"+D"
        self.annotation_bytes = [
            slice(*span)
            for signal, span in enumerate(pairwise(ends))
            if header.startswith(b"DF Annotations", _FIXED_HEADER + signal * _LABEL_BYTES + 1)
        ]
        """The parts of each data record that hold annotations."""
        if min(lengths) < 1 or self._record_bytes > _MAX_RECORD_BYTES:
            raise ValueError("its data records have an impossible size")

    def runs(self) -> Iterator[bytes]:
        """Whole data records, some at a time. A last record that was cut is left out."""
        size = max(1, _BLOCK_BYTES // self._record_bytes) * self._record_bytes
        with self._path.open("rb") as file:
            file.seek(len(self._header))
            while records := len(data := file.read(size)) // self._record_bytes:
                yield data[: records * self._record_bytes]

    def records(self, run: bytes) -> list[bytes]:
        return [run[at : at + self._record_bytes] for at in range(0, len(run), self._record_bytes)]

    def decode(self, run: bytes) -> Any:
        """Some data records as a short, whole file."""
        piece = bytearray(self._header + run)
        piece[_RECORD_COUNT] = b"%-8d" % (len(run) // self._record_bytes)
        decode = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return decode(bytes(piece), header_encoding="latin-1")

    def pieces(self) -> Iterator[Any]:
        return map(self.decode, self.runs())


def read(path: Path, options: SourceOptions) -> Recording:
    try:
        with filtered_warnings("error"):
            return _read(_File(path), options)
    except (ValueError, LookupError, ArithmeticError, UserWarning, RuntimeWarning) as error:
        raise UserError(
            f"It starts like EDF or BDF, but its header is damaged ({error}). Export it again."
        ) from error


def _table(signals: list[Floats], rows: int) -> Floats:
    """Contact values and triggers may have a rate of their own. Each stands until the next."""
    table = np.empty((rows, len(signals)))
    for column, values in enumerate(signals):
        if len(values) > rows:  # a short pulse must not fall between two rows
            values = np.maximum.reduceat(values, np.arange(rows) * len(values) // rows)
        elif len(values) < rows:
            values = values[np.arange(rows) * len(values) // rows]
        table[:, column] = values
    return table


def _is_status(label: str) -> bool:
    return label.strip().lower() == "status"


def _codes(signal: Any) -> Floats:
    """The whole numbers of a trigger signal."""
    if not _is_status(signal.label):
        return np.round(signal.data) + 0.0
    # BioSemi gives Status the range of an electrode at times, but never scales it.
    unscaled = signal.physical_min <= _BIOSEMI_LOWEST
    return biosemi_inputs(signal.digital if unscaled else np.round(signal.data))


def _survey(file: _File, columns: Columns, electrode: Any, rate: float) -> Survey:
    """Each sample's time is that of its data record, plus its place in it."""
    length, annotations = electrode.samples_per_data_record, list[Marker]()
    offsets = np.arange(length) / electrode.sampling_frequency
    record_s = length / electrode.sampling_frequency

    def side_columns() -> Iterator[SideColumns]:
        start = None
        for run in file.runs() if file.annotation_bytes or columns.triggers else ():
            starts = []
            for record in file.records(run):
                stated, found = read_annotations(record[part] for part in file.annotation_bytes)
                annotations.extend(found)
                if stated is not None and (start is None or file.discontinuous):
                    start = stated
                starts.append(start := start or 0.0)
                start += record_s
            stamps = np.add.outer(starts, offsets).ravel()
            every = file.decode(run).signals if columns.counters or columns.triggers else ()
            counters = [every[column].data for column in columns.counters]
            codes = [_codes(every[column]) for column in columns.trigger_columns]
            yield SideColumns(_table(counters, len(stamps)), _table(codes, len(stamps)), stamps)

    survey = Survey(columns, rate, side_columns(), stated=True)
    survey.place(annotations)
    return survey


def _read(file: _File, options: SourceOptions) -> Recording:
    first = next(file.pieces(), None)
    if first is None:
        raise UserError("It ends before its first data record. Export or copy it again.")
    labels = [signal.label for signal in first.signals]
    electrodes = options.select_electrodes(labels)
    signals = [first.signals[column] for column in electrodes.values()]
    rates = sorted({signal.sampling_frequency for signal in signals})
    if len(rates) > 1:
        raise UserError(
            f"Its electrodes have different rates ({listed(f'{rate:g}' for rate in rates)} Hz). "
            "Keep those of one rate with --channels, using - for the others."
        )
    layout = Layout(tuple(electrodes), options.rate or rates[0])
    usable = [
        s.label if s.sampling_frequency == rates[0] or is_contact_label(s.label) else ""
        for s in first.signals
    ]
    triggers = find_triggers(["trigger" if _is_status(label) else label for label in labels])
    columns = Columns(electrodes, usable, triggers=triggers)

    def needed(piece: Any) -> Floats:
        every = piece.signals
        data = [every[column].data for column in columns.needed]
        return _table(data, len(data[0]))

    units = [signal.physical_dimension for signal in signals]
    scale = Scale(units, options.units, needed(first)[:, : len(signals)], layout.rate)

    survey = _survey(file, columns, signals[0], layout.rate)
    places = {signal.label: column for column, signal in enumerate(signals)}
    filled = FilledGaps(survey.markers, places, layout.rate, rates[0])

    def blocks() -> Iterator[Samples]:
        return filled.reopen(survey.fill_gaps(columns.decode(map(needed, file.pieces()), scale)))

    name = "bdf" if file.is_bdf else "edf"
    return Recording(
        name, layout, blocks, tuple(filled.markers), scale.notes + survey.notes, file.simulated
    )

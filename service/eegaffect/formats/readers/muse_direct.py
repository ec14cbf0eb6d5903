"""Muse Direct's CSV: numbered EEG columns, with each other sensor on rows of its own."""

from functools import partial

from eegaffect.devices.columns import Columns
from eegaffect.devices.options import SourceOptions
from eegaffect.formats.readers.plain_csv import numbered_electrodes, recording_of
from eegaffect.formats.recording import Recording
from eegaffect.formats.text.table import Table
from eegaffect.formats.text.timing import measured_or_usual_rate, time_column
from eegaffect.montage.presets import HEADSETS

SUFFIXES = (".csv",)

_SIGNALS = ("eeg_1", "eeg_2", "eeg_3", "eeg_4")
"""`eeg_5` and `eeg_6` are auxiliary inputs."""
_OTHER_SENSORS = {"acc_1", "gyro_1", "batt_1"}
_USUAL_RATE = 256


def recognises(table: Table) -> bool:
    labels = {label.lower() for label in table.header}
    four_electrodes = {"timestamps", *_SIGNALS} <= labels and "eeg_7" not in labels
    return four_electrodes and bool(_OTHER_SENSORS & labels)


def _is_sample(signals: list[int], cells: list[str]) -> bool:
    """MATLAB saves empty cells as NaN, so a NaN is a lost sample only if no other sensor speaks."""
    eeg = {cells[column].strip().lower() for column in signals if column < len(cells)} - {""}
    if eeg == {"nan"}:
        return sum(cell.strip().lower() not in ("", "nan") for cell in cells) <= 1  # its time
    return bool(eeg)


def read(table: Table, options: SourceOptions) -> Recording:
    labels = [label.lower() for label in table.header]
    signals = [labels.index(label) for label in _SIGNALS]
    table.keep = partial(_is_sample, signals)
    electrodes, note = numbered_electrodes(table, options, signals, HEADSETS["muse"])
    rate = options.rate or measured_or_usual_rate(table, _USUAL_RATE)
    columns = Columns(electrodes, table.labels[: table.width])
    return recording_of(table, "muse-direct", columns, time_column(table), rate, options, note)

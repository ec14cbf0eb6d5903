"""Unicorn Recorder's CSV: numbered EEG columns and a sample counter, with no times or rate."""

from eegaffect.devices.columns import Columns
from eegaffect.devices.counters import CounterSpec
from eegaffect.devices.options import SourceOptions
from eegaffect.formats.readers.plain_csv import numbered_electrodes, recording_of
from eegaffect.formats.recording import Recording
from eegaffect.formats.text.table import Table
from eegaffect.formats.text.timing import measured_or_usual_rate, time_column
from eegaffect.montage.presets import HEADSETS

SUFFIXES = (".csv",)

_SIGNALS = tuple(f"eeg {number}" for number in range(1, 9))
_OWN_COLUMNS = {"validation indicator", "battery level"}
_RATE = 250
_COUNTER = CounterSpec(2**31, longest_jump=60 * _RATE)
"""It never wraps. A jump of over a minute is taken for a damaged cell or a new start."""


def recognises(table: Table) -> bool:
    labels = {label.lower() for label in table.header}
    return set(_SIGNALS) <= labels and "eeg 9" not in labels and bool(_OWN_COLUMNS & labels)


def read(table: Table, options: SourceOptions) -> Recording:
    labels = [label.lower() for label in table.labels[: table.width]]
    signals = [[*map(str.lower, table.header)].index(label) for label in _SIGNALS]
    electrodes, note = numbered_electrodes(table, options, signals, HEADSETS["unicorn"])
    rate = options.rate or measured_or_usual_rate(table, _RATE)
    if "counter" in labels:
        columns = Columns(electrodes, labels, _COUNTER, counter=labels.index("counter"))
    else:
        columns = Columns(electrodes, labels)
    return recording_of(table, "unicorn", columns, time_column(table), rate, options, note)

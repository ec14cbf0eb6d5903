"""What BrainFlow knows about its boards, for its live sessions and its raw files alike."""

from dataclasses import dataclass

from eegaffect.devices.board_driver import load_brainflow
from eegaffect.devices.columns import Columns
from eegaffect.devices.counters import CYTON, DAISY, GANGLION, MUSE
from eegaffect.devices.options import SourceOptions
from eegaffect.devices.triggers import Trigger
from eegaffect.errors import UserError
from eegaffect.montage.names import find_electrodes

_ALIASES = {
    "daisy": "cyton_daisy",
    "muse2": "muse_2",
    "muses": "muse_s",
    "muse": "muse_2",
    "athena": "muse_s_athena",
}
_COUNTERS = {
    "synthetic": CYTON,
    "cyton": CYTON,
    "cyton_daisy": DAISY,
    "ganglion": GANGLION,
    "ganglion_native": GANGLION,
    **{f"muse_{model}{link}": MUSE for model in ("2016", "2", "s") for link in ("", "_bled")},
}
_EXAMPLES = (
    "cyton, daisy, ganglion, ganglion-native, muse-2, muse-s, muse-s-athena, muse-2016 or synthetic"
)


@dataclass(frozen=True)
class Board:
    id: int
    name: str
    rate: float
    rows: int
    columns: Columns
    """BrainFlow's rows are the columns of a block of samples."""
    note: str
    timestamp: int
    """The row that holds Unix time."""


def describe_board(wanted: str, options: SourceOptions) -> Board:
    """By BrainFlow's name for it, without `_BOARD` and in any case, or by its number."""
    shim = load_brainflow()
    ids = {board.name.lower().removesuffix("_board"): board.value for board in shim.BoardIds}
    key = wanted.lower().replace("-", "_").removesuffix("_board")
    name = next((n for n, i in ids.items() if str(i) == wanted), _ALIASES.get(key, key))
    described = shim.BoardShim.get_board_descr(ids[name]) if ids.get(name, -2) >= -1 else {}
    if "eeg_channels" not in described:
        raise UserError(f"BrainFlow has no EEG board called {wanted!r}. Try {_EXAMPLES}.")
    if name.endswith("wifi"):
        raise UserError("WiFi boards are not supported. Use the dongle, or the GUI's LSL stream.")
    rows, note = described["eeg_channels"], ""
    if name.startswith(("cyton", "ganglion")):
        channels, note = options.openbci_wiring(len(rows))
    else:
        labels = described.get("eeg_names", "").split(",")
        channels = options.select_electrodes(
            labels if find_electrodes(labels) else [""] * len(rows)
        )
    electrodes = {electrode: rows[channel] for electrode, channel in channels.items()}
    markers = [Trigger(row, pulses=True)] if (row := described.get("marker_channel")) else []
    return Board(
        ids[name],
        name.replace("_", "-"),
        options.rate or described["sampling_rate"],
        described["num_rows"],
        Columns(electrodes, counter_spec=_COUNTERS.get(name), triggers=markers),
        note,
        described["timestamp_channel"],
    )

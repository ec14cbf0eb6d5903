"""What a stream of samples holds, and the limits on it."""

from dataclasses import dataclass

from eegaffect.errors import UserError

MIN_RATE = 100
MAX_RATE = 8192
MAX_COLUMNS = 512
MIN_ELECTRODES = 4
"""To train on."""


def check_rate(rate: float) -> None:
    if not rate >= MIN_RATE:
        raise UserError(
            f"The sampling rate of {rate:.4g} Hz is too low: the EEG bands need at least "
            f"{MIN_RATE} Hz. Record the raw EEG at the headset's full rate."
        )
    if rate > MAX_RATE:
        raise UserError(
            f"The sampling rate of {rate:.6g} Hz is past the limit of {MAX_RATE} Hz. "
            "Record or resample at a lower rate."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise UserError(
            f"There are {count} columns, past the limit of {MAX_COLUMNS}. Keep one column an "
            "electrode and one row a sample."
        )


@dataclass(frozen=True)
class Layout:
    """The electrode of each column, and the samples a second."""

    channels: tuple[str, ...]
    rate: float

    def __post_init__(self) -> None:
        check_rate(self.rate)
        if not self.channels:
            raise UserError("There are no EEG channels. Name the electrodes with --channels.")

"""Publish on the Lab Streaming Layer."""

from typing import Any

from eegaffect.arrays import Samples
from eegaffect.liblsl import load_pylsl
from eegaffect.montage.layout import Layout


class EegOutlet:
    """Raw EEG in microvolts, with its electrodes' names."""

    def __init__(self, name: str, layout: Layout) -> None:
        lsl = load_pylsl()
        count = len(layout.channels)
        info = lsl.StreamInfo(name, "EEG", count, layout.rate, "double64", f"eegaffect-{name}")
        info.set_channel_labels(list(layout.channels))
        info.set_channel_types("EEG")
        info.set_channel_units("microvolts")
        self._outlet: Any = lsl.StreamOutlet(info)

    def wait_for_listener(self, seconds: float) -> bool:
        return bool(self._outlet.wait_for_consumers(seconds))

    def push(self, samples: Samples) -> None:
        self._outlet.push_chunk(samples.tolist())

"""What every reader returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.events import Marker
from eegaffect.montage.layout import Layout

SIMULATED_MARK = "eegaffect-simulator"
"""Written inside every file of simulated EEG, so that it is known for what it is."""


@dataclass(frozen=True)
class Recording:
    format: str
    layout: Layout
    blocks: Callable[[], Iterator[Samples]]
    """Reads the samples from the start, a bounded block at a time."""
    markers: tuple[Marker, ...] = ()
    """In order of time."""
    notes: tuple[str, ...] = ()
    """What the reader assumed, for the user to check."""
    simulated: bool = False

    def chunks(self, size: int) -> Iterator[Samples]:
        """The samples, `size` at a time; the last chunk may be shorter."""
        held: list[Samples] = []
        count = 0
        for block in self.blocks():
            held.append(block)
            count += len(block)
            if count >= size:
                joined = np.concatenate(held)
                whole = count - count % size
                yield from (joined[start : start + size] for start in range(0, whole, size))
                held, count = [joined[whole:]], count - whole
        if count:
            yield np.concatenate(held)

    def read(self) -> Samples:
        """All the samples at once."""
        return np.concatenate([np.empty((0, len(self.layout.channels))), *self.blocks()])

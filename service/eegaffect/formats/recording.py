"""What a format's reader offers, and the recording that it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from eegaffect.arrays import Samples
from eegaffect.devices.options import SourceOptions
from eegaffect.events import Marker
from eegaffect.features.rest import Rest
from eegaffect.montage.layout import Layout

SIMULATED_MARK = "eegaffect-simulator"
"""Written inside every file of simulated EEG, so that it is known for what it is."""
NO_SAMPLES = "It holds no samples. Record or copy it again."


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
    rest: Rest | None = None
    """What its baseline is taken from, if that is not its own first seconds."""
    parts: tuple[Path, ...] = ()
    """Every file that it is read from, in a format that can have several."""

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


Head = TypeVar("Head", contravariant=True)
File = TypeVar("File", contravariant=True)


class Reader(Protocol[Head, File]):
    """The module of one format.

    A binary format is recognised by the file's first 512 bytes, and read from its path. A text
    format is given the file as a `Table` for both.
    """

    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """The usual endings of its files, in lower case and with the dot."""

    def recognises(self, head: Head, /) -> bool: ...

    def read(self, file: File, options: SourceOptions, /) -> Recording: ...


class MultiFileReader(Protocol):
    """The module of a format in which a header names the recording's other files."""

    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """The endings of its headers."""

    @property
    def COMPANION_SUFFIXES(self) -> tuple[str, ...]: ...

    def header_of(self, path: Path, /) -> Path | None:
        """The header to read, if `path` is any file of such a recording."""

    def read(self, header: Path, options: SourceOptions, /) -> Recording: ...

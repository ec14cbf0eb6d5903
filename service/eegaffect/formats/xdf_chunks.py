"""The chunks of an XDF file, and their samples, a bounded run at a time."""

import io
import logging
import os
import struct
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from eegaffect.arrays import Floats
from eegaffect.devices.lsl_streams import StreamDescription
from eegaffect.errors import UserError

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)

_OF_A_STREAM = frozenset({STREAM_HEADER, SAMPLES, CLOCK_OFFSET})
_BUFFER_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_MAX_CHUNK_BYTES = 1 << 28
_NUMBER_TYPES = {"float32": "<f4", "double64": "<f8"} | {
    f"int{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)
}
_STAMP_BYTES = 8
_DAMAGED = "It is XDF, but damaged near byte {}. Copy it again, or record again."

# What pyxdf would log and skip is found here by counting, and raised.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class Chunk(NamedTuple):
    place: int
    tag: int
    stream: int
    body: bytes

    @property
    def samples(self) -> int:
        """How many a chunk of samples says that it holds."""
        return int.from_bytes(self.body[1 : 1 + self.body[0]], "little") if self.body else 1


def encode_chunk(tag: int, stream: int, body: bytes) -> bytes:
    return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body


def read_chunks(
    path: Path, tags: Container[int] = _OF_A_STREAM, streams: Container[int] | None = None
) -> Iterator[Chunk]:
    """Those with these tags, of these streams or of any. One that was cut off is left out."""
    with path.open("rb", buffering=_BUFFER_BYTES) as file:
        size, place = os.fstat(file.fileno()).st_size, file.seek(len(MAGIC))
        while first := file.read(1):
            length = int.from_bytes(file.read(first[0]), "little")
            if first[0] not in (1, 4, 8) or length > _MAX_CHUNK_BYTES:
                raise UserError(_DAMAGED.format(place))
            if (end := place + 1 + first[0] + length) > size:
                return
            head = file.read(min(length, 6))
            tag, stream = int.from_bytes(head[:2], "little"), int.from_bytes(head[2:], "little")
            if tag in tags and (streams is None or stream in streams):
                yield Chunk(place, tag, stream, file.read(length - len(head)))
            place = file.seek(end)


def decode_chunks(header: Chunk, chunks: list[Chunk]) -> tuple[Any, Floats]:
    """The values and timestamps in some sample chunks of one stream, as pyxdf reads them."""
    import pyxdf

    counts = [chunk.samples for chunk in chunks]
    damaged = UserError(_DAMAGED.format(chunks[0].place if chunks else header.place))
    if any(count > len(chunk.body) for count, chunk in zip(counts, chunks, strict=True)):
        raise damaged
    content = MAGIC + b"".join(encode_chunk(*chunk[1:]) for chunk in [header, *chunks])
    try:
        with np.errstate(all="ignore"):
            streams, _ = pyxdf.load_xdf(
                io.BytesIO(content), synchronize_clocks=False, dejitter_timestamps=False
            )
        values, stamps = streams[0]["time_series"], streams[0]["time_stamps"]
    except Exception as error:  # a damaged header can raise nearly anything
        raise damaged from error
    if len(stamps) != sum(counts):
        raise damaged
    return values, stamps


class NumberDecoder:
    """For one pass over a stream of numbers. It gives what pyxdf does, many times faster."""

    def __init__(self, header: Chunk, stream: StreamDescription) -> None:
        if stream.channel_format not in _NUMBER_TYPES or not stream.labels:
            raise UserError(_DAMAGED.format(header.place))
        self._type = np.dtype(_NUMBER_TYPES[stream.channel_format])
        self._row_bytes = len(stream.labels) * self._type.itemsize
        self._period = 1 / stream.rate if stream.rate > 0 else 0.0
        self._last = 0.0

    def __call__(self, chunks: list[Chunk]) -> tuple[NDArray[Any], Floats]:
        """The values, in the stream's own type, and their timestamps."""
        places: list[int] = []
        size = 0
        for chunk in chunks:
            places += self._places(chunk, size)
            size += len(chunk.body)
        # The padding lets a window be laid over chunks that hold no samples.
        padding = bytes(max(self._row_bytes, _STAMP_BYTES))
        content = np.frombuffer(b"".join([*(chunk.body for chunk in chunks), padding]), np.uint8)
        starts = np.array(places, np.intp)
        stamped = content[starts] != 0
        values = sliding_window_view(content, self._row_bytes)[starts + 1 + _STAMP_BYTES * stamped]
        given = sliding_window_view(content, _STAMP_BYTES)[starts[stamped] + 1].view("<f8")
        return values.view(self._type), self._stamps(stamped, given.ravel())

    def _places(self, chunk: Chunk, offset: int) -> Sequence[int]:
        """Where each sample starts. Its first byte says whether a timestamp follows."""
        body, count = chunk.body, chunk.samples
        short, long = 1 + self._row_bytes, 1 + _STAMP_BYTES + self._row_bytes
        place = 1 + body[0] if body else 0
        if len(body) - place == count * long and 0 not in body[place::long]:
            return range(offset + place, offset + len(body), long)
        places: list[int] = []
        while len(places) < count and place < len(body):
            places.append(offset + place)
            place += long if body[place] else short
        if len(places) < count or place > len(body):
            raise UserError(_DAMAGED.format(chunk.place))
        return places

    def _stamps(self, stamped: NDArray[np.bool_], given: Floats) -> Floats:
        """A sample without one follows the sample before it by the declared period."""
        latest = np.cumsum(stamped)
        since = np.arange(len(stamped)) - np.r_[-1, np.flatnonzero(stamped)][latest]
        stamps: Floats = np.r_[self._last, given][latest] + since * self._period
        self._last = stamps[-1] if len(stamps) else self._last
        return stamps


def runs(chunks: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    """The chunks in groups of about a megabyte."""
    run, size = [], 0
    for chunk in chunks:
        run.append(chunk)
        size += len(chunk.body)
        if size >= _BLOCK_BYTES:
            yield run
            run, size = [], 0
    if run:
        yield run

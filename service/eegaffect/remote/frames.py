"""The messages of a push, as docs/push.md describes them to other senders."""

import struct
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from eegaffect.arrays import Samples
from eegaffect.errors import UserError
from eegaffect.events import LONGEST_LABEL, Dimension
from eegaffect.montage.layout import MAX_COLUMNS

PATH = "/v1/push"
MAX_FRAME_BYTES = 256 * 1024
MOST_MARKS = 100
"""Before one chunk."""

SampleFormat = Literal["float32", "float64"]

_NUMBER = struct.Struct("<Q")
_DTYPES: dict[SampleFormat, np.dtype[np.floating]] = {
    "float32": np.dtype("<f4"),
    "float64": np.dtype("<f8"),
}
_Count = Annotated[int, Field(ge=0, lt=2**53)]


class _Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Hello(_Message):
    version: Literal[1]
    session: str = Field(min_length=8, max_length=100)
    attempt: _Count = 0
    sender: str = Field(default="", max_length=100)
    name: str = Field(min_length=1, max_length=100)
    channels: list[Annotated[str, Field(max_length=40)]] = Field(max_length=MAX_COLUMNS)
    rate: float
    format: SampleFormat = "float32"
    simulated: bool = False
    models: list[Annotated[str, Field(pattern=r"^[^\x00]{1,1000}$")]] = Field(
        default_factory=list, max_length=16
    )


class Mark(_Message):
    type: Literal["marker"] = "marker"
    sample: _Count
    label: str = Field(max_length=LONGEST_LABEL)
    duration: float | None = Field(default=None, ge=0)
    ratings: dict[Dimension, float] | None = None
    scale: tuple[float, float] | None = None
    retake: bool | None = None


class End(_Message):
    type: Literal["end"] = "end"


class Reply(_Message):
    type: str
    """`ready`, `ack`, `ended` or `error`."""
    next: int | None = None
    stream: str | None = None
    detail: str | None = None


REQUEST: TypeAdapter[Mark | End] = TypeAdapter(Annotated[Mark | End, Field(discriminator="type")])


def encode(first: int, samples: Samples) -> bytes:
    return _NUMBER.pack(first) + samples.astype(_DTYPES["float64"]).tobytes()


def decode(frame: bytes, channels: int, form: SampleFormat) -> tuple[int, Samples]:
    """The number of the first sample, and the samples."""
    row = channels * _DTYPES[form].itemsize
    if len(frame) <= _NUMBER.size or (len(frame) - _NUMBER.size) % row:
        raise UserError(
            f"A chunk of {len(frame)} bytes is not an 8-byte number followed by whole samples "
            f"of {row} bytes. Check `channels` and `format`."
        )
    values = np.frombuffer(frame, _DTYPES[form], offset=_NUMBER.size)
    with np.errstate(invalid="ignore"):  # signalling NaN
        return _NUMBER.unpack_from(frame)[0], values.reshape(-1, channels).astype(np.float64)

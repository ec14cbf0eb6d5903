"""Write arrays in the opcodes that Python 2 and NumPy 1 used, as in DEAP's `.dat` files."""

import pickle
import struct
from itertools import count
from typing import BinaryIO

from eegaffect.arrays import Floats


def dump_arrays(arrays: dict[str, Floats], file: BinaryIO) -> None:
    """Protocol 2. Keys and array contents are 8-bit strings, which Python 3 never writes."""
    memo = count()

    def put() -> bytes:
        return pickle.BINPUT + bytes([next(memo)])

    def text(value: str) -> bytes:
        return pickle.SHORT_BINSTRING + bytes([len(value)]) + value.encode() + put()

    def name(module: str, attribute: str) -> bytes:
        return pickle.GLOBAL + f"{module}\n{attribute}\n".encode() + put()

    def whole(*values: int) -> bytes:
        return b"".join(pickle.BININT + struct.pack("<i", value) for value in values)

    file.write(pickle.PROTO + b"\x02" + pickle.EMPTY_DICT + put() + pickle.MARK)
    for key, array in arrays.items():
        file.write(text(key) + name("numpy.core.multiarray", "_reconstruct"))
        file.write(name("numpy", "ndarray") + whole(0) + pickle.TUPLE1 + text("b"))
        file.write(pickle.TUPLE3 + pickle.REDUCE + put())
        file.write(pickle.MARK + whole(1) + pickle.MARK + whole(*array.shape) + pickle.TUPLE)
        file.write(
            name("numpy", "dtype") + text("f8") + whole(0, 1) + pickle.TUPLE3 + pickle.REDUCE
        )
        file.write(pickle.MARK + whole(3) + text("<") + 3 * pickle.NONE + whole(-1, -1, 0))
        file.write(pickle.TUPLE + pickle.BUILD + pickle.NEWFALSE)
        file.write(pickle.BINSTRING + struct.pack("<i", 8 * array.size))
        file.write(array.astype("<f8").tobytes())
        file.write(pickle.TUPLE + pickle.BUILD)
    file.write(pickle.SETITEMS + pickle.STOP)

"""Read a pickle of arrays without running anything that it names.

NumPy's own constructors are never handed to the file, since they can be made to treat its bytes
as pointers. It gets stand-ins that build numeric arrays from bytes, and nothing else.
"""

import io
import math
import pickle
import re
from typing import Any

import numpy as np

from eegaffect.errors import UserError
from eegaffect.formats.warning_filter import filtered_warnings


class _Dtype:
    def __init__(self, code: str, *_: object) -> None:
        if not re.fullmatch("f[48]|[iu][1248]", code):
            raise UserError(
                f"It holds an array of {code[:20]!r}, not of numbers, so it is refused."
            )
        self.dtype = np.dtype(code)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    def __init__(self, *_: object) -> None:
        self.array: np.ndarray | None = None

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, fortran, content = state[-4:]
        self.array = _from_buffer(content, dtype, shape, "F" if fortran else "C")


def _from_buffer(content: Any, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    # Python 2 wrote bytes as str, which Latin-1 gives back unchanged.
    raw = content.encode("latin-1") if isinstance(content, str) else content
    array = np.frombuffer(raw, dtype.dtype)
    if array.dtype.kind not in "fiu":
        raise ValueError("an array is not of numbers")
    if array.size != math.prod(shape):
        raise ValueError("an array does not fill its shape")
    return array.reshape(shape, order=order)


def _keep_text(text: str, encoding: str) -> str:
    return text


_STAND_INS: dict[str, Any] = {
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.numeric._frombuffer": _from_buffer,
    "numpy.ndarray": _Array,
    "numpy.dtype": _Dtype,
    "_codecs.encode": _keep_text,
}


# The pure-Python unpickler: the C one allocates whatever memo size a file asks for.
class _ArraysOnly(pickle._Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stand_in = _STAND_INS.get(f"{module.replace('numpy._core', 'numpy.core')}.{name}")
        if stand_in is None:
            raise UserError(
                f"It is a pickle that names {f'{module}.{name}'[:80]!r}, and only arrays are "
                "allowed. Nothing in it was run. Use the data set's own files."
            )
        return lambda *arguments: stand_in(*arguments)  # so that the file cannot alter a stand-in


def load_arrays(content: bytes) -> dict[Any, Any]:
    """The dictionary in a pickle that Python 2 or 3 wrote."""
    try:
        with filtered_warnings("ignore"):
            found = _ArraysOnly(io.BytesIO(content), encoding="latin1").load()
        return {key: x.array if isinstance(x, _Array) else x for key, x in found.items()}
    except UserError:
        raise
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise UserError(
            "It is not a whole pickle of a dictionary of arrays: it is truncated or damaged. "
            "Download or copy it again."
        ) from error

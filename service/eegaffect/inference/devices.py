"""Open ONNX Runtime sessions on the device that was asked for, or say why not."""

import contextlib
import io
import logging
import warnings
from functools import cache
from typing import Any, Literal, TypeAlias

import onnxruntime

from eegaffect.errors import UserError
from eegaffect.inference.shipped import SHIPPED

Device: TypeAlias = Literal["cpu", "cuda"]
DeviceChoice: TypeAlias = Literal["auto", "cpu", "cuda"]
Session: TypeAlias = Any

_CUDA, _CPU = "CUDAExecutionProvider", "CPUExecutionProvider"
_FATAL_ONLY = 4
NO_CUDA = (
    "ONNX Runtime could not start CUDA. It needs an NVIDIA GPU and driver, and the libraries "
    'that `pip install ".[cuda]"` adds. Use --device cpu to run without it.'
)

log = logging.getLogger(__name__)


def open_session(graph: bytes, device: Device) -> Session:
    """A session that runs on its caller's thread and never moves to another device."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = _FATAL_ONLY
    providers = [_CUDA, _CPU] if device == "cuda" else [_CPU]
    session = onnxruntime.InferenceSession(graph, options, providers=providers, enable_fallback=0)
    # A provider can be listed as available and still fail to load; only the session knows.
    if session.get_providers()[0] != providers[0]:
        raise UserError(NO_CUDA)
    return session


@cache
def cuda_works() -> bool:
    """Whether a session really gets CUDA. ONNX Runtime's own complaints are kept quiet."""
    if _CUDA not in onnxruntime.get_available_providers():
        return False
    onnxruntime.set_default_logger_severity(_FATAL_ONLY)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            onnxruntime.preload_dlls()
            open_session((SHIPPED / "band-index" / "head.onnx").read_bytes(), "cuda")
    except Exception:  # its errors share no base class
        return False
    return True


def choose_device(choice: DeviceChoice) -> Device:
    if choice != "cpu" and cuda_works():
        log.info("Running models on the GPU (CUDA).")
        return "cuda"
    if choice == "cuda":
        raise UserError(NO_CUDA)
    log.info("Running models on the CPU%s.", " (no CUDA found)" if choice == "auto" else "")
    return "cpu"

"""Open ONNX Runtime sessions on the device that was asked for, or say why not."""

import contextlib
import ctypes
import io
import logging
import sys
import warnings
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
import onnxruntime

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError, one_line
from eegaffect.inference.shipped import SHIPPED

Device: TypeAlias = Literal["cpu", "cuda"]
DeviceChoice: TypeAlias = Literal["auto", "cpu", "cuda"]
_Buffers: TypeAlias = tuple[onnxruntime.IOBinding, Floats32, list[Floats32]]

WARM_UP_BATCHES: dict[Device, tuple[int, ...]] = {"cpu": (1,), "cuda": (256, 8, 1)}
"""CUDA loads kernels and grows its memory pool on first use."""

_CUDA, _CPU = "CUDAExecutionProvider", "CPUExecutionProvider"
# TF32 would break the 1e-4 agreement with the CPU, and an exhaustive search for convolution
# algorithms would run again for each new batch size.
_CUDA_OPTIONS = {"use_tf32": "0", "cudnn_conv_algo_search": "HEURISTIC"}
_FATAL_ONLY = 4
_PROBE_TOLERANCE = 1e-3
_CUDA_REMEDY = (
    "It needs an NVIDIA GPU of compute capability 7.5 or later, a driver for CUDA 13, and the "
    'libraries that `pip install ".[cuda]"` adds on x86-64 Linux and Windows. Use --device cpu to '
    "run without it."
)

log = logging.getLogger(__name__)


class NoCuda(UserError):
    """No session gets the CUDA provider."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"ONNX Runtime could not start CUDA ({cause}). {_CUDA_REMEDY}")


class CudaFailure(UserError):
    """CUDA starts, but fails on a graph that runs on the CPU."""

    def __init__(self, subject: str, error: Exception) -> None:
        super().__init__(f"CUDA failed to run {subject} ({one_line(error)}). {_CUDA_REMEDY}")


def _has_nvidia_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _open(model: bytes, device: Device, single: bool = False) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = _FATAL_ONLY
    if single:
        options.add_free_dimension_override_by_name("batch", 1)
        options.enable_cpu_mem_arena = False  # for tensors this small, malloc is quicker
    # The CPU provider is there for arithmetic on shapes, which ONNX Runtime keeps on the host.
    providers = [(_CUDA, _CUDA_OPTIONS), _CPU] if device == "cuda" else [_CPU]
    session = onnxruntime.InferenceSession(model, options, providers=providers, enable_fallback=0)
    # A provider can be listed as available and still fail to load; only the session knows.
    if device == "cuda" and session.get_providers()[0] != _CUDA:
        raise NoCuda("its libraries did not load" if _has_nvidia_driver() else "no driver found")
    return session


class _SingleItemGraph:
    """A graph on the CPU for batches of one, where the call costs as much as the arithmetic.

    Knowing the size lets ONNX Runtime fold away the work on shapes, and buffers are bound once.
    """

    def __init__(self, model: bytes, given: str, results: list[str]) -> None:
        self._session, self._given, self._results = _open(model, "cpu", single=True), given, results
        self._idle: dict[tuple[int, ...], _Buffers] = {}

    def __call__(self, batch: Floats32) -> list[Floats32]:
        # They are taken out while in use, so a second thread binds its own.
        shape = batch.shape
        binding, given, results = buffers = self._idle.pop(shape, None) or self._bind(batch)
        given[...] = batch
        self._session.run_with_iobinding(binding)
        copies = [result.astype(np.float32) for result in results]
        self._idle[shape] = buffers
        return copies

    def _bind(self, example: Floats32) -> _Buffers:
        binding, given = self._session.io_binding(), example.copy()
        results = self._session.run(self._results, {self._given: given})
        binding.bind_ortvalue_input(self._given, onnxruntime.OrtValue.ortvalue_from_numpy(given))
        for name, result in zip(self._results, results, strict=True):
            binding.bind_ortvalue_output(name, onnxruntime.OrtValue.ortvalue_from_numpy(result))
        return binding, given, results


class Graph:
    """An ONNX graph of one input. It runs on its caller's thread and never changes device."""

    def __init__(self, model: bytes, given: str, results: list[str], device: Device) -> None:
        self._session = _open(model, device)
        self._single = _SingleItemGraph(model, given, results) if device == "cpu" else None
        self._given, self._results, self._device = given, results, device

    def __call__(self, batch: Floats32) -> list[Floats32]:
        """Results are float32, whatever the graph gives."""
        if self._single and len(batch) == 1:
            return self._single(batch)
        if self._device == "cpu":
            results = self._session.run(self._results, {self._given: batch})
        else:
            results = self.run_bound(batch)
        return [result.astype(np.float32, copy=False) for result in results]

    def run_bound(self, batch: Floats32) -> list[Floats32]:
        """With I/O binding: one copy to the device, and one of each result back."""
        binding = self._session.io_binding()
        binding.bind_ortvalue_input(
            self._given, onnxruntime.OrtValue.ortvalue_from_numpy(batch, self._device)
        )
        for name in self._results:
            binding.bind_output(name, self._device)
        self._session.run_with_iobinding(binding)
        return binding.copy_outputs_to_cpu()


@cache
def cuda_problem() -> UserError | None:
    """Why networks cannot run on CUDA, or None if they can. ONNX Runtime's log is kept quiet."""
    if _CUDA not in onnxruntime.get_available_providers():
        return NoCuda("this build has no CUDA provider")
    onnxruntime.set_default_logger_severity(_FATAL_ONLY)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            onnxruntime.preload_dlls()
            # A graph that is at hand, so that a computer without a GPU need not import onnx.
            _open((SHIPPED / "band-index" / "head.onnx").read_bytes(), "cuda")
    except NoCuda as error:
        return error
    except Exception as error:  # its errors share no base class
        return NoCuda(one_line(error))
    try:
        run_probe("cuda")
    except Exception as error:
        return CudaFailure("a small test network", error)
    return None


def run_probe(device: Device) -> None:
    """Raise unless convolutions and recurrent layers give on this device what they do on the CPU.

    cuDNN is loaded only when one of them first runs, so a session that opens proves nothing.
    """
    from eegaffect.inference import probe

    model, batch = probe.model(), probe.batch()
    found, expected = (Graph(model, probe.INPUT, probe.OUTPUTS, d)(batch) for d in (device, "cpu"))
    if not np.allclose(found, expected, atol=_PROBE_TOLERANCE):
        raise ValueError("its results differ from the CPU's")


def cuda_works() -> bool:
    return cuda_problem() is None


def choose_device(choice: DeviceChoice) -> Device:
    if choice == "cpu":
        log.info("Running models on the CPU.")
        return "cpu"
    if (problem := cuda_problem()) is None:
        log.info("Running models on the GPU (CUDA).")
        return "cuda"
    if choice == "cuda":
        raise problem
    if isinstance(problem, NoCuda):
        log.info("Running models on the CPU (no CUDA found).")
    else:
        log.warning("Running models on the CPU. %s", problem)
    return "cpu"

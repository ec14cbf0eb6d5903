"""Choose where PyTorch trains, or say why it cannot use the GPU."""

import logging
from functools import cache

import torch
from torch import nn

from eegaffect.errors import UserError, one_line
from eegaffect.inference.backend import Device, DeviceChoice

_REMEDY = (
    "It needs a CUDA build of PyTorch, and an NVIDIA GPU and driver that this build supports. "
    "Use --device cpu to train without it."
)

log = logging.getLogger(__name__)


def run_probe(device: Device) -> None:
    """Raise unless a convolution and both recurrent layers run there, forwards and backwards."""
    maps = nn.Conv1d(2, 4, 3).to(device)(torch.ones(2, 2, 8, device=device))
    steps = maps.permute(2, 0, 1)
    for layer in (nn.LSTM(4, 4), nn.GRU(4, 4)):
        steps, _ = layer.to(device)(steps)
    total = steps.sum()
    total.backward()
    total.item()  # CUDA reports a kernel's failure only when a result is waited for


@cache
def training_device(choice: DeviceChoice) -> Device:
    """PyTorch calls a GPU available even if it has no kernels for it, so the GPU is tried first."""
    if choice == "cpu":
        return "cpu"
    if not torch.cuda.is_available():
        if choice == "cuda":
            cause = "it finds no GPU" if torch.version.cuda else "this build is for the CPU only"
            raise UserError(f"PyTorch could not start CUDA ({cause}). {_REMEDY}")
        return "cpu"
    try:
        run_probe("cuda")
    except RuntimeError as error:
        problem = f"PyTorch failed to run a small test network on CUDA ({one_line(error)})."
        if choice == "cuda":
            raise UserError(f"{problem} {_REMEDY}") from error
        log.warning("Training on the CPU. %s", problem)
        return "cpu"
    log.info("Training on the GPU (CUDA).")
    return "cuda"

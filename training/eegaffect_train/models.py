"""What every fitted model offers, whether or not it is a network."""

import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from eegaffect.arrays import Floats32
from eegaffect.errors import UserError
from eegaffect_train.architectures import NetworkSettings, Settings
from eegaffect_train.study import Task
from eegaffect_train.windows import Windows

_ONE_AT_A_TIME = threading.Lock()
"""Seeds and thread counts belong to the process, and a Dask worker may run several threads."""


class Model(Protocol):
    regions: tuple[str, ...]

    def predict(self, windows: Windows) -> Floats32:
        """Class probabilities, shaped (windows, dimensions, classes)."""

    def outputs(self, frames: Floats32) -> list[Floats32]:
        """What the exported head must give for frames shaped (batch, length, *frame)."""

    def export(self, folder: Path) -> None:
        """Write the encoder and the head."""


def require_libraries(settings: Settings) -> None:
    if isinstance(settings, NetworkSettings) and not (
        find_spec("torch") and find_spec("safetensors")
    ):
        raise UserError(
            f"{settings.name} is trained with PyTorch, which is not installed. In a checkout, run "
            'pip install ".[train]"; or use --arch linear, which needs none.'
        )


def fit(
    task: Task, windows: Windows, *, unlabelled: Windows | None = None, verbose: bool = False
) -> Model:
    """Everything that shapes the model, early stopping included, comes from `windows`.

    The one exception is `unlabelled`, for transductive settings, which are marked as such.
    """
    if not isinstance(task.settings, NetworkSettings):
        from eegaffect_train.linear import LinearModel

        with _ONE_AT_A_TIME:
            return LinearModel(task, windows)
    from eegaffect_train.networks.fitting import fit_network

    with _ONE_AT_A_TIME:
        return fit_network(task, windows, unlabelled, verbose)

"""A fitted network: prediction, and export to ONNX."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import save
from torch import Tensor, nn

from eegaffect.arrays import Floats32
from eegaffect.inference.bundle import ENCODER_FILE, HEAD_FILE
from eegaffect_train.data.windows import Windows
from eegaffect_train.export.bundle import WEIGHTS_FILE
from eegaffect_train.export.graphs import OPSET
from eegaffect_train.models.networks.base import Network


class _Method(nn.Module):
    """One method of a network as a module of its own, which is what the exporter takes."""

    def __init__(self, network: Network, method: Callable[[Tensor], object]) -> None:
        super().__init__()
        self.network, self._method = network, method

    def forward(self, given: Tensor) -> object:
        return self._method(given)


class TrainedNetwork:
    def __init__(self, network: Network) -> None:
        self.network = network.eval()
        self.regions = network.regions

    def _tensor(self, array: Floats32) -> Tensor:
        return torch.tensor(array, device=self.network.centre.device)

    @torch.no_grad()
    def predict(self, windows: Windows) -> Floats32:
        """As live, each frame is encoded once however many windows hold it."""
        task = self.network.task
        count = len(task.dimensions)
        probabilities = np.empty((len(windows), count, len(task.classes)), np.float32)
        for frames, members in windows.by_trial():
            encodings = self.network.encode_batch(self._tensor(frames))
            for length in np.unique(windows.length[members]):
                same = members[windows.length[members] == length]
                histories = encodings[windows.end[same, None] - np.arange(length, 0, -1)]
                outputs = self.network.head(histories)[:count]
                probabilities[same] = torch.stack(outputs, dim=1).cpu().numpy()
        return probabilities

    @torch.no_grad()
    def outputs(self, frames: Floats32) -> list[Floats32]:
        history = self.network.encode_sequence(self._tensor(frames))
        return [output.cpu().numpy() for output in self.network.head(history)]

    @torch.no_grad()
    def activations(self, frames: Floats32) -> tuple[Floats32, Floats32]:
        history = self.network.encode_sequence(self._tensor(frames))
        features = self.network.forward_sequence(history)
        return history.flatten(1).cpu().numpy(), features.cpu().numpy()

    @torch.no_grad()
    def export(self, folder: Path) -> None:
        network = self.network.cpu()
        frame = network.task.features.frame
        frames = network.centre.expand(2, frame.history, *network.centre.shape)
        varying = {1: "frames"} if frame.min_history < frame.history else {}
        outputs = [*network.task.dimensions, *["regions"] * bool(self.regions)]
        _write(
            _Method(network, network.encode),
            frames[:, 0],
            "frame",
            {},
            ["encoding"],
            folder / ENCODER_FILE,
        )
        history = network.encode_sequence(frames)
        _write(
            _Method(network, network.head),
            history,
            "history",
            varying,
            outputs,
            folder / HEAD_FILE,
        )
        weights = {
            name: value.clone(memory_format=torch.contiguous_format)
            for name, value in network.state_dict().items()
        }
        (folder / WEIGHTS_FILE).write_bytes(save(weights))


def _write(
    module: nn.Module,
    example: Tensor,
    name: str,
    axes: dict[int, str],
    outputs: list[str],
    path: Path,
) -> None:
    # The tracing exporter maps GRU and LSTM to single operators with free batch and length, where
    # the dynamo one has frozen both. Its warnings are moot, since every export is then checked.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            (example,),
            str(path),
            dynamo=False,
            opset_version=OPSET,
            input_names=[name],
            output_names=outputs,
            dynamic_axes={name: {0: "batch", **axes}} | {out: {0: "batch"} for out in outputs},
        )

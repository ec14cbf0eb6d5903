"""The shape that every network has: an encoder for one frame, and a head over the last few."""

from collections.abc import Sequence
from typing import Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from eegaffect.arrays import Floats32
from eegaffect_train.data.windows import Windows
from eegaffect_train.models.base import Settings, Task

Optimiser = Literal["adam", "rmsprop", "adagrad"]


class NetworkSettings(Settings):
    epochs: int = Field(default=40, ge=1, description="At most.")
    patience: int = Field(default=8, ge=0, description="Epochs without progress; 0 never stops.")
    batch: int = Field(default=32, ge=2)
    optimiser: Optimiser = "adam"
    learning_rate: float = Field(default=1e-3, gt=0)
    dropout: float = Field(default=0.3, ge=0, lt=1)
    weight_decay: float = Field(default=0.0, ge=0, description="The strength of the L2 penalty.")
    replacement: bool = Field(
        default=True,
        description="Whether batches are drawn with replacement, at least 16 to an epoch. "
        "Otherwise an epoch is one pass over windows laid end to end.",
    )
    overlapping: int = Field(
        default=1,
        ge=1,
        description="The most overlapping windows that are put in one batch on purpose, so that "
        "the frames they share are encoded once.",
    )


class Network(nn.Module):
    """A subclass is built from a task and a sample of training frames.

    It defines `forward_frame` and `forward_sequence`, and calls `add_classifiers`. Whatever it
    derives from the sample goes in a buffer, so that it is saved and exported with the weights.
    """

    regions: tuple[str, ...] = ()
    centre: Tensor
    spread: Tensor
    """Each feature's mean and standard deviation, under the names that weight files use."""

    def __init__(self, task: Task[NetworkSettings], sample: Floats32) -> None:
        super().__init__()
        self.task = task
        std = sample.std(axis=0)
        self.register_buffer("centre", torch.tensor(sample.mean(axis=0)))
        self.register_buffer("spread", torch.tensor(std + (std < 1e-6), dtype=torch.float32))

    def add_classifiers(self, width: int) -> None:
        self.feature_width = width
        self.classifiers = nn.ModuleDict(
            {name: nn.Linear(width, len(self.task.classes)) for name in self.task.dimensions}
        )

    def forward_frame(self, frames: Tensor) -> Tensor:
        """Standardised frames (batch, *frame) to (batch, width)."""
        raise NotImplementedError

    def forward_sequence(self, history: Tensor) -> Tensor:
        """(batch, frames, width) to (batch, features)."""
        raise NotImplementedError

    def auxiliary_loss(self, windows: Windows) -> nn.Module | None:
        """A loss to add to the classifiers' while training on these windows, if there is one.

        It is called with a batch of windows, their output from `forward_sequence`, and the same
        for a batch of unlabelled windows (None unless transductive). Its parameters are trained
        with the network's, but not saved.
        """
        return None

    def encode(self, frames: Tensor) -> Tensor:
        return self.forward_frame((frames - self.centre) / self.spread)

    def encode_batch(self, frames: Tensor) -> Tensor:
        """`encode` for training and scoring. It is never exported, so it may use threads."""
        return self.encode(frames)

    def encode_sequence(self, frames: Tensor) -> Tensor:
        """(batch, frames, *frame) to (batch, frames, width)."""
        return self.encode(frames.flatten(0, 1)).unflatten(0, frames.shape[:2])

    def classify(self, features: Tensor) -> list[Tensor]:
        """Logits for each dimension."""
        return [classifier(features) for classifier in self.classifiers.values()]

    @torch.no_grad()
    def scale_temperature(self, temperatures: Sequence[float]) -> None:
        """Divide each dimension's logits by a number, for good."""
        for classifier, temperature in zip(self.classifiers.values(), temperatures, strict=True):
            for parameter in classifier.parameters():
                parameter.div_(temperature)

    def head(self, history: Tensor) -> list[Tensor]:
        """The outputs of the exported head."""
        return [logits.softmax(dim=1) for logits in self.classify(self.forward_sequence(history))]

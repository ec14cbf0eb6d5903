"""What every architecture declares, and what every fitted model offers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Generic, Protocol, Self, TypeVar, runtime_checkable

from pydantic import ConfigDict, Field, model_validator

from eegaffect.arrays import Floats32
from eegaffect.events import Dimension, Label
from eegaffect.features.config import (
    Band,
    FeatureConfig,
    FrameConfig,
    FrameKind,
    Frozen,
    bands_within,
)
from eegaffect.inference.backend import DeviceChoice
from eegaffect_train.data.windows import Windows
from eegaffect_train.export.bundle import Exportable


class Settings(Frozen):
    """The frames that an architecture reads, and its hyperparameters.

    Every field can be changed with `--set NAME=VALUE`.
    """

    model_config = ConfigDict(extra="forbid")

    name: ClassVar[str]
    kind: ClassVar[FrameKind]
    lowest_hz: ClassVar[float] = 0
    """Where the paper's bands begin."""
    any_length: ClassVar[bool] = False
    """Whether the head can read fewer frames than `history`."""

    window_s: float
    step_s: float
    history: int = Field(ge=1)
    min_history: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _fixed_length(self) -> Self:
        if self.min_history not in (None, self.history) and not self.any_length:
            raise ValueError(f"{self.name} always reads `history` frames; leave out min_history")
        return self

    @property
    def transductive(self) -> bool:
        """Whether training is shown the test data, without its labels."""
        return False

    def frame(self, passband: Band) -> FrameConfig:
        low, high = passband
        return FrameConfig(
            kind=self.kind,
            bands=bands_within((max(low, self.lowest_hz), high)),
            window_s=self.window_s,
            step_s=self.step_s,
            history=self.history,
            min_history=min(self.min_history or self.history, self.history),
        )


SettingsT = TypeVar("SettingsT", bound=Settings, covariant=True)


@dataclass(frozen=True)
class Task(Generic[SettingsT]):
    """What a model is to learn."""

    settings: SettingsT
    features: FeatureConfig
    dimensions: tuple[Dimension, ...]
    classes: tuple[Label, ...]
    seed: int
    weights: Path | None = None
    """The file, in its bundle, that holds the weights to fine-tune."""
    verbose: bool = False
    """Whether the fit logs its progress."""
    device: DeviceChoice = "auto"
    """Where a network is trained."""


class Model(Exportable, Protocol):
    """A fitted model."""

    regions: tuple[str, ...]
    """The names in the head's `regions` output, or none if it has no such output."""

    def predict(self, windows: Windows) -> Floats32:
        """Class probabilities, shaped (windows, dimensions, classes)."""


@runtime_checkable
class Layered(Protocol):
    """A fitted model whose hidden layers can be read."""

    def activations(self, frames: Floats32) -> tuple[Floats32, Floats32]:
        """From (batch, length, *frame): the encoder's output, and what the classifiers read."""


@dataclass(frozen=True)
class Architecture(Generic[SettingsT]):
    """What a model's module declares, under the name `ARCHITECTURE`."""

    settings: type[SettingsT]
    fit: Callable[[Task[SettingsT], Windows, Windows | None], Model]
    """Takes the task, the training windows, and unlabelled test windows if it is transductive."""

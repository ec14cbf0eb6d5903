"""What the user may say about the data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from eegaffect.events import Dimension
from eegaffect.features.config import Band
from eegaffect.inference.backend import DeviceChoice

BaselineMode = Literal["person", "trial", "none"]
"""What is subtracted from each frame: the session's rest, the trial's own rest, or nothing."""


@dataclass(frozen=True)
class DataConfig:
    """A field that is None is left to the data set."""

    montage: tuple[str, ...] | None = None
    any_montage: bool = False
    """Whether the model is to serve any headset, through `montage` interpolated from it."""
    passband: Band | None = None
    scale: tuple[float, float] | None = None
    thresholds: tuple[float, ...] | None = None
    classes: int | None = None
    dimensions: tuple[Dimension, ...] | None = None
    baseline: BaselineMode = "person"
    whole_trials: bool = False
    """Whether each trial gives only one window, its longest."""
    augment: int = 0
    """How many altered copies of each session to train on as well."""
    seed: int = 0
    device: DeviceChoice = "auto"
    """Where networks are trained."""
    weights: Path | None = None
    """The file, in its bundle, that holds the weights to fine-tune."""
